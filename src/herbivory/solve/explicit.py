"""Fixed steps: group points into batches, and refine each point's step until it meets the tolerance.

Every decision about a point uses that point alone, so its result does not depend on its neighbours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.solve.kernel import LANES, signatures, variant_of
from herbivory.solve.mesh import make_mesh
from herbivory.solve.outcome import Failed, Solved, breakdown
from herbivory.solve.sampling import Sampling, sample_counts
from herbivory.solve.stepping import Pass, run_pass
from herbivory.solve.steps import Rates, first_step, fit_step

_MOST_PASSES = 7
_CACHED_VALUES = 600_000  # samples and history of one pass


@dataclass(frozen=True)
class TooStiff(Failed):
    """Fixed steps gave up on this point. The stiff solver may still finish it."""


def solve_with_step(points: Points, method: str, wanted: float) -> Iterator[Solved | Failed]:
    step = fit_step(points, points.column(wanted), shared=False)
    peak = np.zeros((points.count, len(points.setup.model.variables)))
    rows = np.arange(points.count)
    yield from (Failed(row, _TOO_MUCH) for row in rows[~_affordable(points, step, method)])
    for batch, sampling, result in _passes(
        points, rows[_affordable(points, step, method)], method, step, peak
    ):
        for lane in np.flatnonzero(np.isfinite(result.broke_at)).tolist():
            advice = f"The step ({step[batch[lane]]:.3g}) may be too large: lower solver.step, or remove it. "
            yield Failed(batch[lane], _breakdown(points, result, lane, advice))
        yield from _finished(points, batch, sampling, result, method, step, np.isinf(result.broke_at))


def solve_to_tolerance(points: Points, rates: Rates, *, patient: bool) -> Iterator[Solved | Failed]:
    """Unless `patient`, give up as soon as the stiff solver looks the better choice."""
    setup = points.setup
    tolerance, end = setup.file.solver.tolerance, setup.file.time.end
    pilot = first_step(points, rates)
    forced = setup.model.uses("t")
    # A round step could fall on the same phase of a season every time, and never see it.
    step = pilot * (np.sqrt(5) - 1) / 2 if forced else fit_step(points, pilot, shared=True)
    peak = np.zeros((points.count, len(setup.model.variables)))
    breakdowns, reasons = np.zeros(points.count, int), [_TOO_MUCH] * points.count
    rows = np.arange(points.count)
    for attempt in range(_MOST_PASSES + 1):
        hopeless = ~_affordable(points, step, "rk4") | (breakdowns >= (4 if patient else 3))
        if not patient:
            grid_bound = np.abs(rates.grid).max(initial=0) > 2000 * rates.reaction
            hopeless |= end / step > np.where(grid_bound, 2e5, np.where(step < pilot / 200, 2e6, 5e7))
        hopeless |= attempt == _MOST_PASSES
        yield from (TooStiff(row, reasons[row]) for row in rows[hopeless[rows]])
        rows = rows[~hopeless[rows]]
        if not len(rows):
            return
        # In space the grid often sets the step, so the pilot may well be good enough to keep.
        keep = attempt > 0 or (setup.file.space is not None and not forced)
        wanted, accepted = step.copy(), np.zeros(points.count, bool)
        for batch, sampling, result in _passes(points, rows, "rk4", step, peak, record=keep):
            broke = np.isfinite(result.broke_at)
            accepted[batch] = ~broke & (result.error <= tolerance) & keep
            yield from _finished(points, batch, sampling, result, "rk4", step, accepted[batch])
            for lane in np.flatnonzero(broke).tolist():
                reasons[batch[lane]] = _breakdown(points, result, lane, "")
            breakdowns[batch] += broke
            peak[batch] = np.where(broke[:, None], 0, result.peak)
            with np.errstate(all="ignore"):
                factor = np.clip((0.6 * tolerance / result.error) ** 0.25, 1 / 32, 1)
            wanted[batch] *= np.where(broke | np.isnan(factor), 0.25, factor)
        rows, step = rows[~accepted[rows]], fit_step(points, wanted, shared=True)


_TOO_MUCH = (
    "the steps that it needs, or their history, are past the limits. Use `method: stiff`, fewer cells, "
    "a larger step or tolerance, or an earlier end."
)


def _affordable(points: Points, step: Array, method: str) -> Array:
    setup = points.setup
    delayed = len({past.variable for past in setup.model.pasts})
    per_step = (4 if method == "rk4" else 1) * delayed * (setup.cells if setup.file.space else LANES)
    history = per_step * points.delays.max(axis=1, initial=0) / step
    return (setup.file.time.end / step <= limits.STEPS) & (history <= limits.HISTORY_VALUES)


def _passes(
    points: Points, rows: Array, method: str, step: Array, peak: Array, *, record: bool = True
) -> Iterator[tuple[Array, Sampling | None, Pass]]:
    """Run these rows in batches that share a kernel, a mesh and their sample times."""
    setup = points.setup
    rows = rows[np.argsort(step[rows], kind="stable")]  # so that the lanes of a batch finish together
    chosen, steps = points.take(rows), step[rows, None]
    jumps = np.array([jump.at for jump in setup.file.jumps])
    counts = sample_counts(setup, step[rows]) if record else np.zeros(len(rows))
    signature = signatures(chosen)
    keys = np.column_stack(
        [signature, np.round(chosen.delays / steps, 9), np.round(jumps / steps, 9), counts]
    )
    order = np.lexsort(keys.T)  # stable, so each group keeps its order
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    for group in np.split(order, changes) if len(rows) else ():
        key = keys[group[0]].tolist()
        variant = variant_of(points, method, np.array(key[: signature.shape[1]]))
        positions = key[signature.shape[1] : -1]
        lags = tuple(positions[delay] for delay in variant.acting)
        mesh = make_mesh(lags, tuple(positions[len(setup.model.delays) :]), method == "rk4")
        sampling = Sampling(setup.file.time, int(key[-1])) if record else None
        width = _width(
            len(setup.model.variables) * key[-1], 4 * len(variant.delayed(setup.model)) * mesh.slots
        )
        for first in range(0, len(group), width):
            some = rows[group[first : first + width]]
            yield some, sampling, run_pass(points.take(some), variant, mesh, step[some], sampling, peak[some])


def _width(samples: float, history: int) -> int:
    """How many points to pass at once: whole batches while their values fit the cache, fewer if memory is short."""
    batches = int(_CACHED_VALUES // (LANES * (samples + history + 100)))
    return LANES * batches or int(np.clip(2e7 // (samples + 1), 1, LANES))


def _finished(
    points: Points,
    batch: Array,
    sampling: Sampling | None,
    result: Pass,
    method: str,
    step: Array,
    good: Array,
) -> Iterator[Solved]:
    if sampling is not None and good.any():
        recorded = result.recorded if good.all() else result.recorded[good]
        missed = sampling.error(recorded, result.peak[good])
        yield Solved(batch[good], sampling, recorded, method, step[batch[good]], result.error[good], missed)


def _breakdown(points: Points, result: Pass, lane: int, advice: str) -> str:
    variable = points.setup.model.variables[result.broke_variable[lane]]
    return breakdown(variable, result.broke_value[lane], result.broke_at[lane], advice)
