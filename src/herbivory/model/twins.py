"""Give a switch that is read with a delay a *twin*, which is the same switch read at the present time.

While a solution slides along N = 40, heaviside(N - 40) acts as a weight between 0 and 1. The past of N does
not show that weight: N is simply 40. So a solver cannot evaluate heaviside(N(t - 2) - 40) from the past of N.
It follows the twin heaviside(N - 40), records its level and its weight, and replays them two units of time
later. Often the twin is a switch that the model has anyway.
"""

from dataclasses import dataclass

from herbivory.model.expansion import is_constant
from herbivory.model.formula import Call, Node, Past, names
from herbivory.model.switches import Switch, SwitchFinder, level_name


@dataclass(frozen=True)
class Twin:
    """A delayed switch and its twin.

    Attributes:
        delayed: The index of the switch that is read with a delay.
        present: The index of the switch that had the same level that long before.
        delay: The formula of the delay.
    """

    delayed: int
    present: int
    delay: Node


def add_twins(finder: SwitchFinder, parameters: list[str]) -> list[Twin]:
    """Add a twin for each delayed switch that may read a time at which the solution slid along it.

    Args:
        finder: Holds the switches of all formulas, and receives the twins.
        parameters: The names of the model's parameters.
    """
    jumps = {index: switch for index, switch in enumerate(finder.switches) if switch.jumps_with_state}
    sliding_variables = set()
    for switch in jumps.values():
        if not switch.delays:
            sliding_variables |= names(switch.argument) & set(finder.variables)

    twins = []
    for index, switch in jumps.items():
        if len(switch.delays) != 1 or sliding_variables.isdisjoint(finder.variables_in(switch.argument)):
            continue
        (delay,) = switch.delays
        shift = _ShiftToPresent(finder, delay, is_constant(delay, parameters))
        if shift.is_possible(switch.argument):
            twins.append(Twin(delayed=index, present=shift.add_switch(switch), delay=delay))
    return twins


@dataclass(frozen=True)
class _ShiftToPresent:
    """Rewrites a formula of the state at t - delay as one of the present state.

    Attributes:
        finder: Holds the switches whose levels the formula uses, and receives their shifted forms.
        delay: The formula of the delay.
        is_delay_constant: Whether it stays the same during a run.
    """

    finder: SwitchFinder
    delay: Node
    is_delay_constant: bool

    def is_possible(self, node: Node) -> bool:
        """Return whether all that a formula reads was already known one delay earlier."""
        if node == self._delayed_time:
            return True
        if isinstance(node, Past):
            return node.delay == self.delay
        if isinstance(node, Call):
            return all(map(self.is_possible, node.args))
        if node == "t":
            return self.is_delay_constant
        switch = self._switch_named(node)
        if switch is not None:
            return self.is_possible(switch.argument)
        return node not in self.finder.variables

    def add_switch(self, switch: Switch) -> int:
        """Add the shifted form of a switch, and return its index."""
        return self.finder.add(switch.function, self._shifted(switch.argument), switch.effect)

    def _shifted(self, node: Node) -> Node:
        if node == self._delayed_time:
            return "t"
        if isinstance(node, Past):
            return node.variable
        if isinstance(node, Call):
            return Call(node.name, tuple(map(self._shifted, node.args)))
        if node == "t":
            return Call("+", ("t", self.delay))
        switch = self._switch_named(node)
        if switch is not None:
            return level_name(self.add_switch(switch))
        return node

    @property
    def _delayed_time(self) -> Node:
        return Call("-", ("t", self.delay))

    def _switch_named(self, node: Node) -> Switch | None:
        """Return the switch whose level a node names, or None if it names none."""
        for index, switch in enumerate(self.finder.switches):
            if node == level_name(index):
                return switch
        return None
