"""A run or sweep with everything resolved: the whole model, every default, every value of every axis."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from herbivory import limits
from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.errors import InputError
from herbivory.io.document import Source, read_yaml
from herbivory.model.formula import POSITIONS, Call, Node, Past, moves, names, walk
from herbivory.model.load import build_model, find_model, read_model, start_names
from herbivory.model.logic import is_condition
from herbivory.model.model import Model
from herbivory.model.names import declared, our_name
from herbivory.model.parser import parse
from herbivory.problem.schema import Range, SweepFile

_WELL_MIXED = "is well mixed. Add `space: {length: ...}`."


@dataclass(frozen=True, eq=False)
class Setup:
    model: Model
    file: SweepFile
    source: Source

    @cached_property
    def axes(self) -> dict[str, Array]:
        axes = {
            name: axis.values() if isinstance(axis, Range) else np.array(axis) + 0.0
            for name, axis in self.file.vary.items()
        }
        return {
            name: values.astype(np.int64) if name == self.replicate else values
            for name, values in axes.items()
        }

    @property
    def replicate(self) -> str:
        """The name of the axis that counts the replicates, which is the last; or empty."""
        return replicate_name(self.model) if self.file.replicates else ""

    @property
    def parameter_axes(self) -> dict[str, Array]:
        return {name: values for name, values in self.axes.items() if name != self.replicate}

    @property
    def is_random(self) -> bool:
        """Whether its summary has the measures for noisy series."""
        return bool(self.model.noise or self.file.replicates)

    @property
    def points(self) -> int:
        return math.prod(len(axis) for axis in self.file.vary.values())

    @cached_property
    def grid(self) -> Grid | None:
        return self.file.space.grid if self.file.space else None

    @property
    def cells(self) -> int:
        return self.grid.cells if self.grid else 1

    @property
    def positions(self) -> tuple[str, ...]:
        return self.grid.names if self.grid else ()

    @property
    def is_plane(self) -> bool:
        return self.grid is not None and self.grid.is_plane

    @property
    def keeps_trajectories(self) -> bool:
        return self.file.keep == "trajectories" or not self.file.vary

    @cached_property
    def formulas(self) -> dict[tuple[str | int, ...], Node]:
        """Every formula for a state, by its key in the file."""
        start = start_names(self.model)
        steady = [name for name in start if name in self.model.file.parameters or name.endswith("_eq")]
        sections: list[tuple[tuple[str | int, ...], Mapping[Any, Any], list[str]]] = [
            (("initial",), self.file.initial, start),
            (("history",), self.file.history, [*start, "t"]),
        ]
        for variable, ends in (self.file.space.values if self.file.space else {}).items():
            sections += [(("space", "values", variable), dict(enumerate(ends)), steady)]
        formulas = {}
        for key, section, known in sections:
            for name, text in section.items():
                with self.source.at(*key, name):
                    formulas[*key, name] = parse(text, known)
        for index, jump in enumerate(self.file.jumps):
            for part in ("set", "add"):
                for name, text in getattr(jump, part).items():
                    with self.source.at("jumps", index, part, name):
                        formulas["jumps", index, part, name] = self._of_present_state(text, start)
        return formulas

    @cached_property
    def timings(self) -> dict[tuple[int, str], Node]:
        """The formulas of the jumps' times."""
        timings = {}
        for index, jump in enumerate(self.file.jumps):
            for key in (key for key in ("at", "every", "until") if getattr(jump, key) is not None):
                with self.source.at("jumps", index, key):
                    timings[index, key] = parse(getattr(jump, key), self.model.file.parameters)
        return timings

    @cached_property
    def conditions(self) -> dict[int, Node]:
        """Of the jumps with `when`."""
        conditions = {}
        for index, jump in enumerate(self.file.jumps):
            with self.source.at("jumps", index, "when"):
                if jump.when is not None and not is_condition(parse(jump.when, [*self._names, *POSITIONS])):
                    raise InputError("must be a condition, such as N > 80.")
                if jump.when is not None:
                    conditions[index] = self._of_present_state(jump.when, list(self.positions))
        return conditions

    @cached_property
    def repeated_jumps(self) -> dict[int, tuple[Node, ...]]:
        """Of those with `every` that a kernel can compute: the new value of each variable."""
        known = {*self.model.variables, *self.model.file.parameters, "t", *self.positions}
        found: dict[int, tuple[Node, ...]] = {}
        for index in (index for index, jump in enumerate(self.file.jumps) if jump.every is not None):
            new = [self.formulas.get(("jumps", index, "set", name), name) for name in self.model.variables]
            added = [self.formulas.get(("jumps", index, "add", name), 0.0) for name in self.model.variables]
            formulas = tuple(Call("+", pair) for pair in zip(new, added, strict=True))
            if set().union(*map(names, formulas)) <= known:
                found[index] = formulas
        return found

    @cached_property
    def levels(self) -> dict[str, Node]:
        """Those of `below`."""
        levels = {}
        for name, text in (self.file.below or {}).items():
            with self.source.at("below", name):
                levels[declared(name, self.model.results, "variable")] = parse(
                    text, self.model.file.parameters
                )
        return levels

    @cached_property
    def has_jumps_of_the_state(self) -> bool:
        used = (names(formula) for key, formula in self.formulas.items() if key[0] == "jumps")
        return bool(self.conditions or set(self.model.variables) & set().union(*used))

    @cached_property
    def has_plain_jumps(self) -> bool:
        """Whether each is due once, at the same time for all points, and knows nothing of the state or the time."""
        is_timed = any("t" in names(formula) for key, formula in self.formulas.items() if key[0] == "jumps")
        are_once = all(isinstance(jump.at, float) and jump.every is None for jump in self.file.jumps)
        return are_once and not (is_timed or self.has_jumps_of_the_state)

    @property
    def _names(self) -> list[str]:
        return [*self.model.written, *self.model.file.parameters, *(self.model.file.tables or ()), "t"]

    def _of_present_state(self, text: str | float, others: list[str]) -> Node:
        tables = self.model.file.tables or ()
        formula = self.model.expanded(
            parse(text, [*self._names, *others], delayable=[*self.model.written, *tables])
        )
        if moves(formula) or any(isinstance(part, Past) for part in walk(formula)):
            raise InputError(
                "a jump can use only the present state, without delays or movement. Remove those."
            )
        return formula

    @property
    def timed_formulas(self) -> list[Node]:
        """Those that may depend on t: the equations and the history."""
        histories = [formula for key, formula in self.formulas.items() if key[0] == "history"]
        return [*self.model.equations.values(), *histories]

    @cached_property
    def equilibrium_users(self) -> list[tuple[str | int, ...]]:
        wanted = {f"{variable}_eq" for variable in self.model.variables}
        return [key for key, formula in self.formulas.items() if names(formula) & wanted]

    def plain(self) -> dict[str, Any]:
        """Plain data from which `resolve` gives this set-up again, with no other file."""
        return self.file.plain() | {"model": self.model.file.plain()}

    def to_json(self) -> str:
        return json.dumps(self.plain(), ensure_ascii=False)


