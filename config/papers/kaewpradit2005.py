"""The parts of Kaewpradit, Triampo and Tang (2005) that kaewpradit2005.yaml cannot say.

Bees X pollinate flowers Y, whose seeds flower tau days later, and herbivores Z eat the flowers. The workflow
calls these functions by name, and gives each a `Paper`:

- `analyse` needs no simulation. It finds the coefficients of the characteristic equation (eq. 9), tests
  Lemma 1, and finds the leading characteristic root at some delays.
- `observe` measures the simulated runs that the YAML file lists under `evidence`.
- `fig04`, `fig05` and `extra_subcritical` draw the figures of those names.

The claims in the YAML file use the results of the first two by name. Equations have the paper's numbers.
"""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from herbivory.authoring import Findings, Paper, derived, time_above
from herbivory.drawing import BLUE, GUIDE, RED, curve, label, legend, series, setting, shared_legend, sheet

# Lemma 1 is tested on this many random cubics, with coefficients between -3 and 3. The claims `lemma_a` and
# `lemma_b` quote both numbers. The seed is fixed so that every build tests the same cubics.
RANDOM_CUBICS = 20_000
LARGEST_COEFFICIENT = 3
SEED = 0

# Figs 4 and 5 end on this day. The flowers open on day 100 and last about nine days.
LAST_DAY_SHOWN = 111

# The amplitude of a run is measured over these days and over its last 100. Both spans hold more than two
# periods, of about 38 days each.
EARLY_DAYS = slice(50, 150)
FINAL_DAYS = 100


def analyse(paper: Paper) -> Findings:
    """Compute the quantities that need no simulation."""
    found = Findings()
    add_characteristic_equation(found, paper)
    add_lemma_failures(found)
    add_leading_roots(found, paper)
    return found


def add_characteristic_equation(found: Findings, paper: Paper) -> None:
    """Add the coefficients of the characteristic equation, and the angle in the critical delay of eq. 34.

    A small departure from the equilibrium grows as exp(lambda t), where lambda solves eq. 9:

        P(lambda) = exp(-lambda tau) S(lambda),
        P(lambda) = lambda^3 + p1 lambda^2 + p2 lambda + p3,
        S(lambda) = s1 lambda^2 + s2 lambda + s3.

    We take the coefficients from the model's own linearisation, so that the printed formulas of eq. 6 can be
    compared with them. The exponential appears only to the first power because only the flowers' equation
    has the delay. P is therefore the characteristic polynomial of the undelayed terms alone, and P - S is
    that of the whole model at tau = 0.

    The angle theta of eqs 30 and 34 is the argument of S(i v), between 0 and 2 pi, where v is the frequency
    of the oscillation at the critical delay.
    """
    linear = paper.linearised()
    present_jacobian, delayed_jacobian = linear.matrices

    # np.poly gives the characteristic polynomial of a matrix, with the highest power first.
    p = np.poly(present_jacobian)
    s = p - np.poly(present_jacobian + delayed_jacobian)
    for index in (1, 2, 3):
        found.add(f"p{index}", "coefficient of eq. 9", p[index])
        found.add(f"s{index}", "coefficient of eq. 9", s[index])

    _, frequency = linear.critical_delay()
    s_at_onset = np.polyval(s, 1j * frequency)
    found.add("angle", "angle θ of eq. 34", np.angle(s_at_onset) % (2 * np.pi))


def add_lemma_failures(found: Findings) -> None:
    """Test both parts of Lemma 1 on random cubics, and add the number of cubics for which each fails.

    The lemma is about the positive roots of x^3 + d1 x^2 + d2 x + d3 (eq. A1). It uses Delta (eq. A2), the
    product of the cubic's values at its two turning points, which exist if d1^2 > 3 d2.

    - Part A promises a positive root if Delta < 0 and either d2 < 0, or d1 < 0 <= d2 with two turning points.
    - Part B is about a cubic with d3 >= 0 and no positive root. It must lack the two turning points, or have
      Delta > 0, or have both d1 and d2 positive.

    Random coefficients never give a repeated root, so the case Delta = 0 is not tested.
    """
    generator = np.random.default_rng(SEED)
    d1, d2, d3 = generator.uniform(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT, (3, RANDOM_CUBICS))
    roots = solve_cubics(d1, d2, d3)
    is_positive = (roots.imag == 0) & (roots.real > 0)
    has_positive_root = is_positive.any(axis=1)

    has_turning_points = d1**2 > 3 * d2
    delta = (4 * d2**3 - d1**2 * d2**2 - 18 * d1 * d2 * d3 + 4 * d1**3 * d3) / 27 + d3**2

    both_turns_are_positive = (d1 < 0) & (d2 >= 0) & has_turning_points
    meets_part_a = (both_turns_are_positive | (d2 < 0)) & (delta < 0)
    fails_part_a = meets_part_a & ~has_positive_root

    meets_part_b = ~has_turning_points | (delta > 0) | ((d1 > 0) & (d2 > 0))
    fails_part_b = (d3 >= 0) & ~has_positive_root & ~meets_part_b

    meaning = "number of cubics for which it fails"
    found.add("failures_a", meaning, fails_part_a.sum())
    found.add("failures_b", meaning, fails_part_b.sum())


