"""Whether the grid of a finished run was fine enough for it."""

import contextlib
from collections.abc import Iterator

import numpy as np

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.arrays import Array
from herbivory.domain.axis import Axis
from herbivory.domain.grid import Grid
from herbivory.domain.profiles import ProfileFinder
from herbivory.errors import HerbivoryError
from herbivory.model.formula import Call, Node, movement_order, names
from herbivory.problem.points import Points
from herbivory.solve.check import linearised_start

_FEWEST_CELLS_PER_WAVE = 10  # central differences then get its curvature wrong by 3%
_ADVISED_CELLS_PER_WAVE = 30
# The radius that holds all but a tenth of a kernel. With fewer cells, its variance may be 5% wrong.
_KERNEL_TAIL, _FEWEST_CELLS_PER_KERNEL = 0.1, 2
_STEEPEST_EDGE = 1.25  # the change of log density per cell ahead of a front, whose speed is then 6% too high
_EDGE = 1e-6, 1e-2  # the densities of that edge, as shares of the largest
_LARGEST_DRIFT_ERROR = 0.2
_MISJUDGED = 0.3  # the error in the size of a bump that is under two cells wide
_FINE_PLACES, _LEAST_PARTS = 5000, 3  # at which a formula in x is looked at: in all, and in each cell
_ROUNDING = 1e-9
_PATTERN = 1e-3  # of its size: a field that varies less counts as uniform
_AT_REST = 1e-3  # of its size: the change in time of a field that is near enough an equilibrium
_FINEST_MODE = 200  # times the cells: the last mode that is asked whether it would grow


def grid_doubt(point: Points, snapshots: Array) -> str:
    """Empty if there is none. `snapshots` are indexed [variable, time, cell]."""
    model, grid = point.problem.model, point.problem.grid
    assert grid
    snapshots = snapshots[:, grid.some_frames(snapshots.shape[1])]
    if what := _missed_between_cells(point, grid):
        return _advice(grid, f"{what} has details that fall between the cells", cells_per_wave=2)
    for name, kernel in model.kernels.items():
        cells = kernel.panels(point.one(0)).radius(_KERNEL_TAIL) / max(axis.spacing for axis in grid.axes)
        if 0 < cells < _FEWEST_CELLS_PER_KERNEL:
            return _advice(grid, f"the kernel {name} reaches only about {cells:.1g} cells", 4 * cells)
    for variable, field in zip(model.own_variables, snapshots, strict=False):
        for n, axis in enumerate(grid.axes) if movement_order(model.equations[variable]) else ():
            lines = np.moveaxis(grid.unflattened(field), 1 + n, -1)
            if not _is_uniform(lines) and (found := _doubt_along(point, axis, variable, lines)):
                return _advice(grid, *found)

    if (wavelength := _suppressed_wavelength(point, grid, snapshots)) < np.inf:
        what = f"the uniform state is unstable to waves of length {wavelength:.2g}, which these cells cannot carry"
        return _advice(grid, what, wavelength / grid.spacing)
    return ""


def _doubt_along(point: Points, axis: Axis, variable: str, field: Array) -> tuple[str, float] | None:
    """What is wrong along the last index of the field, and the cells per wave."""
    field = field / np.abs(field).max()
    if (cells := _cells_per_wave(field)) < _FEWEST_CELLS_PER_WAVE:
        return f"{variable} has waves or fronts of only about {cells:.0f} cells", cells
    if _drift_error(point, axis, field, cells) > _LARGEST_DRIFT_ERROR:
        return f"the waves of {variable} are distorted as they drift", cells / 4
    if (steepness := _edge_steepness(field)) > _STEEPEST_EDGE:
        what = f"the edge of {variable}'s front falls {np.exp(steepness):.2g}-fold from cell to cell"
        return what, 2 * np.pi / steepness
    return None


def _advice(grid: Grid, what: str, cells_per_wave: float) -> str:
    advised = [int(float(f"{cells * _ADVISED_CELLS_PER_WAVE / cells_per_wave:.1g}")) for cells in grid.shape]
    return f"The grid is too coarse: {what}. Raise space.cells to about {advised if grid.is_plane else advised[0]}."


def _is_uniform(field: Array) -> bool:
    return bool(np.ptp(field, axis=-1).max() <= _PATTERN * np.abs(field).max())


