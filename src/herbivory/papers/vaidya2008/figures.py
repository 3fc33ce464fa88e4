"""The figures, numbered as in the paper. config/papers/vaidya2008.yaml has their captions and data."""

import logging

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from herbivory.errors import RunError
from herbivory.papers.observe import cycling
from herbivory.papers.results import Results
from herbivory.papers.vaidya2008.overlay import cycle, fit
from herbivory.plot.labels import setting
from herbivory.plot.panels import curve, family, legend, measured, shared_legend, sheet
from herbivory.plot.style import BLUE, GUIDE, RED

_YEARS = slice(0, 80)


def fig01(results: Results) -> Figure:
    found = results.analysis
    figure, (left, right) = sheet(1, 2)
    low = found.sel(m=slice(0, 6e4))
    curve(left, low["ricker_births"], r"$q_1 m\,e^{-\alpha m}$")
    curve(left, low["rational_births"], r"$q_2 m/(m^2 + \alpha_2^2)$")
    curve(right, found["predation"])
    left.set_ylabel("births (per hectare and year)")
    right.set_ylabel("predation (per hectare and year)")
    legend(left)
    return figure


def fig02(results: Results) -> Figure:
    found = results.analysis
    figure, (left, right) = sheet(1, 2, height=2.7)
    curve(left, found["losses"], "losses", color="black", linewidth=1.4)
    family(left, found["gains"], "B", columns=4, handlelength=1.6)
    folds = found.sel(u=slice(1, None))
    right.fill(
        folds["fold_A"], folds["fold_B"], facecolor="#dbe9f3", edgecolor=BLUE, label="three equilibria"
    )
    right.plot([0, 1.4], [0, 1.4], color=RED, linestyle="--", label="$B = A$")
    right.plot([found["A"]] * found["B"].size, found["B"], "ko", label="the cases of (a)")
    right.set(xlim=(0, 1), ylim=(0, 1.6), xlabel="scaled adult mortality $A$", ylabel="scaled birth rate $B$")
    legend(right, handlelength=1.4)
    return figure


def fig03(results: Results) -> Figure:
    found = results.analysis
    theta, crossings = found["theta"].values, found["crossings"].values
    figure, (panel,) = sheet()
    panel.plot(theta, np.where(np.abs(np.tan(theta)) < 60, np.tan(theta), np.nan), label=r"$\tan\theta$")
    curve(panel, found["line"], r"$-\theta/\tau_1$")
    panel.plot(crossings, np.tan(crossings), "ko", label="crossings")
    panel.axhline(0, **GUIDE)
    panel.set(ylim=(-10, 10), ylabel="value")
    panel.set_xticks(np.pi * np.arange(4), ["0", r"$\pi$", r"$2\pi$", r"$3\pi$"])
    legend(panel)
    return figure


def fig04(results: Results, counts: list[list[float]] | None) -> Figure:
    run, periods = results.run("delays")["m"], cycling(results.summary("delays"))["m_period"]
    figure, (panel,) = sheet(height=2.8, wide=True)
    panel.set(yscale="log")
    if counts is None:
        curve(
            panel,
            run.isel(tau=-1).sel(time=_YEARS) / 1e4,
            f"model, {setting('tau', run['tau'][-1].item())}",
            linestyle="--",
        )
        figure.set_label("No field counts were given, so the model is drawn alone.")
    elif not periods.size:
        raise RunError(
            "vaidya2008 Fig. 4: no delay gives a cycle to fit to the counts. Remove `field_counts`."
        )
    else:
        years, densities = np.array([row for row in counts if row[1] > 0]).T
        fits = [fit(run.sel(tau=period["tau"]), period.item(), years, densities) for period in periods]
        best = min(fits, key=lambda each: each.rms)
        times = np.linspace(years[0] - 1, years[-1] + 1, 1500)
        model = cycle(run.sel(tau=best.delay), periods.sel(tau=best.delay).item(), times - best.peak_year)
        panel.plot(times, model, linestyle="--", label="model")
        panel.plot(times, model / best.divisor, color=BLUE, linestyle="-", label="scaled model")
        panel.plot(years, densities, "o:", color=RED, label="field counts")
        panel.set_xlabel("year")
        zeros = f" Counts of zero left out: {len(counts) - len(years)}." * (len(counts) > len(years))
        figure.set_label(
            f"Best of {len(fits)} delays: {best.delay:g} years, divided by {best.divisor:.3g}, with a peak in "
            f"{best.peak_year:.1f} (rms {best.rms:.3f} in log10).{zeros}"
        )
    logging.getLogger("herbivory").info(figure.get_label())
    panel.set_ylabel("budworms (per square metre)")
    figure.supxlabel(str(figure.get_label()), fontsize=8)
    legend(panel)
    return figure


def fig05(results: Results) -> Figure:
    figure, (top, bottom) = sheet(2, height=2.2, wide=True)
    family(top, _per_branch(results, results.run("delays")["m"]).sel(tau=[0.75, 1.25, 2], time=_YEARS), "tau")
    family(bottom, _per_branch(results, results.run("adults")["m"]).sel(time=_YEARS), "D")
    return figure


def fig06(results: Results) -> Figure:
    summary = results.summary("bifurcation", d=1.58)
    summary = summary.assign({name: _per_branch(results, summary[name]) for name in ("m_max", "m_min")})
    figure, (left, right) = sheet(1, 2, height=2.7, sharex=True)
    measured(left, summary, "m_max", "largest")
    measured(left, summary, "m_min", "smallest", 1)
    left.set(yscale="log", ylabel="mature budworms (per branch)")
    measured(right, summary, "m_period")
    right.set_ylabel("period (years)")
    for panel in (left, right):
        panel.axvline(results.analysis["end_fitted"].item(), label="Hopf point", **GUIDE)
    shared_legend(figure)
    return figure


def fig07(results: Results) -> Figure:
    figure, panels = sheet(2, height=2.2, wide=True)
    for panel, run, parameter in zip(panels, ("young", "births"), ("d", "q1"), strict=True):
        family(panel, _per_branch(results, results.run(run)["m"]).sel(time=_YEARS), parameter)
        panel.set_yscale("log")
    return figure


def fig08(results: Results) -> Figure:
    figure, panels = sheet(2, height=2.2, wide=True)
    for panel, start in zip(panels, ("high", "low"), strict=True):
        family(panel, results.run(f"birds_{start}")["m"].sel(time=_YEARS), "beta")
        panel.set(yscale="log", ylabel="budworms (per hectare)")
    return figure


def extra_period_readings(results: Results) -> Figure:
    fixed = {
        d: run.sel(d=d) for run in map(results.summary, ("fixed", "bifurcation")) for d in run["d"].values
    }
    readings = {setting("d", d): fixed[d] for d in sorted(fixed)}
    readings["$d$ follows the delay"] = results.summary("following")
    figure, panels = sheet(1, 2, height=2.8, sharey=True)
    for panel, factor, unit in zip(
        panels, (1, results.analysis["time_scale"].item()), ("years", "scaled time"), strict=True
    ):
        panel.axhspan(15, 30, color="#eeeeee", label="printed range")
        for index, (name, summary) in enumerate(readings.items()):
            measured(panel, summary.assign(m_period=summary["m_period"] * factor), "m_period", name, index)
        panel.set_ylabel(f"period ({unit})")
    shared_legend(figure, columns=6)
    return figure


def _per_branch(results: Results, density: xr.DataArray) -> xr.DataArray:
    return (density / results.analysis["branches"].item()).assign_attrs(
        long_name="budworms", units="per branch"
    )
