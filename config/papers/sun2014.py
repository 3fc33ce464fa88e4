"""What sun2014.yaml cannot say: the quartic of eq. 2, and the wavelength of Fig. 12."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial

from herbivory import InputError
from herbivory.authoring import Findings, Paper, absent, spectrum, wavelength
from herbivory.drawing import curve, legend, sheet

FAINTEST_PATTERN = 1e-11  # the paper's start leaves one that the usual floor would call uniform
LAST_DELAY_OF_PEAK = 6
HIGHEST_THETA = 20


def analyse(paper: Paper) -> Findings:
    found = Findings()
    found.add("rounded_rate", "dI/dt at the printed equilibrium", paper.rates(paper.inputs["rounded"])[0])
    roots = paper.with_parameters(tau=0).linearised(about=[0, 0]).roots().real
    found.add("origin_growth", "larger root at (0, 0)", roots.max())
    found.add("origin_decay", "smaller root at (0, 0)", roots.min())

    polynomial = quartic(paper.parameters)
    for power, coefficient in enumerate([*polynomial.coef, 0, 0, 0][:5]):
        found.add(f"q{power}", f"coefficient of s^{power} in eq. 2", coefficient)
    defence = found.axis("s", "defence", paper.inputs["defence"])
    found.add("Q", "equilibrium polynomial", polynomial(defence), "s")

    roots = polynomial.roots()
    is_real = roots.imag == 0
    found.add("real_roots", "real roots of eq. 2", roots[is_real].real, "root")
    found.add("real_root_count", "number of real roots", is_real.sum())
    real_part = max(roots[~is_real].real, default=absent("all roots are real"))
    found.add("complex_real_part", "real part of the complex roots", real_part)
    return found


def quartic(p: dict[str, float]) -> Polynomial:
    """dI/dt = 0 as a polynomial in the defence s, with H from dH/dt = 0."""
    if p["theta"] not in range(1, HIGHEST_THETA + 1):
        raise InputError("eq. 2 is a polynomial only for a whole theta. Vary theta in a sweep of your own.")
    s = Polynomial([0, 1])
    damage = (p["K"] * (1 - p["m"] * s / p["r"])) ** int(p["theta"])
    return (p["alpha"] - p["beta"] * s) * damage - p["delta"] * s * (p["b"] ** p["theta"] + damage)


def observe(paper: Paper) -> Findings:
    found = Findings()
    mixed = paper.run("cycles", tau=4)
    is_outbreak = mixed["H"] > paper.summary("cycles", tau=4)["H_mean"]
    found.add("correlation", "correlation of I and H", xr.corr(mixed["I"], mixed["H"]))
    defence = mixed["I"].weighted(1.0 * is_outbreak).mean()
    found.add("defence_in_outbreak", "mean defence while H is above its mean", defence)

    for name in ("wavelengths", "wavelengths_late", "wavelengths_noisy"):
        lengths = wavelengths(paper.run(name)).sel(tau=slice(None, LAST_DELAY_OF_PEAK)).fillna(0)
        coarse = lengths.where(lengths["tau"] % 0.5 == 0)
        found.add(f"peak_of_{name}", "delay with the longest wavelength", lengths.idxmax())
        found.add(f"coarse_peak_of_{name}", "delay with the longest wavelength", coarse.idxmax())

    standards = {"early": paper.run("standard_early"), "late": paper.run("wavelengths_late", tau=4)}
    for window, standard in standards.items():
        for variant in ("short", "long", "fine"):
            run = paper.run(f"{variant}_{window}")
            change = statistics(run["H"], window) / statistics(standard["H"], window) - 1
            found.add(f"{variant}_{window}", "largest relative change", np.abs(change).max())
    return found


def statistics(field: xr.DataArray, window: str) -> np.ndarray:
    """Its mean and standard deviation. Late, when it has a pattern, also its mean wavelength."""
    if window == "early":
        return np.array([field.mean(), field.std()])
    power = spectrum(field, "periodic")
    return np.array([field.mean(), field.std(), 2 * np.pi * power.sum() / (power["k"] * power).sum()])


def wavelengths(run: xr.Dataset) -> xr.DataArray:
    return (
        wavelength(run["H"], "periodic", FAINTEST_PATTERN).assign_attrs(long_name="wavelength").rename("of_H")
    )


def fig12(paper: Paper) -> Figure:
    figure, (panel,) = sheet()
    curve(panel, wavelengths(paper.run("wavelengths")), marker="o", markersize=2.8)
    panel.set(ylim=(0, None), xmargin=0.02)
    return figure


def extra_wavelength(paper: Paper) -> Figure:
    figure, (panel,) = sheet(height=2.8, wide=True)
    curve(panel, wavelengths(paper.run("wavelengths")), "as in Fig. 12", marker="o")
    curve(panel, wavelengths(paper.run("wavelengths_late")), "the same, much later", marker="s")
    curve(panel, wavelengths(paper.run("wavelengths_noisy")), "from a noisy start", marker="^")
    curve(panel, paper.analysis["fastest_wavelength"], "fastest linear mode", color="black")
    panel.set(yscale="log", xmargin=0.02)
    legend(panel, 4)
    return figure
