"""A run or sweep with everything resolved: the whole model, every default, and every value of every axis.

`resolve` takes the keys as the user wrote them, in a file or as arguments. It loads the model, gives each name
the spelling that the model declares, fills in the defaults, and checks the result against the model and the
limits. The `Setup` that it returns can be written out as plain data and resolved again, to the same set-up.
That is how a job learns what to run, and how a stored result records its origin.

A set-up knows the keys of the file and their line numbers. The solvers know neither: they get `Setup.problem`.
"""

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
from herbivory.model.formula import (
    AVERAGE,
    GAMMA,
    POSITIONS,
    Call,
    Node,
    Past,
    is_condition,
    moves,
    names,
    walk,
)
from herbivory.model.load import build_model, find_model, read_model, start_names
from herbivory.model.model import Model
from herbivory.model.names import declared, our_name
from herbivory.model.parser import parse
from herbivory.problem.problem import Jump, Key, Problem, SolverSettings
from herbivory.problem.schema import Range, SweepFile, axis_values
from herbivory.problem.space import Space

# A variable with no start anywhere begins at this multiple of a positive equilibrium, or else at this value.
_NEAR_EQUILIBRIUM = 1.01
_START_WITHOUT_EQUILIBRIUM = 1.0
# If the user gives no output times, the solver takes as few samples as the limit on kept values demands. Such
# a run is refused only if even this many samples would pass the limit.
_FEWEST_USEFUL_SAMPLES = 20


@dataclass(frozen=True, eq=False)
class Setup:
    """A run or sweep that has been resolved.

    Attributes:
        model: The model, with the set-up's `parameters` as its defaults.
        file: The keys of the set-up, with names respelt and defaults filled in. If there are replicates,
            their numbers are the last axis in its `vary`.
        source: Where each key was written, so that a message can name the file and the line.
    """

    model: Model
    file: SweepFile
    source: Source

    @cached_property
    def axes(self) -> dict[str, Array]:
        """The values of each varied parameter, and after them the numbers of the replicates."""
        axes = {name: axis_values(axis) for name, axis in self.file.vary.items()}
        if self.replicate:
            axes[self.replicate] = axes[self.replicate].astype(np.int64)
        return axes

    @property
    def replicate(self) -> str:
        """The name of the axis that counts the replicates, or an empty text if there are none."""
        if not self.file.replicates:
            return ""
        return _replicate_name(self.model)

    @property
    def parameter_axes(self) -> dict[str, Array]:
        """The axes without that of the replicates."""
        return {name: values for name, values in self.axes.items() if name != self.replicate}

    @property
    def point_count(self) -> int:
        """The number of combinations of the axes' values."""
        return math.prod(len(axis) for axis in self.file.vary.values())

    @cached_property
    def problem(self) -> Problem:
        """What the solvers are given: this set-up with its formulas parsed, without the axes' values."""
        file = self.file
        start = start_names(self.model)
        conditions = _parse_conditions(file, self.model, self.source)
        return Problem(
            model=self.model,
            grid=file.space.grid if file.space else None,
            initial=self._parse_states("initial", file.initial, start),
            history=self._parse_states("history", file.history, [*start, "t"]),
            end_values=self._parse_end_values(),
            jumps=tuple(self._parse_jump(index, conditions.get(index)) for index in range(len(file.jumps))),
            time=file.time.resolved(),
            solver=SolverSettings(file.solver.method, file.solver.step, file.solver.tolerance),
            near=file.near,
            seed=file.seed,
            varied=tuple(name for name in file.vary if name != self.replicate),
            replicate=self.replicate,
            point_count=self.point_count,
            keeps_trajectories=file.keep == "trajectories" or not file.vary,
        )

    @cached_property
    def levels(self) -> dict[str, Node]:
        """Return the formula of the level that the key `below` gives each of its variables."""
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

    def _parse_jump(self, index: int, condition: Node | None) -> Jump:
        jump = self.file.jumps[index]
        source = self.source.under("jumps", index)

        def parse_changes(key: str, texts: Mapping[str, str | float]) -> dict[str, Node]:
            formulas = {}
            for variable, text in texts.items():
                with source.at(key, variable):
                    formulas[variable] = self._parse_change(text)
            return formulas

        def parse_timing(key: str, text: str | float | None) -> Node | None:
            if text is None:
                return None
            with source.at(key):
                return parse(text, self.model.file.parameters)

        return Jump(
            set=parse_changes("set", jump.set),
            add=parse_changes("add", jump.add),
            at=parse_timing("at", jump.at),
            every=parse_timing("every", jump.every),
            until=parse_timing("until", jump.until),
            when=condition,
        )

    def _parse_change(self, text: str | float) -> Node:
        """Parse a formula under `set` or `add` in a jump, and write out the model's definitions in it."""
        formula = self.model.expanded(_parse_with_model(text, self.model, start_names(self.model)))
        if moves(formula) or any(isinstance(part, Past) for part in walk(formula)):
            raise InputError(
                "a jump can use only the present state, without delays or movement. Remove those."
            )
        return formula

    def plain(self) -> dict[str, Any]:
        """Return plain data from which `resolve` gives this set-up again, without any other file."""
        return self.file.plain() | {"model": self.model.file.plain()}

    def to_json(self) -> str:
        """Return the text that results store in their attribute `setup`."""
        return json.dumps(self.plain(), ensure_ascii=False)


