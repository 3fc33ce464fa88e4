"""What lewis1994.yaml cannot say: the kernels, the doubly critical point, and the diagram of Fig. 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from numpy.polynomial import Polynomial
from scipy.optimize import newton

from herbivory.authoring import Findings, Paper, peak
from herbivory.drawing import BLUE, sheet

NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
GAUSSIAN_REACH = 7  # times 1/sqrt(b), where the weight is below 1e-21
FIRST_HUMP = 3  # a wavenumber past the first peak of every curve in Fig. 11
ALL_SQUARES = np.arange(0, 400, 0.1)  # without taxis, the modes that oscillate lie near k^2 = 106


def analyse(paper: Paper) -> Findings:
    found = Findings()
    aggregation(found, paper)
    null_clines(found, paper.with_parameters(**paper.inputs["null_clines"]))
    critical_point(found, paper)
    dispersion(found, paper)
    return found


@dataclass(frozen=True)
class Kernel:
    """A symmetric weight of the distance, which vanishes beyond `reach`. Its integrals come from quadrature."""

    weight: Callable[[np.ndarray], np.ndarray]
    reach: float

    def moment(self, order: int) -> float:
        """The paper's w_j, which includes a factor 1/j!."""
        return self.integral(lambda y: y**order) / math.factorial(order)

    def transform(self, wavenumber: float) -> float:
        return self.integral(lambda y: np.cos(wavenumber * y))

    def integral(self, factor: Callable[[np.ndarray], np.ndarray]) -> float:
        distance = self.reach * (NODES + 1) / 2
        return float(self.reach * WEIGHTS @ (self.weight(distance) * factor(distance)))


def aggregation(found: Findings, paper: Paper) -> None:
    """The three kernels of eqs 12 to 14, and the growth rates of Fig. 11."""
    b, l1, l2 = (paper.inputs[name] for name in ("b", "l1", "l2"))
    kernels = {
        "gaussian": Kernel(lambda y: np.sqrt(b / np.pi) * np.exp(-b * y**2), GAUSSIAN_REACH / math.sqrt(b)),
        "box": Kernel(lambda y: (y <= l1) / (2 * l1), l1),
        "tent": Kernel(lambda y: np.maximum(l2 - y, 0) / l2**2, l2),
    }
    distances = found.axis("y", "distance", np.linspace(0, 2, 801))
    for name, kernel in kernels.items():
        found.add(f"{name}_weight", "weight", kernel.weight(distances), "y")
        found.add(
            f"{name}_at_probe", "transform at the probe", kernel.transform(np.sqrt(paper.inputs["probe"]))
        )
        for order in (2, 4):
            found.add(f"{name}_w{order}", f"moment of order {order}", kernel.moment(order))

    def growth(transform: Callable[[float], float], wavenumber: float) -> float:
        return wavenumber**2 * (transform(wavenumber) - paper.inputs["randomness"])

    w2 = kernels["gaussian"].moment(2)
    transforms: dict[str, Callable[[float], float]] = {
        name: kernel.transform for name, kernel in kernels.items()
    }
    transforms["truncated"] = lambda k: 1 - w2 * k**2
    wavenumbers = found.axis("k", "wavenumber", np.linspace(0, 10, 401))
    for name, transform in transforms.items():
        found.add(f"{name}_transform", "Fourier transform", [transform(k) for k in wavenumbers], "k")
        found.add(f"{name}_growth", "growth rate", [growth(transform, k) for k in wavenumbers], "k")
        fastest, _ = peak(partial(growth, transform), wavenumbers[wavenumbers < FIRST_HUMP])
        found.add(f"{name}_peak", f"k² at which the {name} curve peaks", fastest**2)


def null_clines(found: Findings, paper: Paper) -> None:
    p = paper.parameters
    u = found.axis("u", "herbivore density", np.linspace(0, 1.05 * p["mu"] / p["phi"], 201))
    found.add("herbivore_cline", "plant quality", (p["delta"] * u - 1) / p["gamma"], "u")
    found.add("plant_cline", "plant quality", (p["mu"] - p["phi"] * u) * (1 + p["h"] * u) / p["s"], "u")
    states = [[0, p["mu"] / p["s"]], paper.equilibrium()]
    found.add("steady_states", "u and v of each steady state", states, "state", "variable")


def polynomials(paper: Paper) -> tuple[Polynomial, Polynomial]:
    """B and C of lambda^2 + B lambda + C = 0, from the model's own linearisation. Both are quadratic in k^2."""
    squares = np.array([0.0, 10.0, 20.0])
    matrices = np.array([paper.linearised(k).matrices[0] for k in np.sqrt(squares)])
    b = Polynomial.fit(squares, -matrices.trace(axis1=1, axis2=2), 2)
    c = Polynomial.fit(squares, np.linalg.det(matrices), 2)
    return b.convert(), c.convert()


def lowest_at(polynomial: Polynomial) -> float:
    return float(polynomial.deriv().roots()[0])


