"""Measure the error of a run's grid by comparing it with a coarser one, and advise a grid that suffices.

If a measure differs by d between two grids whose cells differ in width by the ratio r, and its error falls
with the power p of that width, the error on the run's own grid is d/|r^p - 1| (Richardson extrapolation).
The finite differences have the order p = 2, but a solution with a kink or a jump converges more slowly. So

- if the equations jump with the state, or at an edge that moves, p is taken to be 1;
- otherwise p is 2, unless that would decide a warning. Then a third grid, coarser again, shows the order.

A step in the start that does not lie on a face is misplaced by up to half a cell. What that does to the
measures is found apart, by solving on the coarse grid once more with the step in its true place.

`other_grid.py` makes the runs, and `grid_differences.py` compares them. Two grids can also agree because
both miss the same thing, and `resolution.py` looks for the signs of that.

Source: Roache (1994), Perspective: a method for uniform reporting of grid refinement studies.
"""

import math
from dataclasses import dataclass

import numpy as np

from herbivory import limits
from herbivory.domain.grid import Grid
from herbivory.domain.terms import mentions
from herbivory.model.formula import names
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.grid_differences import (
    ByMeasure,
    SpeedFinder,
    differences_between,
    has_pattern_by_chance,
)
from herbivory.solve.other_grid import (
    FEWEST_CELLS,
    discontinuities,
    halved,
    repeat_on,
    starts_with_true_steps,
)
from herbivory.solve.outcome import Solved
from herbivory.solve.resolution import Sign, find_sign

# A larger relative error of a measure gives a warning. The advice aims lower, since the estimate is rough.
_ACCEPTED_ERROR = 0.01
_ADVISED_ERROR = 0.004
_ADVISED_ERROR_AT_FIRST_ORDER = 0.007

_FIRST_ORDER, _SECOND_ORDER = 1.0, 2.0
# An observed order is one of these. A third grid needs so many cells along each axis to show it.
_ORDERS = np.linspace(_FIRST_ORDER, _SECOND_ORDER, 11)
_FEWEST_CELLS_FOR_ORDER = 12
# Beyond this difference the coarser grid is too poor for extrapolation, and a third would tell nothing.
_LARGEST_TRUSTED_DIFFERENCE = 0.15
# A step that is misplaced by less than this fraction of a cell counts as lying on a face.
_ON_A_FACE = 0.02
# A field is the same all along an axis if it varies by less than this fraction of its size.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class GridCheck:
    """What is known about the grid of one run.

    Attributes:
        error: The estimated relative error of its worst measure, or NaN if there is no estimate.
        warning: The text of a warning, which is empty if the grid suffices.
    """

    error: float
    warning: str


def check_grid(point: Points, solved: Solved, find_speed: SpeedFinder, *, compare: bool = True) -> GridCheck:
    """Judge the grid of a finished run.

    Args:
        point: The one point that was solved.
        solved: Its solution, with the model's memories.
        find_speed: The function that measures the speed in snapshots.
        compare: Whether to solve on another grid. Otherwise only the signs of `resolution.py` are looked for.
    """
    problem, grid = point.problem, point.problem.grid
    assert grid
    is_varied = _find_varied_axes(point, solved)
    error, measured = np.nan, None
    if not any(is_varied):
        error = 0.0
    elif compare:
        error, measured = _measure_error(point, solved, is_varied, find_speed)

    fields = solved.snapshots[0, : len(problem.model.variables)]
    signs = [sign for sign in (find_sign(point, fields, is_smooth=_is_smooth(problem)), measured) if sign]
    if not signs:
        return GridCheck(error, "")
    seen = ", and ".join(sign.description for sign in signs)
    advice = _word_advice(grid, is_varied, max(sign.refinement for sign in signs))
    return GridCheck(error, f"The grid is too coarse: {seen}. {advice}")


