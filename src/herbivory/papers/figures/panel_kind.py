"""`PanelKind`, the record of everything that sets one kind of panel apart, and the helper of its check.

A kind has two functions. Its `check` runs while the build is planned, before anything is computed, and gets a
`Checker`. Its `draw` runs in the figure's job, and gets a `Canvas` (`canvas.py`). The other fields of the
record state the rules that many kinds have in common, which `check.py` and `compose.py` apply.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from herbivory.errors import InputError

if TYPE_CHECKING:
    from herbivory.io.document import Source
    from herbivory.model.model import Model
    from herbivory.papers.figures.canvas import Canvas
    from herbivory.papers.figures.schema import Layer
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.problem.setup import Setup

# The `keys` of a kind are mostly made of these groups. `Layer` in schema.py describes each key.
RUN_KEYS = frozenset({"run", "show", "at"})
MODEL_KEYS = frozenset({"parameters", "near", "over"})
STYLE_KEYS = frozenset({"label", "colour", "dashes"})


def first_variable(model: Model) -> list[str]:
    """Return the model's first variable, which most kinds show by default."""
    return [model.own_variables[0]]


def _never(layer: Layer, model: Model) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class PanelKind:
    """One value of the key `kind` in a paper file.

    Attributes:
        name: The word after `kind:`.
        keys: The keys of `Layer` that it takes. Any other is refused. The keys of the panel as a whole, such
            as `title`, `x` and `marks`, go with every kind and are not listed.
        required: The keys that must be given, apart from `run`. Each has a few words on what to give, which
            end the message if it is missing.
        reads: The stored result that it reads of the layer's `run`: "runs" for the trajectories, or
            "summaries" for the measures. The figure's job then depends on that result. It is None for a kind
            that takes no `run`.
        run_is_optional: Whether a kind that `reads` a run can also do without one.
        default_show: A function of the model that returns the formulas to show if `show` is left out.
        shows_one_formula: Whether it fills its panel, so that `show` may not list several formulas.
        check: A function that raises an `InputError` if the layer cannot be drawn. It returns the names of
            the paper's quantities that the layer uses. If there are any, the figure's job also depends on
            the paper's analysis. The fields above have been checked before it is called.
        draw: A function that draws the layer on the canvas.
        row_height: The height in inches that it needs for a row of panels, unless the figure gives its own.
        is_3d: A function of the layer and the paper's model that tells whether it needs three axes.
    """

    name: str
    keys: Set[str]
    required: Mapping[str, str] = field(default_factory=dict)
    reads: Literal["runs", "summaries"] | None = None
    run_is_optional: bool = False
    default_show: Callable[[Model], list[str]] = first_variable
    shows_one_formula: bool = False
    check: Callable[[Checker, Layer], set[str]]
    draw: Callable[[Canvas, Layer], None]
    row_height: float = 2.6
    is_3d: Callable[[Layer, Model], bool] = _never


@dataclass(frozen=True)
class Checker:
    """What the `check` of a kind is given beside its layer.

    Attributes:
        catalogue: The paper's model, runs and quantities. Its methods check formulas.
        source: The place of the layer in the paper file. Raise `source.error((key,), message)` to refuse one
            of its keys, with the file and the line.
        axes: If the layer has a `run`, the axes of its result that are left once `at` has picked from it.
            These are varied parameters and, for trajectories, `time`, `x` and `y`.
    """

    catalogue: Catalogue
    source: Source
    axes: list[str]

    def setup(self, layer: Layer) -> Setup:
        """Return the set-up of the layer's run."""
        return self.catalogue.run_named(layer.run or "", self.source)

    def varied_parameters(self, layer: Layer) -> list[str]:
        """Return those of the `axes` that are parameters of the layer's run."""
        parameter_axes = self.setup(layer).parameter_axes
        return [axis for axis in self.axes if axis in parameter_axes]

    def wrong_axes(self, layer: Layer, needed: str) -> InputError:
        """Return the error for a run whose `axes` do not suit the kind, which needs, say, "several times"."""
        found = "a single point"
        if self.axes:
            found = f"over {', '.join(self.axes)}"
        message = f"{with_article(layer.kind)} needs {needed}, but this is {found}. Change `at`, or the run."
        return self.source.error((), message)

    def check_run_formulas(self, layer: Layer) -> set[str]:
        """Check the formulas that a layer shows of its run, and return the quantities that they use.

        They are formulas of the variables if the kind reads trajectories, and otherwise of the measures. Each
        quantity in them must be a single exact number.
        """
        setup = self.setup(layer)
        used: set[str] = set()
        with self.source.at("show"):
            for formula in layer.formulas(setup.model):
                if layer.panel_kind.reads == "runs":
                    used |= self.catalogue.check_state_formula(formula, setup)
                else:
                    used |= self.catalogue.check_measure_formula(formula, setup)
        self.catalogue.require_exact_numbers(used, self.source)
        return used


def with_article(kind: str | None) -> str:
    """Return the name of a kind as a message can begin with it, such as "an orbit" or "a panel of branches"."""
    name = str(kind)
    if name.endswith("s") and name != "series":
        return f"a panel of {name}"
    if name[0] in "aeiou":
        return f"an {name}"
    return f"a {name}"
