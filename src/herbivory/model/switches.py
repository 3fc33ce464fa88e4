"""Where a formula changes its character, so that a solver can step there instead of over it.

A switch is a step function of an argument, and its value is its level. heaviside(N - 5) is a switch as it
stands. mod(t, 365) is t - 365 floor(t/365), and max(a, b) has a kink where heaviside(a - b) changes.
"""

import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import (
    CHOICE,
    HELD_CHOICE,
    LOOKUP,
    MOVEMENT,
    ON_ROW,
    POSITION,
    Call,
    Node,
    Past,
    Table,
    convolves,
    evaluate,
    kernel_of,
    movement_order,
    names,
    walk,
)
from herbivory.model.kernels import on_uniform_state

STEP_FUNCTIONS = ("heaviside", "sign", "floor")

_SCAN = 2048  # intervals in which `switch_points` looks for changes, besides those between inner switches
_BISECTIONS = 60
_MOST_POINTS = 1_000_000


class Effect(IntEnum):
    """What the formula does at a switch. The number is the lowest derivative of the solution that jumps."""

    JUMP = 1
    KINK = 2
    TURN = 9  # nothing jumps, but a narrow pulse such as exp(-(t - 50)^2) may have its peak or its flank here


@dataclass(frozen=True)
class Switch:
    function: str  # one of STEP_FUNCTIONS
    argument: Node  # with the levels of inner switches in their place
    effect: Effect
    timed: bool  # it does not depend on the state, so it can be found ahead


def level_name(index: int) -> str:
    """How a formula refers to the level of a switch. No declared name has a space."""
    return f"level {index}"


@dataclass
class SwitchFinder:
    """Collects the switches of formulas, inner ones first."""

    variables: Collection[str]
    positions: Collection[str] = ()  # empty if well mixed
    clock: str = "t"
    clocks: Collection[str] = ()  # variables that merely keep time
    switches: list[Switch] = field(default_factory=list)

    def lock(self, node: Node, *, in_flux: bool = False, in_sum: bool = False) -> Node:
        """The formula with a level in place of each jump. While the levels are held, it is continuous."""
        if not isinstance(node, Call):
            return node
        is_sum = node.name in ("+", "-")
        in_flux = in_flux or node.name in MOVEMENT or bool(kernel_of(node))
        call = Call(node.name, tuple(self.lock(arg, in_flux=in_flux, in_sum=is_sum) for arg in node.args))

        # A level belongs to one cell, so it cannot stand for anything that differs between a cell's faces.
        of_time_alone = self._of_time_alone(call)
        if convolves(call) or (not of_time_alone and (in_flux or movement_order(call))):
            return call

        keeps_time = of_time_alone or self._of_clocks_alone(call)
        match call.name, call.args:
            case "heaviside" | "sign" | "floor", (argument,) if self._changes(argument):
                return self._level(call.name, argument)
            case "mod", (value, period) if self._changes(call):
                laps = self._level("floor", Call("/", (value, period)))
                return Call("-", (value, Call("*", (period, laps))))
            case name, (held, *branches) if name == CHOICE and held != node.args[0]:
                return Call(HELD_CHOICE, (held, node.args[0], *branches))
            case name, (Table() as table, time) if name == LOOKUP:
                row = self._add(
                    "floor", Call(POSITION, (table, time)), Effect.JUMP if table.jumps else Effect.KINK
                )
                return Call(ON_ROW, (table, level_name(row), time))
            case "abs", (argument,):
                self._note_kink(argument)
            case "min" | "max", (first, second):
                self._note_kink(Call("-", (first, second)))
            case "sin" | "cos" | "tan", (angle,) if keeps_time:
                self._add("floor", Call("/", (angle, math.pi / 2)), Effect.TURN)
            case "+" | "-", _ if keeps_time and not in_sum:
                self._add("heaviside", call, Effect.TURN)
            case "exp", (exponent,) if not self.positions:
                self._note_bells(exponent)
        return call

    def trigger(self, condition: Node) -> int:
        """The index of a switch whose level is 1 while the condition holds."""
        return self._add("heaviside", Call("-", (self.lock(condition), 0.5)), Effect.JUMP)

    def _level(self, function: str, argument: Node) -> Node:
        """heaviside(b - a) shares the switch of heaviside(a - b), so that a solution can slide along both."""
        if function == "heaviside" and isinstance(argument, Call) and argument.name == "-":
            mirrored = Switch(function, Call("-", argument.args[::-1]), Effect.JUMP, timed=False)
            if mirrored in self.switches:
                return Call("-", (1.0, level_name(self.switches.index(mirrored))))
        return level_name(self._add(function, argument, Effect.JUMP))

    def _note_kink(self, argument: Node) -> None:
        # In space each cell has its own kinks. Error control follows those at less cost than a stop at each.
        if self._changes(argument) and not (self.positions and self._uses_state(argument)):
            self._add("heaviside", argument, Effect.KINK)

    def _note_bells(self, exponent: Node) -> None:
        """The state may pass through the peak of exp(-(N - 50)^2) in one step."""
        for part in walk(exponent):
            if isinstance(part, Call) and part.name == "^" and part.args[1] == 2.0:
                base = part.args[0]
                is_shifted = any(isinstance(each, Call) and each.name in ("+", "-") for each in walk(base))
                if is_shifted and self._uses_state(base):
                    self._add("heaviside", base, Effect.TURN)

    def _add(self, function: str, argument: Node, effect: Effect) -> int:
        switch = Switch(function, argument, effect, timed=not self._uses_state(argument))
        for index, known in enumerate(self.switches):
            if (known.function, known.argument) == (function, argument):
                self.switches[index] = min(known, switch, key=lambda each: each.effect)
                return index
        self.switches.append(switch)
        return len(self.switches) - 1

    def _parts(self, node: Node) -> list[Node]:
        """All that the formula depends on, also through levels."""
        arguments = {level_name(index): switch.argument for index, switch in enumerate(self.switches)}
        parts = list(walk(node))
        for name in names(node) & arguments.keys():
            parts += self._parts(arguments[name])
        return parts

    def _state_in(self, node: Node) -> set[str]:
        used = (part.variable if isinstance(part, Past) else part for part in self._parts(node))
        return {name for name in used if isinstance(name, str) and name in self.variables}

    def _uses_state(self, node: Node) -> bool:
        return bool(self._state_in(node))

    def _uses_position(self, node: Node) -> bool:
        return any(name in self._parts(node) for name in self.positions)

    def _of_clocks_alone(self, node: Node) -> bool:
        state = self._state_in(node)
        return bool(state) and state <= set(self.clocks) and not self._uses_position(node)

    def _changes(self, node: Node) -> bool:
        return self.clock in self._parts(node) or self._uses_state(node)

    def _of_time_alone(self, node: Node) -> bool:
        return (
            self.clock in self._parts(node) and not self._uses_state(node) and not self._uses_position(node)
        )