def _word_advice(grid: Grid, is_varied: list[bool], refinement: float) -> str:
    # With a whole factor, a step that lies on a face stays on one.
    factor = max(math.ceil(refinement), 2)
    advised = [
        cells * factor if varies or not any(is_varied) else cells
        for cells, varies in zip(grid.shape, is_varied, strict=True)
    ]
    advice = f"Raise space.cells to about {advised if grid.is_plane else advised[0]}."
    if math.prod(advised) > limits.CELLS:
        advice += " That is past the limit, so lower space.length too."
    return advice


def _find_varied_axes(point: Points, solved: Solved) -> list[bool]:
    """Tell for each axis whether anything differs along it. If nothing does, its cells cause no error."""
    problem, grid = point.problem, point.problem.grid
    assert grid
    model = problem.model
    formulas = [*model.equations.values(), *model.outputs.values(), *model.noise.values()]
    formulas += [each.formula for each in problem.state_formulas]
    used = set().union(*map(names, formulas))
    first_snapshots = grid.unflattened(solved.snapshots[0, :, 0])
    is_varied = []
    for index, (name, axis) in enumerate(zip(grid.names, grid.axes, strict=True)):
        if name in used or "noise" in used or "fixed" in axis.ends:
            is_varied.append(True)
        else:  # A drift against a sealed end can still make a uniform start uneven.
            is_uneven = [np.ptp(f, axis=index).max() > _ROUNDING * np.abs(f).max() for f in first_snapshots]
            is_varied.append(any(is_uneven))
    return is_varied


def _is_smooth(problem: Problem) -> bool:
    """Tell whether the model is free of jumps that the cells misplace. Those that stand still are averaged."""
    model, positions = problem.model, problem.positions
    for formula in (*model.equations.values(), *model.outputs.values()):
        for switch in discontinuities(formula):
            is_moving_edge = mentions(switch, positions) and mentions(switch, ["t"])
            if is_moving_edge or mentions(switch, model.variables):
                return False
    repeated = [formula for new_state in problem.repeated_jumps.values() for formula in new_state]
    switches = [switch for formula in repeated for switch in discontinuities(formula)]
    return not any(mentions(switch, [*positions, *model.variables]) for switch in switches)


def _other_shape(shape: tuple[int, ...], is_varied: list[bool]) -> tuple[int, ...]:
    """Halve the cells along the axes that vary, or double them if they are too few for that."""
    varied = [cells for cells, varies in zip(shape, is_varied, strict=True) if varies]
    can_halve = halved(min(varied)) >= FEWEST_CELLS
    other = []
    for cells, varies in zip(shape, is_varied, strict=True):
        if not varies:
            other.append(FEWEST_CELLS)
        elif can_halve:
            other.append(halved(cells))
        else:
            other.append(2 * cells + cells % 2)
    return tuple(other)


def _width_ratio(shape: tuple[int, ...], other: tuple[int, ...], is_varied: list[bool]) -> float:
    """Return how many times as wide the cells of the other grid are."""
    return float(np.divide(shape, other)[is_varied].min())


