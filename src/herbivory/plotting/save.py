"""Save a figure with the same bytes every time, and with the record of where it came from."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from herbivory.errors import InputError
from herbivory.io.atomic import replacing
from herbivory.io.digest import checksum

# A figure without a layout engine gets the one that these settings name.
_NO_LAYOUT: dict[Any, bool] = {"figure.constrained_layout.use": False, "figure.autolayout": False}


def origin(
    figure: Path, data: Mapping[Path, xr.Dataset | None], software: Mapping[str, Any]
) -> dict[str, Any]:
    """Paths are relative to the figure. Each file holds its own resolved set-up."""
    files = [
        {"path": Path(os.path.relpath(path, figure.parent)).as_posix(), "sha256": checksum(path)}
        | ({"seed": int(dataset.attrs["seed"])} if dataset is not None and "seed" in dataset.attrs else {})
        for path, dataset in data.items()
    ]
    return {"data": files, "software": software}


def save_figure(figure: Figure, paths: Sequence[Path], record: Mapping[str, Any]) -> None:
    """The figure's label is a remark that was computed while drawing. The report shows it."""
    text = json.dumps({**record, "remark": figure.get_label()})
    options: dict[str, dict[str, Any]] = {
        ".png": {"metadata": {"Description": text}, "pil_kwargs": {"compress_level": 3}},
        ".pdf": {"metadata": {"Subject": text, "CreationDate": None}},
    }
    _typeset_powers_of_ten(figure)
    with warnings.catch_warnings(), mpl.rc_context(_NO_LAYOUT):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # drawn as a box
        _fix_layout(figure)
        for path in paths:
            if path.suffix not in options:
                raise InputError(f"{path}: a figure is saved as .png or .pdf. Change the ending.")
            with replacing(path) as aside:
                figure.savefig(aside, format=path.suffix[1:], **options[path.suffix])


def _fix_layout(figure: Figure) -> None:
    """Once for all files. `savefig` would lay it out for each of them, and draw each twice."""
    if figure.axes and (engine := figure.get_layout_engine()):
        own_dpi, saved_dpi = figure.dpi, mpl.rcParams["savefig.dpi"]
        figure.set_dpi(own_dpi if saved_dpi == "figure" else saved_dpi)  # text is measured in pixels
        engine.execute(figure)
        figure.set_dpi(own_dpi)
    figure.set_layout_engine(None)


def _typeset_powers_of_ten(figure: Figure) -> None:
    """Only on the axes that have one: typesetting every tick label would take a quarter of the time."""
    for panel in figure.axes:
        for axis in filter(None, (getattr(panel, f"{name}axis", None) for name in "xyz")):
            if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                formatter.set_locs(axis.get_majorticklocs())
                formatter.set_useMathText(bool(formatter.get_offset()))
