"""A run in the plane as an animated WebP, which any browser plays."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from herbivory.io.atomic import replacing
from herbivory.plotting.labels import label
from herbivory.plotting.panels import colour_bar
from herbivory.plotting.snapshots import colour_range, row_height, snapshot

_MOST_FRAMES, _MOST_VARIABLES = 101, 3
_WEBP: dict[str, Any] = {"duration": 100, "loop": 0, "quality": 80, "method": 1}  # a frame lasts 100 ms
_DPI = 120
_PANEL_WIDTH, _MARGINS = 2.2, 1.1  # inches


def save_animation(run: xr.Dataset, path: Path) -> None:
    """A panel for each variable, whose colours mean the same in every frame."""
    names = [name for name in run if "y" in run[name].dims][:_MOST_VARIABLES]
    run = run[names].isel(time=slice(None, None, math.ceil(run.sizes["time"] / _MOST_FRAMES)))
    figure = Figure((len(names) * (_PANEL_WIDTH + _MARGINS), row_height(run, _PANEL_WIDTH)), _DPI)
    panels = figure.subplots(1, len(names), squeeze=False)[0]
    images = [
        snapshot(
            panel, run[name].isel(time=0), **colour_range(run[name]), animated=True, interpolation="bilinear"
        )
        for name, panel in zip(names, panels, strict=True)
    ]
    for name, panel, image in zip(names, panels, images, strict=True):
        colour_bar(panel, image, label(run[name]))
    title = figure.suptitle("t =", animated=True)

    # Only the images and the title are drawn anew.
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for n, time in enumerate(run["time"].values):
        canvas.restore_region(background)
        title.set_text(f"t = {time:.5g}")
        for name, image in zip(names, images, strict=True):
            image.set_data(run[name].isel(time=n).transpose("y", "x").values)
        for artist in (*images, title):
            figure.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))

    with replacing(path) as aside:
        frames[0].save(aside, "webp", save_all=True, append_images=frames[1:], **_WEBP)
