"""Equilibria and their stability from Python."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from herbivory.analysis.stability.branch import Branch, follow
from herbivory.analysis.stability.dispersion import linearise
from herbivory.analysis.stability.equilibrium import choose_equilibrium, described, find_equilibria
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.io.schema import Section
from herbivory.model.formula import names
from herbivory.model.load import ModelLike, load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.schema import Formula, Number
from herbivory.problem.schema import Space

Numbers = Mapping[str, Any] | None


def equilibria(model: ModelLike, parameters: Numbers = None) -> pd.DataFrame:
    """Find the isolated uniform equilibria that respect the model's `nonnegative`.

    If the model conserves a total, they are those with the total of its `initial` state.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a model
            file, or a Model.
        parameters: Values that replace the model's, as {"m": 0.012}.

    Returns:
        A DataFrame with a row per equilibrium and a column per variable.

    Example:
        >>> import herbivory as hb
        >>> hb.equilibria({"equations": {"N": "N*(1 - N/50)"}}).N.round(6).tolist()
        [0.0, 50.0]
    """
    chosen, _ = _question(model, parameters=parameters)
    found = find_equilibria(chosen, chosen.values())
    if found.on_a_line is not None:
        warnings.warn(
            f"{chosen.name} has a whole line of equilibria, such as {described(chosen, found.on_a_line)}. They are "
            "not isolated, and so not listed. To study one, give it as `near`.",
            stacklevel=2,
        )
    return pd.DataFrame(found.states.copy(), columns=list(chosen.variables))[list(chosen.own_variables)]


def roots(
    model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None
) -> Array:
    """Find the characteristic roots at an equilibrium. It is stable if all have a negative real part.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a model
            file, or a Model.
        parameters: Values that replace the model's, as {"m": 0.012}.
        wavenumber: The k of a perturbation cos(k x). By default it is uniform.
        near: Picks the equilibrium, as {"H": 4}. It may be left out when exactly one is positive.

    Returns:
        A complex array, rightmost first: all unstable roots, and the stable ones next to them.

    Example:
        >>> import herbivory as hb
        >>> root = hb.roots({"equations": {"N": "N*(1 - N(t - 1))"}})[0]
        >>> print(f"{root:.4f}")
        -0.3181+1.3372j
    """
    question = _question(model, parameters=parameters, wavenumber=wavenumber, near=near)
    return _linearisation(*question).roots(complete=False)


def critical_delay(
    model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None
) -> float:
    """Find the least delay at which an equilibrium is not stable.

    It is for models with one delay that stands nowhere else in the equations. `hopf_points` serves all others.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a model
            file, or a Model.
        parameters: Values that replace the model's, as {"m": 0.012}.
        wavenumber: The k of a perturbation cos(k x). By default it is uniform.
        near: Picks the equilibrium, as {"H": 4}. It may be left out when exactly one is positive.

    Returns:
        The delay: 0 if the equilibrium is unstable without one, and inf if no delay makes it so.

    Example:
        >>> import herbivory as hb
        >>> round(hb.critical_delay("sun2014"), 3)
        2.569
    """
    chosen, question = _question(model, parameters=parameters, wavenumber=wavenumber, near=near)
    chosen = chosen.for_analysis
    lagging = set().union(*map(names, chosen.delays))
    if (
        len(chosen.delays) != 1
        or chosen.varying_delays
        or any(chosen.uses(name) for name in chosen.dependents(lagging))
    ):
        raise InputError(
            f"{chosen.name} needs one constant delay that is not also a coefficient. Use hopf_points instead."
        )
    linear = _linearisation(chosen, question)
    return 0.0 if linear.without_delay().roots()[0].real >= 0 else linear.critical_delay()[0]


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
    """Find where a pair of roots crosses the imaginary axis, and what the small cycle is like there.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a model
            file, or a Model.
        parameter: The name of the parameter that changes.
        span: Its lowest and its highest value.
        parameters: Values that replace the model's, as {"m": 0.012}.
        near: Picks the equilibrium, as {"H": 4}. It may be left out when exactly one is positive.
        wavenumber: The k of a perturbation cos(k x). By default it is uniform.
        space: A domain, as {"length": 10}, perhaps with a "boundary": "zero-flux", "periodic" or "fixed". The
            wavenumbers are then those of its "cells".

    Returns:
        A DataFrame in ascending order, with the columns value, frequency, lyapunov, criticality, direction,
        wavenumber, period_slope, and per variable <var>_eq, <var>_squared_amplitude_slope and <var>_mean_slope.
        The slopes are those of the small cycle, per unit of the parameter.

    Example:
        >>> import herbivory as hb
        >>> first = hb.hopf_points("sun2014", "tau", (1, 5)).iloc[0]
        >>> print(f"{first.value:.3f} {first.criticality}")
        2.569 supercritical
    """
    from herbivory.analysis.stability.hopf import find_hopf_points  # scipy.optimize is slow to import
    from herbivory.analysis.stability.onsets import modes_to_search

    chosen, question = _question(
        model, parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    grid = question.space.grid if question.space and chosen.moves else None
    branch = _branch(chosen, parameter, question)
    if grid and grid.is_plane:  # its cells carry thousands of modes
        return find_hopf_points(branch, modes_to_search(branch, grid))
    return find_hopf_points(branch, grid.wavenumbers if grid else [wavenumber])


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
    """Find where a mode of the equilibrium starts or stops growing.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a model
            file, or a Model.
        parameter: The name of the parameter that changes.
        span: Its lowest and its highest value.
        parameters: Values that replace the model's, as {"m": 0.012}.
        near: Picks the equilibrium, as {"H": 4}. It may be left out when exactly one is positive.
        space: A domain, as {"length": 10}, perhaps with a "boundary": "zero-flux", "periodic" or "fixed". The
            modes are then all that it admits.
        wavenumber: Without `space`, that of the one mode that is followed. By default it is uniform.

    Returns:
        A DataFrame in ascending order, with the columns value, kind, wavenumber, frequency and direction. The kind
        is hopf or steady for the uniform mode, and wave or turing for a pattern.

    Example:
        >>> import herbivory as hb
        >>> first = hb.onsets("sun2014", "tau", (1, 5)).iloc[0]
        >>> print(f"{first.value:.3f} {first.kind}")
        2.569 hopf
    """
    from herbivory.analysis.stability.onsets import find_onsets, modes_to_search

    chosen, question = _question(
        model, parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    branch = _branch(chosen, parameter, question)
    grid = question.space.grid if question.space and chosen.moves else None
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
    chosen = chosen.on_axes(len(question.space.grid.axes) if question.space else 1)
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
