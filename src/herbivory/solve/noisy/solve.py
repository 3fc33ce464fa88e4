"""Solve the points of a model with noise. The replicates of one parameter point share their step."""

from collections.abc import Iterator

import numpy as np

from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.landmarks.table import COLUMNS, Landmarks
from herbivory.problem.points import Points
from herbivory.solve.noisy.replicates import Paths, Replicates
from herbivory.solve.noisy.step_size import choose_step
from herbivory.solve.outcome import HUGE, Failed, Solved, breakdown
from herbivory.solve.sampling import Sampling, even_sampling, sampling_without_step

_LANES = 128
_BATCH_VALUES = 4_000_000
_PROMISED_BIAS = 0.01
# Where only the summary is kept.
_STEPS_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_FIELD_VALUES = 8, 512, 65_536, 2_000_000

_LAST_STEP: dict[object, tuple[float, float]] = {}


def solve_with_noise(points: Points) -> Iterator[Solved | Failed]:
    problem = points.problem
    numbers = points.column(points.values.get(problem.replicate, 0)).astype(int)
    varied = [points.column(points.values[name]) for name in problem.varied]
    starts = np.flatnonzero(np.diff(np.array([0 * numbers, *varied])).any(axis=0)) + 1
    for rows in np.split(np.arange(points.count), starts):
        try:
            yield from _solve_point(Replicates(points.take(rows[:1])), rows, numbers[rows])
        except RunError as error:
            yield from (Failed(row, str(error)) for row in rows)


def _solve_point(replicates: Replicates, rows: Array, numbers: Array) -> Iterator[Solved | Failed]:
    problem, model = replicates.point.problem, replicates.point.problem.model
    step, bias = _remembered_step(replicates)
    nodes, sampling = replicates.nodes(step), _sampling(replicates, step)
    size = 1 if problem.grid else int(np.clip(_BATCH_VALUES / sampling.count / len(model.results), 1, _LANES))
    for first in range(0, len(rows), size):
        batch = slice(first, first + size)
        paths = replicates.run(numbers[batch], nodes, sampling)
        is_broken = ~(np.abs(paths.extremes) < HUGE).all(axis=(1, 2))
        for place in np.flatnonzero(is_broken):
            yield Failed(rows[batch][place], _why_broken(paths.recorded[place], sampling))

        good = np.flatnonzero(~is_broken)
        doubts = {
            n: text
            for n, place in enumerate(good.tolist())
            if (text := _doubt(replicates, paths, place, bias))
        }
        unknown = np.full(len(good), np.nan)
        yield from [
            Solved(
                rows=rows[batch][good],
                sampling=sampling,
                recorded=paths.recorded[good] if is_broken.any() else paths.recorded,
                landmarks=Landmarks.counted(
                    np.zeros((0, COLUMNS)), np.zeros((*paths.extremes[good].shape[:2], 1), int)
                ),
                size=np.abs(paths.extremes[good]).max(axis=-1),
                method="euler" if problem.solver.method == "euler" else "heun",
                step=np.full(len(good), step),
                step_error=unknown,
                run_error=unknown,
                doubts=doubts,
                extremes=paths.extremes[good],
            )
        ] * bool(len(good))


def _remembered_step(replicates: Replicates) -> tuple[float, float]:
    """In space, the replicates of a point come one at a time."""
    point = replicates.point
    key = point.problem, tuple(float(point.one(0)[name]) for name in point.problem.varied)
    if key not in _LAST_STEP:
        _LAST_STEP.clear()
        _LAST_STEP[key] = choose_step(replicates)
    return _LAST_STEP[key]


def _sampling(replicates: Replicates, step: float) -> Sampling:
    problem = replicates.point.problem
    if problem.keeps_trajectories:
        return sampling_without_step(problem)
    wanted = np.clip(problem.time.span / step / _STEPS_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES)
    return even_sampling(problem, int(max(min(wanted, _MOST_FIELD_VALUES / problem.cells), 16)) + 1)


def _why_broken(recorded: Array, sampling: Sampling) -> str:
    model = sampling.problem.model
    is_bad = ~(np.abs(recorded[:, : sampling.count]) < HUGE)
    sample, row, cell = np.unravel_index(is_bad.transpose(1, 0, 2).argmax(), is_bad.transpose(1, 0, 2).shape)
    name = [*model.variables, *model.outputs][row]
    return breakdown(name, recorded[row, sample, cell], sampling.times[sample]).replace(" at t", " by t")


def _doubt(replicates: Replicates, paths: Paths, place: int, bias: float) -> str:
    if np.isinf(bias):
        return "Some pilot runs broke down, so the step could not be checked. Compare it with a smaller solver.step."
    if bias > _PROMISED_BIAS:
        fix = (
            "Lower solver.step, or remove it"
            if replicates.point.problem.solver.step
            else "Set a smaller solver.step"
        )
        return f"The step biases a mean or a variance by about {100 * min(bias, 1):.0f}%. {fix}."
    for row in np.flatnonzero(paths.clipped[place] & ~replicates.rests_at_zero):
        return (
            f"{replicates.point.problem.model.variables[row]} would turn negative, and was held at zero. Give it "
            "noise and losses that vanish with it, or remove it from `nonnegative`."
        )
    return ""
