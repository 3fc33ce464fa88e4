"""The dispersion relation: the growth rate of a small wave on a uniform state, against its wavenumber.

For a perturbation exp(lambda t + i k x), a space derivative becomes a factor i k, and a convolution becomes
the Fourier transform of its dispersal kernel at k. What is left is a linear system of delay equations with
matrices A_j(k), whose roots lambda `linear.py` finds. See Murray (2003), Mathematical Biology II.

This file builds those matrices from a model, finds the mode of a domain that grows fastest, and tests whether
the growth rate rises without bound as waves get shorter.
"""

import math
from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.analysis.stability.linear import Linearisation, at_wavenumber
from herbivory.analysis.stability.neutral import count_neutral_roots
from herbivory.analysis.stability.sliding import refuse_sliding_state
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.errors import InputError, RunError
from herbivory.model.derivatives import jacobians
from herbivory.model.kernels import gain_name
from herbivory.model.model import Model, Values
from herbivory.model.quadrature import Panels

# The number of the last mode that is considered, unless a caller gives another.
FINEST_MODE = 10_000

# The growth rate is first sampled at modes whose numbers rise by one of these ratios. Its humps are broad,
# however narrow the band in which it is positive. A delay makes each sample costly, so the coarse ratio is
# used then, unless there is a dispersal kernel, whose transform has narrow lobes.
_FINE_RATIO = 1.05
_COARSE_RATIO = 1.5
# The tops of this many of the highest humps are then located exactly.
_HUMPS_CLIMBED = 3
# A growth rate below this fraction of the largest entry of the matrices cannot be told from zero.
_ROUNDING = 1e-13

# Ill-posedness is judged at two wavenumbers far beyond those of the grid, in units of 1/(its spacing).
_SHORT_WAVE = 1e3
_SHORTER_WAVE = 1e4
# A quantity that grows by more than this factor from the one to the other is taken to be unbounded.
_UNBOUNDED_RISE = 2.5
# The rounding error of an eigenvalue there, as a fraction of the largest entry of the matrices.
_EIGENVALUE_ROUNDING = 1e-14
# A point in the right half-plane that is unlikely to be an eigenvalue of any model.
_GENERIC_POINT = np.e + 1j

ILL_POSED = (
    "the movement terms are ill-posed: the growth rate rises without bound as waves get shorter, so the grid "
    "would decide the result. Make the diffusion positive, or add a term that damps short waves."
)


