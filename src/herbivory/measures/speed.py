"""Find the speed of a front, or of a wave around a ring. It is positive towards larger x.

A front runs into cells that are still undisturbed. Its position at each time is the foremost place where the
field differs from those cells by a set fraction of the front's height. The speed is the slope of a straight
line through these positions.

A ring is an axis whose ends are joined.
A wave on a ring keeps its shape, so its strongest Fourier mode, with the wavenumber k, keeps its amplitude
and turns at a constant rate w. The speed is w/k.

In the plane, what does not travel along x is followed along y, where its speed is positive towards larger y.
An oblique front or wave has the speed at right angles to its crest, with the sign of its motion along x.
`contours.py` follows such a front, and any other that touches the edges ahead of it in both directions.

`sweeps/run.py` calls this with snapshots of a run, and `datasets.py` with samples. Both come from the last
quarter of the output. A frame is the field at one time.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid
from herbivory.measures.contours import Advance, follow_contour

AT_THE_EDGE = (
    "A front has reached the edge, and its speed is that from before. Raise space.length, or lower time.end."
)
NO_SINGLE_SPEED = (
    "A front has no single speed, since its parts advance at different paces and it touches the edges ahead. "
    "Raise space.length, so that its foremost point can be followed along x or y."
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
# A contour is followed at the first of these fractions of the field's range, and the second must keep pace.
_CONTOUR_LEVELS = 0.5, 0.25
_ALONG_AN_AXIS = 0.05  # A direction with a smaller component than this runs along the other axis.

_DOMINANT = 0.5  # An oblique wave must hold this fraction of the field's variance.
_AMPLITUDE_SCATTER = 0.02  # The amplitude of a wave may vary by this fraction,
_PHASE_SCATTER = 0.2  # and its phase may stray from an even pace by this many radians.
# Evenly spaced frames cannot tell a fast wave from a slow one, so a wave must have this many in each cycle.
_FRAMES_PER_CYCLE = 4
_MOST_CYCLES = 2000  # Between the first and the last of uneven frames, a wave may make this many cycles.
_TRIALS_PER_CYCLE = 8  # The number of cycles is tried in steps of one over this.


def find_speed(times: Array, field: Array, grid: Grid, *, is_slow: bool = False) -> tuple[float, str]:
    """Find the speed at which a pattern travels.

    Args:
        times: The times of the frames, in increasing order.
        field: The frames [time, cell].
        grid: The grid that they fill.
        is_slow: Whether a wave is known to change little from frame to frame. Otherwise uneven times are
            taken to be irregular enough to reveal one that goes round many times between them.

    Returns:
        The speed, which is NaN if nothing travels; and a warning about it, or an empty text.
    """
    frames = field.reshape(len(times), grid.shape[0], -1)  # The axes are time, x and y.
    if len(times) < _FEWEST_FRAMES or not _has_pattern(frames, axis=(0, 1)):
        return np.nan, ""
    if not grid.is_plane or not _has_pattern(frames, axis=1):
        return _speed_along(times, frames, grid.axes[0], is_slow)

    front = _contour_of_front(times, frames, grid)
    if front and front.is_uniform and front.is_straight and np.abs(front.direction).min() > _ALONG_AN_AXIS:
        return _speed_of_contour(front)
    for axis, along_axis in zip(grid.axes, (frames, frames.swapaxes(1, 2)), strict=True):
        speed, warning = _speed_along(times, along_axis, axis, is_slow)
        if np.isfinite(speed):
            return speed, warning
    if front:
        return _speed_of_contour(front)
    if all(axis.is_ring for axis in grid.axes):
        return _oblique_wave_speed(times, frames, grid, is_slow), ""
    return np.nan, ""


def _has_pattern(frames: Array, axis: int | tuple[int, int]) -> bool:
    """Return whether any of the frames [time, x, y] varies along this axis of a frame."""
    least_pattern = _LEAST_PATTERN * max(frames.max(), -frames.min())
    return any(np.ptp(frame, axis=axis).max() > least_pattern for frame in frames)


def _speed_along(times: Array, frames: Array, axis: Axis, is_slow: bool) -> tuple[float, str]:
    """Return the speed along one axis, and a warning. `frames` is indexed [time, along it, across it]."""
    if not _has_pattern(frames, axis=0):
        return np.nan, ""
    cells = np.arange(axis.cells)
    if axis.is_ring:
        wave_speed = _wave_speed(times, frames.mean(axis=2), axis, is_slow)
        if np.isfinite(wave_speed):
            return wave_speed, ""
        # To look for a front, the ring is cut open where it is emptiest.
        cells = np.roll(cells, -frames[-1].mean(axis=1).argmin())
    for direction in (1, -1):
        cells_per_time, has_reached_edge = _front_speed(times, frames, cells[::direction])
        if np.isfinite(cells_per_time):
            return direction * cells_per_time * axis.spacing, AT_THE_EDGE if has_reached_edge else ""
    return np.nan, ""


# Fronts.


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
    pace = _even_pace(times, positions, _LEAST_DISTANCE)
    return pace, not is_before_arrival.all()


def _even_pace(times: Array, positions: Array, least_distance: float) -> float:
    """Return the pace of a front from its positions [time, level], or NaN unless it travels as a whole."""
    elapsed = times - times[0]
    # The foot of the front is where it passes the second, lower level.
    (pace, pace_of_foot), (start, _) = np.polyfit(elapsed, positions, 1)
    distance = pace * np.ptp(times)
    deviation = np.abs(positions[:, 0] - start - pace * elapsed).max()
    moves_evenly = distance >= least_distance and deviation < _LARGEST_DEVIATION * distance
    if moves_evenly and abs(pace_of_foot / pace - 1) < _SAME_PACE:
        return float(pace)
    return np.nan


def _last_crossing(profile: Array, level: float) -> float:
    """Return the position, in cells, at which a profile falls below a level for the last time."""
    cell = np.flatnonzero(profile > level)[-1]
    return float(cell + (profile[cell] - level) / (profile[cell] - profile[cell + 1]))


def _contour_of_front(times: Array, frames: Array, grid: Grid) -> Advance | None:
    """Return how the middle of a front in the plane advances, or None if no front travels as a whole."""
    contours = []
    for fraction in _CONTOUR_LEVELS:
        contour = follow_contour(times, frames, grid, frames[0].min() + fraction * np.ptp(frames[0]))
        if contour is None or len(contour.times) < _FEWEST_FRAMES:
            return None
        contours.append(contour)
    middle, foot = contours
    # The two may leave the domain at different times.
    seen = middle.times <= foot.times[-1]
    positions = np.column_stack([middle.distances, np.interp(middle.times, foot.times, foot.distances)])
    if seen.sum() < _FEWEST_FRAMES:
        return None
    pace = _even_pace(middle.times[seen], positions[seen], _LEAST_DISTANCE * grid.spacing)
    return middle if np.isfinite(pace) else None


def _speed_of_contour(front: Advance) -> tuple[float, str]:
    """Return the speed of a front at right angles to itself, and a warning. A circle's is positive."""
    if not front.is_uniform:
        return np.nan, NO_SINGLE_SPEED
    pace = float(np.polyfit(front.times - front.times[0], front.distances, 1)[0])
    components = front.direction[np.abs(front.direction) > _ALONG_AN_AXIS]
    if len(components) and components[0] < 0:
        pace = -pace
    return pace, AT_THE_EDGE if front.has_left else ""


