"""The public functions for equilibria and their stability.

Each function checks its arguments, loads the model, and hands the work to `analysis/stability/`. The modules
that follow an equilibrium are imported only when they are needed, since they load scipy, which is slow.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from herbivory.analysis.stability.dispersion import linearise
from herbivory.analysis.stability.equilibrium import (
    choose_equilibrium,
    describe_line,
    describe_state,
    find_equilibria,
)
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.io.schema import Section
from herbivory.model.formula import names
from herbivory.model.load import ModelLike, load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.schema import Formula, Number
from herbivory.problem.schema import Space

if TYPE_CHECKING:
    from herbivory.analysis.stability.branch import Branch

# Values of parameters or of variables, by name.
Numbers = Mapping[str, Any] | None


def equilibria(model: ModelLike, parameters: Numbers = None) -> pd.DataFrame:
    """Find the isolated uniform equilibria that respect the model's `nonnegative`.

    If the model conserves a total, they are those with the total of its `initial` state. A state at which the
    model slides to rest on a switch, such as the threshold of a harvest, is listed too.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model.
        parameters: Values that replace the model's, as {"m": 0.012}.

    Returns:
        A DataFrame with a row per equilibrium and a column per variable.

    Example:
        >>> import herbivory as hb
        >>> hb.equilibria({"equations": {"N": "N*(1 - N/50)"}}).N.round(6).tolist()
        [0.0, 50.0]
    """
    loaded = _load(model, _check_arguments(parameters=parameters))
    found = find_equilibria(loaded, loaded.values())
    if found.on_a_line is not None:
        warnings.warn(
            f"{describe_line(loaded, found.on_a_line)}. They are not isolated, and so not listed. To study "
            "one, give it as `near`.",
            stacklevel=2,
        )
    if found.around_a_switch is not None:
        warnings.warn(
            f"The two sides of a switch of {loaded.name} balance at "
            f"{describe_state(loaded, found.around_a_switch)}. That state is not listed, since the switch "
            "acts only after a delay or through another variable. Simulate the model to see whether it "
            "oscillates about that state or comes to rest there.",
            stacklevel=2,
        )
    table = pd.DataFrame(found.states.copy(), columns=list(loaded.variables))
    return table[list(loaded.own_variables)]


def roots(
    model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None
) -> Array:
    """Find the characteristic roots at an equilibrium. It is stable if all have a negative real part.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model.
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
    arguments = _check_arguments(parameters=parameters, wavenumber=wavenumber, near=near)
    return _linearise_at_equilibrium(_load(model, arguments), arguments).roots(complete=False)


