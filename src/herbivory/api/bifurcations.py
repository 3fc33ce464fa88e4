"""The public functions for bifurcation diagrams, in one parameter and in two.

Each function checks its arguments, loads the model, and hands the work to `analysis/continuation/`.
"""

import sys
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from herbivory.analysis.continuation.bifurcation_curves import follow_bifurcation_curves
from herbivory.analysis.continuation.diagram import compute_diagram
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.io.schema import Section
from herbivory.model.load import ModelLike, load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.schema import Formula, Number
from herbivory.progress import Lines, reporting

# Values of parameters or of variables, by name.
Numbers = Mapping[str, Any] | None


def continuation(
    model: ModelLike,
    parameter: str,
    span: Sequence[float],
    parameters: Numbers = None,
    near: Numbers = None,
    at: Sequence[float] | float | None = None,
) -> pd.DataFrame:
    """Follow the equilibria and the cycles of a well-mixed model as a parameter changes, stable or not.

    Cycles are followed from every Hopf point and through two period doublings, also from outside the range.
    A branch of cycles that is not born in one of these ways is missed. Periods are right to 1e-6, and
    multipliers to 1e-4.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model. Its delays must be constant, and its movement is left out.
        parameter: The name of the parameter that changes.
        span: Its lowest and its highest value.
        parameters: Values that replace the model's, as {"m": 0.012}.
        near: Start only from the equilibrium near these values, as {"H": 4}. By default all equilibria that
            are found are used.
        at: Values at which every branch that passes them gets a row.

    Returns:
        A DataFrame with a row per point, in order along each branch. Its columns are branch, kind
        (equilibrium or cycle), value, stable, period, <var>_min, <var>_max, multiplier (the modulus of the
        leading non-trivial Floquet multiplier), bifurcation (empty, fold, branch, hopf, cycle-fold,
        period-doubling or torus), end (why a branch ends there, inside the range) and warning.

    Warns:
        AccuracyWarning: A branch could not be followed to its end, or a multiplier may be inaccurate.
        UserWarning: The model has a whole line of equilibria, which is not followed.

    Example:
        >>> import herbivory as hb
        >>> branches = hb.continuation("sun2014", "tau", (0, 5), at=[4])
        >>> cycle = branches.query("kind == 'cycle' and value == 4").iloc[0]
        >>> print(f"{cycle.period:.5f} {cycle.multiplier:.3f}")
        13.47720 0.327
    """
    loaded, arguments = _load_and_check(model, {parameter: span}, parameters=parameters, near=near, at=at)
    name, (low, high) = next(iter(arguments.span.items()))
    for value in arguments.at:
        if not low <= value <= high:
            raise InputError(f"at: {value:g} is outside the range from {low:g} to {high:g}. Widen that.")
    with reporting(Lines(loaded.name, sys.stderr)):
        return compute_diagram(loaded, name, low, high, near=arguments.near, at=arguments.at)


def bifurcation_curves(
    model: ModelLike, spans: Mapping[str, Sequence[float]], parameters: Numbers = None, near: Numbers = None
) -> pd.DataFrame:
    """Follow the folds and the Hopf points of a well-mixed model's equilibria in the plane of two parameters.

    They are sought on five lines in each direction, so a small closed curve between those is missed.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model. Its delays must be constant, and its movement is left out.
        spans: The lowest and the highest value of two parameters, as {"tau": (0, 8), "m": (0.004, 0.03)}.
        parameters: Values that replace the model's, as {"r": 1.2}.
        near: Start only from the equilibrium near these values, as {"H": 4}. By default all equilibria that
            are found are used.

    Returns:
        A DataFrame in order along each curve, with the columns curve, kind (fold or hopf), the two
        parameters, frequency and warning. Straight lines between its rows are right to 1e-3.

    Warns:
        AccuracyWarning: A curve could not be followed to its end.

    Example:
        >>> import herbivory as hb
        >>> logistic = {"parameters": {"r": 1, "tau": 1}, "equations": {"N": "r*N*(1 - N(t - tau))"}}
        >>> hopf = hb.bifurcation_curves(logistic, {"r": (1, 2), "tau": (0, 2)})
        >>> (hopf.r*hopf.tau).round(6).unique().tolist()
        [1.570796]
    """
    if not isinstance(spans, Mapping) or len(spans) != 2:
        raise InputError('spans: needs two parameters, as in {"tau": (0, 8), "m": (0.004, 0.03)}.')
    loaded, arguments = _load_and_check(model, spans, parameters=parameters, near=near)
    ranges = {name: (low, high) for name, (low, high) in arguments.span.items()}
    with reporting(Lines(loaded.name, sys.stderr)):
        return follow_bifurcation_curves(loaded, ranges, near=arguments.near)


class _Arguments(Section):
    """The arguments of the functions above, checked and converted like the keys of a file."""

    span: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]]
    parameters: dict[str, Formula] = Field({})
    near: dict[str, Number] = Field({})
    at: list[Number] = Field([])


def _load_and_check(
    model: ModelLike,
    spans: Mapping[str, Any],
    *,
    parameters: Numbers,
    near: Numbers,
    at: Sequence[float] | float | None = None,
) -> tuple[Model, _Arguments]:
    """Return the model with the given parameters, and the other arguments in their checked form."""
    loaded = load_model(model)
    ends_by_name = {
        declared(str(name), loaded.file.parameters, "parameter"): np.ravel(span).tolist()
        for name, span in spans.items()
    }
    given: dict[str, Any] = {"span": ends_by_name, "parameters": parameters, "near": near}
    if at is not None:
        given["at"] = np.ravel(at).tolist()
    arguments = _Arguments.check(given, Source())
    for low, high in arguments.span.values():
        if low >= high:
            raise InputError(f"span: ({low:g}, {high:g}) is empty. Give (low, high) with low below high.")

    source = Source(prefix=("parameters",))
    loaded = loaded.with_parameters(arguments.parameters, source)
    loaded.check_values(loaded.values(), source)
    return loaded, arguments
