"""What a solver returns, and how it words a failure."""

from dataclasses import dataclass, field, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import Landmarks
from herbivory.model.model import Model
from herbivory.solve.sampling import Sampling

HUGE = 1e150  # a larger value has blown up


@dataclass(frozen=True)
class Solved:
    """Finished points that share their sample times. Arrays are indexed by point first."""

    rows: Array  # their places among the points that were asked for
    sampling: Sampling
    recorded: Array  # [point, variable, sample or snapshot, cell]
    landmarks: Landmarks
    size: Array  # [point, variable]: the largest magnitude during the run
    method: str
    step: Array  # NaN if it varies
    step_error: Array  # estimated, relative; NaN where the method gives none
    run_error: Array  # of the measures, estimated from a second run; NaN if there was none
    doubts: dict[int, str] = field(default_factory=dict)  # by a point's place in `rows`
    # With noise, in place of landmarks: [point, variable, lowest or highest or deepest between the steps].
    extremes: Array | None = None

    def of_results(self, model: Model) -> "Solved":
        """The solver's rows are all variables, and then the outputs. Those of the memories are left out."""
        if not model.memories:
            return self
        kept = np.flatnonzero(np.isin([*model.variables, *model.outputs], model.results))
        return replace(
            self,
            recorded=self.recorded[:, kept],
            landmarks=Landmarks(self.landmarks.rows, self.landmarks.spans[:, kept].copy()),
            size=self.size[:, kept],
            extremes=None if self.extremes is None else self.extremes[:, kept],
        )

    @property
    def samples(self) -> Array:
        return self.recorded[:, :, : self.sampling.count]

    @property
    def snapshots(self) -> Array:
        """In space: the field at some times in the last quarter of the output."""
        return self.recorded[:, :, self.sampling.count :]


@dataclass(frozen=True)
class Failed:
    row: int
    reason: str


def breakdown(variable: str, value: float, time: float, advice: str = "") -> str:
    """Why a run stopped at this value of a variable."""
    if -HUGE < value < 0:
        what = f"turned negative ({value:.3g})"
        check = "Check the losses in its equation, or remove it from `nonnegative`."
    else:
        what = "became undefined (NaN)" if np.isnan(value) else "blew up"
        check = "Check the equations, the parameters and the initial state."
    return f"{variable} {what} at t = {time:.6g}. {advice}{check}"


def densities(model: Model) -> Array:
    """A column that says which variables must not turn negative."""
    return np.array([[variable in model.file.nonnegative] for variable in model.variables])
