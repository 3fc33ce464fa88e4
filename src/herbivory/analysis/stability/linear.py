"""The linearisation at a uniform state, and its characteristic roots.

A perturbation exp(lambda t + i k x) needs det Delta = 0, where
Delta(lambda) = lambda I - sum_j A_j(k) exp(-lambda tau_j).
"""

import bisect
import functools
import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.errors import RunError

_LARGEST_MATRIX = 1500
_MANY_DELAYED = 8  # variables. With more, the leading root alone is much cheaper than a list of roots
_LARGEST_LEADING_MATRIX = 3000
_PILOT_NODES = 3
# The nodes that give a root to about 1e-6: these, and one for each radian that it turns during the longest delay.
_BASE_NODES = 4
_FREQUENCIES = np.geomspace(1, 1e5, 64)  # in units of the decay: the candidates for a bound


def at_wavenumber(coefficients: Array, wavenumber: float) -> Array:
    """A_j(k) from the result of `jacobians`: each space derivative contributes a factor i k."""
    factors = np.cumprod([1] + [1j * wavenumber] * (coefficients.shape[-3] - 1))
    matrices = (coefficients * factors[:, None, None]).sum(axis=-3)
    return matrices if matrices.imag.any() else matrices.real


@dataclass(frozen=True)
class Linearisation:
    matrices: Array  # [delay, equation, variable]
    delays: Array  # the first is zero
    totals: Array = field(default_factory=lambda: np.zeros((0, 0)))  # [total, variable], of conserved sums

    def characteristic(self, root: Array | complex) -> Array:
        root = np.asarray(root)[..., None, None]
        delayed = np.exp(-root[..., None] * self.delays[:, None, None]) * self.matrices
        return root * np.eye(self.matrices.shape[-1]) - delayed.sum(axis=-3)

    def without_delay(self) -> "Linearisation":
        return replace(self, delays=0 * self.delays)

    def solve(self, root: complex, right: Array) -> Array:
        """The x with Delta(root) x = right that changes no conserved total."""
        matrix = self.characteristic(root)
        if root == 0 and len(self.totals):
            return np.linalg.lstsq(np.vstack([matrix, self.totals]), np.pad(right, (0, len(self.totals))))[0]
        return np.linalg.solve(matrix, right)

    def slope(self, root: Array | complex) -> Array:
        """The derivative of the characteristic matrix by the root."""
        lags = self.delays[:, None, None]
        delayed = lags * np.exp(-np.asarray(root)[..., None, None, None] * lags) * self.matrices
        return np.eye(self.matrices.shape[-1]) + delayed.sum(axis=-3)

    def roots(self, *, complete: bool = True) -> Array:
        """The rightmost roots, rightmost first: all unstable ones, and the stable ones next to them.

        Chebyshev collocation of the history gives estimates, and Newton's method makes them exact.
        Unless they must be `complete`, a vast number of unstable roots is cut down to those of low frequency.
        A conserved total has a root at zero, which is left out: no perturbation of the same total has it.
        """
        roots = self._all_roots(complete)
        if 0 < len(self.totals) < len(roots):
            return np.delete(roots, np.argsort(np.abs(roots), kind="stable")[: len(self.totals)])
        return roots

    def growth(self) -> float:
        """The largest real part of a root."""
        if self._delayed_count <= _MANY_DELAYED:
            return float(self.roots()[0].real)

        # Only the roots to the right of a first estimate matter, and few nodes resolve their low frequencies.
        longest = self.delays[self.matrices.any(axis=(1, 2))].max()
        pilot = self._leading_estimate(_PILOT_NODES, longest, self._frequency_bound(1 / longest))
        decay = max(-pilot.real, 0) + 0.1 / longest
        frequency = self._frequency_bound(decay, most_exponent=math.inf)
        nodes = _BASE_NODES + math.ceil(min(max(frequency, decay) * longest, _LARGEST_LEADING_MATRIX))
        if self.matrices.shape[-1] + nodes * self._delayed_count > _LARGEST_LEADING_MATRIX:
            raise RunError(f"a delay of {longest:g} may have too many roots to search. Use a shorter delay.")

        estimate = self._leading_estimate(nodes, longest, frequency)
        with np.errstate(all="ignore"):
            exact = self._polish(np.array([estimate]))[0]  # it fails at a multiple root
        return float(exact.real if abs(exact - estimate) < 1e-4 / longest else estimate.real)

    @property
    def _delayed_count(self) -> int:
        return int(self.matrices[self.delays > 0].any(axis=(0, 1)).sum())

    def _leading_estimate(self, nodes: int, longest: float, frequency: float) -> complex:
        """Eigenvalues above the bound on the frequency are artefacts of the collocation."""
        estimates = self._collocate(nodes, longest)
        estimates = np.delete(estimates, np.argsort(np.abs(estimates))[: len(self.totals)])
        possible = estimates[np.abs(estimates.imag) <= frequency]
        return complex(max(possible if len(possible) else estimates, key=np.real))

    def _all_roots(self, complete: bool) -> Array:
        acting = (self.delays > 0) & self.matrices.any(axis=(1, 2))
        if not acting.any():
            return _rightmost_first(np.linalg.eigvals(self.matrices.sum(axis=0)))
        longest = self.delays[acting].max()
        nodes = 8 * math.ceil(2 + self._frequency_bound(1 / longest) * longest / 12)
        delayed = self._delayed_count
        if self.matrices.shape[-1] + nodes * delayed <= _LARGEST_MATRIX:
            return self._roots(nodes, longest)
        if complete or (found := self._roots(400 // delayed, longest))[0].real <= 0:
            raise RunError(
                f"a delay of {longest:g} may have too many unstable roots to list. Use a shorter delay."
            )
        warnings.warn(
            "an equilibrium has very many unstable roots; only those of low frequency are listed.",
            stacklevel=4,
        )
        return found

    def _roots(self, nodes: int, longest: float) -> Array:
        with np.errstate(all="ignore"):
            # A tiny delay makes the collocation ill-conditioned, but barely moves the undelayed roots.
            estimates = np.concatenate(
                [self._collocate(nodes, longest), np.linalg.eigvals(self.matrices.sum(0))]
            )
            exact = self._polish(estimates)
            close = np.abs(exact - estimates) < 1e-2 * (np.abs(exact) + 1e-3 / longest)
        undelayed = np.arange(len(exact)) >= len(exact) - self.matrices.shape[-1]
        found = list(exact[close & ~undelayed])
        found += [
            r for r in exact[close & undelayed] if not np.isclose(r, found, rtol=1e-7, atol=1e-12).any()
        ]
        if not found:
            raise RunError("no characteristic root could be found. Check the scale of the parameters.")
        return _rightmost_first(np.array(found))

    def critical_delay(self) -> tuple[float, float]:
        """With one delay: the least value at which a root is imaginary, and its frequency. (inf, nan) if none.

        i w is a root for some delay where (i w - A_0)^-1 A_1 has an eigenvalue of modulus 1.
        """
        from scipy.optimize import brentq

        present, delayed = self.matrices

        def gains(frequency: Array | float) -> Array:
            shifted = 1j * np.asarray(frequency)[..., None, None] * np.eye(len(present)) - present
            found = np.linalg.eigvals(np.linalg.solve(shifted, np.broadcast_to(delayed, shifted.shape)))
            return np.take_along_axis(found, np.argsort(np.abs(found)), axis=-1)

        def excess(frequency: float, rank: int) -> float:
            return float(abs(gains(frequency)[rank]) - 1)

        top = 1.1 * np.abs(np.linalg.eigvals(np.abs(self.matrices).sum(axis=0))).max() + 1e-300
        crossings = [(math.inf, math.nan)]
        for sign in (1, -1) if np.iscomplexobj(self.matrices) else (1,):
            grid = sign * top * np.geomspace(1e-9, 1, 2000)
            for index, rank in np.argwhere(np.diff(np.abs(gains(grid)) > 1, axis=0)):
                frequency = brentq(excess, grid[index], grid[index + 1], (rank,), xtol=1e-300, rtol=1e-15)
                turn = sign * np.angle(gains(frequency)[rank]) % (2 * np.pi)
                crossings.append((float(turn / abs(frequency)), abs(frequency)))
        return min(crossings)

    def _frequency_bound(self, decay: float, most_exponent: float = 1) -> float:
        """No root to the right of -decay has a larger imaginary part (a Gershgorin bound)."""
        present = self.matrices[self.delays == 0].sum(axis=0)
        diagonal = np.diag(present)
        weights = np.exp(np.minimum(decay * self.delays[self.delays > 0], most_exponent))[:, None, None]
        coupling = np.abs(present - np.diag(diagonal)) + (
            weights * np.abs(self.matrices[self.delays > 0])
        ).sum(0)
        margin = np.maximum(-diagonal.real - decay, 0)

        def is_impossible(frequency: float) -> bool:
            distance = np.hypot(np.maximum(frequency - np.abs(diagonal.imag), 0), margin)
            gain = coupling / np.maximum(distance, 1e-9 * decay)[:, None]
            return bool(np.abs(np.linalg.eigvals(gain)).max() < 1)

        candidates = decay * _FREQUENCIES
        last_possible = max(bisect.bisect_left(candidates, True, key=is_impossible) - 1, 0)
        return 1.2 * float(candidates[last_possible])

    def _collocate(self, nodes: int, longest: float) -> Array:
        """Eigenvalues for the present state together with the history of the delayed variables."""
        size = self.matrices.shape[-1]
        delayed = np.flatnonzero(self.matrices[self.delays > 0].any(axis=(0, 1)))
        points, weights, derivative = _chebyshev(nodes)
        pick = np.eye(size)[delayed]
        history = np.hstack(
            [np.kron(derivative[1:, :1], pick), np.kron(derivative[1:, 1:], np.eye(len(delayed)))]
        )
        top = np.zeros((size, history.shape[1]), self.matrices.dtype)
        for matrix, delay in zip(self.matrices, self.delays, strict=True):
            gaps = 1 - 2 * delay / longest - points
            basis = (
                (gaps == 0).astype(float) if (gaps == 0).any() else weights / gaps / (weights / gaps).sum()
            )
            top += np.hstack([basis[0] * matrix, np.kron(basis[1:], matrix[:, delayed])])
        return np.linalg.eigvals(np.vstack([top, history * 2 / longest]))

    def _polish(self, estimates: Array) -> Array:
        roots = estimates.astype(complex)
        for _ in range(5):
            matrix = self.characteristic(roots)
            determinant = np.linalg.det(matrix)
            regular = np.isfinite(determinant) & (determinant != 0)
            step = np.where(determinant == 0, 0j, np.nan)
            ratio = np.linalg.solve(matrix[regular], self.slope(roots[regular]))
            step[regular] = 1 / np.trace(ratio, axis1=1, axis2=2)
            roots = roots - step
        return np.where(np.abs(step) <= 1e-6 * np.abs(roots) + 1e-12 / self.delays.max(), roots, np.nan)


@functools.cache
def _chebyshev(nodes: int) -> tuple[Array, Array, Array]:
    """Points from 1 to -1, their barycentric weights, and the differentiation matrix."""
    points = np.cos(np.pi * np.arange(nodes + 1) / nodes)
    weights = (-1.0) ** np.arange(nodes + 1)
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (points[:, None] - points + np.eye(nodes + 1))
    return points, weights, derivative - np.diag(derivative.sum(axis=1))


def _rightmost_first(roots: Array) -> Array:
    """Of a conjugate pair, the root with the positive imaginary part comes first."""
    order = sorted(roots.astype(complex), key=lambda root: (-float(f"{root.real:.11e}"), -root.imag))
    return np.array(order)
