"""Fields in the plane."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from herbivory.plotting.labels import label
from herbivory.plotting.panels import cell_edges, colour_bar, sheet

_TIMES = 4
_PANEL_WIDTH, _MARGINS = 1.05, 0.75  # inches
_LONGEST = 4  # ratio of the sides that is drawn to scale
_LEAST_RANGE = 1e-6  # of the size: or rounding would look like a pattern


def snapshot(panel: Axes, values: xr.DataArray, **options: Any) -> Any:
    """Draw a field over x and y, and return its image."""
    x, y = values["x"].values, values["y"].values
    extent = *_edges(x), *_edges(y)
    aspect: Any = "equal" if 1 / _LONGEST <= _shape(values) <= _LONGEST else "auto"
    options = colour_range(values) | options
    image = panel.imshow(
        values.transpose("y", "x").values, origin="lower", extent=extent, aspect=aspect, **options
    )
    panel.set(xlabel=label(values["x"]), ylabel=label(values["y"]))
    return image


def snapshots(run: xr.Dataset, variables: list[str]) -> Figure:
    """A row for each variable, with one colour bar, from the first time to the last."""
    run = run.isel(time=np.unique(np.linspace(0, run.sizes["time"] - 1, _TIMES).round().astype(int)))
    height = row_height(run, _PANEL_WIDTH)
    figure, panels = sheet(
        len(variables), run.sizes["time"], height=height, wide=True, sharex=True, sharey=True
    )
    for name, row in zip(variables, np.reshape(panels, (len(variables), -1)), strict=True):
        for panel, frame in zip(row, run[name], strict=True):
            image = snapshot(panel, frame, **colour_range(run[name]))
            panel.set_title(f"$t$ = {float(frame['time']):.4g}")
            panel.label_outer()
        colour_bar(list(row), image, label(run[name]))
    return figure


def row_height(run: xr.Dataset, panel_width: float) -> float:
    return _MARGINS + panel_width * float(np.clip(_shape(run), 1 / 2, 2))


def _edges(centres: Any) -> tuple[float, float]:
    edges = cell_edges(centres, "linear")
    return edges[0], edges[-1]


def _shape(data: xr.Dataset | xr.DataArray) -> float:
    """Height over width."""
    return float(np.ptp(_edges(data["y"].values)) / np.ptp(_edges(data["x"].values)))


def colour_range(values: xr.DataArray) -> dict[str, float]:
    low, high = float(values.min()), float(values.max())
    return {"vmin": low, "vmax": max(high, low + _LEAST_RANGE * abs(low))}
