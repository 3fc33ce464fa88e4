"""The speed of a front, or of a wave around a ring. It is positive towards larger x."""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.axis import Axis
from herbivory.domain.grid import Grid

AT_THE_EDGE = (
    "A front has reached the edge, and its speed is that from before. Raise space.length, or lower time.end."
)

_FEWEST_TIMES = 4
_PATTERN = 1e-4  # of its size: a field that varies less has no speed
_UNDISTURBED = 1e-3  # of a front's height: how much the far end may change before the front counts as there
_LEVELS = 0.3, 0.1  # of that height. The first is followed, and the second must keep pace with it ...
_SAME_PACE = 0.1  # ... to this share, which mere spreading does not
_LEAST_WAY = 1  # cells
_STRAIGHT = 0.15  # of its way: how far a front may stray from an even pace
_RIGID = 0.02  # how much a wave's strength may vary, and its phase in radians ten times that
_MOST_CYCLES = 2000  # of a wave, between the first and the last of uneven times
_TRIALS_PER_CYCLE = 8


def speed(times: Array, field: Array, grid: Grid) -> tuple[float, bool]:
    """NaN if nothing travels; and whether a front has reached the edge. The field is indexed [time, cell]."""
    axis, frames = grid.axes[0], field.reshape(len(times), grid.shape[0], -1)
    least = _PATTERN * max(frames.max(), -frames.min())
    if len(times) < _FEWEST_TIMES or not any(np.ptp(frame, axis=0).max() > least for frame in frames):
        return np.nan, False
    order = np.arange(axis.cells)
    if axis.is_ring:
        if np.isfinite(found := _wave(times, frames.mean(axis=2), axis)):
            return found, False
        order = np.roll(order, -frames[-1].mean(axis=1).argmin())  # cut where it is emptiest
    for direction in (1, -1):
        found, has_arrived = _front(times, frames, order[::direction])
        if np.isfinite(found):
            return direction * found * axis.spacing, has_arrived
    return np.nan, False


def _front(times: Array, frames: Array, order: Array) -> tuple[float, bool]:
    """In cells per time, of one that runs through the cells in this order. In the plane, its foremost point counts."""
    ahead = frames[0, order[-1]]
    height = np.abs(frames[0] - ahead).max()
    at_the_edge = np.abs(frames[:, order[-2:]] - ahead).max(axis=(1, 2))
    is_ahead = np.logical_and.accumulate(at_the_edge < _UNDISTURBED * height)
    if (count := is_ahead.sum()) < _FEWEST_TIMES:
        return np.nan, False
    times, change = times[:count], np.abs(frames[:count] - ahead).max(axis=2)[:, order]
    if (change.max(axis=1) <= _LEVELS[0] * height).any():
        return np.nan, False

    places = np.array([[_last_crossing(line, level * height) for level in _LEVELS] for line in change])
    slopes, starts = np.polyfit(times - times[0], places, 1)
    way = slopes[0] * np.ptp(times)
    stray = np.abs(places[:, 0] - starts[0] - slopes[0] * (times - times[0])).max()
    travels = way >= _LEAST_WAY and stray < _STRAIGHT * way and abs(slopes[1] / slopes[0] - 1) < _SAME_PACE
    return (float(slopes[0]), not is_ahead.all()) if travels else (np.nan, False)


def _last_crossing(line: Array, level: float) -> float:
    cell = np.flatnonzero(line > level)[-1]
    return float(cell + (line[cell] - level) / (line[cell] - line[cell + 1]))


def _wave(times: Array, lines: Array, axis: Axis) -> float:
    """From the phase of the strongest mode, which must turn evenly and keep its strength."""
    modes = np.fft.rfft(lines, axis=1)[:, 1 : (axis.cells + 1) // 2] / axis.cells
    number = int(np.abs(modes).mean(axis=0).argmax())
    strength = np.abs(modes[:, number])
    if strength.min() <= _PATTERN * np.abs(lines).max() or strength.std() > _RIGID * strength.mean():
        return np.nan

    # Even times cannot tell a fast wave from a slow one.
    elapsed, turns = (times - times[0]) / np.ptp(times), modes[:, number] / strength
    most = len(times) / 4 if np.allclose(np.diff(elapsed), elapsed[1]) else _MOST_CYCLES
    angle = _best_angle(elapsed, turns, most)
    rest = turns * np.exp(1j * angle * elapsed)
    phases = np.angle(rest / rest.mean())
    line = np.polyfit(elapsed, phases, 1)
    way = (angle - line[0]) / (axis.fundamental * (number + 1))
    is_even = np.abs(phases - np.polyval(line, elapsed)).max() < 10 * _RIGID
    return float(way / np.ptp(times)) if is_even and abs(way) >= _LEAST_WAY * axis.spacing else np.nan


def _best_angle(elapsed: Array, turns: Array, most_cycles: float) -> float:
    """The rotation that best undoes the turns. Each trial is a coarse angle plus a fine one, which is far cheaper."""
    count = int(np.sqrt(2 * most_cycles * _TRIALS_PER_CYCLE)) + 1
    fine = 2 * np.pi / _TRIALS_PER_CYCLE * np.arange(count)
    coarse = count * fine - 2 * np.pi * most_cycles
    fits = np.abs((np.exp(1j * np.outer(coarse, elapsed)) * turns) @ np.exp(1j * np.outer(elapsed, fine)))
    row, column = np.unravel_index(fits.argmax(), fits.shape)
    return float(coarse[row] + fine[column])
