"""What the analyses that differentiate a solution need of a model."""

from herbivory.errors import InputError
from herbivory.model.model import Model
from herbivory.model.switches import Effect, switches_of


def require_smooth(model: Model, purpose: str) -> None:
    switches = switches_of(tuple(model.equations.values()), model.variables, ())
    if any(switch.effect == Effect.JUMP and not switch.timed for switch in switches):
        raise InputError(
            f"{purpose} needs rates that do not jump with the state, as they do with if, heaviside, sign, floor or "
            "mod. Smooth the switch, as in (1 + tanh(z/0.01))/2 for heaviside(z)."
        )
