"""The figures, numbered as in the paper. config/papers/kaewpradit2005.yaml has their captions and data."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from herbivory.measurement.derived import derived
from herbivory.papers.results import Results
from herbivory.plot.labels import label, setting
from herbivory.plot.panels import curve, legend, series, shared_legend, sheet
from herbivory.plot.style import BLUE, GUIDE, RED


def fig01(results: Results) -> Figure:
    return _orbit(results, tau=1)


def fig02(results: Results) -> Figure:
    return _orbit(results, tau=1.13)


def fig03(results: Results) -> Figure:
    return _orbit(results, tau=10)


def fig04(results: Results) -> Figure:
    return _pollination(results, "bees", "K")


def fig05(results: Results) -> Figure:
    return _pollination(results, "herbivores", "delta")


def extra_subcritical(results: Results) -> Figure:
    found, (small, large) = (
        results.analysis,
        (results.run(f"{size}_start")["Y"] for size in ("small", "large")),
    )
    figure, (left, right) = sheet(1, 2, height=2.7)
    series(left, large.isel(tau=0), "large start", color=RED)
    series(left, small.isel(tau=0), "small start", color=BLUE)
    legend(left)

    onset, tau = found["critical_delay"].item(), small["tau"].item()
    delays = onset - np.linspace(0, 1, 200) ** 2 * 2 * (onset - tau)
    squared = found["Y_squared_amplitude_slope"].item() * (delays - onset)
    right.plot(delays, np.sqrt(np.where(squared >= 0, squared, np.nan)), "k--", label="unstable cycle")
    right.plot(delays[[0, -1]], [0, 0], "k-", label="stable equilibrium")
    right.axvline(onset, **GUIDE)
    for run, colour in ((small, BLUE), (large, RED)):
        first, last = (
            np.ptp(run.isel(tau=0).sel(time=span).values) / 2
            for span in (slice(50, 150), slice(run["time"][-1] - 100, None))
        )
        right.plot(tau, first, "o", color=colour)
        right.annotate("", (tau, last), (tau, first), arrowprops={"arrowstyle": "-|>", "color": colour})
        right.update_datalim([(tau, last)])
    right.set(xlabel=label(small["tau"]), ylabel="amplitude of $Y$", xmargin=0.05)
    right.autoscale_view()
    legend(right)
    return figure


def extra_slow_decay(results: Results) -> Figure:
    figure, (panel,) = sheet()
    series(panel, results.run("slow_decay")["Y"], color=BLUE)
    return figure


def _orbit(results: Results, tau: float) -> Figure:
    run = results.run("orbits", tau=tau)
    figure = sheet(height=3.3)[0]
    figure.clear()
    panel: Any = figure.add_subplot(projection="3d")
    panel.plot(*(run[name] for name in "XYZ"), linewidth=0.5)
    panel.plot(*(run[name][:1] for name in "XYZ"), "o", color=RED, label="start")
    panel.plot(
        *([results.analysis[f"{name}_eq"].item()] for name in "XYZ"), "k+", markersize=6, label="equilibrium"
    )
    for axis, name in zip((panel.xaxis, panel.yaxis, panel.zaxis), "XYZ", strict=True):
        axis.set_label_text(label(run[name]))
        axis.set_major_locator(MaxNLocator(4))
        axis.set_pane_color("white")
    panel.tick_params(pad=0)
    panel.set_box_aspect(None, zoom=0.78)
    panel.set_title(setting("tau", tau), y=0.95)
    figure.legend(loc="upper center", ncols=2)
    return figure


def _pollination(results: Results, run: str, parameter: str) -> Figure:
    rate = derived(results.run(run), "k1*visits").assign_attrs(long_name="flowers pollinated per day")
    figure, panels = sheet(1, 2, height=2.7)
    for panel in panels:
        for value in rate[parameter].values:
            one = rate.sel({parameter: value})
            name = f"{setting(parameter, value)}: {one.integrate('time').item():,.0f} in all"
            curve(panel, one.sel(time=slice(None, 111)), name)
    panels[1].set(yscale="log", ylim=(0.1, 3 * rate.max().item()))
    shared_legend(figure)
    return figure
