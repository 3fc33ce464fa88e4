"""The parts of Vaidya and Wu (2008) that vaidya2008.yaml cannot say.

Mature budworms m, per hectare, die, are eaten by birds, and recruit from the eggs of tau years ago, of which
the fraction exp(-d tau) has survived (eq. 3):

    dm/dt = -D m - beta m^2/(gamma^2 + m^2) + exp(-d tau) births(t - tau),    births = q1 m exp(-alpha m).

The paper also scales the model (eq. 4). The density is then y = m/gamma, and three parameters remain besides
the delay: the adult mortality A = D gamma/beta, the birth rate B = q1 gamma exp(-d tau)/beta, and the
crowding C = alpha gamma.

The workflow calls these functions by name, and gives each a `Paper`:

- `analyse` needs no simulation. It computes the curves of Figs 1 to 3, and finds where oscillation ends.
- `observe` measures the simulated runs that the YAML file lists under `evidence`, and fits them to field
  counts if the config names some.
- `fig02`, `fig03` and `fig04` draw the figures of those names.

The claims in the YAML file use the results of the first two by name. Equations have the paper's numbers.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import brentq

from herbivory import InputError, equilibria
from herbivory.authoring import Findings, Paper, absent, peak, time_above
from herbivory.drawing import BLUE, GREEN, GUIDE, RED, curve, legend, setting, sheet

# The model counts budworms per hectare, and field counts are per square metre.
SQUARE_METRES_PER_HECTARE = 10_000

# The search for a crossing of Fig. 3 starts this far past a pole of the tangent, where that is finite.
POLE_CLEARANCE = 1e-9

# Fig. 3 leaves out larger values of the tangent, so that no line joins its branches across a pole.
LARGEST_TANGENT_DRAWN = 60

# The end of oscillation is bracketed on a grid of this many values, and then refined to this tolerance.
SEARCH_POINTS = 25
SEARCH_TOLERANCE = 1e-11

# A search along d stops at this fraction of the d of extinction, where there is still a positive equilibrium.
FRACTION_OF_EXTINCTION = 0.99

# The paper does not define an outbreak. We try the time above each of these fractions of the peak, on one
# period that is sampled at this many points.
OUTBREAK_LEVELS = {"tenth": 0.1, "fifth": 0.2, "half": 0.5}
SAMPLES_PER_PERIOD = 2001

# The fit to field counts tries this many phases of each cycle, which are then a few days apart.
PHASES = 2000

# Without field counts, Fig. 4 shows as many years as Fig. 5, and has this remark below it.
YEARS_WITHOUT_COUNTS = 80
NO_COUNTS = (
    "No field counts were given. Those of Green River (Royama 1984) are series 10134 of the\n"
    "Global Population Dynamics Database, doi:10.5063/F1BZ63Z8. "
    "Name their file as field_counts in the config."
)


def analyse(paper: Paper) -> Findings:
    """Compute the quantities that need no simulation."""
    found = Findings()
    add_births_and_predation(found, paper)
    add_folds(found, paper)
    add_equilibrium_counts(found, paper)
    add_tangent_crossings(found, paper.inputs["tau1"])
    add_delays_that_end_oscillation(found, paper)
    add_death_rates_that_end_oscillation(found, paper)
    return found


def add_births_and_predation(found: Findings, paper: Paper) -> None:
    """Add the curves of Fig. 1: the two birth functions of section 2.2, and the predation of section 2.3.

    The model uses Ricker's birth function, q1 m exp(-alpha m). The other one is q2 m/(m^2 + alpha2^2).
    Predation by birds is beta m^2/(gamma^2 + m^2).
    """
    q1, alpha, beta, gamma = (paper.parameters[name] for name in ("q1", "alpha", "beta", "gamma"))
    q2 = paper.inputs["q2"]
    alpha2 = paper.inputs["alpha2"]

    # Predation has levelled off by 5 gamma. Squaring crowds the points at low densities, where births peak.
    densities = np.linspace(0, 1, 401) ** 2 * 5 * gamma
    m = found.axis("m", "mature budworms", densities, "per hectare")
    found.add("ricker_births", "births", q1 * m * np.exp(-alpha * m), "m")
    found.add("rational_births", "births", q2 * m / (m**2 + alpha2**2), "m")
    found.add("predation", "predation", beta * m**2 / (gamma**2 + m**2), "m")


def add_folds(found: Findings, paper: Paper) -> None:
    """Add the folds of Fig. 2b, the curves in the plane of A and B on which two equilibria merge.

    At a positive equilibrium of the scaled model (eq. 4), the losses per head equal the gains per head:

        A + y/(1 + y^2) = B exp(-C y).

    At a fold the two sides have the same slope too. With decline(y) = (y^2 - 1)/(1 + y^2)^2 for minus the
    slope of the left side, the fold at the density y therefore has

        A = decline(y)/C - y/(1 + y^2),    B = decline(y) exp(C y)/C.

    The two folds meet in a cusp, where this A is largest. A fold has a positive A only if C is below
    decline(y) (1 + y^2)/y, so the maximum of that is the largest C with three equilibria.

    The paper's y is stored as the axis `u`.
    """
    mortality = paper.inputs["A"]
    crowding = paper.inputs["C"]
    y = found.axis("u", "scaled density", np.linspace(0, 14, 561))
    birth_rates = found.axis("B", "scaled birth rate", np.array(paper.inputs["B"]))
    found.add("losses", "rate per head", mortality + y / (1 + y**2), "u")
    found.add("gains", "rate per head", birth_rates[:, None] * np.exp(-crowding * y), "B", "u")

    def compute_decline(y: float) -> float:
        return (y**2 - 1) / (1 + y**2) ** 2

    def compute_fold_mortality(y: float) -> float:
        return compute_decline(y) / crowding - y / (1 + y**2)

    def compute_crowding_limit(y: float) -> float:
        return compute_decline(y) * (1 + y**2) / y

    fold_birth_rates = compute_decline(y) / crowding * np.exp(crowding * y)
    found.add("fold_A", "scaled adult mortality at the folds", compute_fold_mortality(y), "u")
    found.add("fold_B", "scaled birth rate at the folds", fold_birth_rates, "u")

    # `peak` returns the place of a function's maximum, and its value there.
    _, cusp_mortality = peak(compute_fold_mortality, y)
    found.add("cusp_A", "A at the cusp", cusp_mortality)

    # The limit divides by y, so the first point, y = 0, is left out.
    _, largest_crowding = peak(compute_crowding_limit, y[1:])
    found.add("largest_C", "C above which there are no folds", largest_crowding)


def add_equilibrium_counts(found: Findings, paper: Paper) -> None:
    """Add the most and the fewest positive equilibria among the cases of Fig. 2a (section 3.2).

    With beta = gamma = 1 and d = 0, the model is its own scaled form, and D, q1 and alpha are A, B and C.
    """
    scaled = {"beta": 1, "gamma": 1, "d": 0, "D": paper.inputs["A"], "alpha": paper.inputs["C"]}
    counts = []
    for birth_rate in paper.inputs["B"]:
        densities = equilibria(paper.model, scaled | {"q1": birth_rate})["m"]
        counts.append((densities > 0).sum())
    found.add("most_equilibria", "most positive equilibria in Fig. 2", max(counts))
    found.add("fewest_equilibria", "fewest positive equilibria in Fig. 2", min(counts))


def add_tangent_crossings(found: Findings, tau1: float) -> None:
    """Add the line of Fig. 3, and the first three angles at which it crosses the tangent.

    Oscillation can begin where tan(theta) = -theta/tau1, which follows from eq. 6. Here tau1 is the delay in
    the scaled time of section 3.3, and theta is the frequency times the delay. There is one solution between
    each pole of the tangent and the next multiple of pi.
    """
    theta = found.axis("theta", "angle", np.linspace(0, 3 * np.pi, 1201))
    found.add("line", "-theta/tau1", -theta / tau1, "theta")

    def compute_gap(angle: float) -> float:
        return np.tan(angle) + angle / tau1

    crossings = []
    for multiple_of_pi in np.pi * np.arange(1, 4):
        pole = multiple_of_pi - np.pi / 2
        crossings.append(brentq(compute_gap, pole + POLE_CLEARANCE, multiple_of_pi))
    found.add("crossings", "roots of tan(theta) = -theta/tau1", crossings, "crossing")
    found.add("first_crossing", "first of them", crossings[0])


def add_delays_that_end_oscillation(found: Findings, paper: Paper) -> None:
    """Add the delay at which the oscillation of Fig. 6 ends, for each reading of the immature death rate d.

    The paper does not give the d of that figure. We let d follow the delay, as its table does, so that the
    same fraction of the young survives at any delay. That gives `end_following`. We also try each of the
    fixed values in the YAML file. For these we add the angle theta of Fig. 3 as well, which is the delay
    times the frequency at that Hopf point.
    """
    meaning = "delay at which oscillation ends"
    shortest_delay, longest_delay = paper.inputs["delays"]
    found.add("end_following", meaning, find_first_stable(paper, "tau", shortest_delay, longest_delay))

    for name, d in paper.inputs["fixed_d"].items():
        with_fixed_d = paper.with_parameters(d=d)
        # The search goes twice as far as Fig. 6, since with a low d the end lies beyond its axis.
        end = find_first_stable(with_fixed_d, "tau", shortest_delay, 2 * longest_delay)
        found.add(f"end_{name}", meaning, end)

        angle: float | xr.DataArray
        if np.isfinite(end):
            delay = float(end)
            leading_root = with_fixed_d.with_parameters(tau=delay).linearised().roots()[0]
            angle = delay * abs(leading_root.imag)
        else:
            angle = end  # Without an end, the angle is absent for the same reason.
        found.add(f"angle_{name}", "angle θ at the Hopf point", angle)


def add_death_rates_that_end_oscillation(found: Findings, paper: Paper) -> None:
    """Add the immature death rates d that end the outbreaks, and those that end the population.

    They test whether killing the young can stop outbreaks while budworms remain (section 4.4.2, Fig. 7a).
    The population dies out where B = A, which is at d = log(q1/D)/tau.
    """
    meaning = "d at which oscillation ends"
    end_at_delay_2 = find_first_stable(paper.with_parameters(tau=2), "d", low=1, high=10)
    found.add("end_by_d", f"{meaning} at delay 2", end_at_delay_2)

    delays = found.axis("tau", "delay", np.array(paper.inputs["control"]["delays"]))
    extinction_rates = np.log(paper.parameters["q1"] / paper.parameters["D"]) / delays
    found.add("extinction_d", "d at which the population dies out", extinction_rates, "tau")

    ends = []
    for tau, extinction_rate in zip(delays, extinction_rates, strict=True):
        at_delay = paper.with_parameters(tau=tau)
        natural_rate = at_delay.parameters["d"]
        ends.append(find_first_stable(at_delay, "d", natural_rate, FRACTION_OF_EXTINCTION * extinction_rate))
    found.add("quiet_d", meaning, ends, "tau")


def find_first_stable(paper: Paper, parameter: str, low: float, high: float) -> float | xr.DataArray:
    """Return the least value of a parameter, from `low` to `high`, at which the equilibrium is stable.

    The equilibrium is stable where the real part of its leading characteristic root is negative. We step
    along a grid until it is, and then solve for the zero of that real part. If no value on the grid is
    stable, the result is infinite and marked as absent.
    """

    def compute_growth(value: float) -> float:
        linear = paper.with_parameters(**{parameter: value}).linearised()
        return linear.roots()[0].real

    grid = np.linspace(low, high, SEARCH_POINTS)
    for before, after in itertools.pairwise(grid):
        if compute_growth(after) < 0:
            if compute_growth(before) > 0:
                return brentq(compute_growth, before, after, xtol=SEARCH_TOLERANCE)
            return before
    return absent(f"the oscillation does not end for {parameter} up to {high:g}", np.inf)


def observe(paper: Paper) -> Findings:
    """Measure the quantities that are read from simulated runs."""
    found = Findings()
    add_outbreak_lengths(found, paper)
    add_effects_of_birds(found, paper)
    add_agreement_with_counts(found, paper)
    return found


def add_outbreak_lengths(found: Findings, paper: Paper) -> None:
    """Add the years that an outbreak lasts at the delays 0.75 and 2 (section 4.3), by each of our levels."""
    for name, tau in (("short", 0.75), ("long", 2)):
        for level_name, fraction_of_peak in OUTBREAK_LEVELS.items():
            length = measure_outbreak_length(paper, tau, fraction_of_peak)
            found.add(f"outbreak_{name}_{level_name}", "length of an outbreak", length)


def measure_outbreak_length(paper: Paper, delay: float, fraction_of_peak: float) -> float | xr.DataArray:
    """Return the years for which the budworms are above a fraction of their peak, in a run's last period."""
    summary = paper.summary("delays", tau=delay)
    budworms = paper.run("delays", tau=delay)["m"]
    period = float(summary["m_period"])
    if not np.isfinite(period):
        return absent("there is no regular cycle")

    end = float(budworms["time"][-1])
    last_period = budworms.interp(time=np.linspace(end - period, end, SAMPLES_PER_PERIOD))
    return time_above(last_period, fraction_of_peak * float(summary["m_max"]))


