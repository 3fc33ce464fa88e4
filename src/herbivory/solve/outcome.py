"""What the solvers return: solved points, failed points, and refusals to start."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import Landmarks
from herbivory.model.model import Model
from herbivory.problem.problem import Key
from herbivory.solve.sampling import Sampling

# A larger value counts as having blown up. Its square still fits into a float.
HUGE = 1e150


@dataclass(frozen=True)
class Solved:
    """Finished points that share their sample times. Every array is indexed by point first.

    Attributes:
        rows: The places of these points among those that the solver was given.
        sampling: The times at which the state was recorded.
        recorded: The state at those times, indexed [point, variable, time, cell]. The samples come first,
            and in space the snapshots follow them.
        landmarks: The extrema and level crossings of each variable, found between the samples too.
        size: The largest magnitude of each variable during the run, indexed [point, variable].
        method: The name of the scheme that took the steps, as results report it.
        step: The length of the steps, or NaN if it varied.
        step_error: The estimated relative error of the steps, or NaN if the method gives none.
        run_error: The relative error of the measures, estimated from a second pass; NaN if there was none.
        doubts: The text of an accuracy warning for some points, by their place in `rows`.
        extremes: With noise these take the place of landmarks. They are indexed [point, variable, kind].
            The kinds are the lowest value, the highest value, and the lowest with allowance for dips
            between the steps.
    """

    rows: Array
    sampling: Sampling
    recorded: Array
    landmarks: Landmarks
    size: Array
    method: str
    step: Array
    step_error: Array
    run_error: Array
    doubts: dict[int, str] = field(default_factory=dict)
    extremes: Array | None = None

    @property
    def count(self) -> int:
        """The number of points."""
        return len(self.rows)

    @property
    def samples(self) -> Array:
        """The state at the output times, indexed [point, variable, time, cell]."""
        return self.recorded[:, :, : self.sampling.count]

    @property
    def snapshots(self) -> Array:
        """Return the fields at some times in the last quarter of the output, indexed like the samples."""
        return self.recorded[:, :, self.sampling.count :]

    def without_memories(self, model: Model) -> "Solved":
        """Return the same points with only the variables and outputs that the user declared.

        A solver also records the helper variables that stand for an `average` or a `gamma_delay`.
        """
        if not model.memories:
            return self
        recorded_names = [*model.variables, *model.outputs]
        kept = np.flatnonzero(np.isin(recorded_names, model.results))
        return replace(
            self,
            recorded=self.recorded[:, kept],
            landmarks=self.landmarks.take_variables(kept),
            size=self.size[:, kept],
            extremes=None if self.extremes is None else self.extremes[:, kept],
        )


@dataclass(frozen=True)
class Failed:
    """A point that has no trustworthy solution.

    Attributes:
        row: Its place among the points that the solver was given.
        reason: What went wrong and what to change, in whole sentences.
    """

    row: int
    reason: str

    @property
    def count(self) -> int:
        """The number of points, as for `Solved`."""
        return 1


Outcome = Solved | Failed


@dataclass(frozen=True)
class Refusal:
    """The reason why a run is not started, with the part of the input that has to change."""

    key: Key
    reason: str

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.key))}: {self.reason}"


def renumbered(outcomes: Iterable[Outcome], rows: Array) -> Iterator[Outcome]:
    """Turn the outcomes of `points.take(rows)` into outcomes that refer to the rows of `points` itself."""
    for outcome in outcomes:
        if isinstance(outcome, Solved):
            yield replace(outcome, rows=rows[outcome.rows])
        else:
            yield Failed(rows[outcome.row], outcome.reason)


def describe_breakdown(variable: str, value: float, time: float, advice: str = "") -> str:
    """Say why a run stopped when a variable had this value at this time.

    Args:
        variable: The name of the variable that broke down.
        value: Its value, which is negative, huge or NaN.
        time: The time at which the run stopped.
        advice: Sentences of the method's own, which go before the general advice. They end in a space.
    """
    if -HUGE < value < 0:
        what = f"turned negative ({value:.3g})"
        check = "Check the losses in its equation, or remove it from `nonnegative`."
    else:
        what = "became undefined (NaN)" if np.isnan(value) else "blew up"
        check = "Check the equations, the parameters and the initial state."
    return f"{variable} {what} at t = {time:.6g}. {advice}{check}"