@functools.lru_cache(maxsize=64)
def switches_of(
    formulas: tuple[Node, ...], variables: tuple[str, ...], clocks: tuple[str, ...]
) -> list[Switch]:
    finder = SwitchFinder(variables, clocks=clocks)
    for formula in formulas:
        finder.lock(on_uniform_state(formula))
    return finder.switches


def switch_points(formula: Node, name: str, values: Mapping[str, Any], low: float, high: float) -> Array:
    """The values of `name` between low and high at which a formula switches, in order.

    `values` has a number for each of the other names.
    """
    finder = SwitchFinder(variables=(), clock=name)
    finder.lock(formula)

    def levels(at: Array) -> Array:
        known = {**values, name: at}
        for index, switch in enumerate(finder.switches):
            known[level_name(index)] = evaluate(Call(switch.function, (switch.argument,)), known) + 0 * at
        return np.nan_to_num([known[level_name(index)] for index in range(len(finder.switches))])

    found = np.zeros(0)
    scan = np.linspace(low, high, _SCAN + 1)
    before, after = scan[:-1], scan[1:]
    # Bisection finds one change in an interval. What lies beyond it is searched again.
    while finder.switches and len(found) < _MOST_POINTS:
        changes = (levels(before) != levels(after)).any(axis=0)
        if not changes.any():
            break
        before, after = before[changes], after[changes]
        left, right, start = before, after, levels(before)
        for _ in range(_BISECTIONS):
            middle = (left + right) / 2
            unchanged = (levels(middle) == start).all(axis=0)
            left, right = np.where(unchanged, middle, left), np.where(unchanged, right, middle)
        found = np.concatenate([found, right])
        before = right
    return np.unique(found)
