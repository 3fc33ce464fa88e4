"""A run in the plane as an animated WebP file, which any browser plays.

The figure has a snapshot of each variable. Its axes and colour bars are drawn once, as a background. Each
frame restores that background and draws only the snapshots and the time on top of it, which matplotlib calls
blitting.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from herbivory.io.atomic import replacing
from herbivory.plotting.images import (
    add_colour_bar,
    draw_snapshot,
    snapshot_colour_range,
    snapshot_row_height,
)
from herbivory.plotting.labels import label

# The report embeds the whole file, so it is kept small.
_MOST_FRAMES = 101
_MOST_VARIABLES = 3
_DPI = 120
# A frame lasts 100 ms, and the film repeats for ever. Method 1 is one of the quickest to encode.
_WEBP_OPTIONS: dict[str, Any] = {"duration": 100, "loop": 0, "quality": 80, "method": 1}

# In inches.
_PANEL_WIDTH = 2.2
_LABELS_AND_BAR_WIDTH = 1.1


def save_animation(run: xr.Dataset, path: Path) -> None:
    """Write a film of the first variables of a run over `time`, `x` and `y`.

    A longer run is thinned to evenly spaced frames. A colour means the same value in every frame.
    """
    fields = [name for name in run if "y" in run[name].dims]
    stride = math.ceil(run.sizes["time"] / _MOST_FRAMES)
    shown = run[fields[:_MOST_VARIABLES]].isel(time=slice(None, None, stride))

    figure, images = _draw_first_frame(shown)
    frames = _render_frames(shown, figure, images)
    with replacing(path) as temporary:
        frames[0].save(temporary, "webp", save_all=True, append_images=frames[1:], **_WEBP_OPTIONS)


def _draw_first_frame(run: xr.Dataset) -> tuple[Figure, dict[Any, Any]]:
    """Return a figure with a panel for each variable, and the image of each variable by its name."""
    names = list(run)
    width = len(names) * (_PANEL_WIDTH + _LABELS_AND_BAR_WIDTH)
    figure = Figure(figsize=(width, snapshot_row_height(run, _PANEL_WIDTH)), dpi=_DPI)
    panels = figure.subplots(1, len(names), squeeze=False)[0]

    images = {}
    for name, panel in zip(names, panels, strict=True):
        images[name] = draw_snapshot(
            panel,
            run[name].isel(time=0),
            animated=True,  # This keeps it out of the background.
            interpolation="bilinear",
            **snapshot_colour_range(run[name]),
        )
        add_colour_bar(panel, images[name], label(run[name]))
    return figure, images


def _render_frames(run: xr.Dataset, figure: Figure, images: dict[Any, Any]) -> list[Image.Image]:
    """Return a picture of the figure at each time of the run."""
    title = figure.suptitle("t =", animated=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    frames = []
    for index, time in enumerate(run["time"].values):
        canvas.restore_region(background)
        for name, image in images.items():
            image.set_data(run[name].isel(time=index).transpose("y", "x").values)
            figure.draw_artist(image)
        title.set_text(f"t = {time:.5g}")
        figure.draw_artist(title)
        pixels = np.asarray(canvas.buffer_rgba())
        frames.append(Image.fromarray(pixels).convert("RGB"))
    return frames
