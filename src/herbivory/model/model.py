"""A checked model: its variables, parameters, delays and equations."""

import graphlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.model.expansion import Expander, is_constant
from herbivory.model.formula import (
    LOOKUP,
    POSITIONS,
    Call,
    Node,
    Past,
    Table,
    at_rest,
    evaluate,
    movement_order,
    moves,
    names,
    walk_with_delays,
)
from herbivory.model.kernels import SpatialKernel, gain_name, mass_name
from herbivory.model.memories import Stage, Window, with_gauss_rules
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.model.schema import ModelFile
from herbivory.model.tables import as_table

Values = Mapping[str, Any]  # a number, or an array over parameter points, for every parameter


@dataclass(frozen=True, eq=False)
class Model:
    """Get one from `load_model`."""

    file: ModelFile
    equations: dict[str, Node] = field(repr=False)  # with definitions written out
    written: dict[str, Node] = field(repr=False)  # definitions and equations, as the file has them
    source: Source = field(repr=False)
    outputs: dict[str, Node] = field(default_factory=dict, repr=False)
    noise: dict[tuple[str, str], Node] = field(default_factory=dict, repr=False)  # by variable and source
    memories: dict[str, Window | Stage] = field(default_factory=dict, repr=False)  # by their variables
    shapes: frozenset[str] = field(default=frozenset(), repr=False)  # parameters that count stages
    table_files: tuple[Path, ...] = field(default=(), repr=False)
    kernels: dict[str, SpatialKernel] = field(default_factory=dict, repr=False)

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def variables(self) -> tuple[str, ...]:
        """The user's, and after them those of the memories."""
        return tuple(self.equations)

    @property
    def own_variables(self) -> tuple[str, ...]:
        return tuple(self.file.equations)

    @property
    def results(self) -> tuple[str, ...]:
        """What a run stores and measures."""
        return (*self.file.equations, *self.outputs)

    @cached_property
    def parts(self) -> tuple[Node, ...]:
        """Of all formulas that a run evaluates."""
        formulas = (*self.equations.values(), *self.outputs.values(), *self.noise.values())
        return tuple(part for formula in formulas for part in walk_with_delays(formula))

    @cached_property
    def varying_delays(self) -> tuple[Node, ...]:
        return tuple(delay for delay in self.delays if not is_constant(delay, self.file.parameters))

    @cached_property
    def lookups(self) -> tuple[tuple[Table, Node], ...]:
        """Each table with a time at which it is read."""
        calls: list[Any] = [
            part.args for part in self.parts if isinstance(part, Call) and part.name == LOOKUP
        ]
        return tuple(dict.fromkeys(calls))

    @cached_property
    def for_analysis(self) -> "Model":
        """The form of it that has equilibria and roots: without outputs and noise, and with rules for its windows."""
        if not (self.outputs or self.noise or self.memories):
            return self
        equations = with_gauss_rules(self.equations, self.memories)
        return replace(self, equations=equations, outputs={}, noise={}, memories={})

    @property
    def parameters(self) -> dict[str, float]:
        values = self.values()
        return {name: float(values[name]) for name in self.file.parameters}

    @property
    def value_names(self) -> list[str]:
        """Those that `values` gives."""
        return [*self.file.parameters, *map(mass_name, self.kernels), *map(gain_name, self.kernels)]

    @cached_property
    def pasts(self) -> tuple[Past, ...]:
        return tuple(dict.fromkeys(part for part in self.parts if isinstance(part, Past)))

    @cached_property
    def delays(self) -> tuple[Node, ...]:
        return tuple(dict.fromkeys(past.delay for past in self.pasts))

    @cached_property
    def exponents(self) -> tuple[str, ...]:
        """Parameters that stand alone as an exponent."""
        found = {part.args[1] for part in self.parts if isinstance(part, Call) and part.name == "^"}
        return tuple(name for name in self.file.parameters if name in found)

    @cached_property
    def movement_order(self) -> int:
        return max(map(movement_order, self.equations.values()))

    @cached_property
    def moves(self) -> bool:
        return any(map(moves, self.equations.values()))

    @property
    def reach(self) -> int:
        """How many cells to each side the rates of a cell depend on."""
        orders = map(movement_order, (*self.outputs.values(), *self.noise.values()))
        return (max([self.movement_order, *orders]) + 1) // 2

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
        return repr((self.equations, self.outputs, self.noise, self.value_names))

    @cached_property
    def _used(self) -> set[str]:
        formulas = (
            *self.equations.values(),
            *self.outputs.values(),
            *self.noise.values(),
            *self.varying_delays,
        )
        return set().union(*map(names, formulas))

    def uses(self, name: str) -> bool:
        return name in self._used

    def declares(self, name: str) -> bool:
        return name in self.written or name in self.file.parameters or name in (self.file.tables or {})

    @property
    def positions(self) -> list[str]:
        """Those that it uses. A model may also declare x or y for a thing of its own."""
        return [name for name in POSITIONS if self.uses(name) and not self.declares(name)]

    @property
    def uses_position(self) -> bool:
        return bool(self.positions)

    def expanded(self, formula: Node, *, stored_outputs: bool = False) -> Node:
        """With the definitions and tables written out, and also the outputs unless they are at hand."""
        variables = self.results if stored_outputs else self.own_variables
        definitions = {name: tree for name, tree in self.written.items() if name not in variables}
        tables = {name: as_table(name, entry) for name, entry in (self.file.tables or {}).items()}
        return Expander(definitions, variables, self.file.parameters, tables, self.kernels).expand(formula)

    def dependents(self, parameters: set[str]) -> set[str]:
        """These parameters, and all whose formulas use them."""
        found = set(parameters)
        for name, formula in self.formulas.items():
            if names(formula) & found:
                found.add(name)
        return found

    def values(self, varied: Values | None = None) -> dict[str, Any]:
        """Every parameter's value, with `varied` in place of the defaults and formulas following them.

        After them come the mass of each kernel, and its gain for a uniform change, which is the same.
        """
        values = dict(varied or {})
        for name, formula in self.formulas.items():
            if name not in values:
                values[name] = evaluate(formula, values)
        values = {name: np.asarray(values[name], float)[()] for name in self.file.parameters}
        for name, kernel in self.kernels.items():
            values[mass_name(name)] = values[gain_name(name)] = kernel.mass(values)
        return values

    def for_short_waves(self, values: Values) -> dict[str, Any]:
        """The values under which `jacobians` gives the local terms alone. A kernel averages short waves away."""
        return {**values, **{gain_name(name): np.float64(0) for name in self.kernels}}

    def on_axes(self, count: int) -> "Model":
        """A kernel has another mass and another transform in the plane than on a line."""
        kernels = {name: replace(kernel, is_plane=count > 1) for name, kernel in self.kernels.items()}
        return self if kernels == self.kernels else replace(self, kernels=kernels)

    def delay_values(self, values: Values, state: Any = None) -> list[Any]:
        """One that varies is taken at a constant state. It is NaN without one, or if it depends on t or x."""
        if self.varying_delays:
            levels = np.full(len(self.variables), np.nan) if state is None else state
            values = {
                "t": np.nan,
                "x": np.nan,
                "y": np.nan,
                **values,
                **dict(zip(self.variables, levels, strict=True)),
            }
        return [evaluate(at_rest(delay), values) for delay in self.delays]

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
        if any(model.parameters[name] != self.parameters[name] for name in self.shapes):
            from herbivory.model.load import build_model  # which imports this module

            return replace(
                build_model(model.file.plain(), source, self.name),
                source=self.source,
                table_files=self.table_files,
                kernels=self.kernels,
            )
        return model

    def refuse_to_vary_shapes(self, varied: Iterable[str]) -> None:
        for name in sorted(self.dependents(set(varied)) & self.shapes):
            raise InputError(
                f"{name} is the shape of a gamma_delay, which cannot be varied. Set it for each run apart."
            )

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
            if delay not in self.varying_delays and not np.all((value >= 0) & np.isfinite(value)):
                raise source.error(
                    tuple(sorted(names(delay))[:1]),
                    f"gives a negative or undefined delay ({np.min(value):g}). A delay must be zero or more.",
                )
        for memory in self.memories.values():
            size = memory.width if isinstance(memory, Window) else memory.rate
            if not np.all(((value := evaluate(size, values)) > 0) & np.isfinite(value)):
                raise source.error(
                    tuple(sorted(names(size))[:1]),
                    "gives an empty window, or a gamma_delay without a positive mean. Write the earlier time first, "
                    "as in average(N, t - 3, t - 1).",
                )

    def check_kernels(self, values: Values) -> None:
        for name, kernel in self.kernels.items():
            if np.isnan(values[mass_name(name)]).any():
                where = "over the plane" if kernel.is_plane else "along a line"
                raise self.source.error(
                    ("kernels", name, "formula"),
                    f"has no finite integral {where} with these parameters. It must be defined, and fall off on "
                    f"both sides, as exp(-abs({kernel.argument})) does.",
                )

    def attributes(self, name: str) -> dict[str, str]:
        """NetCDF attributes of a variable, a parameter, t, x or y."""
        built_in = {} if self.declares(name) else {"t": "time", "x": "position", "y": "position"}
        label = self.file.labels.get(name, built_in.get(name, name))
        units = self.file.units.get(name, "")
        # xarray would read "days since ..." as a date.
        return {"long_name": label} | ({"units": re.sub(r"\bsince\b", "from", units)} if units else {})
