"""Find where a formula jumps or has a kink, so that a solver can step to those places and not over them.

A *switch* is a step function of some formula, its *argument*. The value of the step function is the switch's
*level*. So heaviside(N - 5) is a switch as it stands, mod(t, 365) is t - 365 floor(t/365), and max(a, b) has
a kink where the level of heaviside(a - b) changes. The record of each function in `functions.py` names its
switch.

A solver with variable steps holds all levels fixed during a step, which makes the rates continuous. It
watches the arguments, ends the step where a level should change, and then changes it. This is called
discontinuity locking (Park and Barton 1996, "State event location in differential-algebraic models").
`SwitchFinder.lock` rewrites a formula for that, with a name for each level.

Some switches change nothing in the formula. They only make a solver stop where a narrow, smooth pulse might
be, which it could otherwise step over without noticing.
"""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import (
    CHOICE,
    HELD_CHOICE,
    LOOKUP,
    ON_ROW,
    POSITION,
    Call,
    Node,
    Past,
    Table,
    compared_for_equality,
    convolves,
    evaluate,
    is_spatial_operator,
    movement_order,
    names,
    walk,
)
from herbivory.model.functions import Effect, Function, find_function
from herbivory.model.kernels import on_uniform_state
from herbivory.model.parser import fill_in

# This step function serves the `==` in the condition of a jump. Its level is the sign of its argument, but a
# solver makes sure that it is 0 for a moment whenever the argument passes through zero.
EQUALITY = "equality"
# The step functions of which switches are made. The compiled solver knows each by its index here.
STEP_FUNCTIONS = ("heaviside", "sign", "floor", EQUALITY)

# `switch_points` looks for changes of level in so many equal intervals.
_SCAN_INTERVALS = 2048
_BISECTIONS = 60  # These narrow an interval to below the rounding of its ends.
_MOST_POINTS = 1_000_000  # The search ends here, since a formula may switch infinitely often.


@dataclass(frozen=True)
class Switch:
    """A step function of a formula.

    Attributes:
        function: One of STEP_FUNCTIONS.
        argument: Its argument, with the names of levels in the place of the switches inside it.
        effect: What the formula that holds it does when its level changes.
        timed: Whether the argument is free of the state, so that its changes can be found ahead.
    """

    function: str
    argument: Node
    effect: Effect
    timed: bool

    @functools.cached_property
    def delays(self) -> set[Node]:
        """The delays with which the argument itself reads the state."""
        return {part.delay for part in walk(self.argument) if isinstance(part, Past)}

    @property
    def jumps_with_state(self) -> bool:
        """Whether a formula jumps from one side of it to the other, and the state decides the side."""
        return self.effect == Effect.JUMP and not self.timed and self.function != EQUALITY


def level_name(index: int) -> str:
    """Return the name by which a formula refers to the level of a switch. No declared name has a space."""
    return f"level {index}"


