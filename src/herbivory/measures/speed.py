"""Find the speed of a front, or of a wave around a ring. It is positive towards larger x.

A front runs into cells that are still undisturbed. Its position at each time is the foremost place where the
field differs from those cells by a set fraction of the front's height. The speed is the slope of a straight
line through these positions.

A wave on a ring keeps its shape, so its strongest Fourier mode, with the wavenumber k, keeps its amplitude
and turns at a constant rate w. The speed is w/k.

`sweeps/run.py` calls this with snapshots of a run, and `datasets.py` with samples. Both come from the last
quarter of the output. A frame is the field at one time.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid

AT_THE_EDGE = (
    "A front has reached the edge, and its speed is that from before. Raise space.length, or lower time.end."
)

_FEWEST_FRAMES = 4
_LEAST_PATTERN = 1e-4  # A field that varies by less than this fraction of its size has no speed.
_LEAST_DISTANCE = 1  # A front or a wave must travel this many cells.

# A front has reached the far end once that has changed by this fraction of the front's height.
_UNDISTURBED = 1e-3
# A front is followed at the first of these fractions of its height. The second must keep pace with it,
_LEVELS = 0.3, 0.1
# to this fraction of the speed. Mere spreading by diffusion does not.
_SAME_PACE = 0.1
_LARGEST_DEVIATION = 0.15  # A front may stray from an even pace by this fraction of the distance it travels.

_AMPLITUDE_SCATTER = 0.02  # The amplitude of a wave may vary by this fraction,
_PHASE_SCATTER = 0.2  # and its phase may stray from an even pace by this many radians.
# Evenly spaced frames cannot tell a fast wave from a slow one, so a wave must have this many in each cycle.
_FRAMES_PER_CYCLE = 4
_MOST_CYCLES = 2000  # Between the first and the last of uneven frames, a wave may make this many cycles.
_TRIALS_PER_CYCLE = 8  # The number of cycles is tried in steps of one over this.


def find_speed(times: Array, field: Array, grid: Grid, *, is_slow: bool = False) -> tuple[float, bool]:
    """Find the speed at which a pattern travels along x.

    Args:
        times: The times of the frames, in increasing order.
        field: The frames [time, cell].
        grid: The grid that they fill.
        is_slow: Whether a wave is known to change little from frame to frame. Otherwise uneven times are
            taken to be irregular enough to reveal one that goes round many times between them.

    Returns:
        The speed, which is NaN if nothing travels; and whether a front has reached the edge.
    """
    axis = grid.axes[0]
    frames = field.reshape(len(times), grid.shape[0], -1)  # The axes are time, x and y.
    least_pattern = _LEAST_PATTERN * max(frames.max(), -frames.min())
    has_pattern = any(np.ptp(frame, axis=0).max() > least_pattern for frame in frames)
    if len(times) < _FEWEST_FRAMES or not has_pattern:
        return np.nan, False

    cells = np.arange(axis.cells)
    if axis.is_ring:
        wave_speed = _wave_speed(times, frames.mean(axis=2), axis, is_slow)
        if np.isfinite(wave_speed):
            return wave_speed, False
        # To look for a front, the ring is cut open where it is emptiest.
        cells = np.roll(cells, -frames[-1].mean(axis=1).argmin())
    for direction in (1, -1):
        cells_per_time, has_reached_edge = _front_speed(times, frames, cells[::direction])
        if np.isfinite(cells_per_time):
            return direction * cells_per_time * axis.spacing, has_reached_edge
    return np.nan, False


def _front_speed(times: Array, frames: Array, cells: Array) -> tuple[float, bool]:
    """Find the speed of a front that runs through the cells along x in this order.

    Return it in cells per time, or NaN; and whether the front has reached the last cells. Only the frames
    before that are used. In the plane, the foremost point of the front counts. `frames` is indexed
    [time, x, y].
    """
    undisturbed = frames[0, cells[-1]]
    height = np.abs(frames[0] - undisturbed).max()
    change_at_edge = np.abs(frames[:, cells[-2:]] - undisturbed).max(axis=(1, 2))
    is_before_arrival = np.logical_and.accumulate(change_at_edge < _UNDISTURBED * height)
    count = is_before_arrival.sum()
    if count < _FEWEST_FRAMES:
        return np.nan, False
    times = times[:count]
    disturbance = np.abs(frames[:count] - undisturbed).max(axis=2)[:, cells]
    if (disturbance.max(axis=1) <= _LEVELS[0] * height).any():
        return np.nan, False

    positions = np.empty((count, len(_LEVELS)))
    for frame, profile in enumerate(disturbance):
        positions[frame] = [_last_crossing(profile, level * height) for level in _LEVELS]
    elapsed = times - times[0]
    # The foot of the front is where it passes the second, lower level.
    (pace, pace_of_foot), (start, _) = np.polyfit(elapsed, positions, 1)
    distance = pace * np.ptp(times)
    deviation = np.abs(positions[:, 0] - start - pace * elapsed).max()
    moves_evenly = distance >= _LEAST_DISTANCE and deviation < _LARGEST_DEVIATION * distance
    if moves_evenly and abs(pace_of_foot / pace - 1) < _SAME_PACE:
        return float(pace), not is_before_arrival.all()
    return np.nan, False


def _last_crossing(profile: Array, level: float) -> float:
    """Return the position, in cells, at which a profile falls below a level for the last time."""
    cell = np.flatnonzero(profile > level)[-1]
    return float(cell + (profile[cell] - level) / (profile[cell] - profile[cell + 1]))


def _wave_speed(times: Array, profiles: Array, axis: Axis, is_slow: bool) -> float:
    """Return the speed of a wave on a ring from its profiles [time, cell], or NaN if there is none."""
    # The mean and the wave of two cells cannot travel, and are left out. Column n is the mode n + 1.
    modes = np.fft.rfft(profiles, axis=1)[:, 1 : (axis.cells + 1) // 2] / axis.cells
    strongest = int(np.abs(modes).mean(axis=0).argmax())
    amplitude = np.abs(modes[:, strongest])
    is_faint = amplitude.min() <= _LEAST_PATTERN * np.abs(profiles).max()
    if is_faint or amplitude.std() > _AMPLITUDE_SCATTER * amplitude.mean():
        return np.nan

    elapsed = (times - times[0]) / np.ptp(times)
    phasors = modes[:, strongest] / amplitude
    if is_slow or np.allclose(np.diff(elapsed), elapsed[1]):
        most_cycles = len(times) / _FRAMES_PER_CYCLE
    else:
        most_cycles = _MOST_CYCLES

    # A search gives the whole angle roughly, and a line through the phases that remain gives the rest.
    rough_angle = _search_angle(elapsed, phasors, most_cycles)
    remainder = phasors * np.exp(1j * rough_angle * elapsed)
    phases = np.angle(remainder / remainder.mean())
    line = np.polyfit(elapsed, phases, 1)
    wavenumber = axis.fundamental * (strongest + 1)
    # A wave that moves towards larger x makes the phase fall, so the slope of the line is subtracted.
    distance = (rough_angle - line[0]) / wavenumber
    turns_evenly = np.abs(phases - np.polyval(line, elapsed)).max() < _PHASE_SCATTER
    if turns_evenly and abs(distance) >= _LEAST_DISTANCE * axis.spacing:
        return float(distance / np.ptp(times))
    return np.nan


def _search_angle(elapsed: Array, phasors: Array, most_cycles: float) -> float:
    """Return the angle a, within so many cycles either way, that maximises |sum of phasors*exp(i a elapsed)|.

    Each trial is a coarse angle plus a fine one. All sums are then one product of two small matrices, which
    is far cheaper than an exponential for each trial and time.
    """
    count = int(np.sqrt(2 * most_cycles * _TRIALS_PER_CYCLE)) + 1
    fine = 2 * np.pi / _TRIALS_PER_CYCLE * np.arange(count)
    coarse = count * fine - 2 * np.pi * most_cycles
    turned_coarsely = np.exp(1j * np.outer(coarse, elapsed)) * phasors
    sums = np.abs(turned_coarsely @ np.exp(1j * np.outer(elapsed, fine)))
    best_coarse, best_fine = np.unravel_index(sums.argmax(), sums.shape)
    return float(coarse[best_coarse] + fine[best_fine])
