"""The title of a sweep's figure, and under it all that the sweep holds fixed."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from herbivory.domain.grid import Grid
from herbivory.measures.derived import model_of
from herbivory.measures.notes import setup_of
from herbivory.model.model import Model
from herbivory.plotting.labels import math, plain, setting, typeset
from herbivory.plotting.legends import printed_length

_TITLE_CHARACTERS, _SETTING_CHARACTERS = 13, 17  # per inch
_TITLE_LINE, _SETTING_LINE, _GAP = 0.24, 0.16, 0.08  # inches
_MOST_PARAMETERS = 30
_LONGEST_FORMULA = 30  # characters


def add_heading(figure: Figure, summary: xr.Dataset, title: str, name: str) -> None:
    """The figure grows to hold it. Without a title, the model's description serves, or else the sweep's name."""
    model = model_of(summary)
    width, height = figure.get_size_inches()
    title = (title or model.file.description or name).removesuffix(".")
    title = plain(title, int(_TITLE_CHARACTERS * width), most_lines=2)
    varied = set(map(str, summary["regime"].dims))
    lines = _wrapped([*_fixed(model, varied), *_extent(setup_of(summary))], _SETTING_CHARACTERS * width)

    title_height = _GAP + _TITLE_LINE * (title.count("\n") + 1)
    legend_height = sum(legend.get_window_extent().height / figure.dpi + _GAP for legend in figure.legends)
    whole = height + legend_height + title_height + _SETTING_LINE * len(lines) + _GAP
    figure.set_size_inches(width, whole)
    figure.suptitle(title, y=1 - _GAP / whole, fontsize=12, weight="bold").set_in_layout(False)
    figure.text(0.5, 1 - title_height / whole, "\n".join(lines), ha="center", va="top", fontsize=8)

    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 0, 1, (height + legend_height) / whole), figure.transFigure)
        legend.set_in_layout(False)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, height / whole))


def _fixed(model: Model, varied: set[str]) -> list[str]:
    """A parameter that follows a varied one is given by its formula."""
    following = model.dependents(varied)
    parts = []
    for name, written in model.file.parameters.items():
        if name not in following | varied:
            parts.append(setting(name, model.parameters[name]))
        elif name not in varied:
            is_short = len(str(written)) <= _LONGEST_FORMULA
            parts.append(f"{math(name)} = {typeset(str(written))}" if is_short else f"{math(name)} follows")
    left_out = len(parts) - _MOST_PARAMETERS
    return parts[:_MOST_PARAMETERS] + [f"{left_out} more parameters"] * (left_out > 0)


def _extent(setup: dict[str, Any]) -> list[str]:
    time, space = setup["time"], setup.get("space")
    parts = [f"$t$ from {time['discard']:g} to {time['end']:g}"]
    if "replicates" in setup:
        parts.append(f"{setup['replicates']} replicates")
    if space:
        parts.append(_domain(Grid.of(space)))
    return parts


def _domain(grid: Grid) -> str:
    lengths = " × ".join(f"{axis.length:.4g}" for axis in grid.axes)
    ends = [" and ".join(dict.fromkeys(pair)) for pair in grid.ends]
    if len(set(ends)) == 1:
        return f"length {lengths} with {ends[0]} ends"
    return f"length {lengths} with ends {ends[0]} in $x$, {ends[1]} in $y$"


def _wrapped(parts: list[str], characters: float) -> list[str]:
    lines = parts[:1]
    for part in parts[1:]:
        if printed_length(f"{lines[-1]}, {part}") <= characters:
            lines[-1] += f",  {part}"
        else:
            lines[-1] += ","
            lines.append(part)
    return lines
