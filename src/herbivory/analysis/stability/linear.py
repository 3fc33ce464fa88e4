"""A linear system of delay equations, and its characteristic roots.

The system u'(t) = sum_j A_j u(t - tau_j) has a solution exp(lambda t) q where the characteristic matrix

    Delta(lambda) = lambda I - sum_j A_j exp(-lambda tau_j)

is singular. There are infinitely many such roots lambda, but only finitely many to the right of any vertical
line. The rightmost ones are found in three steps:

1. A bound on their imaginary parts says how many nodes are needed to resolve them.
2. The history is represented by its values at so many Chebyshev nodes. That turns the system into ordinary
   differential equations, whose eigenvalues estimate the roots: Breda, Maset and Vermiglio (2005),
   Pseudospectral differencing methods for characteristic roots of delay differential equations.
3. Newton's method on det Delta = 0 makes the estimates exact, and exposes those that are artefacts.

`dispersion.py` builds the matrices A_j from a model, for a wave exp(i k x) on a uniform state.
"""

import bisect
import functools
import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.errors import RunError

# The most rows of a collocation matrix, for a list of roots and for the leading root alone. The time to find
# its eigenvalues grows with the cube of that number.
_MOST_ROWS_FOR_A_LIST = 1500
_MOST_ROWS_FOR_THE_LEADING_ROOT = 3000
# The rows for the history when only the roots of low frequency are listed.
_ROWS_FOR_A_PARTIAL_LIST = 400
# For a list of roots, nodes come in blocks. There are two blocks, and one more for each _RADIANS_PER_BLOCK in
# the highest possible frequency of a root times the longest delay.
_NODES_PER_BLOCK = 8
_RADIANS_PER_BLOCK = 12

# With more delayed variables than this, the leading root alone is much cheaper than a list of roots.
_MANY_DELAYED_VARIABLES = 8
# So few nodes give a first, rough estimate of the leading root.
_ROUGH_NODES = 3
# These nodes, and one for each radian that a root turns during the longest delay, give it to about 1e-6.
_BASE_NODES = 4
# In units of 1/(longest delay): how far left of the rough estimate the leading root is still sought, and
# how far Newton's method may move the final estimate.
_ROUGH_MARGIN = 0.1
_LARGEST_REFINEMENT = 1e-4

# The frequencies that are tried as a bound, in units of the decay rate, and the safety factor on the result.
_CANDIDATE_FREQUENCIES = np.geomspace(1, 1e5, 64)
_BOUND_SAFETY = 1.2

# The estimates are close, so a fixed, small number of Newton iterations is enough.
_NEWTON_ITERATIONS = 5
# A root has converged if the last step is below this fraction of it, plus the floor over the longest delay.
_CONVERGED = 1e-6
_CONVERGED_FLOOR = 1e-12
# An estimate is an artefact if it moves by this fraction of the root's size, to which a floor is added too.
_ARTEFACT = 1e-2
_ARTEFACT_FLOOR = 1e-3

# An estimate that turns by more than this for each node, during the longest delay, is an artefact.
_RESOLVED_RADIANS_PER_NODE = 1.5
# Polishing a root takes at most so many steps, each with so many inverse iterations. It is done when a step
# is below the given fraction of the largest entry of the characteristic matrix, which is near rounding.
_POLISHING_STEPS = 8
_INVERSE_ITERATIONS = 4
_POLISHED = 1e-14
# A root is near zero if it is below this, in units of 1/(longest delay). The base nodes resolve it well.
_NEAR_ZERO = 1.0

# The frequencies that are scanned for a critical delay, as fractions of the highest possible one.
_SCANNED_FREQUENCIES = np.geomspace(1e-9, 1, 2000)


def at_wavenumber(coefficients: Array, wavenumber: float) -> Array:
    """Return the matrices A_j for a wave exp(i k x), in which each space derivative becomes a factor i k.

    Args:
        coefficients: The result of `jacobians`, indexed [..., delay, order of the space derivative, equation,
            variable].
        wavenumber: The k.

    Returns:
        The matrices, indexed [..., delay, equation, variable]. They are real unless there is a space
        derivative of odd order, as in advection, or the coefficients are complex.
    """
    highest_order = coefficients.shape[-3] - 1
    factors = np.cumprod([1] + [1j * wavenumber] * highest_order)
    matrices = (coefficients * factors[:, None, None]).sum(axis=-3)
    return matrices if matrices.imag.any() else matrices.real


