"""The table in which landmarks are kept: its columns, the kinds of landmark, and the signals of a field.

The tracker writes this table, and the measures read it. It also goes into stored trajectories (`stored.py`),
so the numbers of the columns, kinds and signals are part of the file format.
"""

from dataclasses import dataclass, field

import numpy as np

from herbivory.arrays import Array

# The columns of a landmark. INTEGRAL is the integral of the series from the start of the output.
TIME, VALUE, INTEGRAL, KIND = range(4)
COLUMNS = 4

# The kinds of landmark. A series is monotone from one landmark to the next, unless THINNED ones are near.
MINIMUM = -1
CHECKPOINT = 0  # It lies at a set time.
MAXIMUM = 1
CROSSING = 2  # It lies half way up from a minimum to the next maximum.
THINNED = 3  # It is the highest or the lowest of many landmarks that were dropped to make room.

# A series must turn back by this fraction of its value. A smaller turn is put down to rounding.
RESOLUTION = 1e-8
# Values below this are near underflow, and only tell whether the series rises or falls.
UNDERFLOW = 1e-290

# The signals of a variable in space: its mean; a mean that weighs the cells by x^2, and so notices a pattern
# that moves; its values in three cells, the probes; and its highest and its lowest value anywhere.
MEAN, MOMENT, FIRST_PROBE, HIGHEST, LOWEST = 0, 1, 2, 5, 6
SIGNALS = 7
# The probes lie at these fractions of the flat array of cells. The first is at an end. The other two are
# irrational, which keeps a wave from vanishing at all three.
_PROBE_POSITIONS = np.array([0.0, (3 - np.sqrt(5)) / 2, np.sqrt(3) - 1])


def probe_cells(cells: int) -> Array:
    """Return the indices of the three probes among this many cells."""
    return (_PROBE_POSITIONS * cells).astype(np.int64)


def moment_weights(cells: int) -> Array:
    """Return each cell's weight in the signal MOMENT. The weights add up to 1.

    They grow as the square of the cell's place in the flat array. That is x^2 on a line, and nearly so in the
    plane, where y changes fastest.
    """
    weights = (np.arange(cells) + 0.5) ** 2
    return np.asarray(weights / weights.sum())


def signals_of(field: Array) -> Array:
    """Return the signals [signal, sample] of a sampled variable [sample, cell]. One cell gives one signal."""
    cells = field.shape[1]
    if cells == 1:
        return field.T
    mean = field.mean(axis=1)
    moment = field @ moment_weights(cells)
    probes = field[:, probe_cells(cells)].T
    return np.array([mean, moment, *probes, field.max(axis=1), field.min(axis=1)])


@dataclass(frozen=True)
class Landmarks:
    """The landmarks of all series of some points, in one table.

    Attributes:
        rows: The table [landmark, column]. Each series has a stretch of it, in order of time.
        spans: Where those stretches lie [point, variable, signal, 2]: the first row, and the one after
            the last.
        statistics: What else the solver has found from all its steps in the output, by name and indexed
            [point, variable]. That is the "variance" of a run with replicates, and with noise also the "mean"
            and the "late_range", which is the range in the last quarter.
    """

    rows: Array
    spans: Array
    statistics: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def counted(cls, rows: Array, counts: Array) -> "Landmarks":
        """Build the table of series that follow one another, from their lengths [point, variable, signal]."""
        ends = np.cumsum(counts).reshape(counts.shape)
        spans = np.stack([ends - counts, ends], axis=-1)
        return cls(rows, spans.astype(np.int64))

    def take(self, points: Array | slice) -> "Landmarks":
        """Return the landmarks of some of the points. The rows are not copied."""
        statistics = {name: values[points] for name, values in self.statistics.items()}
        return Landmarks(self.rows, self.spans[points], statistics)

    def take_variables(self, variables: Array) -> "Landmarks":
        """Return the landmarks of the variables with these indices. The rows are not copied."""
        statistics = {name: values[:, variables] for name, values in self.statistics.items()}
        return Landmarks(self.rows, self.spans[:, variables].copy(), statistics)

    def of(self, point: int, variable: int) -> list[Array]:
        """Return the rows [landmark, column] of each signal of one variable at one point."""
        return [self.rows[first:after] for first, after in self.spans[point, variable]]


@dataclass(frozen=True)
class TrackedRuns:
    """The landmarks of some points, with the few other numbers that are needed to classify their series.

    Attributes:
        landmarks: The landmarks of every series.
        accuracy: How far the solver's errors may scatter the landmarks, as a fraction of a series' range
            [point].
        size: The largest magnitude during the run, also before the output starts [point, variable].
        wavelength: The wavelength of the pattern [point, variable]. It is NaN if the run is well mixed or
            the field is uniform.
    """

    landmarks: Landmarks
    accuracy: Array
    size: Array
    wavelength: Array
