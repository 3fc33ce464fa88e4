"""The frame of a figure: its grid of lettered panels, and its legends.

A figure begins with `sheet`, a regular grid, or with `make_full_rows`, whose rows may differ in length. Once
the panels are filled, the legends are added. They stand above the panels, and so never cover data.
"""

import math
import string
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from herbivory.plotting.labels import name_regime, printed_length
from herbivory.plotting.panels import UNSETTLED_ID
from herbivory.plotting.style import COLUMN_WIDTH, GREY, PAGE_WIDTH

_LETTER_OFFSET = (-20, 5)  # A panel's letter stands this many points from its upper left corner.

# The size of a legend is estimated from its text, because the figure has not been laid out yet.
_LEGEND_CHARACTERS_PER_INCH = 19
_HANDLE_CHARACTERS = 9  # The sample of the line and the gap after the entry are about this wide.
_LEGEND_ROW_HEIGHT = 11  # In points.
_AXIS_LABEL_WIDTH = 0.5  # This many inches of a column go to the labels and not to its panel.


def sheet(
    rows: int = 1, columns: int = 1, *, height: float = 2.4, wide: bool = False, **options: Any
) -> tuple[Figure, list[Any]]:
    """Make a figure of a journal's width, with lettered panels.

    Args:
        rows: The number of rows of panels.
        columns: The number of columns of panels. Several take the width of the page.
        height: The height of a row, in inches.
        wide: Whether a single column takes the width of the page too.
        **options: Keywords for matplotlib's `subplots`, such as sharex=True.

    Returns:
        The figure, and a list of its panels, row by row.
    """
    width = PAGE_WIDTH if wide or columns > 1 else COLUMN_WIDTH
    figure = Figure(figsize=(width, height * rows))
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    _add_letters(panels)
    return figure, panels


def make_full_rows(*blocks: tuple[int, float]) -> tuple[Figure, list[list[Any]]]:
    """Make a figure of the page's width, with lettered panels in rows of two or three and no empty place.

    Args:
        *blocks: For each group of panels, from top to bottom, their number and the height of their rows in
            inches. A group starts in a new row, and may be empty.

    Returns:
        The figure, and for each block the list of its panels.
    """
    rows = []
    heights = []
    for block, (count, height) in enumerate(blocks):
        for columns in _split_into_rows(count):
            rows.append((block, columns))
            heights.append(height)

    figure = Figure(figsize=(PAGE_WIDTH, sum(heights)))
    grid = figure.add_gridspec(len(rows), height_ratios=heights)
    panels: list[list[Any]] = [[] for _ in blocks]
    for row, (block, columns) in enumerate(rows):
        places = grid[row].subgridspec(1, columns)
        for column in range(columns):
            panels[block].append(figure.add_subplot(places[column]))
    _add_letters(figure.axes)
    return figure, panels


def _split_into_rows(count: int) -> list[int]:
    """Return the lengths of the rows for so many panels: threes, and then as few twos as will do."""
    if count == 1:
        return [1]
    twos = -count % 3  # Each row of two is one panel short of a multiple of three.
    threes = (count - 2 * twos) // 3
    return [3] * threes + [2] * twos


def _add_letters(panels: list[Axes]) -> None:
    """Letter the panels in their order, unless there is only one."""
    if len(panels) > 1:
        for number, panel in enumerate(panels):
            add_letter(panel, number)


def add_letter(panel: Axes, number: int) -> None:
    """Write (a) beside the panel if its number is 0, (b) if it is 1, and so on."""
    letter = string.ascii_lowercase[number % len(string.ascii_lowercase)]
    panel.annotate(
        f"({letter})",
        xy=(0, 1),
        xycoords="axes fraction",
        xytext=_LETTER_OFFSET,
        textcoords="offset points",
        ha="right",
        weight="bold",
    )


def legend(panel: Axes, columns: int = 3, **options: Any) -> None:
    """Put a legend above a panel.

    Args:
        panel: One of the panels that `sheet` gives.
        columns: The number of entries in a row.
        **options: Keywords for matplotlib's `legend`.
    """
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **options)


def shared_legend(figure: Figure, extra: Iterable[Any] = (), columns: int | None = None) -> None:
    """Put one legend above all panels. It explains hollow points if there are any.

    Args:
        figure: A figure that `sheet` gives.
        extra: Further matplotlib artists with labels, which the legend shows too.
        columns: The number of entries in a row. By default it is as many as fit.
    """
    entries = _collect_entries(figure.axes)
    for handle in extra:
        entries[handle.get_label()] = handle
    if not entries:
        return
    if not columns:
        columns = _count_columns(entries, figure.get_figwidth())
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)


def place_legends(figure: Figure, panels: list[list[Axes]]) -> None:
    """Add one legend for the whole figure if one panel's would serve for all, and otherwise one for each.

    Args:
        figure: The figure, with all its curves drawn.
        panels: For each panel its axes, followed by its twin if it has a second vertical axis.
    """
    entries_by_panel = [_collect_entries(all_axes) for all_axes in panels]
    fullest = max(entries_by_panel, key=len)
    if all(_is_explained_by(entries, fullest) for entries in entries_by_panel):
        shared_legend(figure)
        return
    for all_axes, entries in zip(panels, entries_by_panel, strict=True):
        if entries:
            _add_legend_under_title(figure, all_axes[0], entries)


def _add_legend_under_title(figure: Figure, panel: Axes, entries: dict[str, Any]) -> None:
    """Put a legend above one panel, and raise the panel's title to make room for it."""
    grid: Any = panel.get_gridspec()
    width = figure.get_figwidth() / grid.ncols - _AXIS_LABEL_WIDTH
    columns = _count_columns(entries, width)
    legend(panel, columns, handles=list(entries.values()), labels=list(entries))
    rows = math.ceil(len(entries) / columns)
    panel.set_title(panel.get_title(), pad=_LEGEND_ROW_HEIGHT * rows + _LEGEND_ROW_HEIGHT / 2)


def _collect_entries(panels: Iterable[Axes]) -> dict[str, Any]:
    """Return the artist behind each label in these panels. A label that is used twice gets one entry."""
    entries: dict[str, Any] = {}
    has_hollow_points = False
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
        if any(line.get_gid() == UNSETTLED_ID for line in panel.lines):
            has_hollow_points = True
    if has_hollow_points:
        hollow_point = Line2D([], [], color=GREY, marker="o", linestyle="", markerfacecolor="white")
        entries[name_regime("transient")] = hollow_point
    return entries


def _is_explained_by(entries: dict[str, Any], others: dict[str, Any]) -> bool:
    """Tell whether each of the entries is among the others, and looks the same there."""
    return all(
        label in others and _appearance(others[label]) == _appearance(handle)
        for label, handle in entries.items()
    )


def _appearance(handle: Any) -> tuple[Any, ...]:
    """Return what tells a line from other lines. Bands and other artists all count as alike."""
    if isinstance(handle, Line2D):
        return handle.get_color(), handle.get_linestyle(), handle.get_marker()
    return ()


def _count_columns(labels: Iterable[str], inches: float) -> int:
    """Return the number of columns of the legend with the fewest rows that fits into this width.

    matplotlib fills a legend column by column, and a column is as wide as its longest entry. The search stops
    short of a single column, which is the answer if nothing else fits.
    """
    widths = [printed_length(label) + _HANDLE_CHARACTERS for label in labels]
    for rows in range(1, len(widths)):
        column_widths = [max(widths[first : first + rows]) for first in range(0, len(widths), rows)]
        if sum(column_widths) <= _LEGEND_CHARACTERS_PER_INCH * inches:
            return len(column_widths)
    return 1
