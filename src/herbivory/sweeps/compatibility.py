"""Refuse by name, before anything runs, the features of a set-up that do not work together."""

import numpy as np

from herbivory.analysis.stability.equilibrium import find_equilibria
from herbivory.domain.vectors import along_axes
from herbivory.errors import InputError
from herbivory.model.expansion import is_constant
from herbivory.model.formula import evaluate
from herbivory.model.model import Values
from herbivory.model.smoothness import require_smooth
from herbivory.problem.setup import Setup
from herbivory.solve.memory import can_be_implicit
from herbivory.solve.methods import needs_varying_steps

_TIMES = 1001  # at which the argument of a table is looked at


def check_combinations(setup: Setup) -> None:
    file, model, error = setup.file, setup.model, setup.source.error
    if model.noise:
        _check_noise(setup)
    elif file.solver.method in ("rk4", "euler") and (feature := needs_varying_steps(setup.problem)):
        raise error(("solver", "method"), f"{file.solver.method} cannot serve {feature}. Remove it.")
    if setup.problem.grid and not all(
        is_constant(lag, [*model.file.parameters, "t"]) for lag in model.varying_delays
    ):
        raise error(
            ("space",), "in space, a delay may depend on t, but not on x or the state. Remove one of them."
        )
    if setup.problem.is_plane:
        _check_plane(setup)
    if file.lyapunov:
        with setup.source.at("lyapunov"):
            require_smooth(model, "the exponent")
            if model.noise or setup.problem.has_jumps_of_the_state:
                raise InputError("does not go with noise, or with jumps that depend on the state. Remove it.")
    if file.bifurcations:
        with setup.source.at("bifurcations"):
            _check_continuation(setup)


def check_tables(setup: Setup, corners: list[Values]) -> None:
    times = np.linspace(0, setup.problem.time.end, _TIMES)
    for table, argument in setup.model.lookups:
        read = np.array([evaluate(argument, {**values, "t": times}) for values in corners])
        if np.isnan(table.at(read)).any():
            raise setup.source.error(
                ("time", "end"),
                f"the run reads the table {table.name} from {read.min():g} to {read.max():g}, but its rows go from "
                f"{table.times[0]:g} to {table.times[-1]:g}. Add rows, end earlier, or give the table `repeat`.",
            )


def _check_plane(setup: Setup) -> None:
    model = setup.model
    formulas = {("equations", name): rate for name, rate in model.equations.items()}
    formulas |= {("outputs", name): output for name, output in model.outputs.items()}
    formulas |= {("noise", name): term for (name, _), term in model.noise.items()}
    for key, formula in formulas.items():
        with model.source.at(*key):
            along_axes(formula)
    if setup.file.solver.method == "stiff" and not can_be_implicit(setup.problem):
        raise setup.source.error(
            ("solver", "method"),
            "stiff cannot serve a rectangle of so many cells and variables. Remove it, or lower space.cells.",
        )


def _check_noise(setup: Setup) -> None:
    file, error = setup.file, setup.source.error
    if file.solver.method in ("rk4", "stiff"):
        raise error(("solver", "method"), f"{file.solver.method} cannot serve noise. Remove it.")
    if setup.model.varying_delays:
        raise error(("model",), "noise does not go with a delay that varies. Remove one of them.")
    for index in (index for index, jump in enumerate(file.jumps) if jump.when is not None):
        raise error(
            ("jumps", index, "when"), "does not go with noise. Use `every`, with if(...) in the formula."
        )


def _check_continuation(setup: Setup) -> None:
    file, model = setup.file, setup.model
    if file.space:
        raise InputError("continuation serves only well-mixed models. Remove it, or `space`.")
    if model.noise or file.replicates or any(jump.every or jump.when for jump in file.jumps):
        raise InputError("continuation does not go with noise, replicates, or jumps that repeat. Remove it.")
    if not 1 <= len(setup.axes) <= 2 or min(map(len, setup.axes.values())) < 2:
        raise InputError("needs one or two parameters in `vary`, each with several values.")
    require_smooth(model, "continuation")
    if model.uses("t"):  # it may be switched off
        find_equilibria(model, model.values({name: np.median(axis) for name, axis in setup.axes.items()}))
