"""A checked model: its variables, parameters, delays and equations."""

import graphlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from herbivory.errors import InputError
from herbivory.files.document import Source
from herbivory.model.formula import Call, Node, Past, evaluate, movement_order, names, walk
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.model.schema import ModelFile

Values = Mapping[str, Any]  # a number, or an array over parameter points, for every parameter


@dataclass(frozen=True, eq=False)
class Model:
    """Get one from `load_model`."""

    file: ModelFile
    equations: dict[str, Node] = field(repr=False)  # with definitions written out
    written: dict[str, Node] = field(repr=False)  # definitions and equations, as the file has them
    source: Source = field(repr=False)

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.values().items()}

    @cached_property
    def pasts(self) -> tuple[Past, ...]:
        found = (part for equation in self.equations.values() for part in walk(equation))
        return tuple(dict.fromkeys(part for part in found if isinstance(part, Past)))

    @cached_property
    def delays(self) -> tuple[Node, ...]:
        return tuple(dict.fromkeys(past.delay for past in self.pasts))

    @cached_property
    def exponents(self) -> tuple[str, ...]:
        """Parameters that stand alone as an exponent."""
        parts = (part for equation in self.equations.values() for part in walk(equation))
        found = {part.args[1] for part in parts if isinstance(part, Call) and part.name == "^"}
        return tuple(name for name in self.file.parameters if name in found)

    @cached_property
    def movement_order(self) -> int:
        return max(map(movement_order, self.equations.values()))

    @property
    def reach(self) -> int:
        """How many cells to each side the rates of a cell depend on."""
        return (self.movement_order + 1) // 2

    @cached_property
    def formulas(self) -> dict[str, Node]:
        """The parameters' formulas, each after those that it uses."""
        formulas = {name: parse(text, self.file.parameters) for name, text in self.file.parameters.items()}
        try:
            order = graphlib.TopologicalSorter({name: sorted(names(node)) for name, node in formulas.items()})
            return {name: formulas[name] for name in order.static_order()}
        except graphlib.CycleError as error:
            loop = " -> ".join(error.args[1])
            raise InputError(f"parameters refer to each other ({loop}). Give one of them a number.") from None

    @cached_property
    def structure(self) -> str:
        """All that generated code depends on. Parameter values are not part of it."""
        return repr((self.equations, list(self.file.parameters)))

    @cached_property
    def _used(self) -> set[str]:
        return set().union(*map(names, self.equations.values()))

    def uses(self, name: str) -> bool:
        return name in self._used

    def declares(self, name: str) -> bool:
        return name in self.written or name in self.file.parameters

    @property
    def uses_position(self) -> bool:
        """A model may also declare x for a thing of its own, and is then well mixed."""
        return self.uses("x") and not self.declares("x")

    def dependents(self, parameters: set[str]) -> set[str]:
        """These parameters, and all whose formulas use them."""
        found = set(parameters)
        for name, formula in self.formulas.items():
            if names(formula) & found:
                found.add(name)
        return found

    def values(self, varied: Values | None = None) -> dict[str, Any]:
        """Every parameter's value, with `varied` in place of the defaults and formulas following them."""
        values = dict(varied or {})
        for name, formula in self.formulas.items():
            if name not in values:
                values[name] = evaluate(formula, values)
        return {name: np.asarray(values[name], float)[()] for name in self.file.parameters}

    def delay_values(self, values: Values) -> list[Any]:
        return [evaluate(delay, values) for delay in self.delays]

    def with_parameters(self, parameters: Mapping[str, Any], source: Source) -> "Model":
        """The model with other defaults. `source` is where the mapping was written."""
        changed = dict(self.file.parameters)
        for name, text in parameters.items():
            with source.at(name):
                formula = parse(text, changed)
                changed[declared(name, changed, "parameter")] = (
                    formula if isinstance(formula, float) else text
                )
        model = replace(self, file=self.file.model_copy(update={"parameters": changed}))
        with source.at():
            model.values()
        return model

    def with_initial(self, initial: Mapping[str, Any]) -> "Model":
        return replace(self, file=self.file.model_copy(update={"initial": self.file.initial | dict(initial)}))

    def check_values(self, values: Values, source: Source) -> None:
        """Refuse undefined parameters and negative delays, blaming a key of `source`."""
        for name in self.formulas:
            if not np.isfinite(values[name]).all():
                raise source.error(
                    (name,),
                    f"is infinite or undefined: it is {self.file.parameters[name]}. Change what it uses.",
                )
        for delay, value in zip(self.delays, self.delay_values(values), strict=True):
            if not np.all((value >= 0) & np.isfinite(value)):
                raise source.error(
                    tuple(sorted(names(delay))[:1]),
                    f"gives a negative or undefined delay ({np.min(value):g}). A delay must be zero or more.",
                )

    def attributes(self, name: str) -> dict[str, str]:
        """NetCDF attributes of a variable, a parameter, t or x."""
        built_in = {} if self.declares(name) else {"t": "time", "x": "position"}
        label = self.file.labels.get(name, built_in.get(name, name))
        units = self.file.units.get(name, "")
        # xarray would read "days since ..." as a date.
        return {"long_name": label} | ({"units": re.sub(r"\bsince\b", "from", units)} if units else {})
