"""What the analyses that differentiate a solution need of a model."""

from herbivory.errors import InputError
from herbivory.model.memories import Window
from herbivory.model.model import Model
from herbivory.model.switches import Effect, switches_of


def require_smooth(model: Model, purpose: str) -> None:
    switches = switches_of(tuple(model.equations.values()), model.variables, ())
    if any(switch.effect == Effect.JUMP and not switch.timed for switch in switches):
        raise InputError(
            f"{purpose} needs rates that do not jump with the state, as they do with if, heaviside, sign, floor or "
            "mod. Smooth the switch, as in (1 + tanh(z/0.01))/2 for heaviside(z)."
        )
    if model.varying_delays:
        raise InputError(
            f"{purpose} needs constant delays, and one here depends on t, x or the state. Use a sweep."
        )
    if any(isinstance(memory, Window) for memory in model.memories.values()):
        raise InputError(
            f"{purpose} does not serve `average`. Use gamma_delay or single delays in its place."
        )