def read_setup(path: Path) -> Setup:
    """Read and resolve a sweep file."""
    data, source = read_yaml(path)
    return resolve(data, source, path.parent)


def resolve(data: Any, source: Source, beside: Path | None = None) -> Setup:
    """Check the keys of a run or sweep, and complete them to a set-up.

    Args:
        data: The keys as the user wrote them.
        source: Where they were written.
        beside: The folder of their file, from which relative paths count.

    Raises:
        InputError: A key has a mistake. The message names the key and the fix.
    """
    file = SweepFile.check(data, source)
    model = model_named(file.model, source, beside)
    model = model.with_parameters(file.parameters, source.under("parameters"))
    model = model.on_axes(len(file.space.grid.axes) if file.space else 1)

    file = _complete(file, model, source)
    if conserved_totals(model, model.values()).pivots:
        # There is one pivot for each total that the model conserves. The amounts of such totals are set by
        # the start, so the equilibria depend on it.
        model = model.with_initial(file.initial, file.history)

    model = model.with_conditions(_parse_conditions(file, model, source).values())

    setup = Setup(model, file, source)
    _check_size(setup)
    _check_values(setup)
    _check_positions(setup)
    return setup


def model_named(reference: Any, source: Source, beside: Path | None) -> Model:
    """Load the model that the key `model` of a sweep or a paper refers to.

    Args:
        reference: A built-in id, a name in config/models, a path, the keys of a model, or a `Model`.
        source: Where the file that has this key was written.
        beside: The folder of that file.
    """
    if isinstance(reference, Model):
        return reference
    if isinstance(reference, Mapping):
        return build_model(reference, source.under("model"), "model", beside or Path())
    with source.at("model"):
        path = find_model(str(reference), beside)
    return read_model(path)


def _parse_with_model(text: str | float, model: Model, other_names: Collection[str]) -> Node:
    """Parse a formula of a jump. It may use the model's names, t, and other names such as x or `N_eq`."""
    delayable = [*model.written, *(model.file.tables or ())]
    return parse(text, [*delayable, *model.file.parameters, "t", *other_names], delayable=delayable)


def _parse_conditions(file: SweepFile, model: Model, source: Source) -> dict[int, Node]:
    """Return the `when` of each jump that has one, written out, by the jump's index."""
    positions = file.space.grid.names if file.space else ()
    conditions = {}
    for index, jump in enumerate(file.jumps):
        if jump.when is None:
            continue
        with source.at("jumps", index, "when"):
            as_written = _parse_with_model(jump.when, model, positions)
            if not is_condition(as_written):
                raise InputError("must be a condition, such as N > 80.")
            if _reads_memory(as_written, model):
                raise InputError(
                    "cannot read an average or a gamma_delay. Use a single delay, as in N(t - 1), or give "
                    "the model a variable that follows N, as in M: (N - M)/2."
                )
            conditions[index] = model.expanded(as_written)
            if moves(conditions[index]):
                raise InputError("cannot use a space derivative or a convolution. Remove that.")
    return conditions


