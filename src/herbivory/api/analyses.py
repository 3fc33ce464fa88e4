"""Equilibria and their stability from Python."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.experiment.schema import Space
from herbivory.files.document import Source
from herbivory.files.schema import Section
from herbivory.model.formula import names
from herbivory.model.load import ModelLike, load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.schema import Formula, Number
from herbivory.stability.branch import Branch, follow
from herbivory.stability.dispersion import linearise
from herbivory.stability.equilibrium import choose_equilibrium, described, find_equilibria
from herbivory.stability.linear import Linearisation

Numbers = Mapping[str, Any] | None


def equilibria(model: ModelLike, parameters: Numbers = None) -> pd.DataFrame:
    """The isolated uniform equilibria that respect `nonnegative`: a row each, and a column per variable.

    If the model conserves a total, they are those with the total of its `initial` state.
    """
    chosen, _ = _question(model, parameters=parameters)
    found = find_equilibria(chosen, chosen.values())
    if found.on_a_line is not None:
        warnings.warn(
            f"{chosen.name} has a whole line of equilibria, such as {described(chosen, found.on_a_line)}. They are "
            "not isolated, and so not listed. To study one, give it as `near`.",
            stacklevel=2,
        )
    return pd.DataFrame(found.states.copy(), columns=list(chosen.variables))


def roots(
    model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None
) -> Array:
    """Characteristic roots at an equilibrium, rightmost first: all unstable ones, and the next stable ones.

    `near` picks the equilibrium, and may be left out when exactly one is positive.
    """
    question = _question(model, parameters=parameters, wavenumber=wavenumber, near=near)
    return _linearisation(*question).roots(complete=False)


def critical_delay(
    model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None
) -> float:
    """The least delay at which this wavenumber is not stable: 0 if it never is, inf if it always is.

    For models with one delay that stands nowhere else in the equations. `hopf_points` serves all others.
    """
    chosen, question = _question(model, parameters=parameters, wavenumber=wavenumber, near=near)
    lagging = set().union(*map(names, chosen.delays))
    if len(chosen.delays) != 1 or any(chosen.uses(name) for name in chosen.dependents(lagging)):
        raise InputError(
            f"{chosen.name} needs one delay that is not also a coefficient. Use hopf_points instead."
        )
    linear = _linearisation(chosen, question)
    without_delay = replace(linear, delays=0 * linear.delays)
    return 0.0 if without_delay.roots()[0].real >= 0 else linear.critical_delay()[0]


def hopf_points(
    model: ModelLike,
    parameter: str,
    span: Sequence[float],
    *,
    parameters: Numbers = None,
    near: Numbers = None,
    wavenumber: float = 0.0,
    space: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Every value in `span` at which a pair of roots crosses the imaginary axis, in ascending order.

    Columns: value, frequency, lyapunov, criticality, direction, wavenumber, period_slope, and per variable
    <var>_eq, <var>_squared_amplitude_slope and <var>_mean_slope. The slopes are those of the small cycle, per
    unit of the parameter. With `space`, the crossings are those of the wavenumbers that the domain admits.
    """
    from herbivory.stability.hopf import find_hopf_points  # scipy.optimize is slow to import

    chosen, question = _question(
        model, parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    grid = question.space.grid if question.space and chosen.movement_order else None
    return find_hopf_points(_branch(chosen, parameter, question), grid.wavenumbers if grid else [wavenumber])


def onsets(
    model: ModelLike,
    parameter: str,
    span: Sequence[float],
    parameters: Numbers = None,
    near: Numbers = None,
    space: Mapping[str, Any] | None = None,
    *,
    wavenumber: float = 0.0,
) -> pd.DataFrame:
    """Every value in `span` at which a mode of the equilibrium starts or stops growing, in ascending order.

    Columns: value, kind, wavenumber, frequency, direction. The kind is hopf or steady for the uniform mode, and
    wave or turing for a pattern. With `space`, the modes are all that the domain admits, whatever its cells.
    """
    from herbivory.stability.onsets import find_onsets, modes_to_search

    chosen, question = _question(
        model, parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    branch = _branch(chosen, parameter, question)
    grid = question.space.grid if question.space and chosen.movement_order else None
    return find_onsets(branch, modes_to_search(branch, grid) if grid else np.array([question.wavenumber]))


class _Question(Section):
    parameters: dict[str, Formula] = {}  # noqa: RUF012
    near: dict[str, Number] = {}  # noqa: RUF012
    wavenumber: Number = 0.0
    span: list[Number] = []  # noqa: RUF012
    space: Space | None = None


def _question(model: ModelLike, **keys: Any) -> tuple[Model, _Question]:
    question, source = _Question.check(keys, Source()), Source(prefix=("parameters",))
    chosen = load_model(model).with_parameters(question.parameters, source)
    chosen.check_values(chosen.values(), source)
    return chosen, question


def _branch(model: Model, parameter: str, question: _Question) -> Branch:
    if len(question.span) != 2 or question.span[0] >= question.span[1]:
        raise InputError(f"span: {tuple(question.span)} is empty. Give (low, high) with low below high.")
    name = declared(parameter, model.file.parameters, "parameter")
    return follow(model, name, (question.span[0], question.span[1]), question.near)


def _linearisation(model: Model, question: _Question) -> Linearisation:
    values = model.values()
    return linearise(model, choose_equilibrium(model, values, question.near), values, question.wavenumber)
