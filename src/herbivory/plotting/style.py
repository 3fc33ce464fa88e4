"""The colours, dashes, markers and fonts that all figures share.

The style starts from matplotlib's defaults and uses only the fonts that ship with matplotlib. So a figure
does not depend on the user's matplotlibrc, or on the fonts of the machine that draws it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The widths of a journal's column and of its page, in inches.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 7.0

# These are Okabe and Ito's colours, which stay apart under colour blindness.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PINK = "#CC79A7"
SKY = "#56B4E9"

GREY = "#666666"
PALE_GREY = "#eeeeee"  # It lies behind the data, as a band or where a map has no value.

# Successive curves differ in colour, dashes and marker at once, so they can be told apart in grey print too.
COLOURS = (BLUE, RED, GREEN, ORANGE, PINK, SKY)
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = "os^Dv<"

# These are the values of the keys `colour` and `dashes` in a paper file.
NAMED_COLOURS = {
    "blue": BLUE,
    "red": RED,
    "green": GREEN,
    "orange": ORANGE,
    "pink": PINK,
    "sky": SKY,
    "grey": GREY,
    "black": "black",
}
NAMED_DASHES = {"solid": "-", "dashed": "--", "dash-dot": "-.", "dotted": ":"}

# The style of a line that guides the eye and is no data, such as the line of zero growth.
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "linestyle": ":", "zorder": 0}

# A time series is a little thinner than other curves, because its swings lie close together. In points.
SERIES_WIDTH = 0.9

_MATPLOTLIB_SETTINGS: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # TrueType, so that the text of a PDF can be searched and edited.
    "savefig.dpi": 300,
    "figure.constrained_layout.use": True,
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
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Make and save figures in our style, inside this `with` block. The former settings return after it."""
    import matplotlib as mpl
    from cycler import cycler
    from matplotlib.font_manager import fontManager

    installed_fonts = fontManager.ttflist
    shipped_fonts = [font for font in installed_fonts if font.fname.startswith(mpl.get_data_path())]
    # Among fonts that fit equally well matplotlib takes the first, so their order must be fixed too.
    fontManager.ttflist = sorted(shipped_fonts, key=repr)
    try:
        with mpl.rc_context():
            mpl.rcdefaults()
            mpl.rcParams.update(_MATPLOTLIB_SETTINGS)
            mpl.rcParams["axes.prop_cycle"] = cycler(color=COLOURS, linestyle=DASHES)
            yield
    finally:
        fontManager.ttflist = installed_fonts


def nth_colour(index: int) -> str:
    """Return the colour of the curve with this number, counted from 0. After the last they start again."""
    return COLOURS[index % len(COLOURS)]


def nth_marker(index: int) -> str:
    """Return the marker of the curve with this number, counted from 0. After the last they start again."""
    return MARKERS[index % len(MARKERS)]


def nth_line_style(index: int) -> dict[str, Any]:
    """Return the colour and the dashes of the curve with this number, as keywords of matplotlib's `plot`."""
    return {"color": nth_colour(index), "linestyle": DASHES[index % len(DASHES)]}
