"""The figures, numbered as in the paper. config/papers/sun2015.yaml has their captions and data."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from herbivory.papers.results import Results
from herbivory.plot.labels import setting
from herbivory.plot.panels import curve, field, legend, measured, shared_legend, sheet
from herbivory.plot.style import BLUE, GREY, RED

_SETTINGS = {"held": "ends held", "sealed": "zero flux", "mixed": "well mixed"}
_DELAYS = (3.2, 4.8)
_SHOWN = slice(0, 300)


def fig01(results: Results) -> Figure:
    found, top = results.analysis, 30
    printed, true = found["eq1"], found["d2"] < found["rounded_pole"]
    figure, (panel,) = sheet(height=2.9)
    curve(panel, printed.where(true), "wavenumber 1")
    curve(panel, printed.where(~true), "modulus of eq. 1")
    panel.axhline(found["uniform_delay"].item(), color=GREY, linestyle="-.", label="uniform mode")
    panel.fill_between(
        found["d2"], np.minimum(printed, top), top, where=true.values, color=BLUE, alpha=0.12, linewidth=0
    )
    panel.text(0.08, 0.65, "I: outbreak", transform=panel.transAxes)
    panel.text(0.68, 0.65, "II: none", transform=panel.transAxes)
    panel.set_ylim(0, top)
    legend(panel, 2)
    return figure


def fig02(results: Results) -> Figure:
    return _fields(results.run("held"))


def fig03(results: Results) -> Figure:
    return _means(results.run("held"))


def fig04(results: Results) -> Figure:
    means = results.run("held", tau=8)[["I", "H"]].mean("x", keep_attrs=True)
    figure, (panel,) = sheet(wide=True)
    twin = panel.twinx()
    twin.spines.right.set_visible(True)
    curve(panel, means["H"], "herbivores (left axis)")
    curve(twin, means["I"], "defence (right axis)", color=RED, linestyle="--")
    shared_legend(figure)
    return figure


def fig05(results: Results) -> Figure:
    figure, panels = sheet(1, 3, sharex=True)
    for panel, measure, text in zip(
        panels, ("period", "max", "min"), ("period of", "largest", "smallest"), strict=True
    ):
        _against_delay(panel, results, measure, text)
    shared_legend(figure)
    return figure


def fig06(results: Results) -> Figure:
    figure, (panel,) = sheet(height=2.8)
    _against_delay(panel, results, "mean", "mean of")
    shared_legend(figure, columns=2)
    return figure


def extra_zero_flux_fields(results: Results) -> Figure:
    return _fields(results.run("sealed"))


def extra_zero_flux_means(results: Results) -> Figure:
    return _means(results.run("sealed"))


def extra_onset(results: Results) -> Figure:
    found, cycles = results.analysis, results.summary("onset")
    cycles["H_squared"] = cycles["H_amplitude"] ** 2
    past = np.array([0, float(cycles["tau"].max() - found["uniform_delay"])])
    figure, panels = sheet(1, 3)
    lines = (
        ("H_squared", "H_squared_amplitude_slope", 0, "squared amplitude"),
        ("H_period", "period_slope", found["onset_period"].item(), "period"),
        ("H_mean", "H_mean_slope", found["H_eq"].item(), "mean"),
    )
    for panel, (measure, slope, start, text) in zip(panels, lines, strict=True):
        measured(panel, cycles, measure, "simulated")
        panel.plot(
            found["uniform_delay"].item() + past,
            start + found[slope].item() * past,
            label="normal form",
            color=RED,
            linestyle="--",
        )
        panel.set_ylabel(f"{text} of $H$")
    shared_legend(figure)
    return figure


def _fields(run: xr.Dataset) -> Figure:
    figure, panels = sheet(1, 2, height=2.8)
    for panel, tau in zip(panels, _DELAYS, strict=True):
        field(panel, run["H"].sel(tau=tau, time=_SHOWN))
        panel.set_title(setting("tau", tau))
    return figure


def _means(run: xr.Dataset) -> Figure:
    figure, panels = sheet(1, 2, sharey=True)
    for panel, tau in zip(panels, _DELAYS, strict=True):
        curve(panel, run["H"].sel(tau=tau, time=_SHOWN).mean("x"), linewidth=0.8)
        panel.set(title=setting("tau", tau), ylabel="spatial mean of $H$")
    return figure


def _against_delay(panel: Axes, results: Results, measure: str, text: str) -> None:
    for index, (name, meaning) in enumerate(_SETTINGS.items()):
        measured(panel, results.summary(f"{name}_cycles"), f"H_{measure}", meaning, index)
    panel.set_ylabel(f"{text} $H$")