@dataclass(frozen=True)
class Linearisation:
    """The system u'(t) = sum_j A_j u(t - tau_j), which small perturbations of an equilibrium obey.

    Attributes:
        matrices: The A_j, indexed [delay, equation, variable].
        delays: The tau_j. The first is zero.
        totals: The weights of the sums that the system conserves, indexed [total, variable].
        neutral_roots: The number of roots that are zero whatever the parameters are, if that is more than
            one for each total.
    """

    matrices: Array
    delays: Array
    totals: Array = field(default_factory=lambda: np.zeros((0, 0)))
    neutral_roots: int = 0

    def characteristic(self, root: Array | complex) -> Array:
        """Return the characteristic matrix Delta at a complex number, or a stack of them for an array."""
        root = np.asarray(root)[..., None, None]
        terms = np.exp(-root[..., None] * self.delays[:, None, None]) * self.matrices
        return root * np.eye(self._size) - terms.sum(axis=-3)

    def slope(self, root: Array | complex) -> Array:
        """Return the derivative of the characteristic matrix, I + sum_j tau_j A_j exp(-root tau_j)."""
        delays = self.delays[:, None, None]
        terms = delays * np.exp(-np.asarray(root)[..., None, None, None] * delays) * self.matrices
        return np.eye(self._size) + terms.sum(axis=-3)

    def without_delay(self) -> "Linearisation":
        """Return the same system with all delays set to zero."""
        return replace(self, delays=0 * self.delays)

    def solve(self, root: complex, right: Array, totals: Array | float = 0.0) -> Array:
        """Solve Delta(root) x = right for x.

        A conserved total makes Delta(0) singular. The solution is then the one that changes the totals
        by `totals`.
        """
        matrix = self.characteristic(root)
        if root == 0 and len(self.totals):
            changes = np.broadcast_to(totals, len(self.totals))
            return np.linalg.lstsq(np.vstack([matrix, self.totals]), np.append(right, changes))[0]
        return np.linalg.solve(matrix, right)

    def roots(self, *, complete: bool = True) -> Array:
        """Return all unstable roots and the stable ones next to them, rightmost first.

        Each conserved total has a root at zero. It is left out, since no perturbation that keeps the total
        excites it. So are the other neutral roots.

        Args:
            complete: What to do if there may be too many unstable roots to list. If true, a RunError is
                raised. If false, those of low frequency are returned, with a warning.
        """
        return self._without_neutral_roots(self._find_rightmost_roots(complete))

    def approximate_roots(self, nodes: int) -> Array:
        """Return the roots of a large system as so many nodes estimate them, rightmost first."""
        is_acting_delay = (self.delays > 0) & self.matrices.any(axis=(1, 2))
        if not is_acting_delay.any():
            return self.roots()
        longest = self.delays[is_acting_delay].max()
        estimates = self._estimate_roots(nodes, longest)
        is_resolved = np.abs(estimates.imag) * longest <= _RESOLVED_RADIANS_PER_NODE * nodes
        return self._without_neutral_roots(sort_rightmost_first(estimates[is_resolved]))

    def polish(self, root: complex) -> tuple[complex, Array]:
        """Return the root next to an estimate, and its null vector. This suits a system of any size.

        Inverse iteration gives the null vectors q and p of Delta to the right and the left, and Newton's
        method then takes the step p Delta q / (p Delta' q).
        """
        if self._zero_roots and abs(root) * self.delays.max() < _NEAR_ZERO:
            # A rough estimate could lead to a neutral root, so the nearest of the others takes its place.
            others = self.approximate_roots(_BASE_NODES)
            root = complex(others[np.abs(others - root).argmin()])
        right = left = np.cos(np.arange(self._size))  # Any start will do that has no symmetry.
        estimate: complex = root if root.imag else root.real  # Real arithmetic is faster.
        for _ in range(_POLISHING_STEPS):
            matrix, slope = self.characteristic(estimate), self.slope(estimate)
            try:
                inverse = np.linalg.inv(matrix)
            except np.linalg.LinAlgError:  # The root is exact.
                return complex(estimate), np.linalg.svd(matrix)[2][-1].conj()
            for _ in range(_INVERSE_ITERATIONS):
                right = inverse @ (slope @ right)
                left = left @ slope @ inverse
                right, left = right / np.abs(right).max(), left / np.abs(left).max()
            step = (left @ matrix @ right) / (left @ slope @ right)
            estimate = estimate - step
            if abs(step) <= _POLISHED * np.abs(matrix).max():
                break
        return complex(estimate), right

    @property
    def _zero_roots(self) -> int:
        return max(len(self.totals), self.neutral_roots)

    def _without_neutral_roots(self, roots: Array) -> Array:
        if 0 < self._zero_roots < len(roots):
            nearest_to_zero = np.argsort(np.abs(roots), kind="stable")[: self._zero_roots]
            return np.delete(roots, nearest_to_zero)
        return roots

    def growth(self) -> float:
        """Return the largest real part of a root."""
        if len(self._delayed_variables) <= _MANY_DELAYED_VARIABLES:
            return float(self.roots()[0].real)

        # Only the roots to the right of a rough estimate matter, and few nodes resolve their low frequencies.
        longest = self.delays[self.matrices.any(axis=(1, 2))].max()
        rough = self._estimate_leading_root(_ROUGH_NODES, longest, self._bound_frequency(1 / longest))
        decay = max(-rough.real, 0) + _ROUGH_MARGIN / longest
        frequency = self._bound_frequency(decay, largest_exponent=math.inf)
        radians = max(frequency, decay) * longest
        nodes = _BASE_NODES + math.ceil(min(radians, _MOST_ROWS_FOR_THE_LEADING_ROOT))
        if self.count_rows(nodes) > _MOST_ROWS_FOR_THE_LEADING_ROOT:
            raise RunError(f"a delay of {longest:g} may have too many roots to search. Use a shorter delay.")

        estimate = self._estimate_leading_root(nodes, longest, frequency)
        with np.errstate(all="ignore"):
            refined = self._refine(np.array([estimate]))[0]
        if abs(refined - estimate) < _LARGEST_REFINEMENT / longest:
            return float(refined.real)
        return float(estimate.real)  # Newton's method fails at a multiple root.

    def critical_delay(self) -> tuple[float, float]:
        """For a system with one delay, find the least delay at which a root is on the imaginary axis.

        i w is a root for the delay tau if the matrix (i w I - A_0)^-1 A_1 has the eigenvalue exp(i w tau).
        So the frequencies w are sought at which an eigenvalue has the modulus 1, and its angle gives tau.

        Returns:
            The delay and the frequency |w|, or (inf, nan) if no delay puts a root on the axis.
        """
        from scipy.optimize import brentq  # It is slow to import, and simulations use this module.

        present, delayed = self.matrices

        def eigenvalues_by_modulus(frequency: Array | float) -> Array:
            shifted = 1j * np.asarray(frequency)[..., None, None] * np.eye(len(present)) - present
            eigenvalues = np.linalg.eigvals(np.linalg.solve(shifted, np.broadcast_to(delayed, shifted.shape)))
            return np.take_along_axis(eigenvalues, np.argsort(np.abs(eigenvalues)), axis=-1)

        def excess_modulus(frequency: float, rank: int) -> float:
            return float(abs(eigenvalues_by_modulus(frequency)[rank]) - 1)

        # No imaginary root exceeds the spectral radius of |A_0| + |A_1|. The scan goes a little further.
        spectral_radius = np.abs(np.linalg.eigvals(np.abs(self.matrices).sum(axis=0))).max()
        highest = 1.1 * spectral_radius + 1e-300  # The tiny term keeps the frequencies from being zero.
        # The roots of complex matrices are not conjugate pairs, so negative frequencies count separately.
        signs = (1, -1) if np.iscomplexobj(self.matrices) else (1,)

        candidates = [(math.inf, math.nan)]
        for sign in signs:
            scanned = sign * highest * _SCANNED_FREQUENCIES
            is_outside_unit_circle = np.abs(eigenvalues_by_modulus(scanned)) > 1
            for index, rank in np.argwhere(np.diff(is_outside_unit_circle, axis=0)):
                frequency = brentq(
                    excess_modulus, scanned[index], scanned[index + 1], args=(rank,), xtol=1e-300, rtol=1e-15
                )
                angle = sign * np.angle(eigenvalues_by_modulus(frequency)[rank]) % (2 * np.pi)
                candidates.append((float(angle / abs(frequency)), abs(frequency)))
        return min(candidates)

    @property
    def _size(self) -> int:
        return self.matrices.shape[-1]

    @property
    def _delayed_variables(self) -> Array:
        """The indices of the variables whose past enters the equations. Only they need a history."""
        return np.flatnonzero(self.matrices[self.delays > 0].any(axis=(0, 1)))

    def count_rows(self, nodes: int) -> int:
        """Return the size of the collocation matrix with this many nodes in the past."""
        return self._size + nodes * len(self._delayed_variables)

    def _find_rightmost_roots(self, complete: bool) -> Array:
        """Choose the number of nodes, and return the roots with those of the conserved totals among them."""
        is_acting_delay = (self.delays > 0) & self.matrices.any(axis=(1, 2))
        if not is_acting_delay.any():
            return sort_rightmost_first(np.linalg.eigvals(self.matrices.sum(axis=0)))

        longest = self.delays[is_acting_delay].max()
        radians = self._bound_frequency(1 / longest) * longest
        nodes = _NODES_PER_BLOCK * math.ceil(2 + radians / _RADIANS_PER_BLOCK)
        if self.count_rows(nodes) <= _MOST_ROWS_FOR_A_LIST:
            return self._find_roots_with(nodes, longest)

        if not complete:
            roots = self._find_roots_with(_ROWS_FOR_A_PARTIAL_LIST // len(self._delayed_variables), longest)
            if roots[0].real > 0:  # A partial list can prove instability, but not stability.
                warnings.warn(
                    "an equilibrium has very many unstable roots; only those of low frequency are listed.",
                    stacklevel=4,
                )
                return roots
        raise RunError(
            f"a delay of {longest:g} may have too many unstable roots to list. Use a shorter delay."
        )

    def _find_roots_with(self, nodes: int, longest: float) -> Array:
        """Return the roots that this many nodes resolve, refined by Newton's method, rightmost first."""
        with np.errstate(all="ignore"):
            # A tiny delay makes the collocation ill-conditioned, but barely moves the roots of the system
            # without delay. So those serve as further estimates.
            from_collocation = self._estimate_roots(nodes, longest)
            without_delay = np.linalg.eigvals(self.matrices.sum(axis=0))
            estimates = np.concatenate([from_collocation, without_delay])
            refined = self._refine(estimates)
            allowed_move = _ARTEFACT * (np.abs(refined) + _ARTEFACT_FLOOR / longest)
            is_root = np.abs(refined - estimates) < allowed_move

        is_from_collocation = np.arange(len(refined)) < len(from_collocation)
        roots = list(refined[is_root & is_from_collocation])
        further = refined[is_root & ~is_from_collocation]
        roots += [root for root in further if not np.isclose(root, roots, rtol=1e-7, atol=1e-12).any()]
        if not roots:
            raise RunError("no characteristic root could be found. Check the scale of the parameters.")
        return sort_rightmost_first(np.array(roots))

    def _estimate_leading_root(self, nodes: int, longest: float, highest_frequency: float) -> complex:
        """Return the rightmost estimate, leaving out the artefacts above the highest possible frequency."""
        estimates = self._estimate_roots(nodes, longest)
        neutral = np.argsort(np.abs(estimates))[: self._zero_roots]
        estimates = np.delete(estimates, neutral)
        possible = estimates[np.abs(estimates.imag) <= highest_frequency]
        if not len(possible):
            possible = estimates
        return complex(max(possible, key=np.real))

    def _bound_frequency(self, decay: float, largest_exponent: float = 1) -> float:
        """Return a bound on the imaginary parts of the roots whose real part is above -decay.

        The argument is like Gershgorin's. Let D be the diagonal of the undelayed matrix, and C a bound on
        the absolute values of all other terms. At a root, |lambda - D|^-1 C has a spectral radius of at
        least 1. That radius falls as the frequency rises, so bisection finds where it passes 1.

        Args:
            decay: How far to the left of the imaginary axis the bound must hold.
            largest_exponent: A cap on decay * tau_j, in the factor exp(decay tau_j) of the delayed terms. The
                default changes nothing if `decay` is one over the longest delay that acts.
        """
        is_delayed = self.delays > 0
        undelayed = self.matrices[self.delays == 0].sum(axis=0)
        diagonal = np.diag(undelayed)
        delay_factors = np.exp(np.minimum(decay * self.delays[is_delayed], largest_exponent))
        delayed_terms = (delay_factors[:, None, None] * np.abs(self.matrices[is_delayed])).sum(axis=0)
        coupling = np.abs(undelayed - np.diag(diagonal)) + delayed_terms
        real_distance = np.maximum(-diagonal.real - decay, 0)

        def is_too_high(frequency: float) -> bool:
            imaginary_distance = np.maximum(frequency - np.abs(diagonal.imag), 0)
            distance = np.hypot(imaginary_distance, real_distance)
            scaled_coupling = coupling / np.maximum(distance, 1e-9 * decay)[:, None]  # Never divide by zero.
            return bool(np.abs(np.linalg.eigvals(scaled_coupling)).max() < 1)

        candidates = decay * _CANDIDATE_FREQUENCIES
        first_too_high = bisect.bisect_left(candidates, True, key=is_too_high)
        return _BOUND_SAFETY * float(candidates[max(first_too_high - 1, 0)])

    def _estimate_roots(self, nodes: int, longest: float) -> Array:
        """Return the eigenvalues of the collocation matrix.

        Its unknowns are the present state, and then the delayed variables at each node in the past, back to
        the longest delay. Its first rows are the equations themselves, with interpolated delayed values. The
        other rows say that the history changes in time as it does along its nodes.
        """
        delayed = self._delayed_variables
        points, weights, differentiation = _make_chebyshev_grid(nodes)
        select_delayed = np.eye(self._size)[delayed]
        from_present = np.kron(differentiation[1:, :1], select_delayed)
        from_past = np.kron(differentiation[1:, 1:], np.eye(len(delayed)))
        history_rows = np.hstack([from_present, from_past])

        equation_rows = np.zeros((self._size, history_rows.shape[1]), self.matrices.dtype)
        for matrix, delay in zip(self.matrices, self.delays, strict=True):
            basis = _evaluate_lagrange_basis(1 - 2 * delay / longest, points, weights)
            equation_rows += np.hstack([basis[0] * matrix, np.kron(basis[1:], matrix[:, delayed])])
        return np.linalg.eigvals(np.vstack([equation_rows, history_rows * 2 / longest]))

    def _refine(self, estimates: Array) -> Array:
        """Apply Newton's method for det Delta = 0 to each estimate. Return NaN where it does not converge.

        By Jacobi's formula, the step det Delta / (det Delta)' is 1 / trace(Delta^-1 Delta').
        """
        roots = estimates.astype(complex)
        for _ in range(_NEWTON_ITERATIONS):
            matrix = self.characteristic(roots)
            determinant = np.linalg.det(matrix)
            is_regular = np.isfinite(determinant) & (determinant != 0)
            step = np.where(determinant == 0, 0j, np.nan)
            ratio = np.linalg.solve(matrix[is_regular], self.slope(roots[is_regular]))
            step[is_regular] = 1 / np.trace(ratio, axis1=1, axis2=2)
            roots = roots - step
        has_converged = np.abs(step) <= _CONVERGED * np.abs(roots) + _CONVERGED_FLOOR / self.delays.max()
        return np.where(has_converged, roots, np.nan)


@functools.cache
def _make_chebyshev_grid(nodes: int) -> tuple[Array, Array, Array]:
    """Return nodes + 1 Chebyshev points from 1 to -1, their barycentric weights and differentiation matrix.

    See Berrut and Trefethen (2004), Barycentric Lagrange interpolation.
    """
    points = np.cos(np.pi * np.arange(nodes + 1) / nodes)
    weights = (-1.0) ** np.arange(nodes + 1)
    weights[[0, -1]] /= 2
    # The identity avoids a division by zero. The diagonal is then set so that each row sums to zero.
    differentiation = weights / weights[:, None] / (points[:, None] - points + np.eye(nodes + 1))
    return points, weights, differentiation - np.diag(differentiation.sum(axis=1))


def _evaluate_lagrange_basis(place: float, points: Array, weights: Array) -> Array:
    """Return the factors by which the values at the points enter the interpolated value at a place."""
    gaps = place - points
    if (gaps == 0).any():
        return (gaps == 0).astype(float)
    terms = weights / gaps
    return terms / terms.sum()


def sort_rightmost_first(roots: Array) -> Array:
    """Sort by falling real part. Of a conjugate pair, the root above the real axis comes first."""
    # The real part is rounded, since those of a pair may differ in their last digits.
    ordered = sorted(roots.astype(complex), key=lambda root: (-float(f"{root.real:.11e}"), -root.imag))
    return np.array(ordered)
