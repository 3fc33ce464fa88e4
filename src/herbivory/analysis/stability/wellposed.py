"""Movement is ill-posed where ever shorter waves grow ever faster: the grid would decide the result."""

import numpy as np

from herbivory.analysis.stability.linear import at_wavenumber
from herbivory.arrays import Array

ILL_POSED = (
    "the movement terms are ill-posed: the growth rate rises without bound as waves get shorter, so the grid "
    "would decide the result. Make the diffusion positive, or add a term that damps short waves."
)


def ill_posed(coefficients: Array, spacing: float) -> bool:
    """Judge the result of `jacobians`, at any of its states, far below the scale of the grid."""
    coefficients = np.nan_to_num(coefficients, posinf=0, neginf=0)
    short, shorter = (at_wavenumber(coefficients, factor / spacing) for factor in (1e3, 1e4))
    rounding = 1e-14 * np.abs(shorter).max(axis=(-3, -2, -1))
    if (_growth(shorter) > 2.5 * np.abs(_growth(short)) + rounding).any():
        return True
    # Delayed movement that outweighs the present movement gives roots that drift right like log k.
    if not coefficients[..., 1:, 1:, :, :].any():
        return False
    return bool((_delayed_gain(shorter) > 2.5 * _delayed_gain(short) + 1).any())


def _growth(matrices: Array) -> Array:
    return np.linalg.eigvals(matrices[..., 0, :, :]).real.max(axis=-1)


def _delayed_gain(matrices: Array) -> Array:
    shifted = (np.e + 1j) * np.eye(matrices.shape[-1]) - matrices[..., 0, :, :]
    return np.abs(np.linalg.eigvals(np.linalg.solve(shifted, matrices[..., 1:, :, :].sum(axis=-3)))).max(
        axis=-1
    )
