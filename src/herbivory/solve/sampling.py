"""The times at which the state of a run is recorded.

The solvers interpolate to these times, so the choice never changes the steps or the landmarks. There are two
kinds. *Samples* are the output that the user sees. *Snapshots* are a few fields of a run in space, from which
the wavelength, the speed and the check of the grid are computed even if no sample is kept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.problem.problem import Problem

_SNAPSHOT_COUNT = 24
# The snapshots lie in this last fraction of the output.
_SNAPSHOT_FRACTION = 0.25
# Their distances from the end, from 1 down to 0. They are uneven, so that no cycle can hide between them.
_SNAPSHOT_OFFSETS = np.sort(np.sqrt(np.pi * np.arange(_SNAPSHOT_COUNT)) % 1)[::-1]

# By default the samples of a run at equal steps are this many steps apart, before that spacing is rounded
# down. A short run has them closer, so that it keeps at least _FEWEST_SAMPLES.
_STEPS_PER_SAMPLE = 2.5
_FEWEST_SAMPLES = 1000
# A run keeps about this many if its step varies, or if it shares its times with runs at other steps.
SAMPLES_WITHOUT_STEP = 20_000
# A noisy run that keeps only its summary still needs samples, for its variance and its spectrum.
_SAMPLES_FOR_STATISTICS = 8193
# These bound the default size of one variable's output: in samples, and in samples times cells.
_MOST_SAMPLES = 200_000
_MOST_FIELD_VALUES = 2_000_000
# A field keeps at least this many frames, however many cells it has.
_FEWEST_FRAMES = 10
# By default the output of a run in the plane is divided into this many intervals, if their frames fit.
FRAMES_IN_PLANE = 100
# A default spacing is one of these numbers times a power of ten.
_ROUND_NUMBERS = np.array([1, 2, 2.5, 5])


@dataclass(frozen=True)
class Sampling:
    """The times of the samples of a run, and in space those of its snapshots.

    Attributes:
        problem: The problem that is solved.
        times: The times of the samples in increasing order. There are none if only the summary is kept.
    """

    problem: Problem
    times: Array

    @property
    def count(self) -> int:
        """The number of samples."""
        return len(self.times)

    @property
    def snapshot_times(self) -> Array:
        time = self.problem.time
        return np.asarray(time.end - _SNAPSHOT_FRACTION * time.span * _SNAPSHOT_OFFSETS)

    @cached_property
    def schedule(self) -> tuple[Array, Array]:
        """All times to record in increasing order, and for each its index in the recorded array.

        That array holds the samples first, and the snapshots after them.
        """
        times = self.times
        if self.problem.grid:
            times = np.concatenate([times, self.snapshot_times])
        indices = np.argsort(times, kind="stable")
        return times[indices], indices


def even_sampling(problem: Problem, count: int) -> Sampling:
    """Spread this many samples evenly over the output."""
    return Sampling(problem, np.linspace(problem.time.discard, problem.time.end, count))


def output_sampling(problem: Problem, count: int) -> Sampling:
    """Return the sampling for a count from `sample_counts`: the times that the user gave, or even ones."""
    if count and problem.keeps_trajectories and problem.time.at is not None:
        return Sampling(problem, np.array(problem.time.at))
    return even_sampling(problem, count)


def sampling_without_step(problem: Problem) -> Sampling:
    """Return the sampling of a run whose step varies. All points of a sweep share this one too."""
    counts = sample_counts(problem, np.array([np.nan]))
    return output_sampling(problem, int(counts[0]))


def sample_counts(problem: Problem, step: Array) -> Array:
    """Return how many samples to keep of each point.

    Args:
        problem: The problem that is solved.
        step: The step of each point, or NaN where it varies.
    """
    time = problem.time
    if not problem.keeps_trajectories:
        return np.full(len(step), _samples_for_summary(problem))
    if time.at is not None:
        return np.full(len(step), len(time.at))

    if time.sample is None:
        spacing = _default_spacing(problem, step)
    else:
        spacing = np.full(len(step), time.sample)
    # The factor keeps a spacing that divides the span up to rounding from gaining an interval.
    intervals = np.ceil(time.span / spacing * (1 - 1e-12))
    return np.maximum(intervals, 1).astype(int) + 1


def _samples_for_summary(problem: Problem) -> int:
    """Return how many samples the summary alone needs. Without noise it is taken from the landmarks."""
    if not problem.is_random:
        return 0
    return min(_SAMPLES_FOR_STATISTICS, _MOST_FIELD_VALUES // problem.cells + _FEWEST_FRAMES)


def _default_spacing(problem: Problem, step: Array) -> Array:
    """Return the spacing of each point's samples if the user gives none: a round number of about two steps."""
    span = problem.time.span
    results = len(problem.model.results)
    if problem.is_plane:
        frames_that_fit = limits.KEPT_VALUES // (problem.cells * results * problem.point_count) - 1
        return np.full(len(step), span / min(FRAMES_IN_PLANE, frames_that_fit))

    # Trajectories that are stored side by side must have the same times, whatever their steps.
    shares_times = bool(problem.varied or problem.replicate)
    spacing_by_step = np.minimum(_STEPS_PER_SAMPLE * step, span / _FEWEST_SAMPLES)
    spacing = np.where(np.isnan(step) | shares_times, span / SAMPLES_WITHOUT_STEP, spacing_by_step)

    # Only half of the room is used, since rounding the spacing down can double the samples.
    samples_that_fit = limits.KEPT_VALUES / problem.cells / results / problem.point_count
    frames_of_a_field = max(_MOST_FIELD_VALUES / problem.cells, _FEWEST_FRAMES)
    most_samples = min(_MOST_SAMPLES, frames_of_a_field, (samples_that_fit - 2) / 2)
    return _round_down(np.maximum(spacing, span / max(most_samples, 1)))


def _round_down(spacing: Array) -> Array:
    """Round each spacing down to one of _ROUND_NUMBERS times a power of ten."""
    # The small terms keep a spacing such as 0.19999999999999998 from falling to the round number below 0.2.
    decade = 10 ** np.floor(np.log10(spacing) + 1e-9)
    index = np.searchsorted(_ROUND_NUMBERS, spacing / decade + 1e-6) - 1
    return np.asarray(decade * _ROUND_NUMBERS[index])
