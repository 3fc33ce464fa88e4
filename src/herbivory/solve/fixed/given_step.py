"""Fixed steps of the length that was asked for. Their error is not controlled, so any doubt about it is told."""

from collections.abc import Iterator

import numpy as np

from herbivory.landmarks.table import UNDERFLOW
from herbivory.problem.points import Points
from herbivory.solve.fixed.grouping import TOO_MUCH, affordable, passes
from herbivory.solve.fixed.passes import Pass, tracker_for
from herbivory.solve.fixed.step_size import dividing_step
from herbivory.solve.outcome import Failed, Solved, breakdown

_COARSE = 1e-4  # an estimated error above this is told


def solve_with_step(points: Points, method: str, wanted: float, doubt: str) -> Iterator[Solved | Failed]:
    """`doubt` is one that all points share, or empty."""
    variables = points.problem.model.variables
    step = dividing_step(points, points.column(wanted))
    possible = affordable(points, step, method)
    yield from (Failed(row, TOO_MUCH) for row in np.flatnonzero(~possible).tolist())

    size, tracker = np.zeros((points.count, len(variables))), tracker_for(points)
    for rows, sampling, result in passes(points, np.flatnonzero(possible), method, step, size, tracker):
        for row, (time, variable, value) in zip(
            rows[result.broke], result.breakdown[result.broke], strict=True
        ):
            advice = f"The step ({step[row]:.3g}) may be too large: lower solver.step, or remove it. "
            yield Failed(row, breakdown(variables[int(variable)], value, time, advice))

        good = np.flatnonzero(~result.broke)
        doubtful = (result.error[good] > _COARSE) | result.underflow[good].any(axis=1) | bool(doubt)
        if len(good):
            yield Solved(
                rows=rows[good],
                sampling=sampling,
                recorded=result.recorded[good] if result.broke.any() else result.recorded,
                landmarks=result.landmarks.take(good),
                size=result.size[good],
                method=method,
                step=step[rows[good]],
                step_error=result.error[good],
                run_error=np.full(len(good), np.nan),
                doubts={
                    n: doubt or _doubt(result, good[n], variables) for n in np.flatnonzero(doubtful).tolist()
                },
            )


def _doubt(result: Pass, point: int, variables: tuple[str, ...]) -> str:
    if result.error[point] > _COARSE:
        return (
            f"The step is coarse: the relative error is about {result.error[point]:.1g}. "
            "Lower solver.step, or remove it."
        )
    return (
        f"{variables[result.underflow[point].argmax()]} falls below {UNDERFLOW:g}, from where fixed steps cannot "
        "tell whether it recovers. Remove solver.step."
    )