def _reads_memory(as_written: Node, model: Model) -> bool:
    """Return whether a formula has an average or a gamma_delay, itself or in a definition or an output."""
    used = names(as_written) | {part.name for part in walk(as_written) if isinstance(part, Call)}
    definitions = [model.written[name] for name in used & model.written.keys() if name not in model.equations]
    return AVERAGE in used or GAMMA in used or any(_reads_memory(each, model) for each in definitions)


def _replicate_name(model: Model) -> str:
    return our_name("replicate", {*model.file.parameters, *model.written})


def _complete(file: SweepFile, model: Model, source: Source) -> SweepFile:
    """Return the keys with every name in the model's spelling, and every default filled in."""
    initial = _by_variable(file.initial, model, source.under("initial"))
    history = _by_variable(file.history, model, source.under("history"))
    near = _by_variable(file.near, model, source.under("near"))
    vary = _complete_axes(file, model, source.under("vary"))
    jumps = []
    for index, jump in enumerate(file.jumps):
        new_values = _by_variable(jump.set, model, source.under("jumps", index, "set"))
        amounts = _by_variable(jump.add, model, source.under("jumps", index, "add"))
        jumps.append(jump.model_copy(update={"set": new_values, "add": amounts}))

    completed = {
        "model": model.name,
        "parameters": {},  # They have become the model's defaults.
        "vary": vary,
        "space": _complete_end_values(file.space, model, source.under("space", "values")),
        "initial": _complete_start(model.file.initial | initial, model, near),
        "history": history,
        "near": near,
        "jumps": jumps,
    }
    return file.model_copy(update=completed)


def _by_variable(mapping: Mapping[str, Any], model: Model, source: Source) -> dict[str, Any]:
    return respell(mapping, model.own_variables, "variable", source)


def respell(mapping: Mapping[str, Any], known: Collection[str], kind: str, source: Source) -> dict[str, Any]:
    """Return a mapping with each key in the spelling that the model declares, such as `tau` for `τ`.

    Args:
        mapping: Values by name, as the user wrote them.
        known: The names that the model declares.
        kind: What such a name is called in a message: "variable" or "parameter".
        source: Where the mapping was written.
    """
    respelt = {}
    for written, value in mapping.items():
        with source.at(written):
            name = declared(written, known, kind)
            if name in respelt:
                raise InputError("is given twice, in two spellings. Keep one.")
        respelt[name] = value
    return respelt


def _complete_axes(file: SweepFile, model: Model, source: Source) -> dict[str, Any]:
    """Return the axes of `vary`, with one more for the replicates if there are any."""
    replicate = _replicate_name(model) if file.replicates else ""
    parameter_axes = {name: axis for name, axis in file.vary.items() if name != replicate}
    axes = respell(parameter_axes, model.file.parameters, "parameter", source)
    with source.at():
        model.refuse_to_vary_shapes(axes)
    if not file.replicates:
        return axes

    listed = file.vary.get(replicate)
    if isinstance(listed, list):
        # A chunk of a sweep lists the replicates that are its own.
        axes[replicate] = listed
    else:
        axes[replicate] = Range.model_validate({"from": 0, "to": file.replicates - 1, "step": 1})
    return axes


def _complete_end_values(space: Space | None, model: Model, source: Source) -> Space | None:
    """Hold each variable at its equilibrium at the fixed ends, unless it has values of its own there."""
    if space is None or not space.grid.has_fixed_end:
        return space
    defaults = {variable: [f"{variable}_eq", f"{variable}_eq"] for variable in model.own_variables}
    return space.model_copy(update={"values": defaults | _by_variable(space.values, model, source)})