def solve_cubics(d1: np.ndarray, d2: np.ndarray, d3: np.ndarray) -> np.ndarray:
    """Return the roots of many cubics x^3 + d1 x^2 + d2 x + d3, indexed [cubic, root].

    The roots are the eigenvalues of the companion matrix, which has -d1, -d2 and -d3 in its first row and
    ones below its diagonal. np.roots works in the same way, but takes only one polynomial at a time.
    """
    ones_below_diagonal = np.eye(3, k=-1)
    companion_matrices = np.tile(ones_below_diagonal, (len(d1), 1, 1))
    companion_matrices[:, 0] = -np.transpose([d1, d2, d3])
    return np.linalg.eigvals(companion_matrices)


def add_leading_roots(found: Findings, paper: Paper) -> None:
    """Add the growth rate and the frequency of the leading root of eq. 9 at each delay in the YAML file.

    The leading root has the largest real part. The equilibrium is stable if that real part is negative.
    """
    for name, tau in paper.inputs["delays"].items():
        linear = paper.with_parameters(tau=tau).linearised()
        leading_root = linear.roots()[0]
        found.add(f"growth_{name}", f"growth rate at delay {tau:g}", leading_root.real)
        found.add(f"frequency_{name}", f"frequency at delay {tau:g}", leading_root.imag)


def observe(paper: Paper) -> Findings:
    """Measure the quantities that are read from simulated runs."""
    found = Findings()
    add_flowering_times(found, paper)
    add_pollination_gains(found, paper)
    add_orbit_growth(found, paper)
    return found


def add_flowering_times(found: Findings, paper: Paper) -> None:
    """Add the number of days for which at least one flower is left, which section IVc gives as nine.

    The paper does not state the number of herbivores, so we measure three runs that differ in it.
    """
    flowers_by_herbivores = {
        "one": paper.run("bees", K=1000)["Y"],
        "many": paper.run("many_herbivores")["Y"],
        "few": paper.run("few_herbivores")["Y"],
    }
    for name, flowers in flowers_by_herbivores.items():
        # time_above joins the samples by straight lines. The last flowers decay exponentially, which is
        # straight in the logarithm. One flower is then the level 0, and a count of zero has to be raised.
        positive = flowers.clip(np.finfo(float).tiny)
        log_flowers = flowers.copy(data=np.log(positive))
        found.add(f"flowering_{name}", "days until fewer than one is left", time_above(log_flowers, 0))


def add_pollination_gains(found: Findings, paper: Paper) -> None:
    """Add the least rise in the total of pollinated flowers, from one value of a parameter to the next.

    The runs vary the bees' carrying capacity K (Fig. 4) or the herbivores' death rate delta (Fig. 5). If the
    least rise is positive, pollination grows with the parameter throughout.
    """
    for run_name in ("bees", "herbivores", "bees_from_day_0", "herbivores_from_day_0"):
        totals = compute_pollination_rate(paper, run_name).integrate("time")
        found.add(f"{run_name}_gain", "least rise in the total pollinated", np.diff(totals).min())


def add_orbit_growth(found: Findings, paper: Paper) -> None:
    """Add how much the oscillations of Figs 1 to 3 grow. An orbit spirals in if the ratio is below 1.

    The ratio is the range of the flowers in the last fifth of a run, over their range in its second fifth.
    The first fifth is left out because it still shows the start.
    """
    runs_by_delay = {
        "short": paper.run("orbits", tau=1),
        "long": paper.run("orbits", tau=10),
        "near": paper.run("slow_decay"),
    }
    for name, run in runs_by_delay.items():
        fifths = np.array_split(run["Y"].values, 5)
        early_range = np.ptp(fifths[1])
        late_range = np.ptp(fifths[-1])
        found.add(f"swing_{name}", "late range of Y over its early range", late_range / early_range)


def compute_pollination_rate(paper: Paper, run_name: str) -> xr.DataArray:
    """Return the flowers pollinated per day in a run, over time and the run's varied parameter.

    The rate is k1 visits, where the model defines visits = g(Z) sigma mu X Y/(1 + phi sigma mu^2 Y). The
    factor g(Z) = 1/(1 + Z) lowers the visits of bees where there are herbivores. The paper does not define
    it, and we infer this form.
    """
    rate = derived(paper.run(run_name), "k1*visits")
    return rate.assign_attrs(long_name="flowers pollinated per day")