@dataclass
class SwitchFinder:
    """Collects the switches of formulas that are written out.

    Attributes:
        variables: The names of the state.
        positions: The names of the coordinates, or none if the run is well mixed.
        clock: The name along which the formulas are followed. It is t, except in `switch_points`.
        clocks: The variables whose rates depend on no variable, such as a sum of degree days.
        switches: Those found so far. A switch comes after all that stand in its argument.
    """

    variables: Collection[str]
    positions: Collection[str] = ()
    clock: str = "t"
    clocks: Collection[str] = ()
    switches: list[Switch] = field(default_factory=list)

    def lock(self, node: Node, *, in_flux: bool = False, in_sum: bool = False) -> Node:
        """Collect the switches of a formula, and return it with a level in the place of each jump.

        Args:
            node: The formula.
            in_flux: Whether it stands under a space derivative or a convolution.
            in_sum: Whether it is a term of a larger sum.
        """
        if not isinstance(node, Call):
            return node
        is_sum = node.name in ("+", "-")
        in_flux = in_flux or is_spatial_operator(node)
        call = Call(node.name, tuple(self.lock(arg, in_flux=in_flux, in_sum=is_sum) for arg in node.args))

        # A solver keeps one level for each cell of the grid. But fluxes are evaluated on the faces between
        # cells, so a level cannot stand for anything that differs from one face of a cell to the other.
        of_time_alone = self._is_of_time_alone(call)
        is_read_on_faces = in_flux or movement_order(call) > 0
        if convolves(call) or (is_read_on_faces and not of_time_alone):
            return call
        keeps_time = of_time_alone or self._is_of_clocks_alone(call)

        function = find_function(call.name)
        if function is not None and function.switch is not None:
            return self._lock_function(function, call, keeps_time)
        match call.name, call.args:
            case name, (held, *branches) if name == CHOICE and held != node.args[0]:
                # Locking has put a level into the condition. The actual condition is kept beside it, for a
                # step that overshoots to where the held branch is undefined.
                return Call(HELD_CHOICE, (held, node.args[0], *branches))
            case name, (Table() as table, time) if name == LOOKUP:
                return self._lock_lookup(table, time)
            case "+" | "-", _ if keeps_time and not in_sum:
                # A pulse in time, such as 1/(1 + (t - 50)^2), has its peak or its flank where a sum is zero.
                self.add("heaviside", call, Effect.TURN)
            case "exp", (exponent,) if not self.positions:
                self._add_peaks_of_gaussians(exponent)
        return call

    def trigger(self, condition: Node) -> int:
        """Add a switch whose level is 1 while a condition holds, and return its index."""
        # A condition is 0 or 1, so this argument is never near zero.
        argument = Call("-", (self.lock(self._lock_equalities(condition)), 0.5))
        return self.add("heaviside", argument, Effect.JUMP)

    def is_nested(self, switch: Switch) -> bool:
        """Return whether a switch makes a jump, and its argument holds a level that jumps with the state."""
        used = names(switch.argument)
        inner = [each for index, each in enumerate(self.switches) if level_name(index) in used]
        holds_jump = any(each.effect == Effect.JUMP and not each.timed for each in inner)
        return holds_jump and switch.effect == Effect.JUMP

    def _lock_equalities(self, node: Node) -> Node:
        """Add a switch for each == and != of a condition, and return the condition with their levels."""
        if not isinstance(node, Call):
            return node
        call = Call(node.name, tuple(map(self._lock_equalities, node.args)))
        difference = compared_for_equality(call)
        if difference is None or not self._changes_during_run(difference):
            return call
        index = self.add(EQUALITY, self.lock(difference), Effect.JUMP)
        return Call("^", (level_name(index), 2.0))

    def _lock_function(self, function: Function, call: Call, keeps_time: bool) -> Node:
        """Add the switch that a function's record names, and return what stands for the call."""
        rule = function.switch
        assert rule is not None
        arguments = dict(zip(function.arguments, call.args, strict=True))
        argument = fill_in(rule.argument, arguments)
        if not self._changes_during_run(argument):
            return call

        if rule.effect == Effect.JUMP:
            level = level_name(self.add(rule.step, argument, Effect.JUMP))
            return fill_in(rule.held, {**arguments, "level": level})
        if rule.effect == Effect.KINK:
            # In space each cell has its own kinks. Error control follows those at less cost than a stop at
            # each.
            is_worth_a_stop = not (self.positions and self._uses_state(argument))
        else:
            is_worth_a_stop = keeps_time
        if is_worth_a_stop:
            self.add(rule.step, argument, rule.effect)
        return call

    def _lock_lookup(self, table: Table, time: Node) -> Node:
        """Add a switch whose level is the table's row, and return a call that reads that row's line."""
        effect = Effect.JUMP if table.jumps else Effect.KINK
        index = self.add("floor", Call(POSITION, (table, time)), effect)
        return Call(ON_ROW, (table, level_name(index), time))

    def _add_peaks_of_gaussians(self, exponent: Node) -> None:
        """Add a turn at the peak of exp(-(N - 50)^2), since the state might pass through it in one step.

        A square in the exponent counts if its base uses the state and contains a sum or a difference, which
        shifts the peak away from zero.
        """
        for part in walk(exponent):
            match part:
                case Call("^", (base, 2.0)):
                    is_shifted = any(
                        isinstance(each, Call) and each.name in ("+", "-") for each in walk(base)
                    )
                    if is_shifted and self._uses_state(base):
                        self.add("heaviside", base, Effect.TURN)

    def add(self, step: str, argument: Node, effect: Effect) -> int:
        """Return the index of a switch, and add it if it is new.

        One that is found again keeps the less smooth of its effects: a jump before a kink before a turn.
        """
        switch = Switch(step, argument, effect, timed=not self._uses_state(argument))
        for index, known in enumerate(self.switches):
            if (known.function, known.argument) == (step, argument):
                if effect < known.effect:
                    self.switches[index] = switch
                return index
        self.switches.append(switch)
        return len(self.switches) - 1

    # What a locked formula depends on.

    def _parts(self, node: Node) -> list[Node]:
        """Return the nodes of a formula, and those of the arguments of the levels that it uses."""
        arguments = {level_name(index): switch.argument for index, switch in enumerate(self.switches)}
        parts = list(walk(node))
        for name in names(node) & arguments.keys():
            parts += self._parts(arguments[name])
        return parts

    def variables_in(self, node: Node) -> set[str]:
        used = (part.variable if isinstance(part, Past) else part for part in self._parts(node))
        return {name for name in used if isinstance(name, str) and name in self.variables}

    def _uses_state(self, node: Node) -> bool:
        return bool(self.variables_in(node))

    def _uses_time(self, node: Node) -> bool:
        return self.clock in self._parts(node)

    def _uses_position(self, node: Node) -> bool:
        return any(name in self._parts(node) for name in self.positions)

    def _changes_during_run(self, node: Node) -> bool:
        return self._uses_time(node) or self._uses_state(node)

    def _is_of_time_alone(self, node: Node) -> bool:
        return self._uses_time(node) and not self._uses_state(node) and not self._uses_position(node)

    def _is_of_clocks_alone(self, node: Node) -> bool:
        variables = self.variables_in(node)
        return bool(variables) and variables <= set(self.clocks) and not self._uses_position(node)


