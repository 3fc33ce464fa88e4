"""The keys of a figure in a paper file: of the figure itself, of its panels and of their curves.

These classes check the form of the keys, and the JSON schema of a paper file is generated from them. So their
docstrings and descriptions are what a user's editor shows. Whether the keys make sense for the paper's model
and runs is checked in `check.py`. The values of `kind` come from `registry.py`.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, GetPydanticSchema, model_validator

from herbivory.io.schema import Section, normalise_choice
from herbivory.io.table_keys import TableKeys
from herbivory.model.model import Model
from herbivory.model.schema import Count, Formula, Number, Positive
from herbivory.papers.figures.panel_kind import PanelKind
from herbivory.papers.figures.registry import PANEL_KINDS
from herbivory.papers.quantities.schema import Interval, Wavenumber
from herbivory.papers.quantities.selection import At
from herbivory.problem.schema import Axis, Space

_MOST_PANELS = 26  # Each has a letter of the alphabet.


def _registered_kind(given: Any) -> str:
    """Return the name of the kind that is meant. Like other such words, it may be written in any case."""
    names = tuple(PANEL_KINDS)
    choices: Any = Literal[names]
    name = normalise_choice(given, choices)
    if name not in names:
        all_but_last = ", ".join(map(repr, names[:-1]))
        raise ValueError(f"must be {all_but_last} or {names[-1]!r}, not {given!r}.")
    return str(name)


def _kind_json_schema(*_: Any) -> dict[str, Any]:
    return {"enum": list(PANEL_KINDS), "type": "string"}


def _as_list(value: Any) -> Any:
    """Let a single entry stand for a list of one."""
    return value if isinstance(value, list) else [value]


def _as_axis_entry(value: Any) -> Any:
    """Let a text stand for an axis with that label."""
    return {"label": value} if isinstance(value, str) else value


KindName = Annotated[
    str, BeforeValidator(_registered_kind), GetPydanticSchema(get_pydantic_json_schema=_kind_json_schema)
]
Colour = Literal["blue", "red", "green", "orange", "pink", "sky", "grey", "black"]
Dashes = Literal["solid", "dashed", "dash-dot", "dotted"]
Formulas = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]


class Layer(Section):
    """What is drawn. An entry of `curves` has the keys of its panel, unless it gives its own."""

    kind: KindName | None = Field(None, description="What is drawn, and against what.")
    run: str | None = Field(None, description="The name of a run.")
    show: Formulas = Field([], description="A formula, or a list of them. By default the variables.")
    at: At = Field({}, description="Per axis: a value, a list, or {from: , to: }.")
    over: dict[str, Axis] = Field({}, description="The axis across, and then any that give several curves.")
    against: str | None = Field(None, description="A formula for the axis across.")
    parameters: dict[str, Formula] = Field({}, description="Values that replace the paper's.")
    near: dict[str, Number] = Field({}, description="Picks the equilibrium where several are positive.")
    range: Interval | None = Field(None, description="Where a threshold is sought. A delay needs none.")
    wavenumber: Wavenumber = Field(
        0.0, description="The wavenumber of the mode; or a range, in which the first onset is sought."
    )
    space: Space | None = Field(None, description="A domain, all of whose modes count for a threshold.")
    contours: Number | None = Field(None, description="Draw a field as contours, shaded above this level.")
    label: str = Field("", description="Its name in the legend. Mathematics goes between $ signs.")
    colour: Colour | None = Field(
        None, description="The colour of its curves; by default the next unused one."
    )
    dashes: Dashes | None = Field(
        None, description="The dashes of its curves; by default the next unused ones."
    )
    side: Literal["left", "right"] = Field("left", description="The vertical axis that it is read on.")

    @property
    def panel_kind(self) -> PanelKind:
        """The record of its kind. An entry of `curves` may lack one, but none of `Panel.layers` does."""
        return PANEL_KINDS[self.kind or ""]

    @property
    def result(self) -> str:
        """The name of the stored result that a layer with a `run` reads, such as "summaries/cycles"."""
        return f"{self.panel_kind.reads}/{self.run}"

    def formulas(self, model: Model) -> list[str]:
        """Return the formulas under `show`, or else those that its kind shows of this model by default."""
        return self.show or self.panel_kind.default_show(model)

    def with_keys(self, changes: dict[str, Any]) -> Self:
        """Return the same layer with some keys replaced. They are given as in a paper file."""
        return self.model_validate(self.as_written() | changes)


class AxisEntry(Section):
    """An axis or a colour bar. A text alone stands for its label."""

    label: str | None = Field(None, description="Its label; by default from the model's labels and units.")
    range: Annotated[list[Number | None], Field(min_length=2, max_length=2)] | None = Field(
        None, description="[low, high]; either may be null."
    )
    scale: Literal["linear", "log"] | None = Field(
        None, description="Its scale; by default from the spacing of the values."
    )

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        ends = [end for end in self.range or () if end is not None]
        if len(ends) == 2 and ends[0] == ends[1]:
            raise ValueError("its `range` is empty. Give two different ends.")
        if self.scale == "log" and any(end <= 0 for end in ends):
            raise ValueError("on a log scale, its `range` must be above 0.")
        return self


AxisOrLabel = Annotated[AxisEntry, BeforeValidator(_as_axis_entry, json_schema_input_type=str | AxisEntry)]


class Mark(Section):
    """A mark in a panel. `x` or `y` alone gives a line, or with two values a band. Both give points."""

    x: Formulas = Field([], description="A formula of the quantities, or a list of them.")
    y: Formulas = Field([], description="The same for the vertical axis.")
    label: str = Field("", description="Its name in the legend.")
    numbered: bool = Field(False, description="Write each point's x beside it.")

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        fewer, more = sorted((len(self.x), len(self.y)))
        if fewer == 0 and more not in (1, 2):
            raise ValueError("needs `x`, `y` or both. One of them alone takes one value, or two for a band.")
        # A single value goes with any number of values of the other coordinate.
        if fewer > 1 and fewer != more:
            raise ValueError("has lists of different lengths in `x` and `y`. Make them equal.")
        return self


class DataEntry(TableKeys):
    """Points from a table."""

    file: str = Field(description="The path, from the folder of the paper file.")
    x: str = Field(description="The name of the column across.")
    y: str = Field(description="The name of the column upwards.")
    label: str = Field("data", description="Its name in the legend.")


class Panel(Layer):
    """One pair of axes."""

    kind: KindName = Field(description="What is drawn, and against what.")
    curves: list[Layer] = Field(
        [], description="Several things to draw; each changes some keys of the panel."
    )
    title: str | None = Field(None, description="Its title; by default the values that `at` picks.")
    x: AxisOrLabel = Field(AxisEntry.model_validate({}), description="The axis across.")
    y: AxisOrLabel = Field(AxisEntry.model_validate({}), description="The axis upwards.")
    z: AxisOrLabel = Field(
        AxisEntry.model_validate({}), description="The colour bar, or the third or right axis."
    )
    marks: list[Mark] = Field([], description="Lines, bands and points.")
    data: Annotated[
        list[DataEntry], BeforeValidator(_as_list, json_schema_input_type=DataEntry | list[DataEntry])
    ] = Field([], description="Points from tables, drawn on top.")

    @property
    def layers(self) -> list[Layer]:
        """What is drawn: each entry of `curves` with the keys that it inherits, or else the panel itself."""
        panel_keys = {key: value for key, value in self.as_written().items() if key in Layer.model_fields}
        if not self.curves:
            return [Layer.model_validate(panel_keys)]
        return [self._inherit(panel_keys, curve) for curve in self.curves]

    def _inherit(self, panel_keys: dict[str, Any], curve: Layer) -> Layer:
        """Complete an entry of `curves` with the panel's keys. Its own win, and `at` is merged axis by axis.

        A curve of another kind inherits only the keys that its kind takes. It never inherits `at`, since it
        may have other axes.
        """
        inherited = panel_keys
        if curve.kind not in (None, self.kind):
            suitable = curve.panel_kind.keys - {"at"}
            inherited = {key: value for key, value in panel_keys.items() if key in suitable}
        own = curve.as_written()
        if "at" in inherited and "at" in own:
            own["at"] = inherited["at"] | own["at"]
        return Layer.model_validate(inherited | own)


class Drawing(Section):
    """The keys of a figure that decide its picture."""

    panels: list[Panel] = Field(
        [],
        max_length=_MOST_PANELS,
        description="Without them, the function of the figure's name in <id>.py draws it.",
    )
    columns: Annotated[Count, Field(ge=1, le=6)] | None = Field(
        None, description="The number of panels in a row."
    )
    wide: bool = Field(False, description="One column of panels takes the width of the page.")
    height: Annotated[Positive, Field(ge=1, le=12)] | None = Field(
        None, description="The height of a row, in inches."
    )
    share: Annotated[
        list[Literal["x", "y", "z"]], BeforeValidator(_as_list, json_schema_input_type=str | list[str])
    ] = Field([], description="The axes, or the colour bar z, that all panels have in common.")


class FigureEntry(Drawing):
    """A figure of a paper."""

    caption: str = Field(description="What it shows, in your own words.")
    choices: str = Field("", description="What the paper leaves open, and what was taken.")
    uses: list[str] = Field(
        ["analysis"], description="What its Python function reads: analysis, runs/<name> or summaries/<name>."
    )
    field_counts: bool = Field(False, description="Whether its Python function is given the user's counts.")

    @property
    def drawing(self) -> dict[str, Any]:
        """The keys that decide its picture. A change of the others, such as the caption, redraws nothing."""
        return {key: value for key, value in self.as_written().items() if key in Drawing.model_fields}