def _cells_per_wave(field: Array) -> float:
    """Of the sine that has the same ratio of second to first differences."""
    slopes = np.diff(field)
    ratio = np.sqrt((np.diff(slopes) ** 2).sum() / (slopes**2).sum())
    return float(np.pi / np.arcsin(np.clip(ratio / 2, 1e-9, 1)))


def _missed_between_cells(point: Points, grid: Grid) -> str:
    """A start or a smooth coefficient whose values in the cells misjudge how far it strays from its median."""
    problem = point.problem
    formulas = {f"the start of {name}": problem.initial[name] for name in problem.model.own_variables}
    for name, rate in problem.model.equations.items():
        formulas |= {
            f"coefficient {n + 1} of {name}'s equation": part
            for n, part in enumerate(_smooth_in_x(rate, point))
        }

    for what, formula in formulas.items():
        if not names(formula).isdisjoint(grid.names):
            fine = grid.refined(max(_FINE_PLACES // grid.cells, _LEAST_PARTS))
            exact, seen = (each.evaluate(formula, point.one(0) | {"noise": 0.0}) for each in (fine, grid))
            usual = np.median(seen)
            strays, seen_to_stray = np.abs(exact - usual).mean(), np.abs(seen - usual).mean()
            if abs(seen_to_stray - strays) > _MISJUDGED * strays + _ROUNDING * abs(usual):
                return what
    return ""


def _smooth_in_x(node: Node, point: Points) -> Iterator[Node]:
    """The largest parts that depend on the position alone. Those with steps are averaged over cells."""
    profiles = ProfileFinder(point.problem.model.variables, point.problem.positions)
    if not isinstance(node, Call) or not profiles.is_placed(node):
        return
    if not profiles.is_fixed(node):
        for argument in node.args:
            yield from _smooth_in_x(argument, point)
    elif not profiles.is_profile(node):
        yield node


def _drift_error(point: Points, axis: Axis, field: Array, cells_per_wave: float) -> float:
    """In radians. Central differences carry a wave of k radians per cell too slowly, by the share k^2/6."""
    per_cell = (2 * np.pi / cells_per_wave) ** 3 / 6
    if per_cell * axis.cells < _LARGEST_DRIFT_ERROR or np.ptp(field, axis=0).max() <= _AT_REST:
        return 0.0
    first_order = np.nan_to_num(linearised_start(point)[:, 0, 1:2])
    speed = np.abs(first_order.diagonal(axis1=-2, axis2=-1)).max(initial=0)
    return float(per_cell * min(speed * point.problem.time.end / axis.spacing, axis.cells))


def _edge_steepness(field: Array) -> float:
    """The speed of an invasion is set far ahead of its front, where the density is too low to show in differences."""
    first, last = field[0], field[-1]
    invaded = (last > _EDGE[1]) & (first < _EDGE[1] * last)
    edge = (last > _EDGE[0]) & (last < _EDGE[1]) & (first < _EDGE[1] * last)
    pairs = edge[..., :-1] & edge[..., 1:]
    if not invaded.any() or not pairs.any():
        return 0.0
    return float(np.median(np.abs(np.log(last[..., 1:][pairs] / last[..., :-1][pairs]))))


def _suppressed_wavelength(point: Points, grid: Grid, snapshots: Array) -> float:
    """Of a wave that would grow from the uniform state in which the run has ended, if the cells were finer; or inf."""
    model = point.problem.model
    still = np.ptp(snapshots, axis=1).max(axis=1) <= _AT_REST * np.abs(snapshots).max(axis=(1, 2)) + 1e-9
    perturbed = np.ptp(point.initial(), axis=1).any() or point.problem.jumps or grid.has_fixed_end
    if not (model.moves and perturbed and still.all() and all(map(_is_uniform, snapshots))):
        return np.inf
    if model.uses("t") or model.uses_position:
        return np.inf

    with contextlib.suppress(HerbivoryError):
        dispersion = dispersion_at(model, snapshots[:, -1].mean(axis=1), point.one(0))
        first = grid.mode_above(2 / max(axis.spacing for axis in grid.axes))
        wavenumber, growth = dispersion.fastest_mode(grid, _FINEST_MODE * grid.cells, first)
        # A species that is absent everywhere could grow at any wavelength, and would on no grid.
        if growth > 0 and dispersion.growth(np.array([0.0]))[0] < growth:
            return float(2 * np.pi / wavenumber)
    return np.inf
