"""All quantities of a paper, checked against its model and its runs before anything is computed."""

import graphlib
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.measures.derived import formula_of_state
from herbivory.model.formula import POSITIONS, Node, at_rest, names
from herbivory.model.model import Model
from herbivory.model.names import declared, spelt_out
from herbivory.model.parser import NAME, parse
from herbivory.model.smoothness import require_smooth
from herbivory.papers.quantities.continued import branch_names
from herbivory.papers.quantities.exact import OF_ANY_ONSET, formula_over, is_plain_delay, of_hopf_point
from herbivory.papers.quantities.reductions import ALONG_ONE_AXIS, OVER_ANY_AXES
from herbivory.papers.quantities.schema import Quantity, axis_values
from herbivory.papers.quantities.selection import axis_named, remaining_axes
from herbivory.papers.quantities.simulated import measure_names
from herbivory.problem.schema import Range
from herbivory.problem.setup import Setup

_MOST_POINTS = 100_000  # of an array


@dataclass
class Catalogue:
    model: Model
    runs: Mapping[str, Setup]
    quantities: dict[str, Quantity]  # once checked, each comes after those that it uses
    analysed: list[str]  # the names that the paper's Python derives from the equations
    observed: list[str]  # those that it reads from runs
    uses: dict[str, set[str]] = field(default_factory=dict)  # of each quantity, the others in its formulas
    parameters_in: dict[str, set[str]] = field(default_factory=dict)  # of each that is a formula
    axes: dict[str, list[str]] = field(default_factory=dict)  # of each, as far as the paper file shows

    @property
    def own_names(self) -> list[str]:
        equilibria = [f"{variable}_eq" for variable in self.model.own_variables]
        return list(dict.fromkeys([*self.quantities, *self.analysed, *self.observed, *equilibria]))

    @property
    def known(self) -> list[str]:
        """What a formula may use."""
        return [*self.model.file.parameters, *self.own_names]

    def check(self, sources: Mapping[str, Source]) -> None:
        """`sources` has the place of each quantity."""
        for name, quantity in list(self.quantities.items()):
            self._check_name(name, sources[name])
            self.uses[name], self.axes[name] = self.examine(quantity, sources[name])
            if quantity.formula is not None:
                tree = formula_over(str(quantity.formula), self.model, self.known, quantity.over)
                self.parameters_in[name] = names(tree) & self.model.file.parameters.keys()
        try:
            order = list(
                graphlib.TopologicalSorter({n: sorted(u) for n, u in self.uses.items()}).static_order()
            )
        except graphlib.CycleError as error:
            loop = error.args[1]
            raise sources[loop[0]].error(
                (), f"refers to itself ({' -> '.join(loop)}). Break the loop."
            ) from None

        self.quantities = {name: self.quantities[name] for name in order if name in self.quantities}
        for name, quantity in self.quantities.items():
            if quantity.formula is not None:
                self.axes[name] = list(dict.fromkeys([*self.axes[name], *self.axes_of(self.uses[name])]))
            elif name in sources:
                self.require_exact_numbers(self.uses[name], sources[name])
        self._check_shared_axes(sources)

    def refer(self, formulas: Iterable[Node], hidden: Collection[str] = ()) -> set[str]:
        """The quantities in these formulas. An equilibrium such as N_eq becomes one when it is first used."""
        used = set().union(*map(names, formulas)) & set(self.own_names) - set(hidden)
        for name in sorted(used - {*self.quantities, *self.analysed, *self.observed}):
            equilibrium = Quantity.model_validate({"equilibrium": name.removesuffix("_eq")})
            self.quantities = {name: equilibrium} | self.quantities
            self.uses[name], self.axes[name] = set(), []
        return used

    def with_sources(self, wanted: Iterable[str]) -> set[str]:
        """These names, and all that they are computed from."""
        found = set(wanted)
        for name in reversed(self.quantities):
            if name in found:
                found |= self.uses[name]
        return found

    def is_simulated(self, name: str) -> bool:
        sources = self.with_sources([name])
        return any(
            each in self.observed or (each in self.quantities and self.quantities[each].run)
            for each in sources
        )

    def axes_of(self, used: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(axis for name in sorted(used) for axis in self.axes.get(name, [])))

    def require_exact(self, used: Iterable[str], source: Source) -> None:
        for name in sorted(filter(self.is_simulated, used)):
            raise source.error(
                (), f"'{name}' comes from a run. Here only what follows from the equations may stand."
            )

    def require_exact_numbers(self, used: Collection[str], source: Source) -> None:
        self.require_exact(used, source)
        for name in sorted(name for name in used if self.axes.get(name)):
            raise source.error(
                (), f"'{name}' is an array over {', '.join(self.axes[name])}. Here it must be one number."
            )

    def run_named(self, name: str, source: Source) -> Setup:
        if name not in self.runs:
            raise source.error(("run",), f"there is no run '{name}' under `runs`. {suggest(name, self.runs)}")
        return self.runs[name]

    def in_measure(self, formula: str, setup: Setup) -> set[str]:
        """The quantities in a formula of a run's measures."""
        measures = measure_names(setup)
        if formula in setup.model.results:
            raise InputError(f"'{formula}' is a variable. Name a measure of it, such as {formula}_mean.")
        return self.refer(
            [parse(formula, [*measures, *setup.model.file.parameters, *self.own_names])], hidden=measures
        )

    def in_branch(self, formula: str) -> set[str]:
        """The quantities in a formula of a cycle's properties."""
        names = branch_names(self.model)
        return self.refer([parse(formula, [*names, *self.known])], hidden=names)

    def in_state(self, formula: str, setup: Setup | None = None) -> set[str]:
        """The quantities in a formula of the variables: along a run, or else at rest."""
        model = setup.model if setup else self.model
        tree = formula_of_state(model, formula, self.own_names, stored_outputs=setup is not None)
        has_value = {
            name: name in (setup.problem.positions if setup else ()) or model.declares(name)
            for name in POSITIONS
        }
        has_value["t"] = setup is not None
        for name in sorted(name for name in names(at_rest(tree)) if not has_value.get(name, True)):
            raise InputError(f"'{formula}' depends on {name}, which has no value here. Remove it.")
        return self.refer([tree], hidden=model.written)

    def examine(self, quantity: Quantity, source: Source) -> tuple[set[str], list[str]]:
        """Check a quantity. Return the others that it uses, and its own axes."""
        if quantity.run:
            return self._of_run(quantity, source)
        axes = self._over(quantity, source)
        if quantity.formula is not None:
            with source.at():
                tree = formula_over(str(quantity.formula), self.model, self.known, axes)
            return self.refer([tree], hidden=axes), axes
        return self._of_model(quantity, axes, source), axes

    def _check_name(self, name: str, source: Source) -> None:
        if not re.fullmatch(NAME, name) or spelt_out(name) in ("pi", "and", "or", "not"):
            raise source.error((), "is not a free name. Use letters, digits and _, starting with a letter.")
        if spelt_out(name) in map(spelt_out, self.model.file.parameters):
            raise source.error((), "is a parameter of the model. Choose another name.")
        if name in (*self.analysed, *self.observed):
            raise source.error((), "is also listed under `from_python`. Keep one.")

    def _check_shared_axes(self, sources: Mapping[str, Source]) -> None:
        """They all go into one file."""
        seen: dict[str, tuple[str, list[float]]] = {}
        for name, quantity in self.quantities.items():
            for axis, values in quantity.over.items():
                other, first = seen.setdefault(axis, (name, axis_values(values).tolist()))
                if first != axis_values(values).tolist():
                    raise sources[name].error(
                        ("over", axis), f"has other values in {other}. Give both the same."
                    )
                if axis in self.own_names:
                    raise sources[name].error(("over", axis), "is the name of a quantity. Choose another.")

    def _over(self, quantity: Quantity, source: Source) -> list[str]:
        points = 1
        for axis, values in quantity.over.items():
            points *= len(values)
            if not re.fullmatch(NAME, axis):
                raise source.error(("over", axis), "is not a name. Use letters, digits and _.")
            if points > _MOST_POINTS:
                raise source.error(("over", axis), f"makes over {_MOST_POINTS:,} points. Use fewer.")
        return list(quantity.over)

    def _of_run(self, quantity: Quantity, source: Source) -> tuple[set[str], list[str]]:
        setup = self.run_named(quantity.run or "", source)
        with source.at("measure" if quantity.measure else "show"):
            if quantity.measure:
                used = self.in_measure(quantity.measure, setup)
            else:
                used = self.in_state(quantity.show or "", setup)
        axes = remaining_axes(setup, quantity.at, source.under("at"), of_summary=bool(quantity.measure))
        if not quantity.take:
            if quantity.along:
                raise source.error(("along",), "needs a `take`, such as max.")
            return used, axes

        _require_among(quantity.take, OVER_ANY_AXES | ALONG_ONE_AXIS, source)
        with source.at("along"):
            removed = [axis_named(quantity.along, axes)] if quantity.along else axes
        if quantity.take in ALONG_ONE_AXIS and len(removed) != 1:
            fix = (
                f"Name one of {', '.join(axes)} with `along`." if axes else "Leave several values with `at`."
            )
            raise source.error(("take",), f"{quantity.take} needs exactly one axis. {fix}")
        return used, [axis for axis in axes if axis not in removed]

    def _of_model(self, quantity: Quantity, axes: list[str], source: Source) -> set[str]:
        model, known = self.model, [*self.known, *axes]
        formulas: list[Node] = []
        for name, formula in quantity.parameters.items():
            with source.at("parameters", name):
                declared(name, model.file.parameters, "parameter")
                formulas.append(parse(formula, known))
        for name in quantity.near:
            with source.at("near", name):
                declared(name, model.variables, "variable")
        if quantity.about and len(quantity.about) != len(model.variables):
            raise source.error(
                ("about",), f"needs a value for each of {', '.join(model.variables)}, in that order."
            )
        if not isinstance(quantity.wavenumber, Range):
            with source.at("wavenumber"):
                formulas.append(parse(quantity.wavenumber, known))
        for axis in set(axes) - set(model.file.parameters) - set().union(*map(names, formulas)):
            raise source.error(
                ("over", axis),
                f"is no parameter, and stands in no formula here. {suggest(axis, model.file.parameters)}",
            )

        used = self.refer(formulas, hidden=axes)
        if quantity.equilibrium:
            with source.at("equilibrium"):
                used |= self.in_state(quantity.equilibrium)
        if quantity.cycle:
            with source.at("cycle"):
                used |= self.in_branch(quantity.cycle)
        if quantity.along:
            with source.at("along"):
                declared(quantity.along, model.file.parameters, "parameter")
                require_smooth(model, "continuation")
        if quantity.onset:
            self._check_onset(quantity, source)
        return used

    def _check_onset(self, quantity: Quantity, source: Source) -> None:
        with source.at("onset"):
            parameter = declared(quantity.onset or "", self.model.file.parameters, "parameter")
        take = quantity.take or "value"
        _require_among(take, OF_ANY_ONSET | of_hopf_point(self.model), source)
        if not quantity.range and (
            quantity.space or quantity.direction or not is_plain_delay(self.model, parameter)
        ):
            raise source.error(
                (), f"needs a `range` of {parameter} to search. Add one, as in range: [0, 10]."
            )
        needs_closed_form = quantity.about or isinstance(quantity.wavenumber, Range)
        if needs_closed_form and (quantity.range or take not in OF_ANY_ONSET):
            raise source.error(
                (),
                "`about` and a range of wavenumbers are for the onset of a delay, without `range`. Use `space`.",
            )


def _require_among(take: str, choices: Mapping[str, Any], source: Source) -> None:
    if take not in choices:
        raise source.error(("take",), f"'{take}' cannot be taken here. {suggest(take, choices)}")