def fig04(paper: Paper) -> Figure:
    """Draw Fig. 4, the flowers pollinated per day for three carrying capacities K of the bees."""
    rate = compute_pollination_rate(paper, "bees_from_day_0")
    return draw_pollination(rate, "K")


def fig05(paper: Paper) -> Figure:
    """Draw Fig. 5, the flowers pollinated per day for three death rates delta of the herbivores."""
    rate = compute_pollination_rate(paper, "herbivores_from_day_0")
    return draw_pollination(rate, "delta")


def draw_pollination(rate: xr.DataArray, parameter: str) -> Figure:
    """Draw the pollination rate on a linear and on a logarithmic axis, with each total in the legend.

    Args:
        rate: The flowers pollinated per day, over time and the parameter.
        parameter: The name of the varied parameter. Each of its values gets a curve.
    """
    figure, (linear_panel, log_panel) = sheet(1, 2, height=2.7)
    for panel in (linear_panel, log_panel):
        for value in rate[parameter].values:
            rate_at_value = rate.sel({parameter: value})
            millions = rate_at_value.integrate("time").item() / 1e6
            name = f"{setting(parameter, value)}: {millions:.3g} million in all"
            curve(panel, rate_at_value.sel(time=slice(None, LAST_DAY_SHOWN)), name)
    log_panel.set(yscale="log", ylim=(0.1, 3 * rate.max().item()))
    shared_legend(figure)
    return figure


def extra_subcritical(paper: Paper) -> Figure:
    """Draw a figure of our own, which shows that the Hopf point at the critical delay is subcritical.

    Panel (a) has two runs at one delay just below the critical one. The small start decays and the large one
    grows. Panel (b) shows that they begin on either side of an unstable cycle.
    """
    small_start = paper.run("small_start")["Y"].isel(tau=0)
    large_start = paper.run("large_start")["Y"].isel(tau=0)
    figure, (time_panel, amplitude_panel) = sheet(1, 2, height=2.7)

    series(time_panel, large_start, "large start", color=RED)
    series(time_panel, small_start, "small start", color=BLUE)
    legend(time_panel)

    tau = small_start["tau"].item()
    draw_unstable_cycle(amplitude_panel, paper.analysis, tau)
    draw_amplitude_change(amplitude_panel, small_start, BLUE)
    draw_amplitude_change(amplitude_panel, large_start, RED)
    amplitude_panel.set(xlabel=label(small_start["tau"]), ylabel="amplitude of $Y$", xmargin=0.05)
    amplitude_panel.autoscale_view()
    legend(amplitude_panel)
    return figure


def draw_unstable_cycle(panel: Axes, analysis: xr.Dataset, tau: float) -> None:
    """Draw the amplitude of the cycle that the normal form predicts, and the equilibrium at amplitude zero.

    Near the Hopf point, amplitude^2 = slope (delay - critical delay). The YAML file computes the slope and
    the critical delay. The curves reach twice as far below the critical delay as `tau` lies.
    """
    critical_delay = analysis["critical_delay"].item()
    slope = analysis["Y_squared_amplitude_slope"].item()

    # Squaring crowds the points near the critical delay, where the curve is vertical.
    fractions = np.linspace(0, 1, 200) ** 2
    delays = critical_delay - fractions * 2 * (critical_delay - tau)
    squared_amplitude = slope * (delays - critical_delay)
    amplitude = np.sqrt(np.where(squared_amplitude >= 0, squared_amplitude, np.nan))

    panel.plot(delays, amplitude, "k--", label="unstable cycle")
    panel.plot(delays[[0, -1]], [0, 0], "k-", label="stable equilibrium")
    panel.axvline(critical_delay, **GUIDE)


def draw_amplitude_change(panel: Axes, flowers: xr.DataArray, colour: str) -> None:
    """Draw an arrow at the delay of a run, from its early amplitude to its final one.

    The amplitude is half the range of the flowers.
    """
    tau = flowers["tau"].item()
    final_days = slice(flowers["time"][-1] - FINAL_DAYS, None)
    early_amplitude = np.ptp(flowers.sel(time=EARLY_DAYS).values) / 2
    final_amplitude = np.ptp(flowers.sel(time=final_days).values) / 2

    tail = (tau, early_amplitude)
    head = (tau, final_amplitude)
    panel.plot(*tail, "o", color=colour)
    panel.annotate("", xy=head, xytext=tail, arrowprops={"arrowstyle": "-|>", "color": colour})
    # Matplotlib does not widen the axes for an arrow by itself.
    panel.update_datalim([head])
