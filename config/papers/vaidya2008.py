"""What vaidya2008.yaml cannot say: the folds of the scaled model, the end of oscillation, and the fit to counts."""

import itertools
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.optimize import brentq

from herbivory import InputError, equilibria
from herbivory.authoring import Findings, Paper, absent, peak, time_above
from herbivory.drawing import BLUE, GREEN, GUIDE, RED, curve, legend, setting, sheet

SQUARE_METRES = 10_000  # in a hectare
OUTBREAK = {"tenth": 0.1, "fifth": 0.2, "half": 0.5}  # of the peak, above which we count an outbreak
SEARCH_POINTS = 25  # for the end of oscillation
PHASES = 2000  # that the fit to counts tries
NO_COUNTS = (
    "No field counts were given. Those of Green River (Royama 1984) are series 10134 of the\n"
    "Global Population Dynamics Database, doi:10.5063/F1BZ63Z8. Name their file as field_counts in the config."
)


def analyse(paper: Paper) -> Findings:
    found = Findings()
    functions(found, paper)
    folds(found, paper)
    crossings(found, paper.inputs["tau1"])
    ends_of_oscillation(found, paper)
    return found


def functions(found: Findings, paper: Paper) -> None:
    p, q2, alpha2 = paper.parameters, paper.inputs["q2"], paper.inputs["alpha2"]
    m = found.axis("m", "mature budworms", np.linspace(0, 1, 401) ** 2 * 5 * p["gamma"], "per hectare")
    found.add("ricker_births", "births", p["q1"] * m * np.exp(-p["alpha"] * m), "m")
    found.add("rational_births", "births", q2 * m / (m**2 + alpha2**2), "m")
    found.add("predation", "predation", p["beta"] * m**2 / (p["gamma"] ** 2 + m**2), "m")


def folds(found: Findings, paper: Paper) -> None:
    """With u = m/gamma, a positive equilibrium has A + u/(1 + u^2) = B exp(-C u). At a fold the curves touch."""
    a, c = paper.inputs["A"], paper.inputs["C"]
    u = found.axis("u", "scaled density", np.linspace(0, 14, 561))
    births = found.axis("B", "scaled birth rate", np.array(paper.inputs["B"]))
    found.add("losses", "rate per head", a + u / (1 + u**2), "u")
    found.add("gains", "rate per head", births[:, None] * np.exp(-c * u), "B", "u")

    def decline(u: float) -> float:
        return (u**2 - 1) / (1 + u**2) ** 2

    def mortality_at_fold(u: float) -> float:
        return decline(u) / c - u / (1 + u**2)

    found.add("fold_A", "scaled adult mortality at the folds", mortality_at_fold(u), "u")
    found.add("fold_B", "scaled birth rate at the folds", decline(u) / c * np.exp(c * u), "u")
    found.add("cusp_A", "A at the cusp", peak(mortality_at_fold, u)[1])
    found.add(
        "largest_C", "C above which there are no folds", peak(lambda u: decline(u) * (1 + u**2) / u, u[1:])[1]
    )

    scaled = {"beta": 1, "gamma": 1, "d": 0, "D": a, "alpha": c}
    counts = [(equilibria(paper.model, scaled | {"q1": b})["m"] > 0).sum() for b in births]
    found.add("most_equilibria", "most positive equilibria in Fig. 2", max(counts))
    found.add("fewest_equilibria", "fewest positive equilibria in Fig. 2", min(counts))


def crossings(found: Findings, tau1: float) -> None:
    theta = found.axis("theta", "angle", np.linspace(0, 3 * np.pi, 1201))
    found.add("line", "-theta/tau1", -theta / tau1, "theta")
    turns = np.pi * np.arange(1, 4)
    angles = [brentq(lambda a: np.tan(a) + a / tau1, turn - np.pi / 2 + 1e-9, turn) for turn in turns]
    found.add("crossings", "roots of tan(theta) = -theta/tau1", angles, "crossing")
    found.add("first_crossing", "first of them", angles[0])