# Waves.


def _wave_speed(times: Array, profiles: Array, axis: Axis, is_slow: bool) -> float:
    """Return the speed of a wave on a ring from its profiles [time, cell], or NaN if there is none."""
    # The mean and the wave of two cells cannot travel, and are left out. Column n is the mode n + 1.
    modes = np.fft.rfft(profiles, axis=1)[:, 1 : (axis.cells + 1) // 2] / axis.cells
    strongest = int(np.abs(modes).mean(axis=0).argmax())
    if np.abs(modes[:, strongest]).min() <= _LEAST_PATTERN * np.abs(profiles).max():
        return np.nan
    wavenumber = axis.fundamental * (strongest + 1)
    return _speed_of_mode(times, modes[:, strongest], wavenumber, axis.spacing, is_slow)


def _oblique_wave_speed(times: Array, frames: Array, grid: Grid, is_slow: bool) -> float:
    """Return the speed of a plane wave on a rectangle whose opposite edges are joined, or else NaN."""
    power = np.abs(np.fft.fft2(frames[-1] - frames[-1].mean())) ** 2
    # Each wave appears twice, with opposite wavenumbers. The one with a positive wavenumber along x is taken.
    towards_larger_x = power[1 : (len(power) + 1) // 2]
    if 2 * towards_larger_x.max(initial=0) <= _DOMINANT * power.sum():
        return np.nan
    row, column = np.unravel_index(towards_larger_x.argmax(), towards_larger_x.shape)
    x_axis, y_axis = grid.axes
    along_x = x_axis.fundamental * (row + 1)
    along_y = 2 * np.pi * np.fft.fftfreq(y_axis.cells, y_axis.spacing)[column]
    mode = frames @ np.exp(-1j * along_y * y_axis.centres) @ np.exp(-1j * along_x * x_axis.centres)
    return _speed_of_mode(times, mode, np.hypot(along_x, along_y), grid.spacing, is_slow)


def _speed_of_mode(times: Array, mode: Array, wavenumber: float, spacing: float, is_slow: bool) -> float:
    """Return the speed of a Fourier mode from its coefficients [time], or NaN unless it turns evenly."""
    amplitude = np.abs(mode)
    if amplitude.std() > _AMPLITUDE_SCATTER * amplitude.mean():
        return np.nan

    elapsed = (times - times[0]) / np.ptp(times)
    phasors = mode / amplitude
    if is_slow or np.allclose(np.diff(elapsed), elapsed[1]):
        most_cycles = len(times) / _FRAMES_PER_CYCLE
    else:
        most_cycles = _MOST_CYCLES

    # A search gives the whole angle roughly, and a line through the phases that remain gives the rest.
    rough_angle = _search_angle(elapsed, phasors, most_cycles)
    remainder = phasors * np.exp(1j * rough_angle * elapsed)
    phases = np.angle(remainder / remainder.mean())
    line = np.polyfit(elapsed, phases, 1)
    # A wave that moves towards larger x makes the phase fall, so the slope of the line is subtracted.
    distance = (rough_angle - line[0]) / wavenumber
    turns_evenly = np.abs(phases - np.polyval(line, elapsed)).max() < _PHASE_SCATTER
    if turns_evenly and abs(distance) >= _LEAST_DISTANCE * spacing:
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