def critical_delay(
    model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None
) -> float:
    """Find the least delay at which an equilibrium is not stable.

    The model must have one constant delay, which appears nowhere else in its equations. For any other model,
    use `hopf_points`.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model.
        parameters: Values that replace the model's, as {"m": 0.012}.
        wavenumber: The k of a perturbation cos(k x). By default it is uniform.
        near: Picks the equilibrium, as {"H": 4}. It may be left out when exactly one is positive.

    Returns:
        The delay: 0 if the equilibrium is not stable without one, and inf if no delay makes it so.

    Example:
        >>> import herbivory as hb
        >>> round(hb.critical_delay("sun2014"), 3)
        2.569
    """
    arguments = _check_arguments(parameters=parameters, wavenumber=wavenumber, near=near)
    loaded = _load(model, arguments).for_analysis
    names_in_delays = {name for delay in loaded.delays for name in names(delay)}
    is_also_coefficient = any(loaded.uses(name) for name in loaded.dependents(names_in_delays))
    if len(loaded.delays) != 1 or loaded.varying_delays or is_also_coefficient:
        raise InputError(
            f"{loaded.name} needs one constant delay that is not also a coefficient. Use hopf_points instead."
        )
    linear = _linearise_at_equilibrium(loaded, arguments)
    if linear.without_delay().roots()[0].real >= 0:
        return 0.0
    delay, _ = linear.critical_delay()
    return delay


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
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model.
        parameter: The name of the parameter that changes.
        span: Its lowest and its highest value.
        parameters: Values that replace the model's, as {"m": 0.012}.
        near: Picks the equilibrium, as {"H": 4}. It may be left out when exactly one is positive.
        wavenumber: The k of a perturbation cos(k x). By default it is uniform.
        space: A domain, as {"length": 10}, perhaps with a "boundary" as for `simulate`. All
            the wavenumbers that its "cells" can carry are then searched, in place of `wavenumber`.

    Returns:
        A DataFrame with a row for each Hopf point, in ascending order. Its columns are value (of the
        parameter), frequency (in radians per unit of time), lyapunov (the first Lyapunov coefficient),
        criticality, direction (destabilising or stabilising, as the parameter rises), wavenumber and
        period_slope, and for each variable <var>_eq, <var>_squared_amplitude_slope and <var>_mean_slope. The
        slopes are those of the small cycle, per unit of the parameter.

    Example:
        >>> import herbivory as hb
        >>> first = hb.hopf_points("sun2014", "tau", (1, 5)).iloc[0]
        >>> print(f"{first.value:.3f} {first.criticality}")
        2.569 supercritical
    """
    from herbivory.analysis.stability.hopf import find_hopf_points
    from herbivory.analysis.stability.onsets import choose_wavenumbers

    arguments = _check_arguments(
        parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    loaded = _load(model, arguments)
    grid = _find_grid(loaded, arguments)
    branch = _follow(loaded, parameter, arguments)
    if grid is None:
        return find_hopf_points(branch, [wavenumber])
    if grid.is_plane:  # Its cells carry thousands of modes, so only those that may grow are searched.
        return find_hopf_points(branch, choose_wavenumbers(branch, grid))
    return find_hopf_points(branch, grid.wavenumbers)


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
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model.
        parameter: The name of the parameter that changes.
        span: Its lowest and its highest value.
        parameters: Values that replace the model's, as {"m": 0.012}.
        near: Picks the equilibrium, as {"H": 4}. It may be left out when exactly one is positive.
        space: A domain, as {"length": 10}, perhaps with a "boundary" as for `simulate`. All
            the modes that it admits are then searched.
        wavenumber: Without `space`, the k of the one perturbation cos(k x) that is studied. By default it is
            uniform.

    Returns:
        A DataFrame in ascending order, with the columns value, kind, wavenumber, frequency and direction. The
        kind is hopf (oscillating) or steady for the uniform mode, and wave (oscillating) or turing for a
        pattern. The direction is destabilising or stabilising, as the parameter rises.

    Example:
        >>> import herbivory as hb
        >>> first = hb.onsets("sun2014", "tau", (1, 5)).iloc[0]
        >>> print(f"{first.value:.3f} {first.kind}")
        2.569 hopf
    """
    from herbivory.analysis.stability.onsets import choose_wavenumbers, find_onsets

    arguments = _check_arguments(
        parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    loaded = _load(model, arguments)
    branch = _follow(loaded, parameter, arguments)
    grid = _find_grid(loaded, arguments)
    if grid is None:
        return find_onsets(branch, np.array([arguments.wavenumber]))
    return find_onsets(branch, choose_wavenumbers(branch, grid))


class _Arguments(Section):
    """The arguments of the functions above, checked and converted like the keys of a file."""

    parameters: dict[str, Formula] = Field({})
    near: dict[str, Number] = Field({})
    wavenumber: Number = 0.0
    span: list[Number] = Field([])
    space: Space | None = None


def _check_arguments(
    *,
    parameters: Numbers,
    near: Numbers = None,
    wavenumber: float = 0.0,
    span: list[float] | None = None,
    space: Mapping[str, Any] | None = None,
) -> _Arguments:
    """Return the arguments in their checked form. One that is None takes its default."""
    given = {"parameters": parameters, "near": near, "wavenumber": wavenumber, "span": span, "space": space}
    return _Arguments.check(given, Source())


def _load(model: ModelLike, arguments: _Arguments) -> Model:
    """Return the model with the given parameters, and its dispersal kernels set for a line or a plane."""
    source = Source(prefix=("parameters",))
    loaded = load_model(model).with_parameters(arguments.parameters, source)
    dimensions = 1
    if arguments.space is not None:
        dimensions = len(arguments.space.grid.axes)
    loaded = loaded.on_axes(dimensions)
    loaded.check_values(loaded.values(), source)
    return loaded


def _find_grid(model: Model, arguments: _Arguments) -> Grid | None:
    """Return the grid of the domain, or None if there is no domain or nothing moves in it."""
    if arguments.space is None or not model.moves:
        return None
    return arguments.space.grid


def _follow(model: Model, parameter: str, arguments: _Arguments) -> "Branch":
    """Check the parameter and its span, and follow the chosen equilibrium across the span."""
    from herbivory.analysis.stability.branch import follow_equilibrium

    span = arguments.span
    if len(span) != 2 or span[0] >= span[1]:
        raise InputError(f"span: {tuple(span)} is empty. Give (low, high) with low below high.")
    name = declared(parameter, model.file.parameters, "parameter")
    return follow_equilibrium(model, name, (span[0], span[1]), arguments.near)


def _linearise_at_equilibrium(model: Model, arguments: _Arguments) -> Linearisation:
    values = model.values()
    state = choose_equilibrium(model, values, arguments.near)
    return linearise(model, state, values, arguments.wavenumber)