def ends_of_oscillation(found: Findings, paper: Paper) -> None:
    low, high = paper.inputs["delays"]
    found.add("end_following", "delay at which oscillation ends", first_stable(paper, "tau", low, high))
    for name, d in paper.inputs["fixed_d"].items():
        fixed = paper.with_parameters(d=d)
        end = found.add(
            f"end_{name}", "delay at which oscillation ends", first_stable(fixed, "tau", low, 2 * high)
        )
        angle = end
        if np.isfinite(end):
            angle = float(end) * abs(fixed.with_parameters(tau=float(end)).linearised().roots()[0].imag)
        found.add(f"angle_{name}", "angle θ at the Hopf point", angle)

    meaning = "d at which oscillation ends"
    found.add("end_by_d", f"{meaning} at delay 2", first_stable(paper.with_parameters(tau=2), "d", 1, 10))
    delays = found.axis("tau", "delay", np.array(paper.inputs["control"]["delays"]))
    extinct = np.log(paper.parameters["q1"] / paper.parameters["D"]) / delays  # where B = A
    found.add("extinction_d", "d at which the population dies out", extinct, "tau")
    variants = [paper.with_parameters(tau=tau) for tau in delays]
    ends = [
        first_stable(each, "d", each.parameters["d"], 0.99 * last)
        for each, last in zip(variants, extinct, strict=True)
    ]
    found.add("quiet_d", meaning, ends, "tau")


def first_stable(paper: Paper, parameter: str, low: float, high: float) -> float | xr.DataArray:
    """The least value at which the equilibrium is stable."""

    def growth(value: float) -> float:
        return paper.with_parameters(**{parameter: value}).linearised().roots()[0].real

    for before, after in itertools.pairwise(np.linspace(low, high, SEARCH_POINTS)):
        if growth(after) < 0:
            return brentq(growth, before, after, xtol=1e-11) if growth(before) > 0 else before
    return absent(f"the oscillation does not end for {parameter} up to {high:g}", np.inf)


def observe(paper: Paper) -> Findings:
    found = Findings()
    for name, tau in (("short", 0.75), ("long", 2)):
        point, m = paper.summary("delays", tau=tau), paper.run("delays", tau=tau)["m"]
        end, period = float(m["time"][-1]), float(point["m_period"])
        for reading, share in OUTBREAK.items():
            length: float | xr.DataArray = absent("there is no regular cycle")
            if np.isfinite(period):
                length = time_above(
                    m.interp(time=np.linspace(end - period, end, 2001)), share * float(point["m_max"])
                )
            found.add(f"outbreak_{name}_{reading}", "length of an outbreak", length)

    for start in ("high", "2e6", "1e7", "low", "1e5"):
        first_year = paper.run(f"birds_{start}")["m"].sel(time=1).values
        meaning = "share by which the most predation lowers the first year"
        found.add(f"birds_effect_{start}", meaning, 1 - first_year[-1] / first_year[0])

    meaning = "share of the variance in the counts' logarithm that the model explains"
    if fits := fits_to_counts(paper):
        found.axis("tau", "delay", [each.delay for each in fits])
        found.add("agreement", meaning, [each.explained for each in fits], "tau")
    else:
        found.add("agreement", meaning, absent("there are no counts, or no cycle to fit to them"))
    return found


@dataclass(frozen=True)
class Fit:
    """Of the model's cycle to field counts, on a logarithmic scale."""

    rms: float  # of the residuals in log10
    explained: float  # the share of the variance
    delay: float
    divisor: float  # the model divided by this fits the counts
    peak_year: float  # the first peak from the first count on


def positive_counts(paper: Paper) -> np.ndarray:
    """The years, and the densities."""
    return np.array([row for row in paper.counts or [] if row[1] > 0]).T


def settled_cycle(paper: Paper, delay: float, since_peak: np.ndarray) -> np.ndarray:
    """Per square metre, at these times after one of its peaks."""
    m, period = paper.run("delays", tau=delay)["m"], float(paper.summary("delays", tau=delay)["m_period"])
    end = float(m["time"][-1])
    top = float(m.sel(time=slice(end - 2.1 * period, end - 1.05 * period)).idxmax())
    return np.exp(np.interp(top + since_peak % period, m["time"], np.log(m.values))) / SQUARE_METRES


def fits_to_counts(paper: Paper) -> list[Fit]:
    """For each delay that cycles, try each phase. The best scale is the mean of the differences in log10."""
    if not paper.counts:
        return []
    summary, (years, densities) = paper.summary("delays"), positive_counts(paper)
    fits = []
    for period in summary["m_period"][summary["regime"] == "periodic"]:
        delay, peaks = float(period["tau"]), years.min() + float(period) * np.arange(PHASES) / PHASES
        gaps = np.log10(settled_cycle(paper, delay, years - peaks[:, None]) / densities)
        best = int(gaps.std(axis=1).argmin())
        rms = float(gaps[best].std())
        explained = 1 - rms**2 / max(np.log10(densities).var(), np.finfo(float).eps)
        fits.append(Fit(rms, explained, delay, float(10 ** gaps[best].mean()), float(peaks[best])))
    return fits


