"""The Python interface. Keyword arguments mirror the keys of a sweep file, and take plain dicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.experiment.points import combinations, make_points
from herbivory.experiment.schema import Space
from herbivory.experiment.setup import Setup, resolve
from herbivory.files.document import Source
from herbivory.files.schema import Section
from herbivory.measurement.summary import measure
from herbivory.model.formula import names
from herbivory.model.load import ModelLike, load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.schema import Formula, Number
from herbivory.solve.check import check_setup
from herbivory.stability.equilibrium import choose_equilibrium, find_equilibria
from herbivory.stability.linear import Linearisation, linearise
from herbivory.sweeps.collect import announce_failures
from herbivory.sweeps.run import trajectories
from herbivory.sweeps.summarise import summary

__all__ = ["critical_delay", "equilibria", "hopf_points", "load_model", "measure", "roots", "simulate", "sweep"]

Numbers = Mapping[str, Any] | None


def simulate(model: ModelLike, **keys: Any) -> xr.Dataset:
    """Each variable over `time`, and in space over `x`. With `vary`, also over each varied parameter.

    The keys are those of a sweep file: parameters, initial, history, space, jumps, time, solver, near, seed.
    A single run that blows up, or whose density turns negative, raises RunError.
    """
    setup = _setup(model, keys | {"keep": "trajectories"})
    run = trajectories(make_points(setup, combinations(setup.axes)), setup.axes)
    if setup.axes:
        announce_failures(run, setup.model.name)
    return run


def sweep(model: ModelLike, **keys: Any) -> xr.Dataset:
    """The summary over every combination of the values in `vary`. The other keys are those of `simulate`.

    A point that fails has the regime "failed" and a `reason`. With keep="trajectories", the result also
    holds each variable over time.
    """
    if keys.get("keep") == "trajectories":
        run = simulate(model, **keys)
        return measure(run).merge(run, compat="override")
    setup = _setup(model, keys)
    result = summary(make_points(setup, combinations(setup.axes)), setup.axes)
    announce_failures(result, setup.model.name)
    return result


def equilibria(model: ModelLike, parameters: Numbers = None) -> pd.DataFrame:
    """The uniform equilibria that respect `nonnegative`: a row each, and a column per variable."""
    chosen, _ = _question(model, parameters=parameters)
    return pd.DataFrame(find_equilibria(chosen, chosen.values()), columns=list(chosen.variables))


def roots(model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None) -> Array:
    """Characteristic roots at an equilibrium, rightmost first: all unstable ones, and the next stable ones.

    `near` picks the equilibrium, and may be left out when exactly one is positive.
    """
    return _linearisation(*_question(model, parameters=parameters, wavenumber=wavenumber, near=near)).roots()


def critical_delay(
    model: ModelLike, parameters: Numbers = None, wavenumber: float = 0.0, near: Numbers = None
) -> float:
    """The least delay at which this wavenumber is not stable: 0 if it never is, inf if it always is.

    For models with one delay that stands nowhere else in the equations. `hopf_points` serves all others.
    """
    chosen, question = _question(model, parameters=parameters, wavenumber=wavenumber, near=near)
    lagging = set().union(*map(names, chosen.delays))
    if len(chosen.delays) != 1 or any(chosen.uses(name) for name in chosen.dependents(lagging)):
        raise InputError(f"{chosen.name} needs one delay that is not also a coefficient. Use hopf_points instead.")
    linear = _linearisation(chosen, question)
    return 0.0 if np.linalg.eigvals(linear.matrices.sum(axis=0)).real.max() >= 0 else linear.critical_delay()[0]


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
    return find_hopf_points(branch, question.space.wavenumbers if question.space and spatial else [wavenumber])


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


def _setup(model: ModelLike, keys: Mapping[str, Any]) -> Setup:
    setup = resolve({**keys, "model": model}, Source())
    check_setup(setup)
    return setup
