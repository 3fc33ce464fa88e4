"""Check all quantities of a paper before anything is computed, and record what each depends on.

The `Catalogue` knows every name that a formula in a paper file may use. It has each quantity checked by its
kind (see `kinds/`), and sorts the quantities into an order in which they can be computed. The checks of the
figures and of the claims then ask it about the formulas that stand in those.

Besides the entries under `quantities`, three sorts of names are quantities:

- the numbers under `analysis`, which `paper.py` passes in as formulas;
- the names under `from_python`, which the paper's script computes;
- `N_eq` for each variable N. It needs no entry, and is added as `{equilibrium: N}` when it is first used, so
  that a model without a positive equilibrium is never asked for one.
"""

import graphlib
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.measures.derived import formula_of_state
from herbivory.model.formula import POSITIONS, Node, at_rest, names
from herbivory.model.model import Model
from herbivory.model.names import spelt_out
from herbivory.model.parser import NAME, parse
from herbivory.papers.quantities.kinds.continuation import branch_names
from herbivory.papers.quantities.kinds.formula import parse_over_axes
from herbivory.papers.quantities.kinds.kind import Dependencies
from herbivory.papers.quantities.kinds.runs import measure_names
from herbivory.papers.quantities.schema import Quantity, axis_values
from herbivory.problem.setup import Setup

# An array under `over` is computed one point at a time, so its size is limited.
_MOST_POINTS = 100_000

# These words have a meaning of their own in formulas and in claims.
_RESERVED_NAMES = ("pi", "and", "or", "not")


