"""The figure of `herbivory stability`."""

import xarray as xr
from matplotlib.figure import Figure

from herbivory.arrays import Array
from herbivory.plot.legends import shared_legend
from herbivory.plot.panels import curve, sheet
from herbivory.plot.style import GUIDE, MARKERS


def stability_figure(roots: list[Array], growth: xr.DataArray | None, crossings: list[float]) -> Figure:
    """The leading roots of each equilibrium and, if a parameter varies, the growth rate with its onsets."""
    figure, panels = sheet(1, 1 if growth is None else 2, height=2.8)
    for number, found in enumerate(roots):
        panels[0].plot(
            found.real, found.imag, MARKERS[number % len(MARKERS)], label=f"equilibrium {number + 1}"
        )
    panels[0].axvline(0, **GUIDE)
    panels[0].set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", xmargin=0.08)
    if growth is not None:
        curve(panels[1], growth, color="black")
        panels[1].axhline(0, **GUIDE)
        panels[1].plot(
            crossings, [0] * len(crossings), "kx", markersize=6, label="onset" if crossings else None
        )
    shared_legend(figure, columns=2 * len(panels))
    return figure
