"""Signs that the grid of a finished run was too coarse for it.

The solvers control the error in time, but not the error of the cells. This module looks for five signs of
that error, and words a warning for the first that it finds:

1. The start or a coefficient has details that fall between the cells.
2. A dispersal kernel is narrower than a few cells.
3. The solution has waves of only a few cells, or waves that the differences distort as they drift.
4. The leading edge of a front falls too steeply from cell to cell.
5. The run has ended uniform, although waves that are too short for the grid would have grown.

The thresholds follow from the errors of central differences. For a wave of k radians per cell, they
understate the curvature by the fraction k^2/12 and the speed of drift by k^2/6.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid
from herbivory.domain.profiles import ProfileFinder
from herbivory.errors import HerbivoryError
from herbivory.model.formula import Call, Node, movement_order, names
from herbivory.problem.points import Points

# With this many cells in a wave, its curvature is 3% wrong. The advice aims at three times as many.
_FEWEST_CELLS_PER_WAVE = 10
_ADVISED_CELLS_PER_WAVE = 30
# The shortest wave that a grid can carry has two cells.
_SHORTEST_WAVE = 2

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

# Waves that lag by more radians than this count as distorted.
_LARGEST_PHASE_ERROR = 0.2
# They are advised this many times the cells that a wave of their length would need at rest.
_REFINEMENT_FOR_DRIFT = 4

# The leading edge of a front has densities between these fractions of the largest.
_EDGE_LOW, _EDGE_HIGH = 1e-6, 1e-2
# If the logarithm of the density falls by this much per cell there, the front is 6% too fast.
_STEEPEST_EDGE = 1.25

# A field is uniform, or at rest, if it varies in space, or in time, by less than this fraction of its size.
_UNIFORM = 1e-3
_AT_REST = 1e-3
# Modes up to this many times the number of cells are asked whether they would grow.
_FINEST_MODE = 200


@dataclass(frozen=True)
class _Sign:
    """Something that shows that the grid is too coarse.

    Attributes:
        description: What was seen, as a clause.
        cells_per_wave: How many cells a wave of the same difficulty would have. It decides the advice.
    """

    description: str
    cells_per_wave: float


def grid_warning(point: Points, snapshots: Array) -> str:
    """Return the text of a warning if the grid was too coarse for a run, and otherwise an empty text.

    Args:
        point: The one point that was solved.
        snapshots: Its fields late in the run, indexed [variable, time, cell].
    """
    grid = point.problem.grid
    assert grid
    snapshots = snapshots[:, grid.choose_frames_to_judge(snapshots.shape[1])]
    sign = (
        _find_missed_details(point, grid)
        or _find_narrow_kernel(point, grid)
        or _find_coarse_field(point, grid, snapshots)
        or _find_suppressed_waves(point, grid, snapshots)
    )
    if sign is None:
        return ""

    advised = []
    for cells in grid.shape:
        needed = cells * _ADVISED_CELLS_PER_WAVE / sign.cells_per_wave
        advised.append(int(float(f"{needed:.1g}")))
    cells_to_write = advised if grid.is_plane else advised[0]
    return f"The grid is too coarse: {sign.description}. Raise space.cells to about {cells_to_write}."


def _find_missed_details(point: Points, grid: Grid) -> _Sign | None:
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
            return _Sign(f"{description} has details that fall between the cells", _SHORTEST_WAVE)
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


def _find_narrow_kernel(point: Points, grid: Grid) -> _Sign | None:
    widest_cell = max(axis.spacing for axis in grid.axes)
    for name, kernel in point.problem.model.kernels.items():
        cells = kernel.panels(point.values_at(0)).radius(_KERNEL_TAIL) / widest_cell
        if 0 < cells < _FEWEST_CELLS_PER_RADIUS:
            return _Sign(f"the kernel {name} reaches only about {cells:.1g} cells", _RADII_PER_WAVE * cells)
    return None


def _find_coarse_field(point: Points, grid: Grid, snapshots: Array) -> _Sign | None:
    """Look along each axis at the field of every variable that moves."""
    model = point.problem.model
    for variable, field in zip(model.own_variables, snapshots, strict=False):
        if not movement_order(model.equations[variable]):
            continue
        for index, axis in enumerate(grid.axes):
            # The time stays the first index, and this axis becomes the last.
            lines = np.moveaxis(grid.unflattened(field), 1 + index, -1)
            if _is_uniform(lines):
                continue
            sign = _find_coarse_lines(point, axis, variable, lines / np.abs(lines).max())
            if sign:
                return sign
    return None


def _find_coarse_lines(point: Points, axis: Axis, variable: str, lines: Array) -> _Sign | None:
    """Look for short waves, distorted waves and steep edges along the last index of a field of size 1."""
    cells = _cells_per_wave(lines)
    if cells < _FEWEST_CELLS_PER_WAVE:
        return _Sign(f"{variable} has waves or fronts of only about {cells:.0f} cells", cells)
    if _phase_error_of_drift(point, axis, lines, cells) > _LARGEST_PHASE_ERROR:
        return _Sign(f"the waves of {variable} are distorted as they drift", cells / _REFINEMENT_FOR_DRIFT)
    steepness = _edge_steepness(lines)
    if steepness > _STEEPEST_EDGE:
        description = f"the edge of {variable}'s front falls {np.exp(steepness):.2g}-fold from cell to cell"
        return _Sign(description, 2 * np.pi / steepness)
    return None


def _is_uniform(lines: Array) -> bool:
    return bool(np.ptp(lines, axis=-1).max() <= _UNIFORM * np.abs(lines).max())


def _cells_per_wave(lines: Array) -> float:
    """Return the wavelength, in cells, of the sine that is as rough as these lines.

    For a sine of k radians per cell, the second differences are 2 sin(k/2) times the size of the first.
    """
    slopes = np.diff(lines)
    ratio = np.sqrt((np.diff(slopes) ** 2).sum() / (slopes**2).sum())
    return float(np.pi / np.arcsin(np.clip(ratio / 2, _ROUNDING, 1)))


def _phase_error_of_drift(point: Points, axis: Axis, lines: Array, cells_per_wave: float) -> float:
    """Return by how many radians the waves lag after drifting for the whole run, but at most one domain."""
    radians_per_cell = 2 * np.pi / cells_per_wave
    error_per_cell = radians_per_cell**3 / 6
    is_at_rest = np.ptp(lines, axis=0).max() <= _AT_REST
    if is_at_rest or error_per_cell * axis.cells < _LARGEST_PHASE_ERROR:
        return 0.0

    # The speed of a variable's drift is the coefficient of its own first derivative, without a delay.
    # The indices are [cell, delay, order, equation, variable]. The slice is empty if nothing moves.
    first_order = np.nan_to_num(point.linearised_start[:, 0, 1:2])
    speed = np.abs(first_order.diagonal(axis1=-2, axis2=-1)).max(initial=0)
    cells_travelled = min(speed * point.problem.time.end / axis.spacing, axis.cells)
    return float(error_per_cell * cells_travelled)


def _edge_steepness(lines: Array) -> float:
    """Return by how much the logarithm of the density falls per cell ahead of a front, or 0 if there is none.

    The speed of an invasion is set far ahead of its front, where the density is too low for the other
    checks to notice it.
    """
    first, last = lines[0], lines[-1]
    has_grown = first < _EDGE_HIGH * last
    is_invaded = has_grown & (last > _EDGE_HIGH)
    is_edge = has_grown & (last > _EDGE_LOW) & (last < _EDGE_HIGH)
    is_pair_on_edge = is_edge[..., :-1] & is_edge[..., 1:]
    if not is_invaded.any() or not is_pair_on_edge.any():
        return 0.0
    ratios = last[..., 1:][is_pair_on_edge] / last[..., :-1][is_pair_on_edge]
    return float(np.median(np.abs(np.log(ratios))))


def _find_suppressed_waves(point: Points, grid: Grid, snapshots: Array) -> _Sign | None:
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
    return _Sign(description, wavelength / grid.spacing)


def _was_perturbed(point: Points, grid: Grid) -> bool:
    """Tell whether anything could have started a pattern. A uniform start stays uniform on every grid."""
    starts_uneven = np.ptp(point.initial(), axis=1).any()
    return bool(starts_uneven or point.problem.jumps or grid.has_fixed_end)


def _is_uniform_and_at_rest(snapshots: Array) -> bool:
    change_in_time = np.ptp(snapshots, axis=1).max(axis=1)
    size = np.abs(snapshots).max(axis=(1, 2))
    is_at_rest = (change_in_time <= _AT_REST * size + _ROUNDING).all()
    return bool(is_at_rest) and all(_is_uniform(field) for field in snapshots)
