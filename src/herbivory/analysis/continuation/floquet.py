"""Floquet multipliers: the eigenvalues of the map from a perturbed history to that one period later."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from herbivory.analysis.continuation.newton import Entries, factorised
from herbivory.arrays import Array

_LARGEST_DENSE = 70  # values in the history; with more, only the leading multipliers are sought
_FEWEST_SOUGHT = 3
_WELL_INSIDE = 0.9  # the modulus down to which they are needed
_RESTARTS = 20
_PRECISION = 1e-10
_OVERFLOW = 1e300


@dataclass(frozen=True)
class Spectrum:
    multipliers: Array  # by falling modulus, without the trivial one
    trivial: float  # it would be 1 without any error

    @property
    def leading(self) -> float:
        return float(abs(self.multipliers[0]))


def floquet(linearised: Entries, velocity: Array) -> Spectrum:
    """`linearised` holds the collocation equations, and has negative columns for the history.

    A shift in time has the multiplier 1, and the velocity is its eigenvector. That is projected out, so that a
    second multiplier can pass through 1 undisturbed.
    """
    size = velocity.size
    is_past = linearised.columns < 0
    history = _history(linearised.columns[is_past], size)
    past = linearised.part(is_past)
    forcing = Entries(past.rows, np.searchsorted(history, past.columns), past.values).sparse(
        size, len(history)
    )
    solve = factorised(linearised.part(~is_past), size, is_causal=True)
    later = history + size
    sources = np.where(later < 0, np.searchsorted(history, later), len(history) + later)

    shift = velocity.ravel()[history % size]
    shift /= np.linalg.norm(shift)

    def monodromy(perturbations: Array) -> Array:
        return np.concatenate([perturbations, -solve(forcing @ perturbations)])[sources]

    def deflated(perturbations: Array) -> Array:
        image = monodromy(perturbations)
        return np.asarray(image - np.multiply.outer(shift, shift @ image))

    trivial = float(shift @ monodromy(shift))
    if not abs(trivial) < _OVERFLOW:
        return Spectrum(np.array([complex(_OVERFLOW)]), np.inf)
    found = _leading_eigenvalues(deflated, len(history)).astype(complex)
    return Spectrum(found[np.lexsort((-found.imag, -np.abs(found)))], trivial)


def _history(columns: Array, size: int) -> Array:
    """The values that the equations read, and those that will become such in later periods."""
    read = np.unique(columns)
    later = (read + size * np.arange(-read[0] // size + 1)[:, None]).ravel()
    return np.unique(later[later < 0])


def _leading_eigenvalues(operator: Callable[[Array], Array], size: int) -> Array:
    count, start = _FEWEST_SOUGHT, np.cos(np.arange(size) ** 2)
    with contextlib.suppress(ArpackError):
        while size > max(_LARGEST_DENSE, 8 * count):
            linear = LinearOperator((size, size), operator, dtype=float)
            found = eigs(
                linear, count, v0=start, maxiter=_RESTARTS, tol=_PRECISION, return_eigenvectors=False
            )
            if np.abs(found).min() < _WELL_INSIDE:
                return np.asarray(found)
            count *= 2
    return np.linalg.eigvals(np.nan_to_num(operator(np.eye(size))))