def replicate_name(model: Model) -> str:
    return our_name("replicate", {*model.file.parameters, *model.written})


def read_setup(path: Path) -> Setup:
    data, source = read_yaml(path)
    return resolve(data, source, path.parent)


def resolve(data: Any, source: Source, beside: Path | None = None) -> Setup:
    file = SweepFile.check(data, source)
    model = model_named(file.model, source, beside).with_parameters(
        file.parameters, source.under("parameters")
    )
    model = model.on_axes(len(file.space.grid.axes) if file.space else 1)

    def spelt(
        mapping: Mapping[str, Any], *key: str | int, known: Collection[str] = model.own_variables
    ) -> Any:
        result = {}
        for name, value in mapping.items():
            with source.at(*key, name):
                kind = "variable" if known == model.own_variables else "parameter"
                if (found := declared(name, known, kind)) in result:
                    raise InputError("is given twice, in two spellings. Keep one.")
                result[found] = value
        return result

    replicate = replicate_name(model) if file.replicates else ""
    varied = {name: axis for name, axis in file.vary.items() if name != replicate}
    update = {key: spelt(getattr(file, key), key) for key in ("initial", "history", "near")}
    update |= {
        "model": model.name,
        "parameters": {},
        "vary": spelt(varied, "vary", known=model.file.parameters),
    }
    with source.at("vary"):
        model.refuse_to_vary_shapes(update["vary"])
    if file.replicates:  # a chunk lists its own
        own = file.vary.get(replicate)
        every = Range.model_validate({"from": 0, "to": file.replicates - 1, "step": 1})
        update["vary"][replicate] = own if isinstance(own, list) else every
    update["jumps"] = [
        jump.model_copy(
            update={key: spelt(getattr(jump, key), "jumps", index, key) for key in ("set", "add")}
        )
        for index, jump in enumerate(file.jumps)
    ]
    if file.space and file.space.grid.has_fixed_end:
        held = {variable: [f"{variable}_eq"] * 2 for variable in model.own_variables}
        update["space"] = file.space.model_copy(
            update={"values": held | spelt(file.space.values, "space", "values")}
        )
    update["initial"] = _with_default_start(model, model.file.initial | update["initial"], update["near"])
    if conserved_totals(model, model.values()).pivots:  # its equilibria depend on the start
        model = model.with_initial(update["initial"])
    setup = Setup(model, file.model_copy(update=update), source)
    _check_size(setup)
    _check_values(setup)
    return setup


