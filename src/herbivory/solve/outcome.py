"""What a solver returns, and how it words a failure."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.solve.sampling import Sampling


@dataclass(frozen=True)
class Solved:
    """Finished points that share their sample times."""

    rows: Array  # their places among the points that were asked for
    sampling: Sampling
    recorded: Array  # [point, variable, sample or probe, cell]
    method: str
    step: Array
    error: Array  # estimated, relative; NaN where the method gives none
    sampling_error: Array


@dataclass(frozen=True)
class Failed:
    row: int
    reason: str


def breakdown(variable: str, value: float, time: float, advice: str = "") -> str:
    """Why a run stopped at this value of a variable."""
    if abs(value) < 1e150 and value < 0:
        what = f"turned negative ({value:.3g})"
        check = "Check the losses in its equation, or remove it from `nonnegative`."
    else:
        what = "became undefined (NaN)" if np.isnan(value) else "blew up"
        check = "Check the equations, the parameters and the initial state."
    return f"{variable} {what} at t = {time:.6g}. {advice}{check}"


def negligible(points: Points, size: Array) -> Array:
    """Sizes below which errors count as absolute, not relative. `size` is indexed [variable, lane].

    A well-mixed density is followed however low it falls, since it may break out again from there.
    """
    if points.setup.file.space:
        largest = size.max(axis=1, keepdims=True)
        return 1e-3 * np.where(largest > 0, largest, 1) + 0 * size
    return np.where(densities(points) & (size > 0), 1e-290, 1e-9 * np.where(size > 0, size, 1))


def densities(points: Points) -> Array:
    """A column that says which variables must not turn negative."""
    model = points.setup.model
    return np.array([[variable in model.file.nonnegative] for variable in model.variables])
