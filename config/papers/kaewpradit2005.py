"""What kaewpradit2005.yaml cannot say: the characteristic equation, Lemma 1, and three figures."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from herbivory.authoring import Findings, Paper, derived, time_above
from herbivory.drawing import BLUE, GUIDE, RED, curve, label, legend, series, setting, shared_legend, sheet

CUBICS = 20_000  # on which Lemma 1 is tried
LARGEST_COEFFICIENT = 3
LAST_DAY_SHOWN = 111


def analyse(paper: Paper) -> Findings:
    found = Findings()
    characteristic_equation(found, paper)
    lemma(found)
    for name, tau in paper.inputs["delays"].items():
        root = paper.with_parameters(tau=tau).linearised().roots()[0]
        found.add(f"growth_{name}", f"growth rate at delay {tau:g}", root.real)
        found.add(f"frequency_{name}", f"frequency at delay {tau:g}", root.imag)
    return found


def characteristic_equation(found: Findings, paper: Paper) -> None:
    """Eq. 9 is P(lambda) = exp(-lambda tau) S(lambda), since only one equation has the delay."""
    linear = paper.linearised()
    present, delayed = linear.matrices
    left = np.poly(present)
    right = left - np.poly(present + delayed)
    for index in (1, 2, 3):
        found.add(f"p{index}", "coefficient of eq. 9", left[index])
        found.add(f"s{index}", "coefficient of eq. 9", right[index])
    _, frequency = linear.critical_delay()
    found.add("angle", "angle θ of eq. 34", np.angle(np.polyval(right, 1j * frequency)) % (2 * np.pi))


def lemma(found: Findings) -> None:
    """Count the cubics on which each part fails. Random coefficients give no repeated root."""
    d1, d2, d3 = np.random.default_rng(0).uniform(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT, (3, CUBICS))
    companions = np.tile(np.eye(3, k=-1), (CUBICS, 1, 1))
    companions[:, 0] = -np.transpose([d1, d2, d3])
    roots = np.linalg.eigvals(companions)
    has_positive_root = ((roots.imag == 0) & (roots.real > 0)).any(axis=1)

    turns = d1**2 > 3 * d2
    discriminant = (4 * d2**3 - d1**2 * d2**2 - 18 * d1 * d2 * d3 + 4 * d1**3 * d3) / 27 + d3**2
    part_a = (((d1 < 0) & (d2 >= 0) & turns) | (d2 < 0)) & (discriminant < 0)
    part_b = ~turns | (discriminant > 0) | ((d1 > 0) & (d2 > 0))
    meaning = "number of cubics for which it fails"
    found.add("failures_a", meaning, (part_a & ~has_positive_root).sum())
    found.add("failures_b", meaning, ((d3 >= 0) & ~has_positive_root & ~part_b).sum())


def observe(paper: Paper) -> Findings:
    found = Findings()
    flowers = {
        "one": paper.run("bees", K=1000)["Y"],
        "many": paper.run("many_herbivores")["Y"],
        "few": paper.run("few_herbivores")["Y"],
    }
    for name, y in flowers.items():
        logarithm = y.copy(data=np.log(y.clip(np.finfo(float).tiny)))  # in which their decay is straight
        found.add(f"flowering_{name}", "days until fewer than one is left", time_above(logarithm, 0))

    for name in ("bees", "herbivores", "bees_from_day_0", "herbivores_from_day_0"):
        totals = pollinated(paper, name).integrate("time")
        found.add(f"{name}_gain", "least rise in the total pollinated", np.diff(totals).min())

    orbits = {
        "short": paper.run("orbits", tau=1),
        "long": paper.run("orbits", tau=10),
        "near": paper.run("slow_decay"),
    }
    for name, run in orbits.items():
        fifths = np.array_split(run["Y"].values, 5)
        found.add(
            f"swing_{name}", "late range of Y over its early range", np.ptp(fifths[-1]) / np.ptp(fifths[1])
        )
    return found


def pollinated(paper: Paper, run: str) -> xr.DataArray:
    return derived(paper.run(run), "k1*visits").assign_attrs(long_name="flowers pollinated per day")


def fig04(paper: Paper) -> Figure:
    return pollination(pollinated(paper, "bees_from_day_0"), "K")


def fig05(paper: Paper) -> Figure:
    return pollination(pollinated(paper, "herbivores_from_day_0"), "delta")


def pollination(rate: xr.DataArray, parameter: str) -> Figure:
    figure, panels = sheet(1, 2, height=2.7)
    for panel in panels:
        for value in rate[parameter].values:
            one = rate.sel({parameter: value})
            name = f"{setting(parameter, value)}: {one.integrate('time').item() / 1e6:.3g} million in all"
            curve(panel, one.sel(time=slice(None, LAST_DAY_SHOWN)), name)
    panels[1].set(yscale="log", ylim=(0.1, 3 * rate.max().item()))
    shared_legend(figure)
    return figure


def extra_subcritical(paper: Paper) -> Figure:
    small, large = (paper.run(f"{size}_start")["Y"].isel(tau=0) for size in ("small", "large"))
    figure, (left, right) = sheet(1, 2, height=2.7)
    series(left, large, "large start", color=RED)
    series(left, small, "small start", color=BLUE)
    legend(left)

    onset, tau = paper.analysis["critical_delay"].item(), small["tau"].item()
    delays = onset - np.linspace(0, 1, 200) ** 2 * 2 * (onset - tau)
    squared = paper.analysis["Y_squared_amplitude_slope"].item() * (delays - onset)
    right.plot(delays, np.sqrt(np.where(squared >= 0, squared, np.nan)), "k--", label="unstable cycle")
    right.plot(delays[[0, -1]], [0, 0], "k-", label="stable equilibrium")
    right.axvline(onset, **GUIDE)
    for y, colour in ((small, BLUE), (large, RED)):
        first = np.ptp(y.sel(time=slice(50, 150)).values) / 2
        last = np.ptp(y.sel(time=slice(y["time"][-1] - 100, None)).values) / 2
        right.plot(tau, first, "o", color=colour)
        right.annotate("", (tau, last), (tau, first), arrowprops={"arrowstyle": "-|>", "color": colour})
        right.update_datalim([(tau, last)])
    right.set(xlabel=label(small["tau"]), ylabel="amplitude of $Y$", xmargin=0.05)
    right.autoscale_view()
    legend(right)
    return figure
