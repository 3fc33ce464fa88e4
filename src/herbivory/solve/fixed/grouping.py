"""Sort points into groups that can advance together, and run a pass over each."""

import math
from collections.abc import Iterator

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.landmarks.collect import begin_at
from herbivory.landmarks.tracker import Tracker
from herbivory.problem.points import Points
from herbivory.solve.agreement import compared_from
from herbivory.solve.codegen.interface import LANES
from herbivory.solve.codegen.variant import signatures, variant_of
from herbivory.solve.fixed.jumps import Jumps, timings
from herbivory.solve.fixed.mesh import make_mesh
from herbivory.solve.fixed.passes import Cohort, Group, Pass, run_pass
from herbivory.solve.fixed.step_size import Rates, is_stiff_grid
from herbivory.solve.memory import can_be_implicit, history_problem, shortage
from herbivory.solve.sampling import Sampling, output_sampling, sample_counts

TOO_MUCH = (
    "the steps that it needs, or their history, are past the limits. Use `method: auto`, fewer cells, "
    "a larger step or tolerance, or an earlier end."
)

_STIFF_WITHIN_DELAY = 1000  # the fastest rate times the longest delay
_DIGITS = 9  # to which delays, counted in steps, must be equal for points to share a mesh
_PASS_VALUES = 1_000_000  # samples, landmarks and history of one pass, as long as a whole batch fits
_MOST_SAMPLES = 20_000_000  # in one batch
_LANDMARK_VALUES = 0.1  # per step and variable, for a cycle of about a hundred steps


def history_values(points: Points, step: Array, method: str) -> Array:
    problem = points.problem
    delayed = len({past.variable for past in problem.model.pasts})
    per_step = (2 if method == "rk4" else 1) * delayed * (problem.cells if problem.grid else LANES)
    return np.asarray(per_step * points.delays.max(axis=1, initial=0) / step)


def affordable(points: Points, step: Array, method: str) -> Array:
    problem, history = points.problem, history_values(points, step, method)
    fits = not history_problem(problem, history[0]) if problem.grid else history <= limits.HISTORY_VALUES
    return np.asarray((problem.time.end / step <= limits.STEPS) & fits)


def memory_problem(points: Points, rates: Rates, step: Array) -> str:
    """Of a run in space. On a line, and where it is stiff, longer steps than these may yet serve."""
    problem, solver = points.problem, points.problem.solver
    if problem.grid is None:
        return ""
    reacts_fast = rates.reaction[0] * np.fmax.reduce(points.delays[0], initial=0) > _STIFF_WITHIN_DELAY
    is_free = (
        solver.method == "auto" and not (solver.step or problem.model.noise) and can_be_implicit(problem)
    )
    is_stiff = solver.method == "stiff" or (
        is_free and (reacts_fast or is_stiff_grid(points, rates, step)[0])
    )
    is_bound = problem.grid.is_plane and not is_stiff
    method = "euler" if solver.method == "euler" or problem.model.noise else "rk4"
    return shortage(problem, np.nan_to_num(history_values(points, step, method)[0]) if is_bound else 0)


def passes(
    points: Points,
    rows: Array,
    method: str,
    step: Array,
    size: Array,
    tracker: Tracker,
    *,
    trial: bool = False,
) -> Iterator[tuple[Array, Sampling, Pass]]:
    """Run these rows of the points, in groups that share a kernel, their jumps and their sample times.

    A `trial` is only there to be compared with, and keeps nothing else.
    """
    if not len(rows):
        return
    problem, time = points.problem, points.problem.time
    rows = rows[np.argsort(step[rows], kind="stable")]  # so that the lanes of a batch finish together
    chosen, steps = points.take(rows), step[rows, None]
    signature = signatures(chosen)
    lags = np.round(chosen.delays / steps, _DIGITS)
    jump_keys = [steps, *timings(chosen)] if problem.jumps else []
    counts = sample_counts(problem, step[rows]) * (not trial)
    begin_at(tracker, compared_from(time) if trial else time.discard, ends_only=trial)
    tolerance = np.inf if problem.solver.step else problem.solver.tolerance

    for alike in _equal_rows(np.column_stack([signature, *jump_keys, counts])):
        first = alike[0]
        variant, jumps = variant_of(points, method, signature[first]), Jumps.at(chosen, first)
        group = Group(variant, jumps, output_sampling(problem, int(counts[first])), tracker, tolerance)
        for cohorts in _packed(_cohorts(group, rows[alike], lags[alike], step)):
            some = np.concatenate([cohort.rows for cohort in cohorts])
            yield some, group.sampling, run_pass(points.take(some), group, cohorts, step[some], size[some])


def _cohorts(group: Group, rows: Array, lags: Array, step: Array) -> Iterator[Cohort]:
    """Each fits into one pass."""
    problem, variant = group.sampling.problem, group.variant
    variables, delayed = len(problem.model.variables), len(variant.delayed(problem.model))
    positions = np.round(group.jumps.times / step[rows[0]], _DIGITS).tolist()
    for alike in _equal_rows(lags):
        acting = lags[alike[0], list(variant.acting)].tolist()
        mesh = make_mesh(acting, positions, cubic=variant.method == "rk4")

        samples = variables * group.sampling.count
        landmarks = variables * _LANDMARK_VALUES * problem.time.span / step[rows[alike[0]]]
        per_batch = LANES * (samples + landmarks + 2 * delayed * mesh.ring_length)
        batches = int(_PASS_VALUES // per_batch)
        width = LANES * batches or int(np.clip(_MOST_SAMPLES // (samples + 1), 1, LANES))
        for start in range(0, len(alike), width):
            some = rows[alike[start : start + width]]
            yield Cohort(some, mesh, values=per_batch * math.ceil(len(some) / LANES))


def _packed(cohorts: Iterator[Cohort]) -> Iterator[list[Cohort]]:
    """As many in each pass as it can hold, since most of Python's work is per pass."""
    packed: list[Cohort] = []
    values = 0.0
    for cohort in cohorts:
        if packed and values + cohort.values > _PASS_VALUES:
            yield packed
            packed, values = [], 0.0
        packed.append(cohort)
        values += cohort.values
    yield packed


def _equal_rows(keys: Array) -> list[Array]:
    """The indices of each set of equal rows, in their order."""
    order = np.lexsort(keys.T) if keys.size else np.arange(len(keys))
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    return np.split(order, changes)
