"""Save a figure with the same bytes every time, and with a record of where it came from.

The record names the data files, with their checksums, and the software. It is stored as JSON in the metadata
of the PNG and of the PDF, where `herbivory.io.origin` reads it for the report and for `herbivory provenance`.
"""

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

# matplotlib gives a figure without a layout engine the one that these settings name. So both must be off
# for a figure to stay without one.
_NO_LAYOUT_ENGINE: dict[Any, bool] = {"figure.constrained_layout.use": False, "figure.autolayout": False}
_PNG_COMPRESSION = 3  # On zlib's scale up to 9. Higher levels are slower to write.


def origin(
    figure: Path, data: Mapping[Path, xr.Dataset | None], software: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the record of where a figure came from.

    The record need not say how the data were made, because each file holds its own resolved set-up.

    Args:
        figure: The path of the figure. The paths in the record are relative to its folder.
        data: The files that it was drawn from, each with its content if that has been read. The seed of a
            random run is copied from there.
        software: The versions of the code that drew it.
    """
    files = []
    for path, dataset in data.items():
        relative_path = Path(os.path.relpath(path, figure.parent))
        entry: dict[str, Any] = {"path": relative_path.as_posix(), "sha256": checksum(path)}
        if dataset is not None and "seed" in dataset.attrs:
            entry["seed"] = int(dataset.attrs["seed"])
        files.append(entry)
    return {"data": files, "software": software}


def save_figure(figure: Figure, paths: Sequence[Path], record: Mapping[str, Any]) -> None:
    """Write a figure to each of the paths. Call this inside `journal_style`.

    Args:
        figure: The figure. Its matplotlib label holds the remarks that were found while drawing it. They
            are added to the record, and the report shows them.
        paths: The files to write, each ending in .png or .pdf.
        record: The record that `origin` returns, perhaps with further entries.
    """
    record_text = json.dumps({**record, "remark": figure.get_label()})
    options_by_suffix: dict[str, dict[str, Any]] = {
        ".png": {
            "metadata": {"Description": record_text},
            "pil_kwargs": {"compress_level": _PNG_COMPRESSION},
        },
        # A date would change the bytes from one build to the next.
        ".pdf": {"metadata": {"Subject": record_text, "CreationDate": None}},
    }
    _typeset_powers_of_ten(figure)
    with warnings.catch_warnings(), mpl.rc_context(_NO_LAYOUT_ENGINE):
        # A character that our fonts lack is drawn as a box, which is warning enough.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _freeze_layout(figure)
        for path in paths:
            if path.suffix not in options_by_suffix:
                raise InputError(f"{path}: a figure is saved as .png or .pdf. Change the ending.")
            with replacing(path) as temporary:
                file_format = path.suffix.removeprefix(".")
                figure.savefig(temporary, format=file_format, **options_by_suffix[path.suffix])


def _freeze_layout(figure: Figure) -> None:
    """Lay the figure out once, and then remove its layout engine.

    With an engine, `savefig` would lay the figure out again for each file, and draw each file twice.
    """
    engine = figure.get_layout_engine()
    if figure.axes and engine:
        # Text is measured in pixels, so the layout is made at the resolution of the saved file.
        own_dpi = figure.dpi
        saved_dpi = mpl.rcParams["savefig.dpi"]
        if saved_dpi != "figure":
            figure.set_dpi(saved_dpi)
        engine.execute(figure)
        figure.set_dpi(own_dpi)
    figure.set_layout_engine(None)


def _typeset_powers_of_ten(figure: Figure) -> None:
    """Have a common factor of an axis set as a power of ten, and not as 1e6.

    Mathematics is switched on only for the axes that have such a factor. Typesetting every tick label would
    take a quarter of the time that a figure needs.
    """
    for panel in figure.axes:
        for name in ("xaxis", "yaxis", "zaxis"):
            axis = getattr(panel, name, None)
            if axis is None:
                continue
            formatter = axis.get_major_formatter()
            if isinstance(formatter, ScalarFormatter):
                formatter.set_locs(axis.get_majorticklocs())  # Only now does it know its factor.
                formatter.set_useMathText(bool(formatter.get_offset()))
