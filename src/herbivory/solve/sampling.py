"""The times at which the state of a run is recorded. They never change its steps or its measures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.problem.problem import Problem

_SNAPSHOTS = 24
_SNAPSHOT_SPAN = 0.25  # the last share of the output
# Uneven, so that no period hides.
_SNAPSHOT_PLACES = np.sort(np.sqrt(np.pi * np.arange(_SNAPSHOTS)) % 1)[::-1]

_STEPS_PER_SAMPLE = 2.5
_FEWEST_SAMPLES = 1000
_SAMPLES_WITHOUT_STEP = 20_000
_SAMPLES_FOR_STATISTICS = 8193  # of replicates that keep only their summary
_MOST_SAMPLES = 200_000
_MOST_FIELD_VALUES = 2_000_000  # samples x cells
_FEWEST_FRAMES = 10  # however many the cells
FRAMES_IN_PLANE = 100
_ROUND_NUMBERS = np.array([1, 2, 2.5, 5])


@dataclass(frozen=True)
class Sampling:
    """Evenly spaced samples, and then in space some snapshots for the measures and the check of the grid."""

    problem: Problem
    times: Array  # of the samples: empty if only the summary is kept

    @property
    def count(self) -> int:
        return len(self.times)

    @property
    def snapshot_times(self) -> Array:
        time = self.problem.time
        return np.asarray(time.end - _SNAPSHOT_SPAN * time.span * _SNAPSHOT_PLACES)

    @cached_property
    def schedule(self) -> tuple[Array, Array]:
        """All times in order, and the row of each in the output."""
        times = np.concatenate([self.times, self.snapshot_times]) if self.problem.grid else self.times
        rows = np.argsort(times, kind="stable")
        return times[rows], rows


def even_sampling(problem: Problem, count: int) -> Sampling:
    """Spread this many samples evenly over the output."""
    return Sampling(problem, np.linspace(problem.time.discard, problem.time.end, count))


def output_sampling(problem: Problem, count: int) -> Sampling:
    """Return the sampling for a count from `sample_counts`: the times that the user gave, or else even ones."""
    if count and problem.keeps_trajectories and problem.time.at is not None:
        return Sampling(problem, np.array(problem.time.at))
    return even_sampling(problem, count)


def sample_counts(problem: Problem, step: Array) -> Array:
    """How many samples to keep of runs with these steps, where a step that varies is NaN."""
    time = problem.time
    if not problem.keeps_trajectories:
        count = min(_SAMPLES_FOR_STATISTICS, _MOST_FIELD_VALUES // problem.cells + _FEWEST_FRAMES)
        return np.full(len(step), count * problem.is_random)
    if time.at is not None:
        return np.full(len(step), len(time.at))
    spacing = _default_spacing(problem, step) if time.sample is None else np.full(len(step), time.sample)
    return np.maximum(np.ceil(time.span / spacing * (1 - 1e-12)), 1).astype(int) + 1


def sampling_without_step(problem: Problem) -> Sampling:
    return output_sampling(problem, int(sample_counts(problem, np.array([np.nan]))[0]))


def _default_spacing(problem: Problem, step: Array) -> Array:
    """A round number of about two steps. Trajectories that are stored side by side must share their times."""
    span, shared = problem.time.span, bool(problem.varied or problem.replicate)
    by_step = np.minimum(_STEPS_PER_SAMPLE * step, span / _FEWEST_SAMPLES)
    wanted = np.where(np.isnan(step) | shared, span / _SAMPLES_WITHOUT_STEP, by_step)

    if problem.is_plane:
        frames = min(
            FRAMES_IN_PLANE,
            limits.KEPT_VALUES // (problem.cells * len(problem.model.results) * problem.point_count) - 1,
        )
        return np.full(len(step), span / frames)

    # Rounding the spacing down can double the samples.
    room = limits.KEPT_VALUES / problem.cells / len(problem.model.results) / problem.point_count
    most = min(_MOST_SAMPLES, max(_MOST_FIELD_VALUES / problem.cells, _FEWEST_FRAMES), (room - 2) / 2)
    wanted = np.maximum(wanted, span / max(most, 1))

    decade = 10 ** np.floor(np.log10(wanted) + 1e-9)
    return np.asarray(decade * _ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS, wanted / decade + 1e-6) - 1])
