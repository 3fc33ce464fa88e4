"""The figures, numbered as in the paper. config/papers/sun2014.yaml has their captions and data."""

import xarray as xr
from matplotlib.figure import Figure

from herbivory.papers.results import Results
from herbivory.papers.sun2014.wavelength import wavelengths
from herbivory.plot.labels import label, setting
from herbivory.plot.panels import colour_bar, curve, field, legend, measured, shared_legend, sheet
from herbivory.plot.style import BLUE, GUIDE, RED


def fig01(results: Results) -> Figure:
    figure, (panel,) = sheet()
    curve(panel, results.analysis["Q"])
    panel.axhline(0, **GUIDE)
    for root in results.analysis["real_roots"].values:
        panel.plot(root, 0, "o", color=RED)
        side, align = (4, "left") if root < 100 else (-4, "right")
        panel.annotate(f"{root:.4f}", (root, 0), (side, 4), textcoords="offset points", ha=align)
    return figure


def fig02(results: Results) -> Figure:
    return _well_mixed(results, tau=1)


def fig03(results: Results) -> Figure:
    return _well_mixed(results, tau=4)


def fig04(results: Results) -> Figure:
    figure, (panel,) = sheet()
    curve(panel, results.analysis["growth"])
    panel.axhline(0, **GUIDE)
    return figure


def fig05(results: Results) -> Figure:
    return _fields(results.run("fields", tau=1).sel(time=slice(0, 50)))


def fig06(results: Results) -> Figure:
    return _fields(results.run("fields", tau=4))


def fig07(results: Results) -> Figure:
    return _fields(results.run("fields", tau=10))


def fig08(results: Results) -> Figure:
    return _spatial_means(results, tau=2.5)


def fig09(results: Results) -> Figure:
    return _spatial_means(results, tau=4)


def fig10(results: Results) -> Figure:
    return _spatial_means(results, tau=10)


def fig11(results: Results) -> Figure:
    return _spatial_means(results, tau=1)


def fig12(results: Results) -> Figure:
    figure, (panel,) = sheet()
    curve(panel, wavelengths(results.run("wavelengths")), marker="o", markersize=2.8)
    panel.set(ylim=(0, None), xmargin=0.02)
    return figure


def extra_cycles(results: Results) -> Figure:
    figure, panels = sheet(1, 3, sharex=True)
    for panel, measure in zip(panels, ("period", "amplitude", "mean"), strict=True):
        measured(panel, results.summary("cycles"), f"H_{measure}")
        panel.axvline(results.analysis["critical_delay"].item(), label="critical delay", **GUIDE)
        panel.set_ylabel(f"{measure} of $H$")
    shared_legend(figure)
    return figure


def extra_wavelength(results: Results) -> Figure:
    figure, (panel,) = sheet(height=2.8, wide=True)
    curve(panel, wavelengths(results.run("wavelengths")), "as in Fig. 12", marker="o")
    curve(panel, wavelengths(results.run("wavelengths_late")), "the same, much later", marker="s")
    curve(panel, wavelengths(results.run("wavelengths_noisy")), "from a noisy start", marker="^")
    curve(panel, results.analysis["fastest_wavelength"], "fastest linear mode", color="black")
    panel.set(yscale="log", xmargin=0.02)
    legend(panel, 4)
    return figure


def extra_threshold(results: Results) -> Figure:
    found = results.analysis
    figure, panels = sheet(1, 3, sharey=True)
    for panel, name in zip(panels, ("threshold", "threshold_by_chi", "threshold_by_DI"), strict=True):
        curve(panel, found[name])
        panel.axhline(found["critical_delay"].item(), label="critical delay of the uniform mode", **GUIDE)
    panels[0].plot(
        found["first_wavenumber"], found["spatial_delay"], "o", color=RED, label="first to turn unstable"
    )
    panels[2].set_xscale("log")
    shared_legend(figure)
    return figure


def extra_waves(results: Results) -> Figure:
    return _fields(results.run("waves").sel(x=slice(0, 150)))


def extra_diffusion(results: Results) -> Figure:
    figure, panels = sheet(2, 2, height=2.5)
    study = results.summary("diffusion")
    cases = [(tau, measure) for tau in study["tau"].values for measure in ("amplitude", "mean")]
    for panel, (tau, measure) in zip(panels, cases, strict=False):
        values = study[f"H_{measure}"].sel(tau=tau).transpose("chi", "D0")
        image = panel.imshow(values, origin="lower", aspect="auto", interpolation="nearest")
        for axis, name in ((panel.xaxis, "D0"), (panel.yaxis, "chi")):
            axis.set_ticks(range(study[name].size), [f"{value:g}" for value in study[name].values])
            axis.set_label_text(label(study[name]))
        colour_bar(panel, image, f"{measure} of $H$")
        panel.set_title(setting("tau", tau))
    return figure


def extra_defence_diffusion(results: Results) -> Figure:
    run = results.run("moving_defence")
    figure, panels = sheet(1, run["DI"].size, sharey=True)
    for panel, value in zip(panels, run["DI"].values, strict=True):
        field(
            panel, run["H"].sel(DI=value), bar=panel is panels[-1], vmin=run["H"].min(), vmax=run["H"].max()
        )
        panel.set_title(setting("DI", value))
        panel.label_outer()
    return figure


def _well_mixed(results: Results, tau: float) -> Figure:
    run = results.run("mixed", tau=tau)
    figure, (left, right) = sheet(1, 2, width_ratios=(3, 2))
    curve(left, run["I"], label(run["I"]))
    curve(left, run["H"], label(run["H"]), color=RED, linestyle="-", linewidth=0.7)
    left.set(ylabel="$I$, $H$", ylim=(0, None))
    legend(left)
    right.plot(run["I"], run["H"], linewidth=0.7)
    right.plot(run["I"][0], run["H"][0], "o", color=RED, label="start")
    right.plot(results.analysis["I_eq"], results.analysis["H_eq"], "k+", markersize=6, label="equilibrium")
    right.set(xlabel=label(run["I"]), ylabel=label(run["H"]), xmargin=0.05)
    legend(right)
    return figure


def _fields(run: xr.Dataset) -> Figure:
    figure, panels = sheet(1, 2, height=2.8)
    for panel, name in zip(panels, "IH", strict=True):
        field(panel, run[name])
    return figure


def _spatial_means(results: Results, tau: float) -> Figure:
    means = results.run("fields", tau=tau)[["I", "H"]].mean("x", keep_attrs=True)
    figure, panels = sheet(2, height=1.6, sharex=True)
    for panel, name, colour in zip(panels, "IH", (BLUE, RED), strict=True):
        curve(panel, means[name], color=colour, linewidth=0.8)
        panel.label_outer()
    panels[0].set_title(setting("tau", tau))
    return figure
