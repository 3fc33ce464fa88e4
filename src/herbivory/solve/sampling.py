"""The times at which the state of a run is recorded. They never change its steps or its measures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.problem.setup import Setup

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

    setup: Setup
    count: int  # of the samples: 0 if only the summary is kept

    @cached_property
    def times(self) -> Array:
        return np.linspace(self.setup.file.time.discard, self.setup.file.time.end, self.count)

    @property
    def snapshot_times(self) -> Array:
        time = self.setup.file.time
        return np.asarray(time.end - _SNAPSHOT_SPAN * time.span * _SNAPSHOT_PLACES)

    @cached_property
    def schedule(self) -> tuple[Array, Array]:
        """All times in order, and the row of each in the output."""
        times = np.concatenate([self.times, self.snapshot_times]) if self.setup.grid else self.times
        rows = np.argsort(times, kind="stable")
        return times[rows], rows


def sample_counts(setup: Setup, step: Array) -> Array:
    """How many samples to keep of runs with these steps, where a step that varies is NaN."""
    time = setup.file.time
    if not setup.keeps_trajectories:
        count = min(_SAMPLES_FOR_STATISTICS, _MOST_FIELD_VALUES // setup.cells + _FEWEST_FRAMES)
        return np.full(len(step), count * setup.is_random)
    spacing = _default_spacing(setup, step) if time.sample is None else np.full(len(step), time.sample)
    return np.maximum(np.ceil(time.span / spacing * (1 - 1e-12)), 1).astype(int) + 1


def sampling_without_step(setup: Setup) -> Sampling:
    return Sampling(setup, int(sample_counts(setup, np.array([np.nan]))[0]))


def _default_spacing(setup: Setup, step: Array) -> Array:
    """A round number of about two steps. Trajectories that are stored side by side must share their times."""
    span, shared = setup.file.time.span, bool(setup.file.vary)
    by_step = np.minimum(_STEPS_PER_SAMPLE * step, span / _FEWEST_SAMPLES)
    wanted = np.where(np.isnan(step) | shared, span / _SAMPLES_WITHOUT_STEP, by_step)

    if setup.is_plane:
        frames = min(
            FRAMES_IN_PLANE,
            limits.KEPT_VALUES // (setup.cells * len(setup.model.results) * setup.points) - 1,
        )
        return np.full(len(step), span / frames)

    # Rounding the spacing down can double the samples.
    room = limits.KEPT_VALUES / setup.cells / len(setup.model.results) / setup.points
    most = min(_MOST_SAMPLES, max(_MOST_FIELD_VALUES / setup.cells, _FEWEST_FRAMES), (room - 2) / 2)
    wanted = np.maximum(wanted, span / max(most, 1))

    decade = 10 ** np.floor(np.log10(wanted) + 1e-9)
    return np.asarray(decade * _ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS, wanted / decade + 1e-6) - 1])
