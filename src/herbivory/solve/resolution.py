"""Signs of a coarse grid that no comparison with a coarser one can show, because both miss the same thing.

`grid_error.py` measures the error of the cells. But two grids agree, and are both wrong, in these cases:

1. The start or a coefficient has details that fall between the cells.
2. A dispersal kernel is narrower than a few cells.
3. The solution has waves or fronts of only a few cells. Such a front may be pinned between two of them.
4. Waves are distorted as they drift. They fall behind on both grids, and a comparison ignores the phase.
5. The run has ended uniform, although waves that are too short for the grid would have grown.

The thresholds follow from the errors of central differences. For a wave of k radians per cell, they
understate the curvature by the fraction k^2/12 and the speed of drift by k^2/6.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.domain.profiles import ProfileFinder
from herbivory.errors import HerbivoryError
from herbivory.model.formula import Call, Node, movement_order, names
from herbivory.problem.points import Points

# With this many cells in a wave, its curvature is 3% wrong. With the advised number it is 0.2% wrong.
_FEWEST_CELLS_PER_WAVE = 10
_ADVISED_CELLS_PER_WAVE = 40
# A front is about as wide as the distance that movement covers in the time of the reactions. It is advised
# so many cells in that distance, and far more if its reactions jump, since it then converges at first order.
_CELLS_PER_FRONT = 4
_CELLS_PER_SHARP_FRONT = 30

# A formula of the position is looked at in this many places, and at least so often along each cell.
_FINE_PLACES = 5000
_FEWEST_PARTS_OF_A_CELL = 3
# The cells misjudge the size of a bump by this fraction once it is under two cells wide.
_MISJUDGED_FRACTION = 0.3
# A relative difference below this is put down to rounding. It also serves as a floor in place of zero.
_ROUNDING = 1e-9

# The radius of a kernel is taken to hold all but this fraction of its mass.
_KERNEL_TAIL = 0.1
# With fewer cells in that radius, the variance of the kernel may be 5% wrong.
_FEWEST_CELLS_PER_RADIUS = 2
# For the advice, a kernel counts as a wave that is this many of its radii long.
_RADII_PER_WAVE = 4

# Waves that lag by more radians than the first count as distorted. The advice aims at the second.
_LARGEST_PHASE_ERROR, _ADVISED_PHASE_ERROR = 0.2, 0.01

# A field is uniform, or at rest, if it varies in space, or in time, by less than this fraction of its size.
_UNIFORM = 1e-3
_AT_REST = 1e-3
# Modes up to this many times the number of cells are asked whether they would grow.
_FINEST_MODE = 200


@dataclass(frozen=True)
class Sign:
    """Something that shows that the grid is too coarse.

    Attributes:
        description: What was seen, as a clause.
        refinement: The factor by which the number of cells along each axis should grow.
    """

    description: str
    refinement: float


def find_sign(point: Points, snapshots: Array, *, is_smooth: bool) -> Sign | None:
    """Return the first sign that the grid was too coarse for a run, or None if there is none.

    Args:
        point: The one point that was solved.
        snapshots: Its fields late in the run, indexed [variable, time, cell].
        is_smooth: Whether its equations are free of jumps that the cells misplace.
    """
    grid = point.problem.grid
    assert grid
    snapshots = snapshots[:, grid.choose_frames_to_judge(snapshots.shape[1])]
    return (
        _find_missed_details(point, grid)
        or _find_narrow_kernel(point, grid)
        or _find_coarse_field(point, grid, snapshots, is_smooth)
        or _find_suppressed_waves(point, grid, snapshots)
    )


def _find_missed_details(point: Points, grid: Grid) -> Sign | None:
    """Look for a start or a smooth coefficient whose values in the cells misrepresent it.

    The mean distance of the formula from its median is compared between the grid and a much finer one.
    """
    problem = point.problem
    formulas = {f"the start of {name}": problem.initial[name] for name in problem.model.own_variables}
    finder = ProfileFinder(problem.model.variables, problem.positions)
    for name, rate in problem.model.equations.items():
        for number, coefficient in enumerate(_smooth_coefficients(rate, finder), start=1):
            formulas[f"coefficient {number} of {name}'s equation"] = coefficient

    values = point.values_at(0) | {"noise": 0.0}
    for description, formula in formulas.items():
        if names(formula).isdisjoint(grid.names):
            continue
        fine_grid = grid.refined(max(_FINE_PLACES // grid.cells, _FEWEST_PARTS_OF_A_CELL))
        on_fine_grid = fine_grid.evaluate(formula, values)
        on_grid = grid.evaluate(formula, values)
        median = np.median(on_grid)
        true_spread = np.abs(on_fine_grid - median).mean()
        seen_spread = np.abs(on_grid - median).mean()
        if abs(seen_spread - true_spread) > _MISJUDGED_FRACTION * true_spread + _ROUNDING * abs(median):
            fine_cells_per_wave = _fewest_cells_per_wave(on_fine_grid[None], fine_grid)
            refinement = _ADVISED_CELLS_PER_WAVE / fine_cells_per_wave * grid.spacing / fine_grid.spacing
            return Sign(f"{description} has details that fall between the cells", refinement)
    return None


def _smooth_coefficients(formula: Node, finder: ProfileFinder) -> Iterator[Node]:
    """Yield the largest parts of a formula that depend smoothly on the position, and on nothing that changes.

    Parts that are discontinuous in the position (`is_profile`) are left out, since the solvers average
    those over each cell.
    """
    if not isinstance(formula, Call) or not finder.depends_on_position(formula):
        return
    if not finder.is_static(formula):
        for argument in formula.args:
            yield from _smooth_coefficients(argument, finder)
    elif not finder.is_profile(formula):
        yield formula


def _find_narrow_kernel(point: Points, grid: Grid) -> Sign | None:
    widest_cell = max(axis.spacing for axis in grid.axes)
    for name, kernel in point.problem.model.kernels.items():
        cells = kernel.panels(point.values_at(0)).radius(_KERNEL_TAIL) / widest_cell
        if 0 < cells < _FEWEST_CELLS_PER_RADIUS:
            refinement = _ADVISED_CELLS_PER_WAVE / (_RADII_PER_WAVE * cells)
            return Sign(f"the kernel {name} reaches only about {cells:.1f} cells", refinement)
    return None


def _find_coarse_field(point: Points, grid: Grid, snapshots: Array, is_smooth: bool) -> Sign | None:
    """Look along each axis at the field of every variable that moves."""
    model = point.problem.model
    for row, (variable, field) in enumerate(zip(model.own_variables, snapshots, strict=False)):
        if not movement_order(model.equations[variable]):
            continue
        cells = _fewest_cells_per_wave(field, grid)
        if cells < _FEWEST_CELLS_PER_WAVE:
            # A pinned front looks a cell wide however narrow it really is, so its equation is asked too.
            cells_per_front = _CELLS_PER_FRONT if is_smooth else _CELLS_PER_SHARP_FRONT
            for_front = cells_per_front * grid.spacing / _width_of_front(point, row)
            refinement = max(_ADVISED_CELLS_PER_WAVE / cells, for_front)
            return Sign(f"{variable} has waves or fronts of only about {cells:.0f} cells", refinement)
        lag = _phase_error_of_drift(point, grid, field, cells)
        if lag > _LARGEST_PHASE_ERROR:
            refinement = np.sqrt(lag / _ADVISED_PHASE_ERROR)
            return Sign(f"the waves of {variable} are distorted as they drift", refinement)
    return None


def _fewest_cells_per_wave(frames: Array, grid: Grid) -> float:
    """Return `_cells_per_wave` along the roughest axis of some frames, or inf if they are uniform."""
    fewest = np.inf
    for index in range(len(grid.axes)):
        # The time stays the first index, and this axis becomes the last.
        lines = np.moveaxis(grid.unflattened(frames), 1 + index, -1)
        if not _is_uniform(lines):
            fewest = min(fewest, _cells_per_wave(lines / np.abs(lines).max()))
    return fewest


def _width_of_front(point: Points, row: int) -> float:
    """Return the distance over which a variable's diffusion balances its reactions or its drift, or inf."""
    # The indices are [cell, delay, order, equation, variable].
    coefficients = np.abs(np.nan_to_num(point.linearised_start[:, 0, :, row, row], posinf=0, neginf=0))
    if coefficients.shape[1] <= 2:
        return np.inf
    reaction, drift, diffusion = coefficients.max(axis=0)[:3]
    if not diffusion:
        return np.inf
    with np.errstate(divide="ignore"):
        return float(min(np.sqrt(diffusion / reaction), diffusion / drift))