def _complete_start(given: dict[str, Any], model: Model, near: dict[str, float]) -> dict[str, Any]:
    """Give every variable a start: its own, or one just above a positive equilibrium, or else 1."""
    is_complete = len(given) >= len(model.own_variables)
    starts_near_equilibrium = not is_complete and _has_positive_equilibrium(model, near)
    start = {}
    for variable in model.own_variables:
        if variable in given:
            start[variable] = given[variable]
        elif starts_near_equilibrium:
            start[variable] = f"{_NEAR_EQUILIBRIUM}*{variable}_eq"
        else:
            start[variable] = _START_WITHOUT_EQUILIBRIUM
    return start


def _has_positive_equilibrium(model: Model, near: dict[str, float]) -> bool:
    try:
        return bool((choose_equilibrium(model, model.values(), near, may_slide=False) > 0).all())
    except InputError:
        return False


def _check_size(setup: Setup) -> None:
    """Refuse a set-up with more points, kept values or steps than the limits allow."""
    file, source = setup.file, setup.source
    if len(file.vary) > limits.AXES or setup.point_count > limits.POINTS:
        raise source.error(
            ("vary",),
            f"has {setup.point_count:,} points on {len(file.vary)} axes; the limit is {limits.POINTS:,} "
            f"points on {limits.AXES} axes. Use fewer.",
        )

    problem, time = setup.problem, setup.problem.time
    samples = time.requested_samples or _FEWEST_USEFUL_SAMPLES
    kept_values = samples * problem.cells * len(setup.model.results)
    if problem.keeps_trajectories:
        kept_values *= setup.point_count
    if kept_values > limits.KEPT_VALUES:
        key, remedy = ("at", "Give fewer times") if time.at else ("sample", "Raise `sample` or `discard`")
        raise source.error(
            ("time", key),
            f"would keep {kept_values:.3g} values; the limit is {limits.KEPT_VALUES:,}. {remedy}, use fewer "
            "cells, or keep only the summary.",
        )

    if file.solver.step and time.end / file.solver.step > limits.STEPS:
        raise source.error(
            ("solver", "step"), f"would take over {limits.STEPS:,} steps. Raise it, or end earlier."
        )


def _check_values(setup: Setup) -> None:
    """Refuse axes that cannot be stored, and values at which a parameter, delay or kernel is undefined."""
    model, source = setup.model, setup.source
    model.check_values(model.values(), source.under("parameters"))
    for name, axis in setup.axes.items():
        if len(np.unique(axis)) < len(axis):
            raise source.error(("vary", name), "has the same value twice. List each value once.")
        if name == "keys":
            raise source.error(
                ("vary", name), "xarray mistakes an axis of this name for a dict. Rename the parameter."
            )

    # These arrays broadcast to all combinations without holding them.
    open_grid = np.meshgrid(*setup.axes.values(), indexing="ij", sparse=True)
    values = model.values(dict(zip(setup.axes, open_grid, strict=True)))
    model.check_values(values, source.under("vary"))
    model.check_kernels(values)


def _check_positions(setup: Setup) -> None:
    """Refuse a model that declares x or y where it is the position, or uses it where there is none."""
    model, problem = setup.model, setup.problem
    for name in POSITIONS:
        if name in problem.positions and model.declares(name):
            raise setup.source.error(
                ("space",), f"in space, {name} is the position. Give the model's own {name} another name."
            )
        if name in problem.positions or name in model.file.parameters:
            continue

        keys = _keys_that_use_position(problem, name)
        if not keys:
            continue
        if problem.grid:
            fix = "is on a line. Give space.length two sides."
        else:
            fix = "is well mixed. Add `space: {length: ...}`."
        raise setup.source.error(keys[0], f"uses {name}, but the run {fix}")


def _keys_that_use_position(problem: Problem, name: str) -> list[Key]:
    keys = []
    for each in problem.state_formulas:
        # In a jump, the name may mean a variable of the model.
        means_variable = each.is_jump and name in problem.model.variables
        if name in names(each.formula) and not means_variable:
            keys.append(each.key)
    if name in problem.model.positions:
        keys.append(("model",))
    return keys