@functools.lru_cache(maxsize=64)
def switches_of(
    formulas: tuple[Node, ...], variables: tuple[str, ...], clocks: tuple[str, ...]
) -> list[Switch]:
    """Return the switches that some formulas have in a well-mixed run. The list is cached: do not change it.

    Args:
        formulas: The formulas, written out.
        variables: The names of the state.
        clocks: The variables whose rates depend on no variable, from `structure.clocks`.
    """
    finder = SwitchFinder(variables, clocks=clocks)
    for formula in formulas:
        finder.lock(on_uniform_state(formula))
    return finder.switches


def switch_points(formula: Node, name: str, values: Mapping[str, Any], low: float, high: float) -> Array:
    """Return the places at which a formula of one coordinate switches, in rising order.

    The range is scanned in equal intervals. Where the levels differ between the ends of an interval,
    bisection finds a change, and the rest of that interval is searched again.

    Args:
        formula: The formula, which must not use the state.
        name: The coordinate, such as t or x.
        values: A number for each of the other names.
        low: The start of the range.
        high: Its end.
    """
    finder = SwitchFinder(variables=(), clock=name)
    finder.lock(formula)

    def levels_at(places: Array) -> Array:
        """Return the levels, indexed [switch, place]."""
        known = {**values, name: places}
        for index, switch in enumerate(finder.switches):
            level = evaluate(Call(switch.function, (switch.argument,)), known)
            known[level_name(index)] = level + 0 * places  # This gives a constant level the places' shape.
        return np.nan_to_num([known[level_name(index)] for index in range(len(finder.switches))])

    found = np.zeros(0)
    scan = np.linspace(low, high, _SCAN_INTERVALS + 1)
    starts, ends = scan[:-1], scan[1:]
    while finder.switches and len(found) < _MOST_POINTS:
        has_change = (levels_at(starts) != levels_at(ends)).any(axis=0)
        if not has_change.any():
            break
        starts, ends = starts[has_change], ends[has_change]

        first_levels = levels_at(starts)
        left, right = starts, ends
        for _ in range(_BISECTIONS):
            middle = (left + right) / 2
            is_unchanged = (levels_at(middle) == first_levels).all(axis=0)
            left = np.where(is_unchanged, middle, left)
            right = np.where(is_unchanged, right, middle)
        found = np.concatenate([found, right])
        starts = right
    return np.unique(found)