def _measure_error(
    point: Points, solved: Solved, is_varied: list[bool], find_speed: SpeedFinder
) -> tuple[float, Sign | None]:
    """Return the estimated error of the worst measure, and what to say about it if it is too large."""
    grid = point.problem.grid
    assert grid
    shape = _other_shape(grid.shape, is_varied)
    ratio = _width_ratio(grid.shape, shape, is_varied)
    other = repeat_on(point, solved, shape)
    if other is None:
        return np.nan, Sign("its error is unknown, since the run fails on the grid that was to check it", 2)
    differences = differences_between(point, solved, other, find_speed)
    difference = max(differences.values())

    order = _SECOND_ORDER if _is_smooth(point.problem) else _FIRST_ORDER
    could_matter = _extrapolate(difference, ratio, _FIRST_ORDER) > _ACCEPTED_ERROR
    if order == _SECOND_ORDER and could_matter and difference < _LARGEST_TRUSTED_DIFFERENCE:
        order = _observe_order(point, solved, other, differences, is_varied, find_speed)

    of_start, misplacement = _error_of_start(point, solved, other, find_speed)
    errors = {
        key: _extrapolate(each, ratio, order) + of_start.get(key, 0) for key, each in differences.items()
    }
    (measure, variable), error = max(errors.items(), key=lambda item: item[1])
    if error <= _ACCEPTED_ERROR:
        return error, None

    refinement = _needed_refinement(difference, ratio, order)
    if of_start:
        # On finer cells the step may be misplaced by half a cell, however little it is now.
        at_half_a_cell = max(of_start.values()) / (2 * misplacement)
        if max(of_start.values()) > _ACCEPTED_ERROR - _ADVISED_ERROR:
            refinement = max(refinement, at_half_a_cell / _ADVISED_ERROR)
    amount = f"about {100 * error:.2g}%" if error < _LARGEST_TRUSTED_DIFFERENCE else "well over 1%"
    description = f"by a comparison with other cells, the {measure} of {variable} is off by {amount}"
    return error, Sign(description, refinement)


def _extrapolate(difference: float, ratio: float, order: float) -> float:
    """Return the error on the run's own grid, from its difference to cells that are `ratio` times as wide."""
    return float(difference / abs(ratio**order - 1))


def _observe_order(
    point: Points,
    solved: Solved,
    other: Solved,
    differences: ByMeasure,
    is_varied: list[bool],
    find_speed: SpeedFinder,
) -> float:
    """Solve on a third grid, and return the order from 1 to 2 that best explains the worst measure on all.

    It is 2 if that grid is too poor to tell, or if its pattern could differ by chance.
    """
    if has_pattern_by_chance(point, solved):
        return _SECOND_ORDER
    shape, other_shape = _shape_of(solved), _shape_of(other)
    third_shape = _other_shape(other_shape, is_varied)
    if other_shape > shape or np.compress(is_varied, third_shape).min() < _FEWEST_CELLS_FOR_ORDER:
        return _SECOND_ORDER
    third = repeat_on(point, solved, third_shape)
    next_differences = differences_between(point, other, third, find_speed) if third else {}
    worst = max(differences, key=differences.__getitem__)
    if not next_differences.get(worst):
        return _SECOND_ORDER

    ratio = _width_ratio(shape, other_shape, is_varied)
    next_ratio = _width_ratio(other_shape, third_shape, is_varied)
    # For each order, this is the difference between the second grid and the third that the first implies.
    expected = differences[worst] * ratio**_ORDERS * (next_ratio**_ORDERS - 1) / (ratio**_ORDERS - 1)
    return float(_ORDERS[np.abs(expected - next_differences[worst]).argmin()])


def _shape_of(solved: Solved) -> tuple[int, ...]:
    grid = solved.sampling.problem.grid
    assert grid
    return grid.shape


def _needed_refinement(difference: float, ratio: float, order: float) -> float:
    """Return the factor on the number of cells that brings the error safely below what is accepted."""
    error = _extrapolate(difference, ratio, order)
    if order == _FIRST_ORDER:
        return min(error, _LARGEST_TRUSTED_DIFFERENCE) / _ADVISED_ERROR_AT_FIRST_ORDER
    if difference >= _LARGEST_TRUSTED_DIFFERENCE:
        error = min(difference, 1)  # The coarser grid may be hardly any worse than the run's own.
    return float((error / _ADVISED_ERROR) ** (1 / order))


def _error_of_start(
    point: Points, solved: Solved, other: Solved, find_speed: SpeedFinder
) -> tuple[ByMeasure, float]:
    """Return the errors that misplaced steps in the start cause, and the misplacement in cells."""
    starts, misplacement = starts_with_true_steps(point)
    corrected = repeat_on(point, solved, _shape_of(other), starts) if misplacement > _ON_A_FACE else None
    if corrected is None:
        return {}, misplacement
    return differences_between(point, other, corrected, find_speed), misplacement