def fig02(paper: Paper) -> Figure:
    a, births, c = paper.inputs["A"], paper.inputs["B"], paper.inputs["C"]
    figure, (left, right) = sheet(1, 2, height=2.9)
    y = np.linspace(0, max(1.07 * np.log(max(births) / a) / c, 2), 600)
    left.plot(y, y / (1 + y**2), color="black", linewidth=1.4, label="$f_R$")
    for b, colour in zip(births, itertools.cycle((BLUE, RED, GREEN))):
        left.plot(y, b * np.exp(-c * y) - a, color=colour, label=f"$f_L$, {setting('B', b)}")
        for name, point, shift in (("S", (0, b - a), (-9, -3)), ("T", (np.log(b / a) / c, 0), (-9, -11))):
            left.plot(*point, "o", color=colour)
            left.annotate(f"${name}$", point, shift, textcoords="offset points", color=colour)
    left.axhline(0, **GUIDE)
    left.axvline(0, **GUIDE)
    left.set(xlim=(-0.06 * y[-1], y[-1]), xlabel="scaled density $y$", ylabel="rate per head")
    legend(left, 2)

    edge = paper.analysis.sel(u=slice(1, None))
    right.fill(edge["fold_A"], edge["fold_B"], facecolor="#dbe9f3", edgecolor=BLUE, label="three equilibria")
    right.plot([0, 1.4], [0, 1.4], color=RED, linestyle="--", label="$B = A$")
    right.plot([a] * len(births), births, "ko", label="the cases of (a)")
    right.set(xlim=(0, 1), ylim=(0, 1.6), xlabel="scaled adult mortality $A$", ylabel="scaled birth rate $B$")
    legend(right, 2)
    return figure


def fig03(paper: Paper) -> Figure:
    found = paper.analysis
    theta, angles = found["theta"].values, found["crossings"].values
    figure, (panel,) = sheet()
    panel.plot(theta, np.where(np.abs(np.tan(theta)) < 60, np.tan(theta), np.nan), label=r"$\tan\theta$")
    curve(panel, found["line"], r"$-\theta/\tau_1$")
    panel.plot(angles, np.tan(angles), "ko", label="crossings")
    panel.axhline(0, **GUIDE)
    panel.set(ylim=(-10, 10), ylabel="value")
    panel.set_xticks(np.pi * np.arange(4), ["0", r"$\pi$", r"$2\pi$", r"$3\pi$"])
    legend(panel)
    return figure


def fig04(paper: Paper) -> Figure:
    figure, (panel,) = sheet(height=2.9, wide=True)
    if paper.counts is None:
        delay, divisor = (paper.inputs["without_counts"][key] for key in ("delay", "divisor"))
        m = paper.run("delays", tau=delay)["m"].sel(time=slice(0, 80))
        times, model, remark = m["time"].values, m.values / SQUARE_METRES, NO_COUNTS
        panel.set_xlabel("time $t$ (years)")
    else:
        fits, (years, densities) = fits_to_counts(paper), positive_counts(paper)
        if not fits:
            raise InputError(
                "no delay gives a cycle to fit to the counts. Remove `field_counts` from the config."
            )
        best = min(fits, key=lambda each: each.rms)
        times = np.linspace(years[0] - 1, years[-1] + 1, 1500)
        delay, divisor, model = (
            best.delay,
            best.divisor,
            settled_cycle(paper, best.delay, times - best.peak_year),
        )
        zeros = len(paper.counts) - len(years)
        remark = (
            f"Best of {len(fits)} delays: {delay:g} years, divided by {divisor:.3g}, with a peak in "
            f"{best.peak_year:.1f} (rms {best.rms:.3f} in log10)."
            + f" Counts of zero left out: {zeros}."
            * bool(zeros)
        )
        panel.plot(years, densities, "o:", color=RED, label="field counts", zorder=3)
        panel.set_xlabel("year")

    panel.plot(times, model, color=BLUE, linestyle="--", label=f"model, {setting('tau', delay)}")
    panel.plot(times, model / divisor, color=BLUE, linestyle="-", label=f"model divided by {divisor:.3g}")
    panel.set(yscale="log", ylabel="budworms (per square metre)")
    figure.set_label(remark.replace("\n", " "))
    figure.supxlabel(remark, fontsize=8)
    legend(panel)
    return figure
