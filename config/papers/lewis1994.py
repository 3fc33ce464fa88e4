"""The parts of Lewis (1994) that lewis1994.yaml cannot say.

Herbivores u move at random, towards each other, and towards plants of better quality v (eqs 27 and 28):

    du/dt = f(u, v) + div((r - u) grad(u) - omega u grad(laplace(u)) - alpha u grad(v)),
    dv/dt = g(u, v),
    f = u + gamma u v - delta u^2,    g = mu - s v/(1 + h u) - phi u.

The strength of random motion is r, and that of taxis, the movement towards better plants, is alpha. That of
aggregation over long ranges is omega.

The workflow calls these functions by name, and gives each a `Paper`:

- `analyse` needs no simulation. It examines the kernels by which herbivores sense each other, the null
  clines, the dispersion relation of each case, and the doubly critical point, at which a wave and a
  stationary pattern are both about to grow.
- `observe` measures the simulated runs that the YAML file lists under `evidence`.
- `fig01` draws the diagram of Fig. 1.

The claims in the YAML file use the results of the first two by name. Equations have the paper's numbers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from numpy.polynomial import Polynomial
from scipy.optimize import newton

from herbivory.authoring import Findings, Paper, peak
from herbivory.drawing import BLUE, sheet

# Integrals over a kernel use Gauss-Legendre quadrature, whose nodes and weights these are on [-1, 1]. There
# are enough nodes to follow the cosine of the largest wavenumber in Fig. 2b.
QUADRATURE_NODES, QUADRATURE_WEIGHTS = np.polynomial.legendre.leggauss(120)

# The Gaussian kernel is cut off at this multiple of 1/sqrt(b), where its weight is below 1e-21.
GAUSSIAN_REACH = 7

# Every curve of Fig. 11 has its first peak below this wavenumber. Further out the transform of the box
# oscillates, and gives other peaks that are not meant.
FIRST_PEAK_LIMIT = 3

# B and C of the dispersion relation are quadratic in k^2, so their values at any three k^2 fix them.
SAMPLED_SQUARED_WAVENUMBERS = np.array([0.0, 10.0, 20.0])

# Without taxis, the modes that oscillate lie near k^2 = 106, beyond the axis of Figs 4 to 7. The search for a
# growing wave therefore covers these k^2.
ALL_SQUARED_WAVENUMBERS = np.arange(0, 400, 0.1)

# The searches for the critical r and alpha stop at these steps, far below the printed digits.
R_TOLERANCE = 1e-12
ALPHA_TOLERANCE = 1e-11

# A pattern is measured over this much time at the end of its run, which is over two periods of the wave.
FINAL_TIME_SPAN = 1


def analyse(paper: Paper) -> Findings:
    """Compute the quantities that need no simulation."""
    found = Findings()
    kernels = build_kernels(paper)
    add_kernel_properties(found, paper, kernels)
    add_aggregation_growth(found, paper, kernels)
    add_null_clines(found, paper.with_parameters(**paper.inputs["null_clines"]))
    add_linearisation(found, paper)
    add_doubly_critical_point(found, paper)
    add_dispersion_relations(found, paper)
    return found


@dataclass(frozen=True)
class Kernel:
    """A symmetric kernel w(y): the weight that a herbivore gives to others at the distance y.

    Its integrals come from quadrature, so that the paper's closed formulas can be compared with them.

    Attributes:
        weight: The function w, for an array of distances that are not negative.
        reach: The distance beyond which w is zero or negligible.
    """

    weight: Callable[[np.ndarray], np.ndarray]
    reach: float

    def compute_moment(self, order: int) -> float:
        """Return the moment w_j of eq. 20 for an even order j: the integral of y^j w(y), divided by j!."""
        return self.integrate(lambda y: y**order) / math.factorial(order)

    def compute_transform(self, wavenumber: float) -> float:
        """Return the Fourier transform at the wavenumber k, which is the integral of cos(k y) w(y)."""
        return self.integrate(lambda y: np.cos(wavenumber * y))

    def integrate(self, factor: Callable[[np.ndarray], np.ndarray]) -> float:
        """Return the integral of factor(y) w(y) over all y, for a factor that is symmetric about zero."""
        # Moving the nodes to [0, reach] scales their weights by reach/2, and the mirror image doubles that.
        distances = self.reach * (QUADRATURE_NODES + 1) / 2
        node_weights = self.reach * QUADRATURE_WEIGHTS
        integrand = self.weight(distances) * factor(distances)
        return float(node_weights @ integrand)


def build_kernels(paper: Paper) -> dict[str, Kernel]:
    """Return the paper's three kernels by name. The integral of each is 1.

    - The Gaussian kernel of eq. 12 is sqrt(b/pi) exp(-b y^2).
    - The box of eq. 13 is 1/(2 l1), up to the distance l1.
    - The tent of eq. 14 is (l2 - y)/l2^2, up to the distance l2.
    """
    b = paper.inputs["b"]
    l1 = paper.inputs["l1"]
    l2 = paper.inputs["l2"]
    return {
        "gaussian": Kernel(
            weight=lambda y: np.sqrt(b / np.pi) * np.exp(-b * y**2),
            reach=GAUSSIAN_REACH / math.sqrt(b),
        ),
        "box": Kernel(weight=lambda y: np.where(y <= l1, 1 / (2 * l1), 0), reach=l1),
        "tent": Kernel(weight=lambda y: np.maximum(l2 - y, 0) / l2**2, reach=l2),
    }


def add_kernel_properties(found: Findings, paper: Paper, kernels: dict[str, Kernel]) -> None:
    """Add each kernel's curve for Fig. 2a, one value of its transform (eq. 59), and moments (eqs 21 to 23).

    The input `probe` is the k^2 at which the YAML file tests printed formulas.
    """
    distances = found.axis("y", "distance", np.linspace(0, 2, 801))
    probe_wavenumber = np.sqrt(paper.inputs["probe"])
    for name, kernel in kernels.items():
        found.add(f"{name}_weight", "weight", kernel.weight(distances), "y")
        found.add(f"{name}_at_probe", "transform at the probe", kernel.compute_transform(probe_wavenumber))
        for order in (2, 4):
            found.add(f"{name}_w{order}", f"moment of order {order}", kernel.compute_moment(order))


def add_aggregation_growth(found: Findings, paper: Paper, kernels: dict[str, Kernel]) -> None:
    """Add the transforms of Fig. 2b, and the growth rates of Fig. 11 with the k^2 at which each peaks.

    If herbivores only aggregate and move at random, a small wave of wavenumber k grows in proportion to

        G(k) = k^2 (F(k) - randomness),

    where F is the kernel's Fourier transform and randomness is the paper's r/(4 m u0) (eq. 57). The truncated
    model of eq. 24 keeps only the kernel's second moment w2, and has F(k) = 1 - w2 k^2 (eq. 58). The paper
    gives its three kernels the same w2.
    """
    randomness = paper.inputs["randomness"]
    second_moment = kernels["gaussian"].compute_moment(2)

    def compute_truncated_transform(wavenumber: float) -> float:
        return 1 - second_moment * wavenumber**2

    def compute_growth(transform: Callable[[float], float], wavenumber: float) -> float:
        return wavenumber**2 * (transform(wavenumber) - randomness)

    transforms: dict[str, Callable[[float], float]] = {}
    for name, kernel in kernels.items():
        transforms[name] = kernel.compute_transform
    transforms["truncated"] = compute_truncated_transform

    wavenumbers = found.axis("k", "wavenumber", np.linspace(0, 10, 401))
    for name, transform in transforms.items():
        growth = partial(compute_growth, transform)
        found.add(f"{name}_transform", "Fourier transform", [transform(k) for k in wavenumbers], "k")
        found.add(f"{name}_growth", "growth rate", [growth(k) for k in wavenumbers], "k")
        fastest_wavenumber, _ = peak(growth, wavenumbers[wavenumbers < FIRST_PEAK_LIMIT])
        found.add(f"{name}_peak", f"k² at which the {name} curve peaks", fastest_wavenumber**2)


def add_null_clines(found: Findings, paper: Paper) -> None:
    """Add the null clines of the well-mixed model, as in Fig. 3, and its two steady states.

    Herbivores that are present are at rest where v = (delta u - 1)/gamma. Plant quality is at rest where
    v = (mu - phi u)(1 + h u)/s. The steady state without herbivores has v = mu/s.
    """
    gamma, delta, mu, s, h, phi = (
        paper.parameters[name] for name in ("gamma", "delta", "mu", "s", "h", "phi")
    )

    # The axis ends just past u = mu/phi, where the plants' null cline falls to zero.
    u = found.axis("u", "herbivore density", np.linspace(0, 1.05 * mu / phi, 201))
    found.add("herbivore_cline", "plant quality", (delta * u - 1) / gamma, "u")
    found.add("plant_cline", "plant quality", (mu - phi * u) * (1 + h * u) / s, "u")

    without_herbivores = [0, mu / s]
    steady_states = [without_herbivores, paper.equilibrium()]
    found.add("steady_states", "u and v of each steady state", steady_states, "state", "variable")


def find_dispersion_coefficients(paper: Paper) -> tuple[Polynomial, Polynomial]:
    """Return B and C of the dispersion relation, as polynomials in the squared wavenumber k^2.

    A small wave on the steady state grows as exp(sigma t), where sigma solves eq. 37:

        sigma^2 + B(k^2) sigma + C(k^2) = 0.

    B is minus the trace of the model's Jacobian at that wavenumber, and C is its determinant. We take both
    from the model's own linearisation, so that the printed eqs 38 and 39 can be compared with them.
    """
    wavenumbers = np.sqrt(SAMPLED_SQUARED_WAVENUMBERS)
    jacobians = np.array([paper.linearised(wavenumber).matrices[0] for wavenumber in wavenumbers])
    traces = jacobians.trace(axis1=1, axis2=2)
    determinants = np.linalg.det(jacobians)

    # `fit` works in a shifted and scaled variable, and `convert` turns that back into k^2.
    b = Polynomial.fit(SAMPLED_SQUARED_WAVENUMBERS, -traces, deg=2).convert()
    c = Polynomial.fit(SAMPLED_SQUARED_WAVENUMBERS, determinants, deg=2).convert()
    return b, c


def locate_minimum(parabola: Polynomial) -> float:
    """Return the place at which a parabola that opens upwards is lowest."""
    return float(parabola.deriv().roots()[0])


def add_linearisation(found: Findings, paper: Paper) -> None:
    """Add the partial derivatives of f and g at the steady state, and the k^2 at which B and C are least.

    A wave first grows where B is least (eq. 45), and a stationary pattern where C is least (eq. 47). As in
    the paper, their names end in H for a Hopf bifurcation and in R for a real one.
    """
    jacobian = paper.linearised().matrices[0]
    for name, derivative in zip(("fu", "fv", "gu", "gv"), jacobian.ravel(), strict=True):
        found.add(name, "partial derivative of the reactions", derivative)

    probe = paper.inputs["probe"]
    b, c = find_dispersion_coefficients(paper)
    found.add("B_at_probe", "B at the probe", b(probe))
    found.add("k2_H", "k² at which B is least", locate_minimum(b))
    found.add("C_at_probe", "C at the probe", c(probe))
    found.add("k2_R", "k² at which C is least", locate_minimum(c))

    _, c_without_taxis = find_dispersion_coefficients(paper.with_parameters(alpha=0))
    found.add("k2_R_without_taxis", "k² at which C is least without taxis", locate_minimum(c_without_taxis))


def add_doubly_critical_point(found: Findings, paper: Paper) -> None:
    """Add the r and alpha at which a wave and a stationary pattern are both about to grow (eq. 51).

    There the minima of B and C are both zero (eqs 46 and 48). B does not depend on alpha, so we first solve
    for r and then for alpha, each by the secant method from the printed value. We also add the fourth power
    of the ratio of the two critical wavenumbers (eq. 49).
    """

    def compute_least_b(r: float) -> float:
        b, _ = find_dispersion_coefficients(paper.with_parameters(r=r))
        return float(b(locate_minimum(b)))

    # With disp=False, a search that rounding keeps from its tolerance returns its last value.
    critical_r = newton(compute_least_b, paper.parameters["r"], tol=R_TOLERANCE, disp=False)
    found.add("r_critical", "r at which B first touches zero", critical_r)

    def compute_least_c(alpha: float) -> float:
        _, c = find_dispersion_coefficients(paper.with_parameters(r=critical_r, alpha=alpha))
        return float(c(locate_minimum(c)))

    critical_alpha = newton(compute_least_c, paper.parameters["alpha"], tol=ALPHA_TOLERANCE, disp=False)
    found.add("alpha_critical", "alpha at which C does so too", critical_alpha)

    b, c = find_dispersion_coefficients(paper.with_parameters(r=critical_r, alpha=critical_alpha))
    # Both minima are values of k^2, so their ratio is (kR/kH)^2.
    squared_ratio = locate_minimum(c) / locate_minimum(b)
    found.add("critical_ratio", "(kR/kH)⁴ at the doubly critical point", squared_ratio**2)


def add_dispersion_relations(found: Findings, paper: Paper) -> None:
    """Add the dispersion relation of each case, with its fastest oscillating and stationary modes.

    The cases are those of Figs 4 to 7, and two without taxis that test conclusion 3 of section 6. One of
    these keeps the paper's other parameters, and one has parameters of ours with which a wave grows.
    """
    squared_wavenumbers = found.axis("k2", "squared wavenumber", paper.inputs["squared_wavenumbers"])
    cases = {
        **paper.inputs["cases"],
        "no_taxis": {"alpha": 0},
        "counterexample": paper.inputs["counterexample"],
    }
    for case, parameters in cases.items():
        b, c = find_dispersion_coefficients(paper.with_parameters(**parameters))
        roots = np.array([compute_leading_root(b, c, square) for square in squared_wavenumbers])
        found.add(f"growth_{case}", "growth rate", roots.real, "k2")
        found.add(f"frequency_{case}", "frequency", np.abs(roots.imag), "k2")

        for kind, words, oscillating in (
            ("wave", "an oscillating mode", True),
            ("stationary", "a stationary mode", False),
        ):
            square, growth_rate = find_fastest_mode(b, c, squared_wavenumbers, oscillating=oscillating)
            found.add(f"{kind}_growth_{case}", f"fastest growth of {words}", growth_rate)
            found.add(f"{kind}_k2_{case}", f"k² of the fastest growth of {words}", square)

    b, c = find_dispersion_coefficients(paper.with_parameters(alpha=0))
    _, growth_rate = find_fastest_mode(b, c, ALL_SQUARED_WAVENUMBERS, oscillating=True)
    found.add("any_wave_growth_no_taxis", "fastest growth of an oscillating mode", growth_rate)


def compute_leading_root(b: Polynomial, c: Polynomial, squared_wavenumber: float) -> complex:
    """Return sigma = (sqrt(B^2 - 4 C) - B)/2, the root of eq. 37 with the larger real part.

    Its real part is the growth rate of the mode, and its imaginary part is the frequency.
    """
    b_value = b(squared_wavenumber)
    c_value = c(squared_wavenumber)
    discriminant = complex(b_value**2 - 4 * c_value)
    return (np.sqrt(discriminant) - b_value) / 2


def find_fastest_mode(
    b: Polynomial, c: Polynomial, squared_wavenumbers: np.ndarray, *, oscillating: bool
) -> tuple[float, float]:
    """Find the mode that grows fastest, among those that oscillate or among those that do not.

    Args:
        b: The coefficient B of eq. 37.
        c: The coefficient C of eq. 37.
        squared_wavenumbers: The ascending values of k^2 that are searched. The best one is then refined.
        oscillating: Whether to look for a wave or for a stationary pattern.

    Returns:
        The mode's k^2 and its growth rate. The rate is minus infinity if there is no mode of this kind.
    """

    def compute_growth(squared_wavenumber: float) -> float:
        root = compute_leading_root(b, c, squared_wavenumber)
        mode_oscillates = root.imag != 0
        if mode_oscillates != oscillating:
            return -np.inf
        return root.real

    return peak(compute_growth, squared_wavenumbers)


def observe(paper: Paper) -> Findings:
    """Measure whether the runs of Figs 8 to 10, and one on a longer domain, end as waves or at rest.

    We divide the variance of u in time, averaged over the cells, by its variance in time and space together.
    That fraction is 1 for a standing wave and 0 for a stationary pattern. The range of u tells whether there
    is a pattern at all.
    """
    found = Findings()
    for run_name in ("case1", "case2", "case3", "longer"):
        herbivores = paper.run(run_name)["u"]
        end = float(herbivores["time"][-1])
        final = herbivores.sel(time=slice(end - FINAL_TIME_SPAN, None))

        moving_fraction = float(final.var("time").mean() / final.var())
        meaning = "share of the pattern's variance that is change in time"
        found.add(f"moving_{run_name}", meaning, moving_fraction)
        found.add(f"range_{run_name}", "range of u", float(final.max() - final.min()))
    return found


def fig01(paper: Paper) -> Figure:
    """Draw Fig. 1, the diagram of the feedbacks between plant quality and herbivores (section 3.2).

    Each solid arrow has the sign of one of the model's derivatives at the steady state. The arrow for
    compensatory growth is dashed, because that effect is absent at the paper's h = 0.
    """
    figure, (panel,) = sheet(height=1.9)
    for centre, text in ((-1, "plant\nquality $v$"), (1, "herbivore\ndensity $u$")):
        panel.add_patch(Circle((centre, 0), 0.52, facecolor="#eef4f8", edgecolor="black", linewidth=0.7))
        panel.text(centre, 0, text, ha="center", va="center")

    # Each row has the derivative, the start, end and bend of its arrow, and the place of its sign.
    feedbacks = (
        ("fv", (-0.58, 0.33), (0.58, 0.33), -0.35, (0, 0.68)),  # Plants act on herbivores.
        ("gu", (0.5, -0.2), (-0.5, -0.2), -0.3, (0, -0.2)),  # Herbivores act on plants.
        ("gv", (-1.42, 0.33), (-1.42, -0.33), 1.7, (-2.15, 0)),  # Plants act on themselves.
        ("fu", (1.42, 0.33), (1.42, -0.33), -1.7, (2.15, 0)),  # Herbivores act on themselves.
    )
    for derivative, start, end, bend, sign_place in feedbacks:
        draw_arrow(panel, start, end, bend, color="black")
        sign = "$+$" if paper.analysis[derivative] > 0 else "$-$"
        panel.text(*sign_place, sign, ha="center", va="center", size=12)

    draw_arrow(panel, start=(0.85, -0.52), end=(-1.8, -0.33), bend=-0.45, color=BLUE, linestyle="--")
    panel.text(-0.4, -1.2, "$-$ (compensatory growth)", ha="center", va="center", color=BLUE)
    panel.set(xlim=(-2.3, 2.3), ylim=(-1.4, 0.9), aspect="equal")
    panel.set_axis_off()
    return figure


def draw_arrow(
    panel: Axes, start: tuple[float, float], end: tuple[float, float], bend: float, **style: Any
) -> None:
    """Draw a curved arrow. It bulges to its right if `bend` is positive, and to its left if negative."""
    arrow = FancyArrowPatch(
        start,
        end,
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>",
        mutation_scale=9,
        linewidth=0.9,
        **style,
    )
    panel.add_patch(arrow)
