"""Gather what each replicate has done from a finished batch: its samples, its extremes and its statistics."""

from dataclasses import dataclass, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.solve.noisy.batch import DEEPEST, HIGHEST, LOWEST, ReplicateBatch


@dataclass(frozen=True)
class Paths:
    """What some replicates have done.

    Attributes:
        recorded: The samples, indexed [replicate, variable or output, sample, cell]. In space they are
            followed by the snapshots (see `solve/sampling.py`).
        extremes: Indexed [replicate, variable or output, LOWEST or HIGHEST or DEEPEST]. They are NaN for a
            series that was undefined at any time of the output. DEEPEST is the lowest value if the estimated
            dips between the nodes count too (see `statistics.py`).
        statistics: The "mean", the "variance" in time, and the "late_range" in the last quarter of the
            output, each indexed [replicate, variable or output]. In space the first two are averaged over the
            cells, and the last is the largest of any cell.
        was_clipped: Whether a variable had to be kept from falling below zero. Indexed [replicate, variable].
        came_near_zero: Whether any of the replicates has taken a step of `near_zero.py`.
    """

    recorded: Array
    extremes: Array
    statistics: dict[str, Array]
    was_clipped: Array
    came_near_zero: bool

    def take(self, replicates: Array) -> "Paths":
        """Return a copy of some of the replicates."""
        return Paths(
            recorded=self.recorded[replicates],
            extremes=self.extremes[replicates],
            statistics={name: values[replicates] for name, values in self.statistics.items()},
            was_clipped=self.was_clipped[replicates],
            came_near_zero=self.came_near_zero,
        )

    def take_series(self, series: list[int]) -> "Paths":
        """Return a copy with the series at these indices. `was_clipped` is left as it is."""
        return replace(
            self,
            recorded=self.recorded[:, series],
            extremes=self.extremes[:, series],
            statistics={name: values[:, series] for name, values in self.statistics.items()},
        )


def no_extremes(series: int, lanes: int) -> Array:
    """Return the extremes [kind, variable or output, lane] that any value will replace."""
    extremes = np.full((3, series, lanes), np.inf)
    extremes[HIGHEST] = -np.inf
    return extremes


def gather_paths(batch: ReplicateBatch, early_extremes: Array, sample_count: int) -> Paths:
    """Rearrange the results of a finished batch by replicate.

    Args:
        batch: The batch, whose own extremes are those of the last quarter of the output.
        early_extremes: Its extremes before that.
        sample_count: The number of samples. In space, snapshots follow them.
    """
    replicates = len(batch.replicates)
    variables = len(batch.state)

    def by_replicate(array: Array) -> Array:
        """Turn the indices [row, series, lane] into [row, replicate, series, cell]."""
        return array.reshape(*array.shape[:2], replicates, -1).swapaxes(1, 2)

    recorded = np.moveaxis(by_replicate(batch.recorded), 0, 2)
    samples = recorded[:, :, :sample_count]
    early = by_replicate(early_extremes)
    late = by_replicate(batch.extremes)
    origin, deviation, squared_deviation = by_replicate(batch.integrals)
    span = batch.times[-1] - batch.times[batch.first_output_node]

    with np.errstate(all="ignore"):  # A replicate may have broken down.
        mean = (origin + deviation / span).mean(axis=-1)
        variance = np.maximum(squared_deviation / span - (deviation / span) ** 2, 0).mean(axis=-1)
        late_range = (late[HIGHEST] - late[LOWEST]).max(axis=-1)

    # The samples lie between the nodes, and may be more extreme than those.
    lowest = np.minimum(np.minimum(early[LOWEST], late[LOWEST]).min(axis=-1), samples.min(axis=(2, 3)))
    highest = np.maximum(np.maximum(early[HIGHEST], late[HIGHEST]).max(axis=-1), samples.max(axis=(2, 3)))
    deepest = np.minimum(early[DEEPEST], late[DEEPEST]).min(axis=-1)
    # A variable that is held at zero does not dip below it between the nodes either.
    deepest[:, :variables] = np.maximum(deepest[:, :variables], np.where(batch.held_at_zero, 0, -np.inf))
    extremes = np.stack([lowest, highest, np.minimum(deepest, lowest)], axis=-1)
    # The compiled minimum and maximum may pass over a NaN, but a sum does not.
    extremes[np.isnan(mean) & np.isfinite(extremes).all(axis=-1)] = np.nan

    # Rounding must not take the mean out of the range.
    statistics = {"mean": np.clip(mean, lowest, highest), "variance": variance, "late_range": late_range}
    was_clipped = by_replicate(batch.was_clipped[None])[0].any(axis=-1)
    return Paths(recorded, extremes, statistics, was_clipped, batch.has_drawn_near_zero)


def join_paths(parts: list[Paths]) -> Paths:
    """Return the replicates of several batches, one after another."""
    names = parts[0].statistics
    return Paths(
        recorded=np.concatenate([part.recorded for part in parts]),
        extremes=np.concatenate([part.extremes for part in parts]),
        statistics={name: np.concatenate([part.statistics[name] for part in parts]) for name in names},
        was_clipped=np.concatenate([part.was_clipped for part in parts]),
        came_near_zero=any(part.came_near_zero for part in parts),
    )
