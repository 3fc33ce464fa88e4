"""The heading of a sweep's figure: a title, and under it everything that the sweep holds fixed.

The heading is added to a figure that `sweep.py` has finished. From top to bottom the figure then has the
title, the fixed settings, the legend and the panels. matplotlib's layout engine would put the legend at the
very top, so the first three are placed by hand, and the engine is confined to the room of the panels.
"""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from herbivory.domain.grid import Grid
from herbivory.measures.derived import model_of
from herbivory.measures.solver_notes import setup_of
from herbivory.model.model import Model
from herbivory.plotting.labels import printed_length, setting, typeset_formula, typeset_name, wrap_plain_text

# For the title and for the settings: the size of the font, and the room that its text takes in inches.
_TITLE_FONT_SIZE = 12
_TITLE_CHARACTERS_PER_INCH = 13
_TITLE_LINE_HEIGHT = 0.24
_SETTINGS_FONT_SIZE = 8
_SETTINGS_CHARACTERS_PER_INCH = 17
_SETTINGS_LINE_HEIGHT = 0.16
_GAP = 0.08  # This many inches lie above the title, below the settings and below a legend.

# These limits keep the heading of a large model from crowding out the panels.
_MOST_TITLE_LINES = 2
_MOST_PARAMETERS = 30
_LONGEST_FORMULA = 30  # In characters.


def add_heading(figure: Figure, summary: xr.Dataset, title: str, name: str) -> None:
    """Write a heading above the figure of a sweep, which grows to hold it.

    Args:
        figure: The finished figure, with its legend.
        summary: The sweep's summary, whose attributes hold the model and the other settings.
        title: The sweep's description. If it is empty, the model's description serves.
        name: The sweep's name, which is the title if neither has a description.
    """
    model = model_of(summary)
    width = figure.get_figwidth()
    title = (title or model.file.description or name).removesuffix(".")
    title = wrap_plain_text(title, int(_TITLE_CHARACTERS_PER_INCH * width), most_lines=_MOST_TITLE_LINES)

    varied = {str(dim) for dim in summary["regime"].dims}
    settings = _describe_parameters(model, varied) + _describe_time_and_space(setup_of(summary))
    lines = _fill_lines(settings, _SETTINGS_CHARACTERS_PER_INCH * width)
    _place_heading(figure, title, lines)


def _place_heading(figure: Figure, title: str, lines: list[str]) -> None:
    """Make the figure taller, and put the title, the lines of settings and the legend into the new room."""
    width, panels_height = figure.get_size_inches()
    title_height = _GAP + _TITLE_LINE_HEIGHT * (title.count("\n") + 1)
    legend_height = sum(legend.get_window_extent().height / figure.dpi + _GAP for legend in figure.legends)
    height = panels_height + legend_height + title_height + _SETTINGS_LINE_HEIGHT * len(lines) + _GAP
    figure.set_size_inches(width, height)

    # Positions in a figure are fractions of its size, counted from its lower left corner.
    title_text = figure.suptitle(title, y=1 - _GAP / height, fontsize=_TITLE_FONT_SIZE, weight="bold")
    title_text.set_in_layout(False)
    settings_top = 1 - title_height / height
    figure.text(0.5, settings_top, "\n".join(lines), ha="center", va="top", fontsize=_SETTINGS_FONT_SIZE)

    legend_top = (panels_height + legend_height) / height
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 0, 1, legend_top), figure.transFigure)
        legend.set_in_layout(False)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, panels_height / height))


def _describe_parameters(model: Model, varied: set[str]) -> list[str]:
    """Give each parameter that is not varied by its value, or by its formula if it follows a varied one."""
    following = model.dependents(varied)
    parts = []
    for name, written in model.file.parameters.items():
        if name in varied:
            continue
        formula = str(written)
        if name not in following:
            parts.append(setting(name, model.parameters[name]))
        elif len(formula) <= _LONGEST_FORMULA:
            parts.append(f"{typeset_name(name)} = {typeset_formula(formula)}")
        else:
            parts.append(f"{typeset_name(name)} follows")

    left_out = len(parts) - _MOST_PARAMETERS
    if left_out > 0:
        return [*parts[:_MOST_PARAMETERS], f"{left_out} more parameters"]
    return parts


def _describe_time_and_space(setup: dict[str, Any]) -> list[str]:
    """Give the time that is measured, the number of replicates and the domain, from a sweep's set-up."""
    time = setup["time"]
    parts = [f"$t$ from {time['discard']:g} to {time['end']:g}"]
    if "replicates" in setup:
        parts.append(f"{setup['replicates']} replicates")
    if setup.get("space"):
        parts.append(_describe_domain(Grid.of(setup["space"])))
    return parts


def _describe_domain(grid: Grid) -> str:
    lengths = " × ".join(f"{axis.length:.4g}" for axis in grid.axes)
    # An axis whose two ends are alike has their boundary condition named once.
    ends = [" and ".join(dict.fromkeys(pair)) for pair in grid.ends]
    if len(set(ends)) == 1:
        return f"length {lengths} with {ends[0]} ends"
    return f"length {lengths} with ends {ends[0]} in $x$, {ends[1]} in $y$"


def _fill_lines(parts: list[str], characters: float) -> list[str]:
    """Join the parts with commas into lines of about so many characters. No part is broken."""
    lines = parts[:1]
    for part in parts[1:]:
        if printed_length(f"{lines[-1]}, {part}") <= characters:
            lines[-1] += f",  {part}"
        else:
            lines[-1] += ","
            lines.append(part)
    return lines