def add_effects_of_birds(found: Findings, paper: Paper) -> None:
    """Add how much birds lower the budworms in the first year, from each of five starts (section 4.4.3).

    The effect is 1 - (density under the most predation of Fig. 8)/(density under the least).
    """
    meaning = "share by which the most predation lowers the first year"
    for start in ("high", "2e6", "1e7", "low", "1e5"):
        density_by_predation = paper.run(f"birds_{start}")["m"].sel(time=1).values
        effect = 1 - density_by_predation[-1] / density_by_predation[0]
        found.add(f"birds_effect_{start}", meaning, effect)


def add_agreement_with_counts(found: Findings, paper: Paper) -> None:
    """Add how well the cycle at each delay fits the field counts (section 4.2, Fig. 4)."""
    meaning = "share of the variance in the counts' logarithm that the model explains"
    fits = fit_to_counts(paper)
    if fits:
        found.axis("tau", "delay", [fit.delay for fit in fits])
        found.add("agreement", meaning, [fit.explained for fit in fits], "tau")
    else:
        found.add("agreement", meaning, absent("there are no counts, or no cycle to fit to them"))


@dataclass(frozen=True)
class Fit:
    """The best fit of the model's cycle at one delay to field counts, on a logarithmic scale.

    Attributes:
        delay: The delay, in years.
        divisor: The number by which the model's densities are divided to fit the counts.
        peak_year: The time of the fitted cycle's first peak, from the first count on.
        rms: The root mean square of the residuals in log10.
        explained: The fraction of the variance in the counts' logarithm that the fit explains.
    """

    delay: float
    divisor: float
    peak_year: float
    rms: float
    explained: float


