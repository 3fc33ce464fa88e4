"""Test whether a uniform equilibrium of the equations is also one between the ends of a domain.

It is not if a fixed end holds a variable at another value, or if it drifts against a zero-flux end, where it
would pile up. The steady state is then not uniform, and the roots of the uniform one say nothing about it.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.analysis.stability.equilibrium import describe_state
from herbivory.arrays import Array
from herbivory.domain.drift import sealed_rates
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.model.derivatives import rates
from herbivory.model.formula import Call, Node, add_up, evaluate, names
from herbivory.model.model import Model, Values
from herbivory.model.names import declared
from herbivory.model.parser import parse

# The formulas of some variables' values at the lower and the upper fixed end.
EndValues = Mapping[str, tuple[Node, Node]]

# An end holds the equilibrium if the two agree to this relative precision, which six typed digits give.
_SAME_VALUE = 1e-5
# A flux is zero if a relative change of the state by this much would explain it.
_FLUX_PRECISION = 1e-9


class DomainError(InputError):
    """The stability of a uniform state on this domain cannot be told."""


class NotUniformError(DomainError):
    """The uniform state is no equilibrium between the ends of the domain."""


def parse_end_values(texts: Mapping[str, Sequence[str | float]], model: Model, source: Source) -> EndValues:
    """Parse the key `values` of a domain. Its formulas may use the parameters and `<var>_eq`."""
    known = [*model.file.parameters, *(f"{name}_eq" for name in model.own_variables)]
    end_values = {}
    for name, (lower, upper) in texts.items():
        with source.at(name):
            end_values[declared(name, model.own_variables, "variable")] = (
                parse(lower, known),
                parse(upper, known),
            )
    return end_values


def held_state(model: Model, end_values: EndValues) -> dict[str, float]:
    """Return the values that both fixed ends give to variables. They can pick an equilibrium, like `near`."""
    values = model.values()
    held = {}
    for variable, (lower, upper) in end_values.items():
        if lower == upper and names(lower) <= values.keys():
            held[variable] = float(evaluate(lower, values))
    return held


def require_held(model: Model, state: Array, values: Values, end_values: EndValues, ends: list[int]) -> None:
    """Raise NotUniformError if a fixed end holds a moving variable at another value than that of the state.

    Args:
        model: The model.
        state: The uniform equilibrium.
        values: The parameters. A name `<var>_eq` that they lack stands for the value in the state.
        end_values: The values at the ends.
        ends: Which of them count: 0 if a lower end is fixed, and 1 if an upper end is.
    """
    known = {f"{name}_eq": level for name, level in zip(model.variables, state, strict=True)} | dict(values)
    for variable, formulas in end_values.items():
        index = model.variables.index(variable)
        for end in ends:
            held = float(evaluate(formulas[end], known))
            if np.isclose(held, state[index], rtol=_SAME_VALUE, atol=0):
                continue
            if _is_moved(model, state, values, index):
                raise NotUniformError(
                    f"the uniform state {describe_state(model, state)} is no equilibrium of this domain, "
                    f"since a fixed end holds {variable} at {held:g}. Make `space.values` and `near` name "
                    "the same equilibrium, or simulate the model."
                )


def _is_moved(model: Model, state: Array, values: Values, index: int) -> bool:
    """Return whether a variable stands in a space derivative or a convolution, so that its ends matter."""
    dispersion = dispersion_at(model, state, values)
    parts = [dispersion.coefficients[:, 1:], *(coefficients for _, coefficients in dispersion.convolved)]
    return any(part[..., index].any() for part in parts)


def require_no_flux(model: Model, state: Array, values: Values, sealed: Array) -> None:
    """Raise NotUniformError if the uniform state has a flux that a zero-flux end would stop.

    Args:
        model: The model along one axis.
        state: The uniform equilibrium.
        values: The parameters.
        sealed: The derivatives of that flux, indexed [delay, equation, variable].
    """
    flux = rates(flux_model(model), state, values)
    is_stopped = np.abs(flux) > _FLUX_PRECISION * np.abs(sealed).sum(axis=0) @ np.abs(state)
    if is_stopped.any():
        raise NotUniformError(
            f"the uniform state {describe_state(model, state)} is no equilibrium of this domain, since "
            f"{model.variables[is_stopped.argmax()]} drifts against a zero-flux end and piles up there. "
            "Choose the empty state with `near`, make the `boundary` zero-gradient, or simulate the model."
        )


@functools.lru_cache(maxsize=16)
def flux_model(model: Model) -> Model:
    """Return a model whose rates are the F in the terms div(F) that a zero-flux end sets to zero.

    They come from the very formulas that a simulation uses, so the two agree on what a drift is.
    """
    # These terms are zero, and only keep the delays in the order in which the model has them.
    delays_in_order = add_up(Call("*", (0.0, past)) for past in model.pasts)
    equations: dict[str, Node] = {}
    sealed = sealed_rates(model, (("zero-flux", "zero-flux"),))
    for variable, rate in zip(model.variables, sealed, strict=True):
        flux = Call("-", (_replace_divergences(rate, factor=1.0), _replace_divergences(rate, factor=0.0)))
        equations[variable] = Call("+", (delays_in_order, flux))
    return replace(model, equations=equations)


def _replace_divergences(node: Node, factor: float) -> Node:
    """Return the formula with F times a factor in the place of each outermost div(F)."""
    if not isinstance(node, Call):
        return node
    if node.name == "div":
        return Call("*", (factor, node.args[0]))
    return Call(node.name, tuple(_replace_divergences(argument, factor) for argument in node.args))