def critical_point(found: Findings, paper: Paper) -> None:
    """Where B and C both touch zero."""
    for name, value in zip(("fu", "fv", "gu", "gv"), paper.linearised().matrices[0].ravel(), strict=True):
        found.add(name, "partial derivative of the reactions", value)
    for name, mode, polynomial in zip("BC", "HR", polynomials(paper), strict=True):
        found.add(f"{name}_at_probe", f"{name} at the probe", polynomial(paper.inputs["probe"]))
        found.add(f"k2_{mode}", f"k² at which {name} is least", lowest_at(polynomial))
    _, without_taxis = polynomials(paper.with_parameters(alpha=0))
    found.add("k2_R_without_taxis", "k² at which C is least without taxis", lowest_at(without_taxis))

    def least(which: int, **parameters: float) -> float:
        polynomial = polynomials(paper.with_parameters(**parameters))[which]
        return float(polynomial(lowest_at(polynomial)))

    r = newton(lambda r: least(0, r=r), paper.parameters["r"], tol=1e-12, disp=False)
    alpha = newton(lambda alpha: least(1, r=r, alpha=alpha), paper.parameters["alpha"], tol=1e-11, disp=False)
    found.add("r_critical", "r at which B first touches zero", r)
    found.add("alpha_critical", "alpha at which C does so too", alpha)
    hopf, real = map(lowest_at, polynomials(paper.with_parameters(r=r, alpha=alpha)))
    found.add("critical_ratio", "(kR/kH)⁴ at the doubly critical point", (real / hopf) ** 2)


def dispersion(found: Findings, paper: Paper) -> None:
    squares = found.axis("k2", "squared wavenumber", paper.inputs["squared_wavenumbers"])
    cases = {
        **paper.inputs["cases"],
        "no_taxis": {"alpha": 0},
        "counterexample": paper.inputs["counterexample"],
    }
    for name, parameters in cases.items():
        root_at = leading_root(paper.with_parameters(**parameters))
        roots = np.array([root_at(square) for square in squares])
        found.add(f"growth_{name}", "growth rate", roots.real, "k2")
        found.add(f"frequency_{name}", "frequency", np.abs(roots.imag), "k2")
        for kind, words in (("wave", "an oscillating"), ("stationary", "a stationary")):
            place, rate = fastest(root_at, squares, oscillating=kind == "wave")
            found.add(f"{kind}_growth_{name}", f"fastest growth of {words} mode", rate)
            found.add(f"{kind}_k2_{name}", f"k² of the fastest growth of {words} mode", place)

    _, rate = fastest(leading_root(paper.with_parameters(alpha=0)), ALL_SQUARES, oscillating=True)
    found.add("any_wave_growth_no_taxis", "fastest growth of an oscillating mode", rate)


def leading_root(paper: Paper) -> Callable[[float], complex]:
    """As a function of k^2."""
    b, c = polynomials(paper)
    return lambda square: (np.sqrt(complex(b(square) ** 2 - 4 * c(square))) - b(square)) / 2


def fastest(
    root_at: Callable[[float], complex], squares: np.ndarray, *, oscillating: bool
) -> tuple[float, float]:
    """The k^2 and the growth rate of the fastest mode of one kind. The rate is minus infinity if there is none."""

    def growth(square: float) -> float:
        root = root_at(square)
        return root.real if bool(root.imag) == oscillating else -np.inf

    return peak(growth, squares)


def observe(paper: Paper) -> Findings:
    """Over the last unit of time. The share that moves is 1 for a standing wave, and 0 at rest."""
    found = Findings()
    for name in ("case1", "case2", "case3", "longer"):
        u = paper.run(name)["u"]
        last = u.sel(time=slice(float(u["time"][-1]) - 1, None))
        moving = last.var("time").mean() / last.var()
        found.add(f"moving_{name}", "share of the pattern's variance that is change in time", float(moving))
        found.add(f"range_{name}", "range of u", float(last.max() - last.min()))
    return found


def fig01(paper: Paper) -> Figure:
    """The signs are those of the model's own derivatives. Compensation is absent at h = 0, so it is dashed."""
    figure, (panel,) = sheet(height=1.9)
    for centre, text in ((-1, "plant\nquality $v$"), (1, "herbivore\ndensity $u$")):
        panel.add_patch(Circle((centre, 0), 0.52, facecolor="#eef4f8", edgecolor="black", linewidth=0.7))
        panel.text(centre, 0, text, ha="center", va="center")

    def arrow(start: tuple[float, float], end: tuple[float, float], bend: float, **style: Any) -> None:
        head: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 9, "linewidth": 0.9}
        panel.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", **head, **style))

    for derivative, start, end, bend, place in (
        ("fv", (-0.58, 0.33), (0.58, 0.33), -0.35, (0, 0.68)),
        ("gu", (0.5, -0.2), (-0.5, -0.2), -0.3, (0, -0.2)),
        ("gv", (-1.42, 0.33), (-1.42, -0.33), 1.7, (-2.15, 0)),
        ("fu", (1.42, 0.33), (1.42, -0.33), -1.7, (2.15, 0)),
    ):
        arrow(start, end, bend, color="black")
        panel.text(
            *place, "$+$" if paper.analysis[derivative] > 0 else "$-$", ha="center", va="center", size=12
        )
    arrow((0.85, -0.52), (-1.8, -0.33), -0.45, color=BLUE, linestyle="--")
    panel.text(-0.4, -1.2, "$-$ (compensatory growth)", ha="center", va="center", color=BLUE)
    panel.set(xlim=(-2.3, 2.3), ylim=(-1.4, 0.9), aspect="equal")
    panel.set_axis_off()
    return figure