def _is_uniform(lines: Array) -> bool:
    return bool(np.ptp(lines, axis=-1).max() <= _UNIFORM * np.abs(lines).max())


def _cells_per_wave(lines: Array) -> float:
    """Return the wavelength, in cells, of the sine that is as rough as these lines.

    For a sine of k radians per cell, the second differences are 2 sin(k/2) times the size of the first.
    """
    slopes = np.diff(lines)
    ratio = np.sqrt((np.diff(slopes) ** 2).sum() / (slopes**2).sum())
    return float(np.pi / np.arcsin(np.clip(ratio / 2, _ROUNDING, 1)))


def _phase_error_of_drift(point: Points, grid: Grid, frames: Array, cells_per_wave: float) -> float:
    """Return by how many radians the waves lag after drifting for the whole run, but at most one domain."""
    radians_per_cell = 2 * np.pi / cells_per_wave
    error_per_cell = radians_per_cell**3 / 6
    is_at_rest = np.ptp(frames, axis=0).max() <= _AT_REST * np.abs(frames).max()
    if is_at_rest or error_per_cell * max(grid.shape) < _LARGEST_PHASE_ERROR:
        return 0.0

    # The speed of a variable's drift is the coefficient of its own first derivative, without a delay.
    # The indices are [cell, delay, order, equation, variable]. Only the net drift over all cells adds up.
    first_order = np.nan_to_num(point.linearised_start[:, 0, 1:2])
    speed = np.abs(first_order.diagonal(axis1=-2, axis2=-1).mean(axis=0)).max(initial=0)
    cells_travelled = min(speed * point.problem.time.end / grid.spacing, max(grid.shape))
    return float(error_per_cell * cells_travelled)


