"""The keys of a figure, its panels and their curves."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from herbivory.io.numbers import DecimalMark
from herbivory.io.schema import Section
from herbivory.model.schema import Count, Formula, Number, Positive
from herbivory.papers.quantities.schema import Interval, Wavenumber
from herbivory.papers.quantities.selection import At
from herbivory.problem.schema import Axis, Space

Kind = Literal[
    "series", "field", "orbit", "measure", "map", "curve", "nullclines", "dispersion", "threshold", "branches"
]
Colour = Literal["blue", "red", "green", "orange", "pink", "sky", "grey", "black"]
Dashes = Literal["solid", "dashed", "dash-dot", "dotted"]

_OF_RUN = {"run", "show", "at"}
_OF_MODEL = {"parameters", "near", "over"}
_STYLE = {"label", "colour", "dashes", "side"}
# The keys that each kind takes.
KINDS: dict[str, set[str]] = {
    "series": _OF_RUN | _STYLE,
    "field": _OF_RUN | {"contours"},
    "orbit": _OF_RUN | _STYLE - {"side"},
    "measure": _OF_RUN | _STYLE,
    "map": _OF_RUN,
    "curve": {"show", "at", "over", "against"} | _STYLE,
    "nullclines": {"show", "parameters"},
    "dispersion": _OF_MODEL | _STYLE,
    "threshold": {"show", "range", "wavenumber", "space"} | _OF_MODEL | _STYLE,
    "branches": _OF_RUN | _OF_MODEL,
}
_MOST_PANELS = 26  # each has a letter


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _labelled(value: Any) -> Any:
    return {"label": value} if isinstance(value, str) else value


Formulas = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=str | list[str])]


class Layer(Section):
    """What is drawn. An entry of `curves` has the keys of its panel, unless it gives its own."""

    kind: Kind | None = Field(None, description="What is drawn, and against what.")
    run: str | None = Field(None, description="The name of a run.")
    show: Formulas = Field([], description="A formula, or a list of them. By default the variables.")
    at: At = Field({}, description="Per axis: a value, a list, or {from: , to: }.")
    over: dict[str, Axis] = Field({}, description="The axis across, and then any that give several curves.")
    against: str | None = Field(None, description="A formula for the axis across.")
    parameters: dict[str, Formula] = Field({}, description="Values that replace the paper's.")
    near: dict[str, Number] = Field({}, description="Picks the equilibrium where several are positive.")
    range: Interval | None = Field(None, description="Where a threshold is sought. A delay needs none.")
    wavenumber: Wavenumber = Field(0.0, description="Of the mode; or a range, in which the first is sought.")
    space: Space | None = Field(None, description="A domain, all of whose modes count for a threshold.")
    contours: Number | None = Field(None, description="Draw a field as contours, shaded above this level.")
    label: str = Field("", description="Its name in the legend. Mathematics goes between $ signs.")
    colour: Colour | None = Field(None, description="By default the next one.")
    dashes: Dashes | None = Field(None, description="By default the next kind.")
    side: Literal["left", "right"] = Field("left", description="The vertical axis that it is read on.")


class AxisEntry(Section):
    """An axis or a colour bar. A text alone stands for its label."""

    label: str | None = Field(None, description="By default from the model's labels and units.")
    range: Annotated[list[Number | None], Field(min_length=2, max_length=2)] | None = Field(
        None, description="[low, high]; either may be null."
    )
    scale: Literal["linear", "log"] | None = Field(
        None, description="By default from the spacing of the values."
    )

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        ends = [end for end in self.range or () if end is not None]
        if len(ends) == 2 and ends[0] == ends[1]:
            raise ValueError("its `range` is empty. Give two different ends.")
        if self.scale == "log" and min(ends, default=1) <= 0:
            raise ValueError("on a log scale, its `range` must be above 0.")
        return self


AxisOrLabel = Annotated[AxisEntry, BeforeValidator(_labelled, json_schema_input_type=str | AxisEntry)]


class Mark(Section):
    """With `x` or `y`, a line; with two values of one, a band; with both, points."""

    x: Formulas = Field([], description="A formula of the quantities, or a list of them.")
    y: Formulas = Field([], description="The same for the vertical axis.")
    label: str = Field("", description="Its name in the legend.")
    numbered: bool = Field(False, description="Write each point's x beside it.")

    @model_validator(mode="after")
    def _placed(self) -> Self:
        counts = sorted((len(self.x), len(self.y)))
        if counts[0] == 0 and counts[1] not in (1, 2):
            raise ValueError("needs `x`, `y` or both. One of them alone takes one value, or two for a band.")
        if counts[0] > 1 and counts[0] != counts[1]:
            raise ValueError("has lists of different lengths in `x` and `y`. Make them equal.")
        return self


class DataEntry(Section):
    """Points from a table."""

    file: str = Field(description="The path, from the folder of the paper file.")
    x: str = Field(description="The name of the column across.")
    y: str = Field(description="The name of the column upwards.")
    label: str = Field("data", description="Its name in the legend.")
    decimal: DecimalMark | None = Field(
        None, description="The decimal mark, where the numbers do not show it."
    )


class Panel(Layer):
    """One pair of axes."""

    kind: Kind = Field(description="What is drawn, and against what.")
    curves: list[Layer] = Field(
        [], description="Several things to draw; each changes some keys of the panel."
    )
    title: str | None = Field(None, description="By default the values that `at` picks.")
    x: AxisOrLabel = Field(AxisEntry.model_validate({}), description="The axis across.")
    y: AxisOrLabel = Field(AxisEntry.model_validate({}), description="The axis upwards.")
    z: AxisOrLabel = Field(
        AxisEntry.model_validate({}), description="The colour bar, or the third or right axis."
    )
    marks: list[Mark] = Field([], description="Lines, bands and points.")
    data: Annotated[
        list[DataEntry], BeforeValidator(_listed, json_schema_input_type=DataEntry | list[DataEntry])
    ] = Field([], description="Points from tables, drawn on top.")

    @property
    def layers(self) -> list[Layer]:
        """A curve of another kind takes only those of the panel's keys that suit it."""
        own = {key: value for key, value in self.as_written().items() if key in Layer.model_fields}
        layers = []
        for curve in self.curves or [Layer.model_validate({})]:
            is_other = curve.kind not in (None, self.kind)
            shared = {key: own[key] for key in own if not is_other or key in KINDS[curve.kind or ""] - {"at"}}
            changed = curve.as_written()
            if "at" in shared and "at" in changed:
                changed["at"] = shared["at"] | changed["at"]
            layers.append(Layer.model_validate(shared | changed))
        return layers


class Drawing(Section):
    """The keys of a figure that decide its picture."""

    panels: list[Panel] = Field(
        [],
        max_length=_MOST_PANELS,
        description="Without them, the function of the figure's name in <id>.py draws it.",
    )
    columns: Annotated[Count, Field(ge=1, le=6)] | None = Field(None, description="Panels in a row.")
    wide: bool = Field(False, description="One column of panels takes the width of the page.")
    height: Annotated[Positive, Field(ge=1, le=12)] | None = Field(None, description="Of a row, in inches.")
    share: Annotated[
        list[Literal["x", "y", "z"]], BeforeValidator(_listed, json_schema_input_type=str | list[str])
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
        return {key: value for key, value in self.as_written().items() if key in Drawing.model_fields}