@dataclass
class Catalogue:
    """The quantities of one paper. Call `check` once, which fills in the last three attributes.

    Attributes:
        model: The paper's model.
        runs: The paper's runs, by name.
        quantities: The quantities by name. After `check`, each comes after those that it uses.
        analysed: The names that the script's `analyse` derives from the equations.
        observed: The names that the script's `observe` reads from runs.
        uses: For each quantity, the other quantities that stand in its formulas.
        parameters_in: For each quantity of the kind `formula`, the parameters that stand in it.
        axes: For each quantity, its axes as far as the paper file shows them. It does not show those of the
            values that the script computes.
    """

    model: Model
    runs: Mapping[str, Setup]
    quantities: dict[str, Quantity]
    analysed: list[str]
    observed: list[str]
    uses: dict[str, set[str]] = field(default_factory=dict)
    parameters_in: dict[str, set[str]] = field(default_factory=dict)
    axes: dict[str, list[str]] = field(default_factory=dict)

    # What the catalogue knows.

    @property
    def own_names(self) -> list[str]:
        """The names of all quantities, with those from Python and with every N_eq, used or not."""
        equilibria = [f"{variable}_eq" for variable in self.model.own_variables]
        return list(dict.fromkeys([*self.quantities, *self.analysed, *self.observed, *equilibria]))

    @property
    def known(self) -> list[str]:
        """The names that any formula may use: the parameters and the quantities."""
        return [*self.model.file.parameters, *self.own_names]

    def with_dependencies(self, wanted: Iterable[str]) -> set[str]:
        """Return these names, and those of all quantities that they are computed from, at any remove."""
        found = set(wanted)
        # One pass from the back is enough, since a quantity uses only earlier ones.
        for name in reversed(self.quantities):
            if name in found:
                found |= self.uses[name]
        return found

    def is_simulated(self, name: str) -> bool:
        """Tell whether a quantity is read from a run, or is computed from one that is."""
        for origin in self.with_dependencies([name]):
            if origin in self.observed:
                return True
            if origin in self.quantities and self.quantities[origin].run:
                return True
        return False

    def axes_of(self, used: Iterable[str]) -> list[str]:
        """Return the axes that a formula of these quantities has."""
        axes = [axis for name in sorted(used) for axis in self.axes.get(name, [])]
        return list(dict.fromkeys(axes))

    def run_named(self, name: str, source: Source) -> Setup:
        """Return the run with this name. `source` is the place of the section whose key `run` names it."""
        if name not in self.runs:
            raise source.error(("run",), f"there is no run '{name}' under `runs`. {suggest(name, self.runs)}")
        return self.runs[name]

    # Checking quantities.

    def check(self, sources: Mapping[str, Source]) -> None:
        """Check all quantities, and sort them into the order in which they are computed.

        Args:
            sources: The place of each quantity in the paper file.
        """
        # The loop goes over a copy, because checking a quantity may add an N_eq.
        for name, quantity in list(self.quantities.items()):
            self._check_name(name, sources[name])
            self.uses[name], self.axes[name] = self.examine(quantity, sources[name])
            if quantity.formula is not None:
                formula = parse_over_axes(str(quantity.formula), self.model, self.known, quantity.over)
                self.parameters_in[name] = names(formula) & self.model.file.parameters.keys()

        self._sort_by_use(sources)

        # A formula may use any quantity, and inherits its axes. The other kinds use only exact numbers.
        for name, quantity in self.quantities.items():
            if quantity.formula is not None:
                inherited = self.axes_of(self.uses[name])
                self.axes[name] = list(dict.fromkeys([*self.axes[name], *inherited]))
            elif name in sources:
                self.require_exact_numbers(self.uses[name], sources[name])
        self._check_shared_axes(sources)

    def examine(self, quantity: Quantity, source: Source) -> Dependencies:
        """Check one quantity, which need not be in the catalogue: figures also make some for their curves.

        Args:
            quantity: The quantity.
            source: Its place in the paper file.

        Returns:
            The other quantities that it uses, and its own axes.
        """
        _check_over(quantity, source)
        return quantity.kind.check(quantity, self, source)

    def require_exact(self, used: Iterable[str], source: Source) -> None:
        """Raise an error at `source` if one of these quantities rests on a run."""
        simulated = [name for name in used if self.is_simulated(name)]
        if simulated:
            raise source.error(
                (),
                f"'{min(simulated)}' comes from a run. Here only what follows from the equations may stand.",
            )

    def require_exact_numbers(self, used: Collection[str], source: Source) -> None:
        """Raise an error at `source` if one of these quantities rests on a run, or is an array."""
        self.require_exact(used, source)
        for name in sorted(used):
            if self.axes.get(name):
                raise source.error(
                    (), f"'{name}' is an array over {', '.join(self.axes[name])}. Here it must be one number."
                )

    def _check_name(self, name: str, source: Source) -> None:
        if not re.fullmatch(NAME, name) or spelt_out(name) in _RESERVED_NAMES:
            raise source.error((), "is not a free name. Use letters, digits and _, starting with a letter.")
        if spelt_out(name) in map(spelt_out, self.model.file.parameters):
            raise source.error((), "is a parameter of the model. Choose another name.")
        if name in self.analysed or name in self.observed:
            raise source.error((), "is also listed under `from_python`. Keep one.")

    def _sort_by_use(self, sources: Mapping[str, Source]) -> None:
        """Put each quantity after those that it uses, or refuse a loop."""
        graph = {name: sorted(used) for name, used in self.uses.items()}
        try:
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            loop = error.args[1]
            message = f"refers to itself ({' -> '.join(loop)}). Break the loop."
            raise sources[loop[0]].error((), message) from None
        self.quantities = {name: self.quantities[name] for name in order if name in self.quantities}

    def _check_shared_axes(self, sources: Mapping[str, Source]) -> None:
        """Require that each name under `over` has one meaning, since the exact quantities share a file."""
        first_uses: dict[str, tuple[str, list[float]]] = {}
        for name, quantity in self.quantities.items():
            for axis, written in quantity.over.items():
                values = axis_values(written).tolist()
                first_name, first_values = first_uses.setdefault(axis, (name, values))
                if values != first_values:
                    raise sources[name].error(
                        ("over", axis), f"has other values in {first_name}. Give both the same."
                    )
                if axis in self.own_names:
                    raise sources[name].error(("over", axis), "is the name of a quantity. Choose another.")

    # Checking formulas, for quantities, figures and claims alike. Each method returns the names of the
    # quantities that the formula uses. Its errors have no place, so call it inside `source.at(...)`.

    def register_uses(self, formulas: Iterable[Node], hidden: Collection[str] = ()) -> set[str]:
        """Return the quantities that stand in some parsed formulas, and add any N_eq that is new among them.

        Args:
            formulas: The formulas.
            hidden: Names that mean something else in these formulas, such as an axis or a measure.
        """
        mentioned = {name for formula in formulas for name in names(formula)}
        used = mentioned.intersection(self.own_names).difference(hidden)
        new_equilibria = used.difference(self.quantities, self.analysed, self.observed)
        for name in sorted(new_equilibria):
            equilibrium = Quantity.model_validate({"equilibrium": name.removesuffix("_eq")})
            # It uses no other quantity, so the order stays valid if it goes first.
            self.quantities = {name: equilibrium} | self.quantities
            self.uses[name] = set()
            self.axes[name] = []
        return used

    def check_measure_formula(self, text: str, setup: Setup) -> set[str]:
        """Check a formula of the measures of the run `setup`, such as N_max/N_eq."""
        measures = measure_names(setup)
        if text in setup.model.results:
            raise InputError(f"'{text}' is a variable. Name a measure of it, such as {text}_mean.")
        formula = parse(text, [*measures, *setup.model.file.parameters, *self.own_names])
        return self.register_uses([formula], hidden=measures)

    def check_cycle_formula(self, text: str) -> set[str]:
        """Check a formula of the properties of a cycle on a branch, such as period/tau."""
        properties = branch_names(self.model)
        formula = parse(text, [*properties, *self.known])
        return self.register_uses([formula], hidden=properties)

    def check_state_formula(self, text: str, setup: Setup | None = None) -> set[str]:
        """Check a formula of the model's variables, such as log(N).

        Args:
            text: The formula.
            setup: The run along which it is evaluated, or None if it is evaluated at an equilibrium. Only a
                run has a time, and only a run in space has positions.
        """
        model = setup.model if setup else self.model
        formula = formula_of_state(model, text, self.own_names, stored_outputs=setup is not None)

        undefined = {name for name in POSITIONS if not model.declares(name)}
        if setup is None:
            undefined.add("t")
        else:
            undefined.difference_update(setup.problem.positions)
        missing = undefined & names(at_rest(formula))
        if missing:
            raise InputError(f"'{text}' depends on {min(missing)}, which has no value here. Remove it.")
        return self.register_uses([formula], hidden=model.written)


def _check_over(quantity: Quantity, source: Source) -> None:
    """Check the names of the axes under `over`, and the size of the array that they make."""
    points = 1
    for axis, values in quantity.over.items():
        points *= len(values)
        if not re.fullmatch(NAME, axis):
            raise source.error(("over", axis), "is not a name. Use letters, digits and _.")
        if points > _MOST_POINTS:
            raise source.error(("over", axis), f"makes over {_MOST_POINTS:,} points. Use fewer.")
