"""The parts of Sun, Chakraborty, Liu, Jin, Anderson and Li (2014) that sun2014.yaml cannot say.

Plants raise a defence I some time after herbivores H damage them. Without movement the model is

    dI/dt = (alpha - beta I) damage(t - tau) - delta I,    damage = H^theta/(b^theta + H^theta),
    dH/dt = r H (1 - H/K) - m I H.

The workflow calls these functions by name, and gives each a `Paper`:

- `analyse` needs no simulation. It examines the equilibria, and the quartic of eq. 2 that gives them.
- `observe` measures the simulated runs that the YAML file lists under `evidence`.
- `fig12` and `extra_wavelength` draw the figures of those names.

The claims in the YAML file use the results of the first two by name. Equations have the paper's numbers.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial

from herbivory import InputError
from herbivory.authoring import Findings, Paper, absent, spectrum, wavelength
from herbivory.drawing import curve, legend, sheet

# With the paper's theta of 3, eq. 2 has this degree. Its coefficients are stored as q0 to q4.
PRINTED_DEGREE = 4

# The degree of eq. 2 is theta + 1. We set a limit, since the roots of a high degree are lost in rounding.
HIGHEST_THETA = 20

# A pattern below this fraction of the field's size counts as uniform. The paper's start is so nearly uniform
# that the default of `wavelength` would overlook the faint pattern that it leaves.
FAINTEST_PATTERN = 1e-11

# The peak of Fig. 12, printed at a delay of about 3.5, is sought up to this delay. Further out the wavelength
# rises again.
LAST_DELAY_OF_PEAK = 6

# The place of that peak depends on which delays are tried, so it is also sought among the multiples of this.
COARSE_DELAY_STEP = 0.5


def analyse(paper: Paper) -> Findings:
    """Compute the quantities that need no simulation."""
    found = Findings()
    add_equilibrium_checks(found, paper)
    add_quartic(found, paper)
    return found


def add_equilibrium_checks(found: Findings, paper: Paper) -> None:
    """Add what tests the two equilibria of section 3.

    The equilibrium with herbivores is printed in whole numbers, and dI/dt there shows how far it is from
    rest. The state (0, 0) is a saddle if one of its two characteristic roots is positive and one negative.
    """
    defence_rate, _ = paper.rates(paper.inputs["rounded"])
    found.add("rounded_rate", "dI/dt at the printed equilibrium", defence_rate)

    at_origin = paper.with_parameters(tau=0).linearised(about=[0, 0])
    growth_rates = at_origin.roots().real
    found.add("origin_growth", "larger root at (0, 0)", growth_rates.max())
    found.add("origin_decay", "smaller root at (0, 0)", growth_rates.min())


def add_quartic(found: Findings, paper: Paper) -> None:
    """Add the coefficients of the quartic Q(s) of eq. 2, its curve for Fig. 1, and its roots."""
    quartic = build_equilibrium_polynomial(paper.parameters)

    # With a theta below 3 the degree is lower, and the missing coefficients are zero.
    coefficients = np.pad(quartic.coef, (0, PRINTED_DEGREE))
    for power in range(PRINTED_DEGREE + 1):
        found.add(f"q{power}", f"coefficient of s^{power} in eq. 2", coefficients[power])

    defence = found.axis("s", "defence", paper.inputs["defence"])
    found.add("Q", "equilibrium polynomial", quartic(defence), "s")

    roots = quartic.roots()
    is_real = roots.imag == 0
    found.add("real_roots", "real roots of eq. 2", roots[is_real].real, "root")
    found.add("real_root_count", "number of real roots", is_real.sum())

    if is_real.all():
        real_part = absent("all roots are real")
    else:
        real_part = roots[~is_real].real.max()
    found.add("complex_real_part", "real part of the complex roots", real_part)


def build_equilibrium_polynomial(parameters: dict[str, float]) -> Polynomial:
    """Return the polynomial Q(s) of eq. 2, whose real roots are the levels s of defence at equilibrium.

    Herbivores that are present are at rest where H = K (1 - m s/r). Putting that into dI/dt = 0, and
    multiplying by the denominator of the damage, gives

        Q(s) = (alpha - beta s) H^theta - delta s (b^theta + H^theta).

    Raises:
        InputError: If theta is not a whole number from 1 to HIGHEST_THETA.
    """
    theta = parameters["theta"]
    if theta not in range(1, HIGHEST_THETA + 1):
        raise InputError("eq. 2 is a polynomial only for a whole theta. Vary theta in a sweep of your own.")

    s = Polynomial([0, 1])  # Arithmetic on this polynomial, 0 + 1 s, gives further polynomials in s.
    herbivores = parameters["K"] * (1 - parameters["m"] * s / parameters["r"])
    herbivores_to_theta = herbivores ** int(theta)
    induction = (parameters["alpha"] - parameters["beta"] * s) * herbivores_to_theta
    decay = parameters["delta"] * s * (parameters["b"] ** theta + herbivores_to_theta)
    return induction - decay


def observe(paper: Paper) -> Findings:
    """Measure the quantities that are read from simulated runs."""
    found = Findings()
    add_phase_relation(found, paper)
    add_wavelength_peaks(found, paper)
    add_grid_effects(found, paper)
    return found


def add_phase_relation(found: Findings, paper: Paper) -> None:
    """Add how defence and herbivores alternate (section 3.2), on the well-mixed cycle at delay 4.

    We count as an outbreak the time in which the herbivores are above their mean.
    """
    cycle = paper.run("cycles", tau=4)
    found.add("correlation", "correlation of I and H", xr.corr(cycle["I"], cycle["H"]))

    mean_herbivores = paper.summary("cycles", tau=4)["H_mean"]
    is_outbreak = cycle["H"] > mean_herbivores
    defence_in_outbreak = cycle["I"].weighted(is_outbreak.astype(float)).mean()
    found.add("defence_in_outbreak", "mean defence while H is above its mean", defence_in_outbreak)


def add_wavelength_peaks(found: Findings, paper: Paper) -> None:
    """Add the delay at which the wavelength of Fig. 12 is longest.

    The paper does not say how it measured the wavelength. We therefore try three runs: that of our Fig. 12,
    a much longer one, and one from a noisy start. A field without a pattern counts as wavelength zero.
    """
    meaning = "delay with the longest wavelength"
    for run_name in ("wavelengths", "wavelengths_late", "wavelengths_noisy"):
        wavelengths = measure_wavelengths(paper.run(run_name))
        candidates = wavelengths.sel(tau=slice(None, LAST_DELAY_OF_PEAK)).fillna(0)
        found.add(f"peak_of_{run_name}", meaning, candidates.idxmax())

        is_coarse_delay = candidates["tau"] % COARSE_DELAY_STEP == 0
        found.add(f"coarse_peak_of_{run_name}", meaning, candidates.where(is_coarse_delay).idxmax())


def add_grid_effects(found: Findings, paper: Paper) -> None:
    """Add how much the herbivores' field at delay 4 changes with the domain and the steps (section 3.1).

    The paper's 600 cells are compared with a short domain of 300, a long one of 1000, and a fine grid with
    halved steps in space and time. Each is compared early and late in the run. Late fields depend on
    rounding, so we compare statistics and not cells, and keep the largest relative change of any statistic.
    """
    standard_runs = {
        "early": paper.run("standard_early"),
        "late": paper.run("wavelengths_late", tau=4),
    }
    for window, standard_run in standard_runs.items():
        has_pattern = window == "late"
        standard = summarise_field(standard_run["H"], has_pattern=has_pattern)
        for variant in ("short", "long", "fine"):
            run_name = f"{variant}_{window}"
            varied = summarise_field(paper.run(run_name)["H"], has_pattern=has_pattern)
            relative_changes = varied / standard - 1
            found.add(run_name, "largest relative change", np.abs(relative_changes).max())


def summarise_field(field: xr.DataArray, *, has_pattern: bool) -> np.ndarray:
    """Return the mean and the standard deviation of a field, and the mean wavelength of its pattern.

    The mean wavelength is 2 pi over the mean wavenumber, with each wavenumber k weighted by its power.

    Args:
        field: A variable over time and space.
        has_pattern: Whether a pattern has formed. If not, the wavelength is left out.
    """
    statistics = [field.mean(), field.std()]
    if has_pattern:
        power = spectrum(field, "periodic")
        mean_wavelength = 2 * np.pi * power.sum() / (power["k"] * power).sum()
        statistics.append(mean_wavelength)
    return np.array(statistics)


def measure_wavelengths(run: xr.Dataset) -> xr.DataArray:
    """Return the wavelength of the herbivores' pattern at each delay of a run, or NaN if there is none.

    It is the wavelength at the peak of the spatial power spectrum, which is first averaged over time.
    """
    wavelengths = wavelength(run["H"], "periodic", floor=FAINTEST_PATTERN)
    # An axis label shows a name that looks like a symbol. With this name it shows only the long name.
    return wavelengths.assign_attrs(long_name="wavelength").rename("of_H")


def fig12(paper: Paper) -> Figure:
    """Draw Fig. 12, the wavelength of the herbivores' pattern against the delay."""
    figure, (panel,) = sheet()
    wavelengths = measure_wavelengths(paper.run("wavelengths"))
    curve(panel, wavelengths, marker="o", markersize=2.8)
    panel.set(ylim=(0, None), xmargin=0.02)
    return figure


def extra_wavelength(paper: Paper) -> Figure:
    """Draw a figure of our own, which shows how the curve of Fig. 12 depends on the method.

    Three curves are measured from runs. The fourth is the wavelength that grows fastest in the linearised
    model, which the YAML file computes.
    """
    figure, (panel,) = sheet(height=2.8, wide=True)
    for run_name, name, marker in (
        ("wavelengths", "as in Fig. 12", "o"),
        ("wavelengths_late", "the same, much later", "s"),
        ("wavelengths_noisy", "from a noisy start", "^"),
    ):
        wavelengths = measure_wavelengths(paper.run(run_name))
        curve(panel, wavelengths, name, marker=marker)
    curve(panel, paper.analysis["fastest_wavelength"], "fastest linear mode", color="black")
    panel.set(yscale="log", xmargin=0.02)
    legend(panel, columns=4)
    return figure
