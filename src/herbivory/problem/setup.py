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
from herbivory.errors import InputError
from herbivory.io.document import Source, read_yaml
from herbivory.model.formula import POSITIONS, Node, Past, moves, names, walk
from herbivory.model.load import build_model, find_model, read_model, start_names
from herbivory.model.logic import is_condition
from herbivory.model.model import Model
from herbivory.model.names import declared, our_name
from herbivory.model.parser import parse
from herbivory.problem.problem import Jump, Problem, SolverSettings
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
    def points(self) -> int:
        """The number of combinations of the axes' values."""
        return math.prod(len(axis) for axis in self.file.vary.values())

    @cached_property
    def problem(self) -> Problem:
        """What the solvers are given: the same set-up with its formulas parsed, and without the axes' values."""
        file = self.file
        start = start_names(self.model)
        return Problem(
            model=self.model,
            grid=file.space.grid if file.space else None,
            initial=self._parse_states("initial", file.initial, start),
            history=self._parse_states("history", file.history, [*start, "t"]),
            end_values=self._parse_end_values(),
            jumps=tuple(self._parse_jump(index) for index in range(len(file.jumps))),
            time=file.time.resolved(),
            solver=SolverSettings(file.solver.method, file.solver.step, file.solver.tolerance),
            near=file.near,
            seed=file.seed,
            varied=tuple(name for name in file.vary if name != self.replicate),
            replicate=self.replicate,
            point_count=self.points,
            keeps_trajectories=file.keep == "trajectories" or not file.vary,
        )

    @cached_property
    def levels(self) -> dict[str, Node]:
        """For each variable in `below`, the formula of its level."""
        levels = {}
        for name, text in (self.file.below or {}).items():
            with self.source.at("below", name):
                variable = declared(name, self.model.results, "variable")
                levels[variable] = parse(text, self.model.file.parameters)
        return levels

    def _parse_states(self, key: str, texts: Mapping[str, str | float], known: list[str]) -> dict[str, Node]:
        formulas = {}
        for variable, text in texts.items():
            with self.source.at(key, variable):
                formulas[variable] = parse(text, known)
        return formulas

    def _parse_end_values(self) -> dict[str, tuple[Node, Node]]:
        """Parse the values at fixed ends, which may use the parameters and the equilibrium."""
        if self.file.space is None:
            return {}
        parameters = self.model.file.parameters
        known = [name for name in start_names(self.model) if name in parameters or name.endswith("_eq")]
        end_values = {}
        for variable, (lower, upper) in self.file.space.values.items():
            with self.source.at("space", "values", variable, 0):
                at_lower_end = parse(lower, known)
            with self.source.at("space", "values", variable, 1):
                at_upper_end = parse(upper, known)
            end_values[variable] = at_lower_end, at_upper_end
        return end_values

    def _parse_jump(self, index: int) -> Jump:
        jump = self.file.jumps[index]
        source = self.source.under("jumps", index)

        def changes(key: str, texts: Mapping[str, str | float]) -> dict[str, Node]:
            formulas = {}
            for variable, text in texts.items():
                with source.at(key, variable):
                    formulas[variable] = self._parse_of_present_state(text, start_names(self.model))
            return formulas

        def timing(key: str, text: str | float | None) -> Node | None:
            if text is None:
                return None
            with source.at(key):
                return parse(text, self.model.file.parameters)

        condition = None
        if jump.when is not None:
            with source.at("when"):
                condition = self._parse_condition(jump.when)
        return Jump(
            set=changes("set", jump.set),
            add=changes("add", jump.add),
            at=timing("at", jump.at),
            every=timing("every", jump.every),
            until=timing("until", jump.until),
            when=condition,
        )

    def _parse_condition(self, text: str) -> Node:
        if not is_condition(parse(text, [*self._names_of_the_model, *POSITIONS])):
            raise InputError("must be a condition, such as N > 80.")
        positions = self.file.space.grid.names if self.file.space else ()
        return self._parse_of_present_state(text, list(positions))

    def _parse_of_present_state(self, text: str | float, other_names: list[str]) -> Node:
        """Parse a formula of a jump, and write out the model's definitions in it."""
        tables = self.model.file.tables or ()
        known = [*self._names_of_the_model, *other_names]
        formula = self.model.expanded(parse(text, known, delayable=[*self.model.written, *tables]))
        if moves(formula) or any(isinstance(part, Past) for part in walk(formula)):
            raise InputError(
                "a jump can use only the present state, without delays or movement. Remove those."
            )
        return formula

    @property
    def _names_of_the_model(self) -> list[str]:
        return [*self.model.written, *self.model.file.parameters, *(self.model.file.tables or ()), "t"]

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
    time = setup.problem.time
    samples = len(time.at) if time.at else time.span / time.sample + 1 if time.sample else 20
    values = (
        samples
        * setup.problem.cells
        * len(setup.model.results)
        * (setup.points if setup.problem.keeps_trajectories else 1)
    )
    if values > limits.KEPT_VALUES:
        raise error(
            ("time", "sample"),
            f"would keep {values:.3g} values; the limit is {limits.KEPT_VALUES:,}. Raise `sample` or `discard`, "
            "use fewer cells, or keep only the summary.",
        )
    if file.solver.step and time.end / file.solver.step > limits.STEPS:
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
        if name in setup.problem.positions and model.declares(name):
            raise source.error(
                ("space",), f"in space, {name} is the position. Give the model's own {name} another name."
            )
        # A jump may use a variable of that name.
        placed = [
            each.key
            for each in setup.problem.state_formulas
            if name in names(each.formula) and not (each.is_jump and name in model.variables)
        ]
        if name not in (*setup.problem.positions, *model.file.parameters) and (
            placed or name in model.positions
        ):
            fix = "is on a line. Give space.length two sides." if setup.problem.grid else _WELL_MIXED
            raise source.error(placed[0] if placed else ("model",), f"uses {name}, but the run {fix}")