def fit_to_counts(paper: Paper) -> list[Fit]:
    """Return a fit for each delay of the run `delays` that gives a regular cycle, or none without counts.

    The paper gives no delay, phase or scale for Fig. 4, so we fit all three.
    """
    if not paper.counts:
        return []
    summary = paper.summary("delays")
    is_periodic = summary["regime"] == "periodic"
    return [fit_cycle(paper, float(delay)) for delay in summary["tau"][is_periodic]]


def fit_cycle(paper: Paper, delay: float) -> Fit:
    """Fit the phase and the scale of the cycle at one delay to the field counts, by least squares in log10.

    We try a grid of phases. The scale needs no search: at any phase its best logarithm is the mean of
    log10(model/count), and the root mean square of what then remains is the standard deviation.
    """
    years, densities = select_positive_counts(paper)
    period = float(paper.summary("delays", tau=delay)["m_period"])
    peak_years = years.min() + period * np.arange(PHASES) / PHASES

    # These three arrays are indexed [phase, count].
    years_since_peak = years - peak_years[:, None]
    modelled = sample_settled_cycle(paper, delay, years_since_peak)
    log_ratios = np.log10(modelled / densities)

    best_phase = int(log_ratios.std(axis=1).argmin())
    rms = float(log_ratios[best_phase].std())
    # The lower limit avoids a division by zero if all counts are equal.
    count_variance = max(np.log10(densities).var(), np.finfo(float).eps)
    return Fit(
        delay=delay,
        divisor=float(10 ** log_ratios[best_phase].mean()),
        peak_year=float(peak_years[best_phase]),
        rms=rms,
        explained=1 - rms**2 / count_variance,
    )


