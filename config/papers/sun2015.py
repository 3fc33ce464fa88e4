"""What sun2015.yaml cannot say: the paper's eq. 1, and the normal form of wavenumber 1."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from herbivory.authoring import Findings, Paper, absent
from herbivory.drawing import BLUE, GREY, curve, legend, sheet

HARMONICS = 200  # of the second-order terms; with held ends their weights fall as 1/n^6
POINTS = 4000  # of the midpoint rule that projects on them
NUDGE = 1e-6  # of the delay, for the speed of the root
TOP_OF_FIG01 = 30
NO_THRESHOLD = "there is no threshold: wavenumber 1 is stable at every delay"


def analyse(paper: Paper) -> Findings:
    found = Findings()
    threshold_against_diffusion(found, paper)
    for case, tau in zip(("low", "high"), paper.inputs["delays"], strict=True):
        for ends, lowest in (("held", paper.inputs["wavenumber"]), ("sealed", 0)):
            root = paper.with_parameters(tau=tau).linearised(lowest).roots()[0]
            found.add(f"growth_{ends}_{case}", f"growth rate at delay {tau:g}", root.real)
            found.add(f"frequency_{ends}_{case}", f"frequency at delay {tau:g}", root.imag)
    for ends, shape in (("held", np.sin), ("sealed", np.cos)):
        for name, value in normal_form(paper, shape).items():
            symbol = {"beta": "β", "mu": "μ"}.get(name, name)
            found.add(f"{name}_{ends}", f"coefficient {symbol}", value)
    return found


def threshold_against_diffusion(found: Findings, paper: Paper) -> None:
    k, rounded = paper.inputs["wavenumber"], paper.inputs["rounded"]
    variants = [
        paper.with_parameters(d2=d2) for d2 in found.axis("d2", "diffusion of herbivores", paper.inputs["d2"])
    ]
    found.add("eq1", "critical delay", [eq1(each, k, rounded) for each in variants], "d2")
    for name, state in (("pole", None), ("rounded_pole", rounded)):
        p, q, c = coefficients(paper.with_parameters(d2=0), k, state)
        found.add(name, "d2 past which wavenumber 1 is stable at every delay", (abs(c / p) - q) / k**2)

    for place, variant in (("middle", variants[len(variants) // 2]), ("end", variants[-1])):
        delay = absent(NO_THRESHOLD, variant.linearised(k).critical_delay()[0])  # only if that is infinite
        found.add(f"threshold_{place}", f"critical delay at the {place} of the axis", delay)
        found.add(f"eq1_{place}", f"value of eq. 1 at the {place} of the axis", eq1(variant, k, rounded))


def coefficients(paper: Paper, wavenumber: float, state: list[float] | None) -> tuple[float, float, float]:
    """Of the characteristic equation (lambda + p)(lambda + q) = c exp(-lambda tau)."""
    present, delayed = paper.linearised(wavenumber, state).matrices
    return -present[0, 0], -present[1, 1], delayed[0, 1] * present[1, 0]


def eq1(paper: Paper, wavenumber: float, state: list[float]) -> float:
    """The modulus of the paper's eq. 1. Past the pole its frequency is imaginary, and it is no threshold."""
    p, q, c = coefficients(paper, wavenumber, state)
    frequency = np.sqrt(complex(np.hypot(p**2 - q**2, 2 * c) - p**2 - q**2) / 2)
    return float(abs(np.arccos((p * q - frequency**2) / c) / frequency))


def normal_form(paper: Paper, shape: np.ufunc) -> dict[str, float | xr.DataArray]:
    """The paper's beta, mu and T for the mode shape(k x) on half its wavelength, in unscaled time.

    The perturbation is (z q + conj(z q)) times the mode, and z' = lambda z + C z |z|^2. The square of the mode
    drives harmonics shape(n k x), each of which acts back on it.
    """
    k = paper.inputs["wavenumber"]
    delay, frequency = paper.linearised(k).critical_delay()
    if not np.isfinite(delay):
        return dict.fromkeys(("beta", "mu", "T"), absent(NO_THRESHOLD))
    onset, root = paper.with_parameters(tau=delay), 1j * frequency

    linear = onset.linearised(k)
    left, _, right = np.linalg.svd(linear.characteristic(root))
    q, p = right[-1].conj(), left[:, -1].conj()
    p = p / (p @ linear.slope(root) @ q)

    def history(rate: complex, vector: np.ndarray) -> np.ndarray:
        return np.exp(-rate * linear.delays)[:, None] * vector

    angles = np.pi * (np.arange(POINTS) + 0.5) / POINTS
    mode = np.sqrt(2) * shape(angles)
    wave, state = history(root, q), onset.equilibrium()
    cubic = np.mean(mode**4) * onset.derivative(wave, wave, wave.conj()) / 2
    for n in range(0 if shape is np.cos else 1, HARMONICS):
        harmonic = shape(n * angles)
        weight = np.mean(mode**2 * harmonic) ** 2 / np.mean(harmonic**2)
        if np.isclose(weight, 0, atol=1e-15):
            continue
        driven = onset.linearised(n * k, state)
        doubled = history(2 * root, driven.solve(2 * root, onset.derivative(wave, wave)))
        shifted = history(0, driven.solve(0, onset.derivative(wave, wave.conj())))
        cubic += weight * (onset.derivative(wave.conj(), doubled) / 2 + onset.derivative(wave, shifted))
    c = p @ cubic

    later = onset.with_parameters(tau=delay * (1 + NUDGE)).linearised(k).roots()[0]
    speed = (complex(later.real, abs(later.imag)) - root) / (delay * NUDGE)
    mu = -c.real / speed.real
    return {"beta": 2 * c.real, "mu": mu, "T": -(c.imag + mu * speed.imag) / frequency}


def observe(paper: Paper) -> Findings:
    found = Findings()
    for name, run in (("correlation", "held_cycles"), ("correlation_sealed", "sealed_cycles")):
        means = paper.run(run, tau=8)[["I", "H"]].mean("x")
        found.add(name, "correlation of their spatial means", xr.corr(means["I"], means["H"]))
    return found


def fig01(paper: Paper) -> Figure:
    found = paper.analysis
    printed, is_threshold = found["eq1"], found["d2"] < found["rounded_pole"]
    figure, (panel,) = sheet(height=2.9)
    curve(panel, printed.where(is_threshold), "wavenumber 1")
    curve(panel, printed.where(~is_threshold), "modulus of eq. 1")
    panel.axhline(found["uniform_delay"].item(), color=GREY, linestyle="-.", label="uniform mode")

    edge = np.minimum(printed, TOP_OF_FIG01)
    panel.fill_between(
        found["d2"], edge, TOP_OF_FIG01, where=is_threshold.values, color=BLUE, alpha=0.12, linewidth=0
    )
    panel.text(0.08, 0.65, "I: outbreak", transform=panel.transAxes)
    panel.text(0.68, 0.65, "II: none", transform=panel.transAxes)
    panel.set_ylim(0, TOP_OF_FIG01)
    legend(panel, 2)
    return figure
