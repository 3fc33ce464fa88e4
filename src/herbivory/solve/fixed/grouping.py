"""Sort points into groups that can advance together, and run a pass over each."""

from collections.abc import Iterator

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.solve.agreement import compared_from
from herbivory.solve.codegen.interface import LANES
from herbivory.solve.codegen.variant import signatures, variant_of
from herbivory.solve.fixed.mesh import make_mesh
from herbivory.solve.fixed.passes import Pass, run_pass, tracker_for
from herbivory.solve.sampling import Sampling, sample_counts

TOO_MUCH = (
    "the steps that it needs, or their history, are past the limits. Use `method: auto`, fewer cells, "
    "a larger step or tolerance, or an earlier end."
)

_DIGITS = 9  # to which delays and jumps, counted in steps, must be equal for points to share a mesh
_PASS_VALUES = 2_000_000  # samples, landmarks and history of one pass, as long as a whole batch fits
_MOST_SAMPLES = 20_000_000  # in one batch
_LANDMARK_VALUES = 0.5  # per step and variable, at the most that steps fit for a cycle can give


def affordable(points: Points, step: Array, method: str) -> Array:
    setup = points.setup
    delayed = len({past.variable for past in setup.model.pasts})
    per_step = (4 if method == "rk4" else 1) * delayed * (setup.cells if setup.grid else LANES)
    history = per_step * points.delays.max(axis=1, initial=0) / step
    return (setup.file.time.end / step <= limits.STEPS) & (history <= limits.history_values(setup.cells))


def passes(
    points: Points, rows: Array, method: str, step: Array, size: Array, *, trial: bool = False
) -> Iterator[tuple[Array, Sampling, Pass]]:
    """Run these rows of the points, in groups that share a kernel, a mesh and their sample times.

    A `trial` is only there to be compared with, and keeps nothing else.
    """
    if not len(rows):
        return
    setup, model, time = points.setup, points.setup.model, points.setup.file.time
    rows = rows[np.argsort(step[rows], kind="stable")]  # so that the lanes of a batch finish together
    chosen, steps = points.take(rows), step[rows, None]
    signature = signatures(chosen)
    lags = np.round(chosen.delays / steps, _DIGITS)
    jumps = np.round(np.array([jump.at for jump in setup.file.jumps]) / steps, _DIGITS)
    counts = sample_counts(setup, step[rows]) * (not trial)
    tracker = tracker_for(setup, compared_from(time) if trial else time.discard, len(rows))
    if trial:
        tracker.intervals = 1

    for group in _equal_rows(np.column_stack([signature, lags, jumps, counts])):
        first = group[0]
        variant = variant_of(points, method, signature[first])
        acting = lags[first, list(variant.acting)]
        mesh = make_mesh(tuple(acting.tolist()), tuple(jumps[first].tolist()), method == "rk4")
        sampling = Sampling(setup, int(counts[first]))

        samples = len(model.variables) * sampling.count
        landmarks = len(model.variables) * _LANDMARK_VALUES * time.span / steps[first, 0]
        history = 4 * len(variant.delayed(model)) * mesh.ring_length
        batches = int(_PASS_VALUES // (LANES * (samples + landmarks + history)))
        width = LANES * batches or int(np.clip(_MOST_SAMPLES // (samples + 1), 1, LANES))
        for start in range(0, len(group), width):
            some = rows[group[start : start + width]]
            yield (
                some,
                sampling,
                run_pass(points.take(some), variant, mesh, step[some], sampling, size[some], tracker),
            )


def _equal_rows(keys: Array) -> list[Array]:
    """The indices of each set of equal rows, in their order."""
    order = np.lexsort(keys.T)
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    return np.split(order, changes)
