"""Where continuation starts: the system, the ranges of its parameters, and some equilibria."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from herbivory.analysis.continuation.system import System
from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.analysis.stability.equilibrium import choose_equilibrium, find_equilibria
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.model import Model
from herbivory.model.smoothness import require_smooth

_PULL = 10  # times the model's fastest rate


def require_defined(system: System, corners: Array) -> None:
    """An end at which a parameter is undefined, such as 1/tau at 0, can still be approached."""
    for corner in corners:
        if (system.delays(system.values(corner)) < 0).any():
            where = ", ".join(f"{name} = {value:g}" for name, value in zip(system.free, corner, strict=True))
            raise InputError(f"{where} gives a negative delay. Narrow the range.")


def starting_system(model: Model, free: tuple[str, ...], inside: Array, near: Mapping[str, float]) -> System:
    """`inside` has some values of the free parameters at which nothing special happens."""
    require_smooth(model, "continuation")
    model.refuse_to_vary_shapes(free)
    model = model.for_analysis
    values = System(model, free).values(inside)
    totals = conserved_totals(model, values)
    if not totals.pivots:
        return System(model, free)
    if near and totals.amounts is None:
        state = choose_equilibrium(model, values, near)
        model = model.with_initial(dict(zip(model.variables, state.tolist(), strict=True)))
    system = System(model, free)
    states = find_equilibria(model, values).states
    rates = [
        np.abs(np.linalg.eigvals(np.abs(system.at_rest(y, values).by_state[0]).sum(axis=0))) for y in states
    ]
    return replace(system, pull=_PULL * float(np.max(rates, initial=0)) or 1.0)


def equilibria_at(system: System, samples: Array) -> Array:
    """Rows of a state and a value. A parameter that is only a delay moves no equilibrium."""
    model, moved = system.model, system.model.dependents(set(system.free))
    if not (any(map(model.uses, moved)) or system.pull):
        samples = samples[:1]
    found = [
        [*state, value]
        for value in samples
        if system.is_defined(np.array([value]))
        for state in find_equilibria(model, system.values(np.array([value]))).states
    ]
    return np.array(found).reshape(-1, system.size + 1)
