"""One style for all figures. It starts from matplotlib's defaults and uses only the fonts that ship with it."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib import font_manager

COLUMN, PAGE = 3.4, 7.0  # inches
# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, RED, GREEN, ORANGE, PINK, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)
COLOURS = (BLUE, RED, GREEN, ORANGE, PINK, SKY)
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
NAMED_COLOURS = dict(zip(("blue", "red", "green", "orange", "pink", "sky"), COLOURS, strict=True))
NAMED_COLOURS |= {"grey": GREY, "black": "black"}
NAMED_DASHES = {"solid": "-", "dashed": "--", "dash-dot": "-.", "dotted": ":"}
MARKERS = "os^Dv<"
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "linestyle": ":", "zorder": 0}

_SETTINGS: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
    "figure.constrained_layout.use": True,
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES),
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titlepad": 4,
    "axes.xmargin": 0,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "grid.linewidth": 0.3,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.borderaxespad": 0.1,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.2,
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Inside this `with` block, figures are made and saved in our style."""
    manager = font_manager.fontManager
    installed = copy.copy(manager.ttflist)
    manager.ttflist = sorted(
        (font for font in installed if font.fname.startswith(mpl.get_data_path())), key=repr
    )
    try:
        with mpl.rc_context():
            mpl.rcdefaults()
            mpl.rcParams.update(_SETTINGS)
            yield
    finally:
        manager.ttflist = installed