@dataclass(frozen=True)
class Dispersion:
    """A model linearised at a uniform state, for all wavenumbers.

    Attributes:
        coefficients: The derivatives of the local terms, indexed [delay, order of the space derivative,
            equation, variable].
        delays: The delays. The first is zero.
        totals: The gradients of the totals that a uniform state conserves, indexed [total, variable].
        convolved: Each dispersal kernel, with the coefficients that its Fourier transform multiplies. They
            are indexed like `coefficients`. `Panels` is the quadrature that gives that transform.
        neutral_roots: The number of roots that are zero in every wave, as `neutral.py` counts them.
    """

    coefficients: Array
    delays: Array
    totals: Array
    convolved: tuple[tuple[Panels, Array], ...] = ()
    neutral_roots: int = 0

    @property
    def has_delay(self) -> bool:
        """Whether any term with a positive delay is left after linearising."""
        parts = [self.coefficients, *(coefficients for _, coefficients in self.convolved)]
        return any(part[self.delays > 0].any() for part in parts)

    @property
    def mode_ratio(self) -> float:
        """The ratio of two wavenumbers between which no hump of the growth rate can hide."""
        return _COARSE_RATIO if self.has_delay and not self.convolved else _FINE_RATIO

    def at(self, wavenumber: float) -> Linearisation:
        """Return the linear system that a wave of this wavenumber obeys."""
        if self._conserves_totals(wavenumber):
            return Linearisation(self._matrices(wavenumber), self.delays, self.totals)
        return Linearisation(self._matrices(wavenumber), self.delays, neutral_roots=self.neutral_roots)

    def growth(self, wavenumbers: Array) -> Array:
        """Return the growth rate at each wavenumber, or NaN where the roots are too many to search."""
        matrices = np.array([self._matrices(wavenumber) for wavenumber in wavenumbers])
        # Without delays, the roots are the eigenvalues, which one call finds for all wavenumbers.
        roots = np.linalg.eigvals(matrices.sum(axis=1))
        if 0 < self.neutral_roots < roots.shape[1]:
            roots = np.take_along_axis(roots, np.argsort(np.abs(roots))[:, self.neutral_roots :], axis=1)
        growth = roots.real.max(axis=1)
        if self.has_delay or len(self.totals):
            for index, wavenumber in enumerate(wavenumbers):
                if not self.has_delay and not self._conserves_totals(wavenumber):
                    continue
                try:
                    growth[index] = self.at(wavenumber).growth()
                except RunError:
                    growth[index] = np.nan
        # A rate that cannot be told from zero is made negative or zero, so that it never counts as growth.
        is_rounding = np.abs(growth) < _ROUNDING * np.abs(matrices).max(axis=(1, 2, 3))
        return np.where(is_rounding, -np.abs(growth), growth)

    def sample_modes(self, first: int, last: int) -> Array:
        """Return mode numbers from `first` to `last` that show each hump of the growth rate."""
        lowest = max(first, 1)
        count = math.ceil(math.log(last / lowest) / math.log(self.mode_ratio)) + 1
        return np.unique([first, *np.geomspace(lowest, last, count).round().astype(int)])

    def fastest_mode(self, grid: Grid, last: int = FINEST_MODE, first: int = 0) -> tuple[float, float]:
        """Find the mode of a domain that grows fastest.

        Args:
            grid: The domain, whose size and boundary decide the wavenumber of each mode.
            last: The number of the last mode to consider.
            first: The number of the first one, if the domain admits it.

        Returns:
            Its wavenumber and its growth rate. The rate is NaN if it could be found for no mode.
        """
        modes = self.sample_modes(max(first, grid.first_mode), last)
        sampled = np.nan_to_num(self.growth(grid.wavenumber(modes)), nan=-np.inf)
        growth_by_mode = dict(zip(modes.tolist(), sampled.tolist(), strict=True))

        def growth_of(mode: int) -> float:
            if mode not in growth_by_mode:
                growth = float(self.growth(np.array([grid.wavenumber(mode)]))[0])
                growth_by_mode[mode] = -np.inf if math.isnan(growth) else growth
            return growth_by_mode[mode]

        padded = np.pad(sampled, 1, constant_values=-np.inf)
        humps = np.flatnonzero((sampled > padded[:-2]) & (sampled >= padded[2:]))
        for hump in humps[np.argsort(-sampled[humps])][:_HUMPS_CLIMBED]:
            if hump == len(modes) - 1:  # The growth rate is still rising at the last mode.
                continue
            # Bisection on the sign of the slope visits the top, and so enters it in `growth_by_mode`.
            low = int(modes[max(hump - 1, 0)])
            high = int(modes[hump + 1])
            while low < high:
                middle = (low + high) // 2
                if growth_of(middle + 1) > growth_of(middle):
                    low = middle + 1
                else:
                    high = middle

        fastest = max(growth_by_mode, key=growth_of)
        if growth_of(fastest) == -np.inf:
            return grid.wavenumber(fastest), np.nan
        return grid.wavenumber(fastest), growth_of(fastest)

    def _conserves_totals(self, wavenumber: float) -> bool:
        """Tell whether a wave conserves all totals. Movement carries them from one place to another."""
        has_movement = self.coefficients[:, 1:].any() or self.convolved
        return wavenumber == 0 or not has_movement

    def _matrices(self, wavenumber: float) -> Array:
        coefficients = self.coefficients
        for kernel, kernel_coefficients in self.convolved:
            coefficients = coefficients + kernel.transform(wavenumber) * kernel_coefficients
        return at_wavenumber(coefficients, wavenumber)


