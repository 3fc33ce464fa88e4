"""The public functions for equilibria and their stability.

Each function checks its arguments, loads the model, and hands the work to `analysis/stability/`. The modules
that follow an equilibrium are imported only when they are needed, since they load scipy, which is slow.
"""

import sys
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
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.io.schema import Section
from herbivory.model.formula import names
from herbivory.model.load import ModelLike, load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.schema import Formula, Number
from herbivory.problem.schema import Space
from herbivory.progress import Lines, reporting

if TYPE_CHECKING:
    from herbivory.analysis.stability.branch import Branch
    from herbivory.analysis.stability.onsets import Onset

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
        space: A domain, as for `onsets`. Its modes are then searched, in place of `wavenumber`. If they are
            sines, these are the ones that its "cells" can carry.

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

    arguments = _check_arguments(
        parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    return find_hopf_points(*_search(_load(model, arguments), parameter, arguments, all_cells=True))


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
        space: A domain with the keys of a sweep's, as {"length": 10, "boundary": ["fixed", "zero-flux"]}. All
            its modes are then searched, also if a drift or a dispersal kernel keeps them from being sines.
        wavenumber: Without `space`, the k of the one perturbation cos(k x) that is studied. By default it is
            uniform.

    Returns:
        A DataFrame in ascending order, with the columns value, kind, wavenumber, frequency and direction. The
        kind is hopf (oscillating) or steady for the uniform mode, and wave (oscillating) or turing for a
        pattern. The direction is destabilising or stabilising, as the parameter rises. A mode that is no
        sine has the wavenumber of the sine with as many zeros.

    Raises:
        InputError: The uniform state is no equilibrium between the ends, or its modes there are not known.

    Example:
        >>> import herbivory as hb
        >>> first = hb.onsets("sun2014", "tau", (1, 5)).iloc[0]
        >>> print(f"{first.value:.3f} {first.kind}")
        2.569 hopf
    """
    from herbivory.analysis.stability.onsets import tabulate_onsets

    arguments = _check_arguments(
        parameters=parameters, near=near, wavenumber=wavenumber, space=space, span=list(span)
    )
    _, found = _search(_load(model, arguments), parameter, arguments, all_cells=False)
    return tabulate_onsets(found)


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


def _search(
    model: Model, parameter: str, arguments: _Arguments, all_cells: bool
) -> tuple["Branch", list["Onset"]]:
    """Follow the chosen equilibrium across the span, and find its onsets.

    Args:
        model: The model.
        parameter: The name of the parameter that changes.
        arguments: The other arguments of `onsets`.
        all_cells: Whether to search the sines that the cells of a line can carry, instead of those that may
            grow. The cells of a rectangle carry too many for that.
    """
    from herbivory.analysis.stability.bounded.ends import held_state, parse_end_values
    from herbivory.analysis.stability.bounded.operator import Domain
    from herbivory.analysis.stability.bounded.search import BoundedBranch
    from herbivory.analysis.stability.branch import follow_equilibrium
    from herbivory.analysis.stability.onsets import choose_wavenumbers, find_onsets

    if len(arguments.span) != 2 or arguments.span[0] >= arguments.span[1]:
        raise InputError(f"span: {tuple(arguments.span)} is empty. Give (low, high) with low below high.")
    span = arguments.span[0], arguments.span[1]
    name = declared(parameter, model.file.parameters, "parameter")

    with reporting(Lines(model.name, sys.stderr)):
        if arguments.space is None or not model.moves:
            branch = follow_equilibrium(model, name, span, arguments.near)
            return branch, find_onsets(branch, np.array([arguments.wavenumber]))

        grid = arguments.space.grid
        end_values = parse_end_values(arguments.space.values, model, Source(prefix=("space", "values")))
        branch = follow_equilibrium(model, name, span, arguments.near or held_state(model, end_values))
        bounded = BoundedBranch(branch, Domain(grid, end_values))
        if not bounded.has_sine_modes:
            return branch, bounded.find_onsets()
        if all_cells and not grid.is_plane:
            return branch, find_onsets(branch, grid.wavenumbers)
        return branch, find_onsets(branch, choose_wavenumbers(branch, grid))


def _linearise_at_equilibrium(model: Model, arguments: _Arguments) -> Linearisation:
    values = model.values()
    state = choose_equilibrium(model, values, arguments.near)
    return linearise(model, state, values, arguments.wavenumber)
