"""The times at which a run is recorded, and whether they were close enough to follow it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.experiment.schema import Time
from herbivory.experiment.setup import Setup

_PROBES = 15
_OFFSET = (3 - math.sqrt(5)) / 2  # of a probe from its sample: irrational, so that no period hides from both
_CUBIC = _OFFSET ** np.arange(4) @ np.linalg.inv(np.vander([-1, 0, 1, 2], increasing=True))


@dataclass(frozen=True)
class Sampling:
    """Evenly spaced samples, followed by a few probes that lie between them."""

    time: Time
    count: int

    @cached_property
    def times(self) -> Array:
        return np.linspace(self.time.discard, self.time.end, self.count)

    @property
    def spacing(self) -> float:
        return self.time.span / (self.count - 1)

    @cached_property
    def _probed(self) -> Array:
        """The samples that a probe follows: in the second half, and unevenly spread."""
        spread = np.sqrt(np.arange(1, _PROBES + 1) * np.pi) % 1 if self.count > 8 else np.zeros(0)
        return self.count // 2 + (spread * (self.count - 2 - self.count // 2)).astype(int)

    @cached_property
    def schedule(self) -> tuple[Array, Array]:
        """All times in order, and the row of each in the output."""
        times = np.concatenate([self.times, self.times[self._probed] + _OFFSET * self.spacing])
        rows = np.argsort(times, kind="stable")
        return times[rows], rows

    def error(self, recorded: Array, start: Array) -> Array:
        """Per point, how far the probes typically lie from a curve through the samples, relative to its range.

        `recorded` is indexed [point, variable, row, cell], and `start` [point, variable] gives a scale.
        """
        if not len(self._probed):
            return np.zeros(len(recorded))
        probes = recorded[:, :, self.count :]
        with np.errstate(all="ignore"):
            curve = sum(weight * recorded[:, :, self._probed + n - 1] for n, weight in enumerate(_CUBIC))
            miss = np.sort(np.abs(probes - curve).max(axis=3), axis=2)[..., _PROBES // 2]
            seen = np.concatenate([probes, recorded[:, :, self._probed]], axis=2)
            low, high = seen.min(axis=(2, 3)), seen.max(axis=(2, 3))
            return (miss / (high - low + 1e-5 * np.abs(high) + 1e-9 * start + 1e-300)).max(axis=1)


def sample_counts(setup: Setup, step: Array) -> Array:
    """How many samples to take of runs with these steps (NaN for the stiff solver).

    By default the spacing is a round number of about two steps. Trajectories that are stored side by side
    must share their times, so theirs cannot follow the step.
    """
    time = setup.file.time
    if time.sample is not None:
        spacing = np.full(len(step), time.sample)
    else:
        shared = setup.keeps_trajectories and bool(setup.file.vary)
        most = min(400_000, 4e6 / setup.cells)
        room = limits.KEPT_VALUES / setup.cells / len(setup.model.variables) / (setup.points if shared else 1)
        wanted = np.where(
            np.isnan(step) | shared, time.span / 20_000, np.minimum(2.5 * step, time.span / 1000)
        )
        wanted = np.maximum(wanted, 2 * time.span / max(min(most, room - 2), 2))
        decade = 10 ** np.floor(np.log10(wanted) + 1e-9)
        round_numbers = np.array([1, 2, 2.5, 5])
        spacing = decade * round_numbers[np.searchsorted(round_numbers, wanted / decade + 1e-6) - 1]
    return np.maximum(np.ceil(time.span / spacing * (1 - 1e-12)), 1).astype(int) + 1