def select_positive_counts(paper: Paper) -> tuple[np.ndarray, np.ndarray]:
    """Return the years and the densities of the field counts, without zeros, which have no logarithm."""
    counts = paper.counts or []
    years = np.array([year for year, density in counts if density > 0], dtype=float)
    densities = np.array([density for _, density in counts if density > 0], dtype=float)
    return years, densities


def sample_settled_cycle(paper: Paper, delay: float, years_since_peak: np.ndarray) -> np.ndarray:
    """Return the budworms per square metre on the cycle at one delay, at some times after a peak.

    One period from the end of the run is repeated, so the times may be negative or span many periods. The
    density is interpolated in its logarithm, the scale on which it is fitted and drawn.
    """
    budworms = paper.run("delays", tau=delay)["m"]
    period = float(paper.summary("delays", tau=delay)["m_period"])

    # This window is a little over one period long, so it holds a peak, and a whole period follows it.
    end = float(budworms["time"][-1])
    window = slice(end - 2.1 * period, end - 1.05 * period)
    peak_time = float(budworms.sel(time=window).idxmax())

    times = peak_time + years_since_peak % period
    log_densities = np.interp(times, budworms["time"], np.log(budworms.values))
    return np.exp(log_densities) / SQUARE_METRES_PER_HECTARE