def _find_suppressed_waves(point: Points, grid: Grid, snapshots: Array) -> Sign | None:
    """Ask the dispersion relation whether a run that has ended uniform would form a pattern on finer cells."""
    model = point.problem.model
    if not model.moves or model.uses("t") or model.uses_position:
        return None
    if not _was_perturbed(point, grid) or not _is_uniform_and_at_rest(snapshots):
        return None

    try:
        dispersion = dispersion_at(model, snapshots[:, -1].mean(axis=1), point.values_at(0))
        # Central differences give no mode a wavenumber above 2 over the width of a cell.
        first_missing_mode = grid.mode_above(2 / max(axis.spacing for axis in grid.axes))
        wavenumber, growth = dispersion.fastest_mode(grid, _FINEST_MODE * grid.cells, first_missing_mode)
        # A species that is absent everywhere could grow at any wavelength, and would do so on no grid.
        is_pattern = growth > 0 and dispersion.growth(np.array([0.0]))[0] < growth
    except HerbivoryError:
        return None
    if not is_pattern:
        return None

    wavelength = float(2 * np.pi / wavenumber)
    description = (
        f"the uniform state is unstable to waves of length {wavelength:.2g}, which these cells cannot carry"
    )
    return Sign(description, _ADVISED_CELLS_PER_WAVE * grid.spacing / wavelength)


def _was_perturbed(point: Points, grid: Grid) -> bool:
    """Tell whether anything could have started a pattern. A uniform start stays uniform on every grid."""
    starts_uneven = np.ptp(point.initial(), axis=1).any()
    return bool(starts_uneven or point.problem.jumps or grid.has_fixed_end)


def _is_uniform_and_at_rest(snapshots: Array) -> bool:
    change_in_time = np.ptp(snapshots, axis=1).max(axis=1)
    size = np.abs(snapshots).max(axis=(1, 2))
    is_at_rest = (change_in_time <= _AT_REST * size + _ROUNDING).all()
    return bool(is_at_rest) and all(_is_uniform(field) for field in snapshots)
