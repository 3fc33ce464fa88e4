"""The landmarks of runs, and what their columns mean."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array

# A landmark is a point on a series. INTEGRAL is that of the series from the start of the output.
TIME, VALUE, INTEGRAL, KIND = range(4)
COLUMNS = 4

# Kinds of landmark. The series is monotone from one landmark to the next, unless THINNED ones are near.
MINIMUM = -1
CHECKPOINT = 0  # at a set time
MAXIMUM = 1
CROSSING = 2  # half way up from a minimum to the next maximum
THINNED = 3  # the highest or the lowest of many that had to make room

RESOLUTION = 1e-8  # a series must turn back by this share of its value, or the turn counts as rounding
UNDERFLOW = 1e-290  # values below this only tell whether the series rises or falls

# A well-mixed variable is one series. In space it has these signals: its mean, a mean that weighs the cells
# by x^2 and so sees a pattern move, its values in three cells, and its highest and lowest value anywhere.
MEAN, MOMENT, FIRST_PROBE, HIGHEST, LOWEST = 0, 1, 2, 5, 6
SIGNALS = 7
_PROBES = np.array([0.0, (3 - np.sqrt(5)) / 2, np.sqrt(3) - 1])  # irrational, so that no mode vanishes at all


def probe_cells(cells: int) -> Array:
    return (_PROBES * cells).astype(np.int64)


def moment_weights(cells: int) -> Array:
    weights = (np.arange(cells) + 0.5) ** 2
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True)
class Landmarks:
    """Of some points. Each series has a stretch of `rows`, in order of time."""

    rows: Array  # [landmark, column]
    spans: Array  # [point, variable, signal, 2]: a series' first row, and the one after its last

    @classmethod
    def counted(cls, rows: Array, counts: Array) -> "Landmarks":
        """For series that follow one another. `counts` is indexed [point, variable, signal]."""
        ends = np.cumsum(counts).reshape(counts.shape)
        return cls(rows, np.stack([ends - counts, ends], axis=-1).astype(np.int64))

    def take(self, points: Array | slice) -> "Landmarks":
        return Landmarks(self.rows, self.spans[points])

    def of(self, point: int, variable: int) -> list[Array]:
        """The rows of each signal."""
        return [self.rows[first:after] for first, after in self.spans[point, variable]]


@dataclass(frozen=True)
class Findings:
    """All that the measures need to know about some runs."""

    landmarks: Landmarks
    accuracy: Array  # [point]: how far landmarks may scatter, as a share of a series' range
    size: Array  # [point, variable]: the largest magnitude, also before the output starts
    wavelength: Array  # [point, variable]: NaN if well mixed or uniform