def fig02(paper: Paper) -> Figure:
    """Draw Fig. 2: (a) the curves that cross at the equilibria, and (b) where there are three of these."""
    figure, (curves_panel, folds_panel) = sheet(1, 2, height=2.9)
    draw_equilibrium_curves(curves_panel, paper)
    draw_folds(folds_panel, paper)
    return figure


def draw_equilibrium_curves(panel: Axes, paper: Paper) -> None:
    """Draw Fig. 2a, with fR = y/(1 + y^2) and, for each birth rate B, fL = B exp(-C y) - A.

    The positive equilibria are where fL crosses fR. Each fL meets the vertical axis at S = B - A, and the
    horizontal one at T = log(B/A)/C.
    """
    mortality = paper.inputs["A"]
    birth_rates = paper.inputs["B"]
    crowding = paper.inputs["C"]

    # The axis ends a little past the last T, and always shows the hump of fR at y = 1.
    largest_y = max(1.07 * np.log(max(birth_rates) / mortality) / crowding, 2)
    y = np.linspace(0, largest_y, 600)
    panel.plot(y, y / (1 + y**2), color="black", linewidth=1.4, label="$f_R$")

    for birth_rate, colour in zip(birth_rates, itertools.cycle((BLUE, RED, GREEN))):
        net_gain = birth_rate * np.exp(-crowding * y) - mortality
        panel.plot(y, net_gain, color=colour, label=f"$f_L$, {setting('B', birth_rate)}")

        point_s = (0, birth_rate - mortality)
        point_t = (np.log(birth_rate / mortality) / crowding, 0)
        for name, point, text_offset in (("$S$", point_s, (-9, -3)), ("$T$", point_t, (-9, -11))):
            panel.plot(*point, "o", color=colour)
            panel.annotate(name, xy=point, xytext=text_offset, textcoords="offset points", color=colour)

    panel.axhline(0, **GUIDE)
    panel.axvline(0, **GUIDE)
    panel.set(xlim=(-0.06 * largest_y, largest_y), xlabel="scaled density $y$", ylabel="rate per head")
    legend(panel, columns=2)


def draw_folds(panel: Axes, paper: Paper) -> None:
    """Draw Fig. 2b, the region of A and B with three equilibria. Below the line B = A, budworms die out."""
    # The folds of a scaled density below 1 would need a negative birth rate.
    folds = paper.analysis.sel(u=slice(1, None))
    panel.fill(
        folds["fold_A"], folds["fold_B"], facecolor="#dbe9f3", edgecolor=BLUE, label="three equilibria"
    )
    panel.plot([0, 1.4], [0, 1.4], color=RED, linestyle="--", label="$B = A$")

    birth_rates = paper.inputs["B"]
    mortalities = [paper.inputs["A"]] * len(birth_rates)
    panel.plot(mortalities, birth_rates, "ko", label="the cases of (a)")
    panel.set(xlim=(0, 1), ylim=(0, 1.6), xlabel="scaled adult mortality $A$", ylabel="scaled birth rate $B$")
    legend(panel, columns=2)