def model_named(reference: Any, source: Source, beside: Path | None) -> Model:
    """That of the key `model` in a file. `beside` is the folder of the file."""
    if isinstance(reference, Model):
        return reference
    if isinstance(reference, Mapping):
        return build_model(reference, source.under("model"), "model", beside or Path())
    with source.at("model"):
        path = find_model(str(reference), beside)
    return read_model(path)


def _with_default_start(model: Model, given: dict[str, Any], near: dict[str, float]) -> dict[str, Any]:
    """A variable with no start anywhere begins 1% above a positive equilibrium, or else at 1."""
    positive = False
    if len(given) < len(model.own_variables):
        try:
            positive = bool((choose_equilibrium(model, model.values(), near) > 0).all())
        except InputError:
            positive = False
    return {name: given.get(name, f"1.01*{name}_eq" if positive else 1.0) for name in model.own_variables}


def _check_size(setup: Setup) -> None:
    file, error = setup.file, setup.source.error
    if len(file.vary) > limits.AXES or setup.points > limits.POINTS:
        raise error(
            ("vary",),
            f"has {setup.points:,} points on {len(file.vary)} axes; the limit is {limits.POINTS:,} points on "
            f"{limits.AXES} axes. Use fewer.",
        )
    samples = file.time.span / file.time.sample + 1 if file.time.sample else 20
    values = (
        samples * setup.cells * len(setup.model.results) * (setup.points if setup.keeps_trajectories else 1)
    )
    if values > limits.KEPT_VALUES:
        raise error(
            ("time", "sample"),
            f"would keep {values:.3g} values; the limit is {limits.KEPT_VALUES:,}. Raise `sample` or `discard`, "
            "use fewer cells, or keep only the summary.",
        )
    if file.solver.step and file.time.end / file.solver.step > limits.STEPS:
        raise error(("solver", "step"), f"would take over {limits.STEPS:,} steps. Raise it, or end earlier.")


def _check_values(setup: Setup) -> None:
    model, source = setup.model, setup.source
    model.check_values(model.values(), source.under("parameters"))
    for name, axis in setup.axes.items():
        if len(np.unique(axis)) < len(axis):
            raise source.error(("vary", name), "has the same value twice. List each value once.")
        if name == "keys":
            raise source.error(
                ("vary", name), "xarray mistakes an axis of this name for a dict. Rename the parameter."
            )
    grid = np.meshgrid(*setup.axes.values(), indexing="ij", sparse=True)
    values = model.values(dict(zip(setup.axes, grid, strict=True)))
    model.check_values(values, source.under("vary"))
    model.check_kernels(values)
    _check_position(setup)


def _check_position(setup: Setup) -> None:
    model, source = setup.model, setup.source
    for name in POSITIONS:
        if name in setup.positions and model.declares(name):
            raise source.error(
                ("space",), f"in space, {name} is the position. Give the model's own {name} another name."
            )
        # A jump may use a variable of that name.
        placed = [
            key
            for key, formula in setup.formulas.items()
            if name in names(formula) and not (key[0] == "jumps" and name in model.variables)
        ]
        if name not in (*setup.positions, *model.file.parameters) and (placed or name in model.positions):
            fix = "is on a line. Give space.length two sides." if setup.grid else _WELL_MIXED
            raise source.error(placed[0] if placed else ("model",), f"uses {name}, but the run {fix}")