def dispersion_at(model: Model, state: Array, values: Values) -> Dispersion:
    """Linearise a model at a uniform state, with a single number for each parameter in `values`.

    Raises:
        InputError: The model has no derivative there, or a delay is not a constant of at least zero.
    """
    model = model.for_analysis
    refuse_sliding_state(model, state, values)
    # A convolution averages a very short wave away, so these values leave only the local terms.
    local_values = model.for_short_waves(values)
    coefficients = jacobians(model, state, local_values)
    if not np.isfinite(coefficients).all():
        raise InputError(
            f"{model.name} has no derivative at {state}. Choose another equilibrium with `near`."
        )

    # A delay that depends on the state counts with its value at the equilibrium. Its changes are of second
    # order, since the history that it looks at is constant.
    delays = np.array([0.0, *model.delay_values(values, state)])
    if not (delays >= 0).all():
        raise InputError(
            f"a delay of {model.name} changes with t or x, or is negative at the equilibrium, so it has no "
            "roots. Use a sweep."
        )

    # A kernel's gain is the factor by which its convolution multiplies a wave. The coefficients are linear in
    # each gain, so one difference gives the part that belongs to it exactly.
    convolved = []
    for name, kernel in model.kernels.items():
        panels = kernel.panels(values)
        gain = np.float64(panels.magnitude or 1)
        with_gain = jacobians(model, state, local_values | {gain_name(name): gain})
        convolved.append((panels, (with_gain - coefficients) / gain))
    totals = conserved_totals(model, values)
    gradients = totals.gradients(state)
    neutral_roots = 0
    if len(gradients):
        terms = np.array([coefficients, *(each for _, each in convolved)])
        neutral_roots = count_neutral_roots(terms, gradients[totals.is_local])
    return Dispersion(coefficients, delays, gradients, tuple(convolved), neutral_roots)


def linearise(model: Model, state: Array, values: Values, wavenumber: float = 0.0) -> Linearisation:
    """Return the linear system that a wave of one wavenumber obeys on a uniform state."""
    return dispersion_at(model, state, values).at(wavenumber)


def ill_posed(coefficients: Array, spacing: float) -> bool:
    """Return whether ever shorter waves grow ever faster, so that the grid would decide a run's result.

    Args:
        coefficients: The result of `jacobians`, at one state or at many. One ill-posed state is enough.
        spacing: The width of a cell of the grid. The waves that are tested are far shorter.
    """
    coefficients = np.nan_to_num(coefficients, posinf=0, neginf=0)
    short = at_wavenumber(coefficients, _SHORT_WAVE / spacing)
    shorter = at_wavenumber(coefficients, _SHORTER_WAVE / spacing)
    rounding = _EIGENVALUE_ROUNDING * np.abs(shorter).max(axis=(-3, -2, -1))
    if (_undelayed_growth(shorter) > _UNBOUNDED_RISE * np.abs(_undelayed_growth(short)) + rounding).any():
        return True

    # Delayed movement that outweighs the present movement gives roots that drift to the right like log k.
    has_delayed_movement = coefficients[..., 1:, 1:, :, :].any()
    if not has_delayed_movement:
        return False
    return bool((_delayed_dominance(shorter) > _UNBOUNDED_RISE * _delayed_dominance(short) + 1).any())


def _undelayed_growth(matrices: Array) -> Array:
    """Return the growth rate under the undelayed terms alone."""
    return np.linalg.eigvals(matrices[..., 0, :, :]).real.max(axis=-1)


def _delayed_dominance(matrices: Array) -> Array:
    """Return how far the delayed terms outweigh the others: the spectral radius of (z I - A_0)^-1 sum A_j."""
    undelayed = _GENERIC_POINT * np.eye(matrices.shape[-1]) - matrices[..., 0, :, :]
    delayed = matrices[..., 1:, :, :].sum(axis=-3)
    return np.abs(np.linalg.eigvals(np.linalg.solve(undelayed, delayed))).max(axis=-1)