def fig03(paper: Paper) -> Figure:
    """Draw Fig. 3, with tan(theta), the line -theta/tau1, and the crossings that fix the frequency."""
    analysis = paper.analysis
    theta = analysis["theta"].values
    crossings = analysis["crossings"].values
    tangent = np.tan(theta)
    tangent[np.abs(tangent) >= LARGEST_TANGENT_DRAWN] = np.nan

    figure, (panel,) = sheet()
    panel.plot(theta, tangent, label=r"$\tan\theta$")
    curve(panel, analysis["line"], r"$-\theta/\tau_1$")
    panel.plot(crossings, np.tan(crossings), "ko", label="crossings")
    panel.axhline(0, **GUIDE)
    panel.set(ylim=(-10, 10), ylabel="value")
    panel.set_xticks(np.pi * np.arange(4), ["0", r"$\pi$", r"$2\pi$", r"$3\pi$"])
    legend(panel)
    return figure


def fig04(paper: Paper) -> Figure:
    """Draw Fig. 4, the model and the model scaled down, with the field counts if the config names some."""
    figure, (panel,) = sheet(height=2.9, wide=True)
    if paper.counts is None:
        draw_without_counts(panel, paper)
        remark = NO_COUNTS
    else:
        remark = draw_best_fit(panel, paper)
    panel.set(yscale="log", ylabel="budworms (per square metre)")

    # The remark is printed below the panel. As the figure's label, it reaches the report too.
    figure.set_label(remark.replace("\n", " "))
    figure.supxlabel(remark, fontsize=8)
    legend(panel)
    return figure


def draw_without_counts(panel: Axes, paper: Paper) -> None:
    """Draw the first years of the model, with the delay and the divisor that the YAML file gives."""
    delay = paper.inputs["without_counts"]["delay"]
    divisor = paper.inputs["without_counts"]["divisor"]
    budworms = paper.run("delays", tau=delay)["m"].sel(time=slice(0, YEARS_WITHOUT_COUNTS))
    modelled = budworms.values / SQUARE_METRES_PER_HECTARE
    draw_model(panel, budworms["time"].values, modelled, delay=delay, divisor=divisor)
    panel.set_xlabel("time $t$ (years)")


def draw_best_fit(panel: Axes, paper: Paper) -> str:
    """Draw the field counts and the cycle that fits them best, and return a remark that describes the fit."""
    fits = fit_to_counts(paper)
    if not fits:
        raise InputError(
            "no delay gives a cycle to fit to the counts. Remove `field_counts` from the config."
        )
    best = min(fits, key=lambda fit: fit.rms)

    years, densities = select_positive_counts(paper)
    panel.plot(years, densities, "o:", color=RED, label="field counts", zorder=3)

    times = np.linspace(years[0] - 1, years[-1] + 1, 1500)
    modelled = sample_settled_cycle(paper, best.delay, times - best.peak_year)
    draw_model(panel, times, modelled, delay=best.delay, divisor=best.divisor)
    panel.set_xlabel("year")

    remark = (
        f"Best of {len(fits)} delays: {best.delay:g} years, divided by {best.divisor:.3g}, with a peak in "
        f"{best.peak_year:.1f} (rms {best.rms:.3f} in log10)."
    )
    zero_counts = len(paper.counts or []) - len(years)
    if zero_counts > 0:
        remark += f" Counts of zero left out: {zero_counts}."
    return remark


def draw_model(
    panel: Axes, times: np.ndarray, densities: np.ndarray, *, delay: float, divisor: float
) -> None:
    """Draw the model's densities as a dashed line, and the same divided by `divisor` as a solid one."""
    panel.plot(times, densities, color=BLUE, linestyle="--", label=f"model, {setting('tau', delay)}")
    panel.plot(times, densities / divisor, color=BLUE, linestyle="-", label=f"model divided by {divisor:.3g}")
