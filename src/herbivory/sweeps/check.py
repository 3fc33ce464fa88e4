"""Refuse a set-up that cannot give a trustworthy result, before anything runs.

`resolve` in `problem/setup.py` has already checked each key against the model. These checks need the solvers:
whether a method serves the features together, and whether the points can start. A sweep may have millions of
points, so only its *corners* are tried, at which each parameter has its lowest or its highest value. Any
other point that cannot start fails by itself later, with its reason.
"""

from collections.abc import Mapping

import numpy as np

from herbivory.analysis.stability.dispersion import ILL_POSED, ill_posed
from herbivory.analysis.stability.equilibrium import find_equilibria
from herbivory.arrays import Array
from herbivory.domain.vectors import along_axes
from herbivory.errors import InputError
from herbivory.model.formula import evaluate
from herbivory.model.model import Model, Values
from herbivory.model.structure import require_smooth
from herbivory.problem.jumps import jump_times
from herbivory.problem.points import Points, combinations, make_points
from herbivory.problem.setup import Setup
from herbivory.solve.check import grid_refusal, is_ill_posed_at_equilibrium, start_refusal
from herbivory.solve.outcome import Refusal
from herbivory.solve.prepare import UnsupportedProblem, prepare

# A model may read a table of data, such as a record of the weather. The formula of the time at which it does
# so is evaluated at this many times of the run, to see which rows it reads.
_TABLE_CHECK_TIMES = 1001


def check_setup(setup: Setup) -> None:
    """Raise an InputError that names the key to change, if the set-up cannot be run."""
    _check_method(setup)
    if setup.problem.is_plane:
        _check_directions(setup.model)
    if setup.file.lyapunov:
        with setup.source.at("lyapunov"):
            _check_lyapunov_exponent(setup)
    if setup.file.bifurcations:
        with setup.source.at("bifurcations"):
            _check_continuation(setup)

    corners = make_points(setup.problem, combinations(_ends_of(setup.parameter_axes)))
    check_timing(setup, [corners.values_at(row) for row in range(corners.count)])
    _ = setup.levels  # Parsing the levels of `below` checks them.
    _check_starts(setup, corners)


def check_timing(setup: Setup, points: list[Values]) -> None:
    """Refuse jumps without valid times, and tables that end too early, at any of these parameter values."""
    for index in range(len(setup.problem.jumps)):
        with setup.source.at("jumps", index):
            for values in points:
                jump_times(setup.problem, index, values)

    for table, argument in setup.model.lookups:
        times = np.linspace(0, setup.problem.time.end, _TABLE_CHECK_TIMES)
        read_at = np.array([evaluate(argument, {**values, "t": times}) for values in points])
        if np.isnan(table.at(read_at)).any():
            time = setup.problem.time
            ends_at_listed_time = time.at is not None and time.at[-1] == time.end
            raise setup.source.error(
                ("time", "at" if ends_at_listed_time else "end"),
                f"the run reads the table {table.name} from {read_at.min():g} to {read_at.max():g}, but its "
                f"rows go from {table.times[0]:g} to {table.times[-1]:g}. Add rows, end earlier, or give the "
                "table `repeat`.",
            )


def _ends_of(axes: Mapping[str, Array]) -> dict[str, Array]:
    return {name: np.unique([values.min(), values.max()]) for name, values in axes.items()}


def _check_method(setup: Setup) -> None:
    try:
        prepare(setup.problem)
    except UnsupportedProblem as error:
        raise setup.source.error(error.refusal.key, error.refusal.reason) from None


def _check_directions(model: Model) -> None:
    """Refuse a formula that mixes vectors and numbers in the plane, such as a drift without a direction."""
    formulas = {("equations", name): rate for name, rate in model.equations.items()}
    formulas |= {("outputs", name): output for name, output in model.outputs.items()}
    formulas |= {("noise", variable): factor for (variable, _), factor in model.noise.items()}
    for key, formula in formulas.items():
        with model.source.at(*key):
            along_axes(formula)


def _check_lyapunov_exponent(setup: Setup) -> None:
    require_smooth(setup.model, "the exponent")
    if setup.model.noise or setup.problem.has_jumps_of_the_state:
        raise InputError("does not go with noise, or with jumps that depend on the state. Remove it.")


def _check_continuation(setup: Setup) -> None:
    file, model = setup.file, setup.model
    if file.space:
        raise InputError("continuation serves only well-mixed models. Remove it, or `space`.")
    if model.noise or file.replicates or any(jump.every or jump.when for jump in file.jumps):
        raise InputError("continuation does not go with noise, replicates, or jumps that repeat. Remove it.")
    if len(setup.axes) not in (1, 2) or any(len(values) < 2 for values in setup.axes.values()):
        raise InputError("needs one or two parameters in `vary`, each with several values.")
    require_smooth(model, "continuation")
    if model.uses("t"):
        # The search for equilibria refuses a forcing, unless a parameter of zero switches it off.
        middle = {name: np.median(values) for name, values in setup.axes.items()}
        find_equilibria(model, model.values(middle))


def _check_starts(setup: Setup, corners: Points) -> None:
    """Refuse a set-up that can start at none of its corners, or whose movement is ill-posed at any."""
    refusals = [_refusal_at(setup, corners.at(row)) for row in range(corners.count)]
    if refusals[0] is not None and all(refusals):
        raise setup.source.error(refusals[0].key, refusals[0].reason)


def _refusal_at(setup: Setup, corner: Points) -> Refusal | None:
    """Return why this corner cannot start, or None if it can.

    Raises:
        InputError: Its movement is ill-posed, which at a single corner is enough to refuse the set-up.
    """
    refusal, grid = start_refusal(corner), setup.problem.grid
    if refusal or grid is None:
        return refusal

    if ill_posed(corner.linearised_start, grid.spacing) or is_ill_posed_at_equilibrium(corner, grid.spacing):
        if not setup.parameter_axes:
            raise setup.source.error(("model",), ILL_POSED)
        where = ", ".join(f"{name} = {corner.values[name][0]:g}" for name in setup.parameter_axes)
        raise setup.source.error(("vary",), f"at {where}, {ILL_POSED}")
    return grid_refusal(corner, prepare(setup.problem).method.keeps_given_step)
