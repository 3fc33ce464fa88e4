"""Equilibria and their stability from Python."""

from collections.abc import Mapping, Sequence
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
from herbivory.stability.equilibrium import choose_equilibrium, find_equilibria
from herbivory.stability.linear import Linearisation, linearise

Numbers = Mapping[str, Any] | None


def equilibria(model: ModelLike, parameters: Numbers = None) -> pd.DataFrame:
    """The uniform equilibria that respect `nonnegative`: a row each, and a column per variable."""
    chosen, _ = _question(model, parameters=parameters)
    return pd.DataFrame(find_equilibria(chosen, chosen.values()), columns=list(chosen.variables))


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
    return (
        0.0 if np.linalg.eigvals(linear.matrices.sum(axis=0)).real.max() >= 0 else linear.critical_delay()[0]
    )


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
    from herbivory.stability.branch import follow
    from herbivory.stability.hopf import find_hopf_points  # scipy.optimize is slow to import

    chosen, question = _question(
        model, parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    if len(question.span) != 2 or question.span[0] >= question.span[1]:
        raise InputError(f"span: {tuple(span)} is empty. Give (low, high) with low below high.")
    name = declared(parameter, chosen.file.parameters, "parameter")
    branch = follow(chosen, name, (question.span[0], question.span[1]), question.near)
    spatial = question.space and chosen.movement_order
    return find_hopf_points(
        branch, question.space.wavenumbers if question.space and spatial else [wavenumber]
    )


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


def _linearisation(model: Model, question: _Question) -> Linearisation:
    values = model.values()
    return linearise(model, choose_equilibrium(model, values, question.near), values, question.wavenumber)
