"""The parts of Sun, Wang, Ren, Jin and Wu (2015) that sun2015.yaml cannot say.

Plants raise a defence I a delay tau after herbivores H damage them, and both diffuse, with the coefficients
d1 and d2. The paper states no domain or ends. We take the interval from 0 to pi, with two kinds of ends:

- "held" ends stay at the equilibrium. The spatial modes are sin(n x), and the lowest has wavenumber 1.
- "sealed" ends have zero flux. The modes are cos(n x), and the lowest is uniform, with wavenumber 0.

The workflow calls these functions by name, and gives each a `Paper`:

- `analyse` needs no simulation. It finds the critical delay (eq. 1) against the herbivores' diffusion, the
  growth rates at the delays of Figs 2 and 3, and the normal form of wavenumber 1 (eq. 2).
- `observe` measures the simulated runs that the YAML file lists under `evidence`.
- `fig01` draws Fig. 1.

The claims in the YAML file use the results of the first two by name. Equations have the paper's numbers.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from herbivory.authoring import Findings, Paper, absent
from herbivory.drawing import BLUE, GREY, curve, legend, sheet

# The normal form sums over the spatial harmonics n below this number. With held ends their weights fall as
# 1/n^6, so the rest are negligible. With sealed ends only n = 0 and n = 2 have any weight.
HARMONICS = 200

# Averages over the domain use the midpoint rule with this many points, 40 to a wave of the highest harmonic.
QUADRATURE_POINTS = 4000

# A harmonic with a smaller weight has none but for rounding, and is skipped.
NEGLIGIBLE_WEIGHT = 1e-15

# The derivative of the root by the delay is a forward difference, over this fraction of the delay.
RELATIVE_DELAY_STEP = 1e-6

# The critical delay has a pole, so Fig. 1 is cut off at this delay.
TOP_OF_FIG01 = 30

# A claim's row gives this reason if other parameters leave wavenumber 1 without a critical delay.
NO_THRESHOLD = "there is no threshold: wavenumber 1 is stable at every delay"


def analyse(paper: Paper) -> Findings:
    """Compute the quantities that need no simulation."""
    found = Findings()
    add_threshold_against_diffusion(found, paper)
    add_leading_roots(found, paper)
    add_normal_forms(found, paper)
    return found


def add_threshold_against_diffusion(found: Findings, paper: Paper) -> None:
    """Add the curve of Fig. 1, the place of its pole, and two of its values beside the true critical delay.

    The curve is eq. 1 against the herbivores' diffusion d2. It is linearised at the equilibrium as the paper
    prints it, rounded to whole numbers, since that gives the printed threshold. The values in the middle and
    at the end of the axis test whether the threshold falls again at high diffusion.
    """
    wavenumber = paper.inputs["wavenumber"]
    rounded_equilibrium = paper.inputs["rounded"]
    diffusions = found.axis("d2", "diffusion of herbivores", paper.inputs["d2"])
    variants = [paper.with_parameters(d2=d2) for d2 in diffusions]
    eq1_delays = [evaluate_eq1(variant, wavenumber, rounded_equilibrium) for variant in variants]
    found.add("eq1", "critical delay", eq1_delays, "d2")

    meaning = "d2 past which wavenumber 1 is stable at every delay"
    found.add("pole", meaning, find_pole(paper, wavenumber, state=None))
    found.add("rounded_pole", meaning, find_pole(paper, wavenumber, state=rounded_equilibrium))

    for place, index in (("middle", len(variants) // 2), ("end", -1)):
        critical_delay, _ = variants[index].linearised(wavenumber).critical_delay()
        # The reason is shown only if the delay is infinite. A finite delay is used as it is.
        threshold = absent(NO_THRESHOLD, critical_delay)
        found.add(f"threshold_{place}", f"critical delay at the {place} of the axis", threshold)
        found.add(f"eq1_{place}", f"value of eq. 1 at the {place} of the axis", eq1_delays[index])


def find_characteristic_coefficients(
    paper: Paper, wavenumber: float, state: list[float] | None
) -> tuple[float, float, float]:
    """Return p, q and c of the characteristic equation (lambda + p)(lambda + q) = c exp(-lambda tau).

    A small wave of defence decays by itself at the rate p, and one of herbivores at the rate q. Both rates
    include diffusion. The feedback c is the delayed effect of herbivores on defence, times the effect of
    defence on herbivores.

    Args:
        paper: The paper, whose model is linearised.
        wavenumber: The wavenumber of the wave.
        state: The values of I and H at which to linearise, or None for the exact equilibrium.
    """
    present_jacobian, delayed_jacobian = paper.linearised(wavenumber, state).matrices
    p = -present_jacobian[0, 0]
    q = -present_jacobian[1, 1]
    c = delayed_jacobian[0, 1] * present_jacobian[1, 0]
    return p, q, c


def evaluate_eq1(paper: Paper, wavenumber: float, state: list[float]) -> float:
    """Return the value of eq. 1, the delay at which a wave of this wavenumber begins to grow.

    With p, q and c from `find_characteristic_coefficients`, there is a root lambda = i w when

        w^2 = (sqrt((p^2 - q^2)^2 + 4 c^2) - p^2 - q^2)/2,
        tau = |arccos((p q - w^2)/c)/w|.

    Past the pole, w^2 is negative and no delay makes the wave grow. We still return the modulus of the
    formula there, because we infer that it is the falling branch of Fig. 1, but it is no threshold.
    """
    p, q, c = find_characteristic_coefficients(paper, wavenumber, state)
    squared_frequency = complex(np.hypot(p**2 - q**2, 2 * c) - p**2 - q**2) / 2
    frequency = np.sqrt(squared_frequency)
    angle = np.arccos((p * q - frequency**2) / c)
    return float(abs(angle / frequency))


def find_pole(paper: Paper, wavenumber: float, state: list[float] | None) -> float:
    """Return the herbivores' diffusion d2 at which the critical delay of eq. 1 becomes infinite.

    The frequency of eq. 1 falls to zero where q = |c/p|. Diffusion adds d2 k^2 to q at the wavenumber k, so
    the pole is at d2 = (|c/p| - q)/k^2, with q taken at d2 = 0.
    """
    p, q, c = find_characteristic_coefficients(paper.with_parameters(d2=0), wavenumber, state)
    return (abs(c / p) - q) / wavenumber**2


def add_leading_roots(found: Findings, paper: Paper) -> None:
    """Add the growth rate and the frequency of the lowest mode at the two delays of Figs 2 and 3."""
    lowest_wavenumbers = {"held": paper.inputs["wavenumber"], "sealed": 0}
    for case, tau in zip(("low", "high"), paper.inputs["delays"], strict=True):
        for ends, wavenumber in lowest_wavenumbers.items():
            linear = paper.with_parameters(tau=tau).linearised(wavenumber)
            leading_root = linear.roots()[0]
            found.add(f"growth_{ends}_{case}", f"growth rate at delay {tau:g}", leading_root.real)
            found.add(f"frequency_{ends}_{case}", f"frequency at delay {tau:g}", leading_root.imag)


def add_normal_forms(found: Findings, paper: Paper) -> None:
    """Add the coefficients beta, mu and T of wavenumber 1, for both kinds of ends."""
    symbols = {"beta": "β", "mu": "μ", "T": "T"}
    for ends, shape in (("held", np.sin), ("sealed", np.cos)):
        coefficients = compute_normal_form(paper, shape)
        for name, value in coefficients.items():
            found.add(f"{name}_{ends}", f"coefficient {symbols[name]}", value)


def compute_normal_form(paper: Paper, shape: np.ufunc) -> dict[str, float | xr.DataArray]:
    """Return the paper's beta, mu and T, which describe the cycle that is born at the critical delay.

    Near that delay, the complex amplitude z of the mode follows the normal form

        dz/dt = lambda z + C z |z|^2,

    where lambda is the characteristic root, which is i w at the critical delay. With lambda' for its
    derivative by the delay, the three coefficients are:

    - beta = 2 Re C. The cycle is stable if it is negative.
    - mu = -Re C/Re lambda'. The cycle lies above the critical delay if it is positive.
    - T = -(Im C + mu Im lambda')/w, which is eq. 2. The period grows with the amplitude if it is positive.

    They are those of Hassard, Kazarinoff and Wan (1981), Theory and Applications of Hopf Bifurcation. We do
    not scale time by the delay, so our T lacks the critical delay that eq. 2 has in its denominator.

    Args:
        paper: The paper, whose input `wavenumber` is the k of the mode.
        shape: np.sin for held ends, or np.cos for sealed ones. The mode is shape(k x), on a domain of half
            its wavelength.

    Returns:
        The three coefficients by name. They are absent if no delay makes the mode grow.
    """
    wavenumber = paper.inputs["wavenumber"]
    critical_delay, frequency = paper.linearised(wavenumber).critical_delay()
    if not np.isfinite(critical_delay):
        return dict.fromkeys(("beta", "mu", "T"), absent(NO_THRESHOLD))

    at_onset = paper.with_parameters(tau=critical_delay)
    root = 1j * frequency
    cubic_coefficient = compute_cubic_coefficient(at_onset, wavenumber, root, shape)

    past_onset = at_onset.with_parameters(tau=critical_delay * (1 + RELATIVE_DELAY_STEP))
    later_root = past_onset.linearised(wavenumber).roots()[0]
    # Roots come in conjugate pairs, and we follow the one with the positive frequency.
    later_root = complex(later_root.real, abs(later_root.imag))
    root_derivative = (later_root - root) / (critical_delay * RELATIVE_DELAY_STEP)

    beta = 2 * cubic_coefficient.real
    mu = -cubic_coefficient.real / root_derivative.real
    period_coefficient = -(cubic_coefficient.imag + mu * root_derivative.imag) / frequency
    return {"beta": beta, "mu": mu, "T": period_coefficient}


def compute_cubic_coefficient(at_onset: Paper, wavenumber: float, root: complex, shape: np.ufunc) -> complex:
    """Return the coefficient C of the normal form dz/dt = lambda z + C z |z|^2.

    To first order, the departure from the equilibrium is (z v + conj(z v)) mode(x), where v is the right
    eigenvector of the root. The mode acts on itself in two ways. It does so directly through F3, the third
    derivative of the rates. And through the second derivative F2, its square drives the spatial harmonics
    h_n(x) = shape(n k x), each of which acts back on the mode. With <.> for the mean over the domain,

        C = u . (<mode^4> F3(v, v, conj v)/2 + sum_n weight_n (F2(conj v, a_n)/2 + F2(v, b_n))),
        weight_n = <mode^2 h_n>^2/<h_n^2>,
        a_n = Delta_n(2 i w)^-1 F2(v, v),
        b_n = Delta_n(0)^-1 F2(v, conj v).

    Here u is the left eigenvector, and Delta_n is the characteristic matrix at the wavenumber n k. Harmonic
    n thus responds with an oscillation a_n at twice the frequency, and with a steady shift b_n.

    Args:
        at_onset: The paper with its delay set to the critical one.
        wavenumber: The wavenumber k of the mode.
        root: The characteristic root i w at that delay.
        shape: np.sin for held ends, or np.cos for sealed ones.
    """
    left_vector, right_vector = find_eigenvectors(at_onset, wavenumber, root)
    delays = at_onset.linearised(wavenumber).delays
    equilibrium = at_onset.equilibrium()

    # `derivative` is F2 when it is given two directions, and F3 when it is given three.
    derivative = at_onset.derivative
    wave = sample_history(right_vector, root, delays)
    oscillating_forcing = derivative(wave, wave)
    steady_forcing = derivative(wave, wave.conj())

    # The angles are k x at the midpoints of the domain. The factor gives the mode a mean square of 1.
    angles = np.pi * (np.arange(QUADRATURE_POINTS) + 0.5) / QUADRATURE_POINTS
    mode = np.sqrt(2) * shape(angles)
    cubic_terms = np.mean(mode**4) * derivative(wave, wave, wave.conj()) / 2

    # Only sealed ends admit the uniform harmonic.
    first_harmonic = 0 if shape is np.cos else 1
    for n in range(first_harmonic, HARMONICS):
        harmonic = shape(n * angles)
        weight = np.mean(mode**2 * harmonic) ** 2 / np.mean(harmonic**2)
        if weight <= NEGLIGIBLE_WEIGHT:
            continue
        linear = at_onset.linearised(n * wavenumber, equilibrium)
        oscillation = sample_history(linear.solve(2 * root, oscillating_forcing), 2 * root, delays)
        shift = sample_history(linear.solve(0, steady_forcing), 0, delays)
        cubic_terms += weight * (derivative(wave.conj(), oscillation) / 2 + derivative(wave, shift))
    return left_vector @ cubic_terms


def find_eigenvectors(paper: Paper, wavenumber: float, root: complex) -> tuple[np.ndarray, np.ndarray]:
    """Return the left and the right eigenvector, u and v, of a characteristic root.

    With the characteristic matrix Delta, they solve u Delta(root) = 0 and Delta(root) v = 0, so they are its
    singular vectors of the smallest singular value. The right one has length 1. The left one is scaled so
    that u Delta'(root) v = 1, as the normal form requires.
    """
    linear = paper.linearised(wavenumber)
    left_singular_vectors, _, right_singular_vectors = np.linalg.svd(linear.characteristic(root))
    left_vector = left_singular_vectors[:, -1].conj()
    right_vector = right_singular_vectors[-1].conj()
    scale = left_vector @ linear.slope(root) @ right_vector
    return left_vector / scale, right_vector


def sample_history(vector: np.ndarray, rate: complex, delays: np.ndarray) -> np.ndarray:
    """Return the values that exp(rate t) vector had each delay before t = 0, indexed [delay, variable].

    The rates depend on present and past values, so `Paper.derivative` takes its directions in this form.
    """
    return np.exp(-rate * delays)[:, None] * vector


def observe(paper: Paper) -> Findings:
    """Measure how the spatial means of defence and herbivores correlate at delay 8, as in Fig. 4.

    A negative correlation means that herbivores are scarce while defence is high.
    """
    found = Findings()
    for name, run_name in (("correlation", "held_cycles"), ("correlation_sealed", "sealed_cycles")):
        run = paper.run(run_name, tau=8)
        means = run[["I", "H"]].mean("x")
        found.add(name, "correlation of their spatial means", xr.corr(means["I"], means["H"]))
    return found


def fig01(paper: Paper) -> Figure:
    """Draw Fig. 1, the critical delay of eq. 1 against the herbivores' diffusion d2.

    The branches before and past the pole are separate curves, since only the first is a threshold. The region
    above that one, in which wavenumber 1 breaks out, is shaded. We add the critical delay of the uniform
    mode, which does not depend on diffusion.
    """
    analysis = paper.analysis
    eq1_delays = analysis["eq1"]
    is_before_pole = analysis["d2"] < analysis["rounded_pole"]

    figure, (panel,) = sheet(height=2.9)
    curve(panel, eq1_delays.where(is_before_pole), "wavenumber 1")
    curve(panel, eq1_delays.where(~is_before_pole), "modulus of eq. 1")
    panel.axhline(analysis["uniform_delay"].item(), color=GREY, linestyle="-.", label="uniform mode")

    lower_edge = np.minimum(eq1_delays, TOP_OF_FIG01)
    panel.fill_between(
        analysis["d2"],
        lower_edge,
        TOP_OF_FIG01,
        where=is_before_pole.values,
        color=BLUE,
        alpha=0.12,
        linewidth=0,
    )
    panel.text(0.08, 0.65, "I: outbreak", transform=panel.transAxes)
    panel.text(0.68, 0.65, "II: none", transform=panel.transAxes)
    panel.set_ylim(0, TOP_OF_FIG01)
    legend(panel, columns=2)
    return figure
