"""Describe the Hopf points of a branch, and the small cycle that is born at each.

`onsets.py` finds the values of the parameter at which a pair of roots +-i w crosses the imaginary axis. Near
one, the perturbation of the equilibrium is z q + conj(z q), and the amplitude z obeys the normal form

    z' = lambda z + c1 z |z|^2.

Here lambda is the root that crosses, which is i w at the Hopf point itself. The vectors q and p solve
Delta(i w) q = 0 and p Delta(i w) = 0 for the characteristic matrix Delta, and are scaled so that |q| = 1 and
p Delta'(i w) q = 1. Let B and C be the second and third derivatives of the rates, as multilinear forms of
histories, and let phi be the history exp(i w t) q. Then

    h20 = exp(2 i w t) Delta(2 i w)^-1 B(phi, phi)          is the second harmonic,
    h11 = Delta(0)^-1 B(phi, conj phi)                      is the shift of the mean, and
    c1  = p [C(phi, phi, conj phi) + B(conj phi, h20) + 2 B(phi, h11)] / 2.

The first Lyapunov coefficient is Re c1 / w, and the cycle has |z|^2 = -Re lambda / Re c1. This is the formula
of Kuznetsov (2004), Elements of Applied Bifurcation Theory, in the form for delay equations of Diekmann, van
Gils, Verduyn Lunel and Walther (1995), Delay Equations: Functional-, Complex-, and Nonlinear Analysis.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from herbivory.analysis.stability.branch import Branch
from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.analysis.stability.dispersion import linearise
from herbivory.analysis.stability.onsets import Onset
from herbivory.arrays import Array
from herbivory.model.derivatives import multilinear
from herbivory.model.model import Model, Values

_COLUMNS = ["value", "frequency", "lyapunov", "criticality", "direction", "wavenumber", "period_slope"]
_COLUMNS_PER_VARIABLE = ["eq", "squared_amplitude_slope", "mean_slope"]

# Derivatives by the parameter are central differences over this fraction of its value, to each side.
_DIFFERENCE_STEP = 1e-6
# The terms of c1 may cancel. A real part below this fraction of their sizes is a rounding error.
_CANCELLATION = 1e-9


@dataclass(frozen=True)
class NormalForm:
    """The normal form at a Hopf point of the uniform mode, in the notation at the top of this file.

    Attributes:
        frequency: The angular frequency w.
        eigenvector: The right null vector q [variable].
        cubic: The coefficient c1, or NaN if another root at 0 or 2 i w leaves it undefined.
        mean_shift: The vector h11 [variable]. The mean of the cycle is the equilibrium plus h11 |z|^2.
        rounding: The size below which the real part of c1 has no reliable sign.
    """

    frequency: float
    eigenvector: Array
    cubic: complex
    mean_shift: Array
    rounding: float

    @property
    def lyapunov(self) -> float:
        """The first Lyapunov coefficient."""
        return self.cubic.real / self.frequency

    @property
    def criticality(self) -> str:
        if not abs(self.cubic.real) > self.rounding:  # Written so that NaN is degenerate too.
            return "degenerate"
        return "supercritical" if self.cubic.real < 0 else "subcritical"


def compute_normal_form(model: Model, state: Array, values: Values, frequency: float) -> NormalForm:
    """Return the normal form at an equilibrium that has the characteristic roots +-i `frequency`."""
    model = model.for_analysis
    linear = linearise(model, state, values)
    root = 1j * frequency
    left_vectors, _, right_vectors = np.linalg.svd(linear.characteristic(root))
    q = right_vectors[-1].conj()
    p = left_vectors[:, -1].conj()
    p = p / (p @ linear.slope(root) @ q)

    def history(rate: complex, vector: Array) -> Array:
        """Return exp(rate t) vector at t = minus each delay, indexed [delay, variable]."""
        return np.exp(-rate * linear.delays)[:, None] * vector

    def derivative(*histories: Array) -> Array:
        """Return B of two histories, or C of three."""
        return multilinear(model, state, values, *histories)

    phi = history(root, q)
    shift_of_totals = conserved_totals(model, values).balance_oscillation(state, frequency, q)
    try:
        h20 = linear.solve(2 * root, derivative(phi, phi))
        h11 = linear.solve(0, derivative(phi, phi.conj()), shift_of_totals)
    except np.linalg.LinAlgError:
        return NormalForm(
            frequency, q, cubic=complex(np.nan), mean_shift=np.full(len(q), np.nan), rounding=0.0
        )
    terms = [
        p @ derivative(phi, phi, phi.conj()) / 2,
        p @ derivative(phi.conj(), history(2 * root, h20)) / 2,
        p @ derivative(phi, history(0, h11)),
    ]
    rounding = _CANCELLATION * float(np.abs(terms).sum())
    return NormalForm(frequency, q, cubic=complex(sum(terms)), mean_shift=h11.real, rounding=rounding)


def find_hopf_points(branch: Branch, onsets: list[Onset]) -> pd.DataFrame:
    """Return the table of `herbivory.hopf_points`, for the onsets that oscillate, in ascending order."""
    columns = list(_COLUMNS)
    for name in branch.model.own_variables:
        columns += [f"{name}_{suffix}" for suffix in _COLUMNS_PER_VARIABLE]
    rows = [_describe_hopf_point(branch, onset) for onset in onsets if onset.frequency]
    return pd.DataFrame(rows, columns=columns).sort_values("value", ignore_index=True)


def _describe_hopf_point(branch: Branch, onset: Onset) -> dict[str, Any]:
    """Return one row of the table. What cannot be computed is left out, and so becomes NaN."""
    model = branch.model
    state = branch.state_at(onset.value)
    row: dict[str, Any] = {
        "value": onset.value,
        "frequency": onset.frequency,
        "criticality": "not computed",
        "direction": "destabilising" if onset.is_destabilising else "stabilising",
        "wavenumber": onset.wavenumber,
    }
    row |= {f"{name}_eq": level for name, level in zip(model.variables, state, strict=True)}
    # The normal form of a wave depends on the boundary, and that of a varying delay on how the delay changes.
    if onset.wavenumber != 0 or not onset.is_sine or model.varying_delays:
        return row

    form = compute_normal_form(model, state, branch.values_at(onset.value), onset.frequency)
    row |= {"lyapunov": form.lyapunov, "criticality": form.criticality}
    if form.criticality == "degenerate":
        return row

    step = _DIFFERENCE_STEP * (abs(onset.value) or np.ptp(branch.samples))
    below, above = np.clip([onset.value - step, onset.value + step], branch.samples[0], branch.samples[-1])
    root_change = _find_critical_root(branch, onset, above) - _find_critical_root(branch, onset, below)
    root_slope = root_change / (above - below)

    # Each slope is a derivative by the parameter, along the branch of small cycles.
    squared_z_slope = -root_slope.real / form.cubic.real
    frequency_slope = root_slope.imag + form.cubic.imag * squared_z_slope
    equilibrium_slope = (branch.state_at(above) - branch.state_at(below)) / (above - below)
    row["period_slope"] = -2 * np.pi / onset.frequency**2 * frequency_slope
    for index, name in enumerate(model.variables):
        # The amplitude of a variable is 2 |z| times its entry of q.
        row[f"{name}_squared_amplitude_slope"] = 4 * abs(form.eigenvector[index]) ** 2 * squared_z_slope
        row[f"{name}_mean_slope"] = equilibrium_slope[index] + form.mean_shift[index] * squared_z_slope
    return row


def _find_critical_root(branch: Branch, onset: Onset, value: float) -> complex:
    """Return the root that crosses at an onset, at a value next to it, with a positive imaginary part."""
    roots = branch.linearise(value, onset.wavenumber).roots()
    roots = roots.real + 1j * np.abs(roots.imag)
    return complex(roots[np.abs(roots - 1j * onset.frequency).argmin()])
