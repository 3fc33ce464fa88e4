"""A checked model: its variables, parameters, delays and equations.

`load.py` makes a `Model` from a model file. The model keeps that file, and beside it the formulas as trees
with their definitions and delays written out by `expansion.py`. Everything else in the package asks the
model, and never reads the text again.

A model is frozen. Its `with_...` methods return changed copies, so whatever is derived from it can be cached.
It holds the parameters' default values, but runs and analyses take their values separately, from `values`.
"""

import graphlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.model.expansion import Expander, expand_file, is_constant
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
from herbivory.model.memories import Memory, Stage, Total, Window, with_gauss_rules
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.model.schema import ModelFile
from herbivory.model.tables import tables_of

# The value of every parameter: a number, or an array over points.
Values = Mapping[str, Any]

_BUILT_IN_LABELS = {"t": "time", "x": "position", "y": "position"}


@dataclass(frozen=True, eq=False)
class Model:
    """A model whose formulas have been parsed and checked. Get one from `load_model`.

    Attributes:
        file: The keys of the model file, with the rows of its tables filled in.
        equations: The time derivative of each variable, with definitions and delays written out. The user's
            variables come first, and then those of the memories.
        written: The definitions, outputs and equations as the file has them: parsed, but not written out.
        source: Where the model came from, so that a message can name the file and the line.
        outputs: The formulas that are stored like variables, written out.
        noise: The factor of each dW, written out, by the variable and the name of the source of noise.
        memories: What each of the hidden variables of `average` and `gamma_delay` stands for.
        shapes: The parameters that set the shape of a gamma_delay, and so the number of variables.
        table_files: The files from which tables were read.
        kernels: The dispersal kernels that `convolve` can use, by name.
        conditions: Those conditions of a run's jumps that read a delayed state or a table, written out. Their
            delays and tables count as the model's, so that a solver keeps the past that they need.
        history: The texts of a run's state before t = 0, on which a conserved total may depend.
    """

    file: ModelFile
    equations: dict[str, Node] = field(repr=False)
    written: dict[str, Node] = field(repr=False)
    source: Source = field(repr=False)
    outputs: dict[str, Node] = field(default_factory=dict, repr=False)
    noise: dict[tuple[str, str], Node] = field(default_factory=dict, repr=False)
    memories: dict[str, Memory] = field(default_factory=dict, repr=False)
    shapes: frozenset[str] = field(default=frozenset(), repr=False)
    table_files: tuple[Path, ...] = field(default=(), repr=False)
    kernels: dict[str, SpatialKernel] = field(default_factory=dict, repr=False)
    conditions: tuple[Node, ...] = field(default=(), repr=False)
    history: dict[str, Any] = field(default_factory=dict, repr=False)

    # Names.

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def variables(self) -> tuple[str, ...]:
        """All variables that a solver follows: the user's, and after them those of the memories."""
        return tuple(self.equations)

    @property
    def own_variables(self) -> tuple[str, ...]:
        """The variables that the user has declared."""
        return tuple(self.file.equations)

    @property
    def is_density(self) -> Array:
        """Tell for each variable whether it is listed under `nonnegative`, and so must not turn negative."""
        return np.array([variable in self.file.nonnegative for variable in self.variables])

    @property
    def results(self) -> tuple[str, ...]:
        """The names of what a run stores and measures: the user's variables, and then the outputs."""
        return (*self.file.equations, *self.outputs)

    def declares(self, name: str) -> bool:
        """Return whether the name is that of a variable, a definition, an output, a parameter or a table."""
        return name in self.written or name in self.file.parameters or name in (self.file.tables or {})

    def uses(self, name: str) -> bool:
        """Return whether a name, such as t, stands in a formula of a run or in a varying delay."""
        return name in self._used_names

    @cached_property
    def _used_names(self) -> set[str]:
        return set().union(*map(names, (*self._run_formulas, *self.varying_delays)))

    @property
    def positions(self) -> list[str]:
        """The coordinates that the formulas use. An x or a y that the model declares is not a coordinate."""
        return [name for name in POSITIONS if self.uses(name) and not self.declares(name)]

    @property
    def uses_position(self) -> bool:
        return bool(self.positions)

    def attributes(self, name: str) -> dict[str, str]:
        """Return the NetCDF attributes, `long_name` and perhaps `units`, of a declared name, t, x or y."""
        default_label = name
        if not self.declares(name):
            default_label = _BUILT_IN_LABELS.get(name, name)
        attributes = {"long_name": self.file.labels.get(name, default_label)}
        units = self.file.units.get(name)
        if units:
            # xarray would read "days since ..." as a date.
            attributes["units"] = re.sub(r"\bsince\b", "from", units)
        return attributes

    # What the formulas hold.

    @property
    def _run_formulas(self) -> tuple[Node, ...]:
        return (*self.equations.values(), *self.outputs.values(), *self.noise.values())

    @cached_property
    def parts(self) -> tuple[Node, ...]:
        """Every node of the formulas that a run evaluates: the equations, outputs, noise and conditions."""
        formulas = (*self._run_formulas, *self.conditions)
        return tuple(part for formula in formulas for part in walk_with_delays(formula))

    @cached_property
    def pasts(self) -> tuple[Past, ...]:
        """The distinct pairs of a variable and a delay."""
        return tuple(dict.fromkeys(part for part in self.parts if isinstance(part, Past)))

    @cached_property
    def delays(self) -> tuple[Node, ...]:
        """The formulas of the distinct delays. A delay that is used inside another comes before it."""
        return tuple(dict.fromkeys(past.delay for past in self.pasts))

    @cached_property
    def varying_delays(self) -> tuple[Node, ...]:
        """The delays that depend on the time, the position or the state."""
        return tuple(delay for delay in self.delays if not is_constant(delay, self.file.parameters))

    @cached_property
    def windows(self) -> dict[str, Window]:
        """The variables that hold an `average` as a running sum, each with its window."""
        return {name: memory for name, memory in self.memories.items() if isinstance(memory, Window)}

    @cached_property
    def totals(self) -> dict[str, Total]:
        """The variables that hold the total of a window. Only `problem/window_totals.py` makes any."""
        return {name: memory for name, memory in self.memories.items() if isinstance(memory, Total)}

    @cached_property
    def lookups(self) -> tuple[tuple[Table, Node], ...]:
        """The distinct pairs of a table and the formula of the time at which it is read."""
        pairs: list[Any] = [call.args for call in self._calls_of(LOOKUP)]
        return tuple(dict.fromkeys(pairs))

    @cached_property
    def exponents(self) -> tuple[str, ...]:
        """The parameters that stand alone as an exponent. Code is faster where one is a whole number."""
        found = {power.args[1] for power in self._calls_of("^")}
        return tuple(name for name in self.file.parameters if name in found)

    def _calls_of(self, name: str) -> list[Call]:
        return [part for part in self.parts if isinstance(part, Call) and part.name == name]

    @cached_property
    def movement_order(self) -> int:
        """The highest order of a space derivative in the equations."""
        return max(map(movement_order, self.equations.values()))

    @cached_property
    def moves(self) -> bool:
        """Whether the equations have a space derivative or a convolution."""
        return any(map(moves, self.equations.values()))

    @property
    def reach(self) -> int:
        """The number of cells to each side that the central differences of a cell's formulas read.

        Space derivatives of the orders 1 and 2 read one cell, and those of the orders 3 and 4 read two.
        """
        other_orders = map(movement_order, (*self.outputs.values(), *self.noise.values()))
        highest_order = max([self.movement_order, *other_orders])
        return (highest_order + 1) // 2

    @cached_property
    def structure(self) -> str:
        """A text of all that generated code depends on, for cache keys. It holds no values of parameters."""
        return repr((self.equations, self.outputs, self.noise, self.value_names, *self.conditions))

    def expanded(self, formula: Node, *, stored_outputs: bool = False) -> Node:
        """Write out the model's definitions, outputs, tables and delays in some other formula.

        Args:
            formula: A parsed formula of the model's names.
            stored_outputs: Whether the values of the outputs are at hand, so that their names can stay.
        """
        variables = self.results if stored_outputs else self.own_variables
        definitions = {name: tree for name, tree in self.written.items() if name not in variables}
        expander = Expander(definitions, variables, self.file.parameters, tables_of(self.file), self.kernels)
        return expander.expand(formula)

    # The parameters and their values.

    @property
    def parameters(self) -> dict[str, float]:
        """The default value of each parameter."""
        values = self.values()
        return {name: float(values[name]) for name in self.file.parameters}

    @cached_property
    def formulas(self) -> dict[str, Node]:
        """The formula or the number of each parameter. Each comes after the parameters that it uses."""
        formulas = {name: parse(text, self.file.parameters) for name, text in self.file.parameters.items()}
        used = {name: sorted(names(formula)) for name, formula in formulas.items()}
        try:
            return {name: formulas[name] for name in graphlib.TopologicalSorter(used).static_order()}
        except graphlib.CycleError as error:
            loop = " -> ".join(error.args[1])
            raise InputError(f"parameters refer to each other ({loop}). Give one of them a number.") from None

    def dependents(self, parameters: set[str]) -> set[str]:
        """Return these parameters, and all whose formulas use them, directly or through others."""
        found = set(parameters)
        for name, formula in self.formulas.items():
            if names(formula) & found:
                found.add(name)
        return found

    @property
    def value_names(self) -> list[str]:
        """The keys of what `values` returns: the parameters, and the mass and the gain of each kernel."""
        return [*self.file.parameters, *map(mass_name, self.kernels), *map(gain_name, self.kernels)]

    def values(self, varied: Values | None = None) -> dict[str, Any]:
        """Compute the value of every parameter.

        Args:
            varied: Numbers, or arrays over points, in place of some defaults. Parameters whose formulas use
                these follow them.

        Returns:
            A numpy number or array for each of `value_names`. The gain of a kernel is that for a uniform
            perturbation, which equals its mass.
        """
        known = dict(varied or {})
        for name, formula in self.formulas.items():
            if name not in known:
                known[name] = evaluate(formula, known)
        # Indexing with () turns an array without axes into a numpy number, and leaves any other as it is.
        values = {name: np.asarray(known[name], float)[()] for name in self.file.parameters}
        for name, kernel in self.kernels.items():
            values[mass_name(name)] = values[gain_name(name)] = kernel.mass(values)
        return values

    def for_short_waves(self, values: Values) -> dict[str, Any]:
        """Return the values with each kernel's gain set to zero, as it is for very short waves.

        With these values, `derivatives.jacobians` gives the local terms alone.
        """
        return {**values, **{gain_name(name): np.float64(0) for name in self.kernels}}

    def delay_values(self, values: Values, state: Any = None) -> list[Any]:
        """Compute the length of each of `delays`.

        Args:
            values: The values of the parameters.
            state: A constant state, indexed [variable, ...], at which delays that depend on it are taken.

        Returns:
            A number or an array for each delay. It is NaN for one that depends on the time or the position,
            or on a state that was not given.
        """
        if self.varying_delays:
            if state is None:
                state = np.full(len(self.variables), np.nan)
            unknown = dict.fromkeys(("t", *POSITIONS), np.nan)
            values = {**unknown, **values, **dict(zip(self.variables, state, strict=True))}
        return [evaluate(at_rest(delay), values) for delay in self.delays]

    # Changed copies.

    def with_parameters(self, parameters: Mapping[str, Any], source: Source) -> "Model":
        """Return the model with other defaults for some parameters.

        Args:
            parameters: A number or a formula for each.
            source: Where that mapping was written, for messages.
        """
        changed = dict(self.file.parameters)
        for name, text in parameters.items():
            with source.at(name):
                formula = parse(text, changed)
                spelling = declared(name, changed, "parameter")
            changed[spelling] = formula if isinstance(formula, float) else text
        model = replace(self, file=self.file.model_copy(update={"parameters": changed}))
        with source.at():
            model.values()  # This refuses parameters that refer to each other.

        # Another shape of a gamma_delay means another number of variables.
        if any(model.parameters[name] != self.parameters[name] for name in self.shapes):
            return write_out_formulas(model, source)
        return model

    def with_initial(self, initial: Mapping[str, Any], history: Mapping[str, Any] | None = None) -> "Model":
        """Return the model with another start for some variables. By default their history is constant."""
        file = self.file.model_copy(update={"initial": self.file.initial | dict(initial)})
        return replace(self, file=file, history=dict(history or {}))

    def with_conditions(self, conditions: Iterable[Node]) -> "Model":
        """Return the model for a run whose jumps wait for these conditions, which are written out."""
        kept = []
        for condition in conditions:
            if any(isinstance(part, Past | Table) for part in walk_with_delays(condition)):
                kept.append(condition)
        if tuple(kept) == self.conditions:
            return self
        return replace(self, conditions=tuple(kept))

    def on_axes(self, count: int) -> "Model":
        """Return the model for a domain with `count` axes.

        Only its kernels change, since they have another mass and another transform in the plane than on a
        line.
        """
        kernels = {name: replace(kernel, is_plane=count > 1) for name, kernel in self.kernels.items()}
        if kernels == self.kernels:
            return self
        return replace(self, kernels=kernels)

    @cached_property
    def for_analysis(self) -> "Model":
        """The form of the model that has equilibria and characteristic roots.

        It has no outputs, noise or conditions, and each `average` is a weighted sum of single delays.
        """
        if not (self.outputs or self.noise or self.memories or self.conditions):
            return self
        equations = with_gauss_rules(self.equations, self.memories)
        return replace(self, equations=equations, outputs={}, noise={}, memories={}, conditions=())

    # Checks, which raise InputError.

    def refuse_to_vary_shapes(self, varied: Iterable[str]) -> None:
        """Refuse to vary the shape of a gamma_delay, since all points of a sweep need the same variables."""
        affected = self.dependents(set(varied)) & self.shapes
        if affected:
            raise InputError(
                f"{min(affected)} is the shape of a gamma_delay, which cannot be varied. "
                "Set it for each run apart."
            )

    def check_values(self, values: Values, source: Source) -> None:
        """Refuse undefined parameters, negative delays and empty memories.

        Args:
            values: The values of the parameters, at one point or many.
            source: The mapping in which the parameters were set. The message blames one of its keys.
        """
        for name in self.formulas:
            if not np.isfinite(values[name]).all():
                raise source.error(
                    (name,),
                    f"is infinite or undefined: it is {self.file.parameters[name]}. Change what it uses.",
                )
        for delay, length in zip(self.delays, self.delay_values(values), strict=True):
            if delay not in self.varying_delays and not np.all((length >= 0) & np.isfinite(length)):
                raise source.error(
                    _key_to_blame(delay),
                    f"gives a negative or undefined delay ({np.min(length):g}). "
                    "A delay must be zero or more.",
                )
        for memory in self.memories.values():
            formula = memory.rate if isinstance(memory, Stage) else memory.width
            size = evaluate(formula, values)
            if not np.all((size > 0) & np.isfinite(size)):
                raise source.error(
                    _key_to_blame(formula),
                    "gives an empty window, or a gamma_delay without a positive mean. Write the earlier time "
                    "first, as in average(N, t - 3, t - 1).",
                )

    def check_kernels(self, values: Values) -> None:
        """Refuse values under which the integral of a dispersal kernel does not exist."""
        for name, kernel in self.kernels.items():
            if np.isnan(values[mass_name(name)]).any():
                where = "over the plane" if kernel.is_plane else "along a line"
                raise self.source.error(
                    ("kernels", name, "formula"),
                    f"has no finite integral {where} with these parameters. It must be defined, and fall off "
                    f"on both sides, as exp(-abs({kernel.argument})) does.",
                )


def write_out_formulas(model: Model, source: Source) -> Model:
    """Return the model with all its formulas parsed from its file and written out, and check the result.

    Args:
        model: A model whose file, with the rows of its tables, and whose kernels are in place. Any formulas
            that it already has are replaced.
        source: What the messages blame.
    """
    formulas = expand_file(model.file, source, model.kernels, model.values)
    model = replace(
        model,
        written=formulas.written,
        equations=formulas.equations,
        outputs=formulas.outputs,
        noise=formulas.noise,
        memories=formulas.memories.found,
        shapes=frozenset(formulas.memories.shapes),
    )
    if len(model.variables) > limits.VARIABLES or len(model.delays) > limits.DELAYS:
        raise source.error(
            ("equations",),
            f"the limit is {limits.VARIABLES} variables and {limits.DELAYS} delays. Use fewer.",
        )
    model.check_values(formulas.memories.values, source.under("parameters"))
    return model


def _key_to_blame(formula: Node) -> tuple[str, ...]:
    """Return the key of the first parameter that a formula uses, or an empty key if it uses none."""
    return tuple(sorted(names(formula))[:1])
