"""The normal form z' = lambda z + c1 z |z|^2 at a Hopf point of the uniform mode.

The perturbation is z q + conj(z q), with |q| = 1 and p Delta'(i w) q = 1.
"""

from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.dispersion import linearise
from herbivory.arrays import Array
from herbivory.model.derivatives import multilinear
from herbivory.model.model import Model, Values


@dataclass(frozen=True)
class NormalForm:
    frequency: float
    eigenvector: Array  # q
    cubic: complex  # c1
    shift: Array  # the mean moves by shift |z|^2
    rounding: float  # a real part of c1 below this has no sign

    @property
    def lyapunov(self) -> float:
        return self.cubic.real / self.frequency

    @property
    def criticality(self) -> str:
        if not abs(self.cubic.real) > self.rounding:
            return "degenerate"
        return "supercritical" if self.cubic.real < 0 else "subcritical"


def normal_form(model: Model, state: Array, values: Values, frequency: float) -> NormalForm:
    model = model.for_analysis
    linear = linearise(model, state, values)
    root = 1j * frequency
    left, _, right = np.linalg.svd(linear.characteristic(root))
    q, p = right[-1].conj(), left[:, -1].conj()
    p = p / (p @ linear.slope(root) @ q)

    def history(rate: complex, vector: Array) -> Array:
        return np.exp(-rate * linear.delays)[:, None] * vector

    def form(*directions: Array) -> Array:
        return multilinear(model, state, values, *directions)

    wave = history(root, q)
    try:
        harmonic = linear.solve(2 * root, form(wave, wave))
        shift = linear.solve(0, form(wave, wave.conj()))
    except np.linalg.LinAlgError:  # another root at 0 or 2 i w
        return NormalForm(frequency, q, complex(np.nan), np.full(len(q), np.nan), 0.0)
    terms = [
        p @ form(wave, wave, wave.conj()) / 2,
        p @ form(wave.conj(), history(2 * root, harmonic)) / 2,
        p @ form(wave, history(0, shift)),
    ]
    return NormalForm(frequency, q, complex(sum(terms)), shift.real, 1e-9 * float(np.abs(terms).sum()))
