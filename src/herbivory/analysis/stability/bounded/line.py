"""A linear problem along one axis, and its exact modes if all its variables share them.

Leaving out the delays, a small perturbation u of the uniform state obeys

    u_t = A_0 u + A_1 u_x + A_2 u_xx + the same terms of each convolution of u.

Suppose that there is no convolution, and that A_1 = -2 a A_2 for one number a. That holds for one species
with the diffusion D and the drift v = 2 a D, and also if it has stages that do not move. Then each solution
of

    f'' - 2 a f' = -mu f

that meets the conditions at the ends is a mode, and its amplitude obeys u' = (A_0 - mu A_2) u.

With f = exp(a x) g this is the Sturm-Liouville problem g'' = -(mu - a^2) g, where g = 0 at a fixed end,
g' = a g at a zero-flux end and g' = -a g at a zero-gradient end. Its Prüfer angle, arctan(g/g'), rises with
mu and by pi for each zero of g, so every mu is the one root of a known function. See Pryce (1993), Numerical
Solution of Sturm-Liouville Problems.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from herbivory.analysis.stability.dispersion import Dispersion
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Ends, Grid
from herbivory.model.kernels import SpatialKernel
from herbivory.model.quadrature import Panels

# Two coefficients are equal if they differ by less than this fraction.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Kernel:
    """A dispersal kernel with a value for each of its parameters."""

    kernel: SpatialKernel
    values: tuple[tuple[str, float], ...]

    def panels(self, cuts: tuple[float, ...] = ()) -> Panels:
        return self.kernel.panels(dict(self.values), cuts)


@dataclass(frozen=True)
class Line:
    """The linearised equations of some variables along one axis.

    Attributes:
        axis: The length and the ends.
        coefficients: The A_0, A_1 and A_2, indexed [source, delay, order, equation, variable]. Source 0 is u
            itself, and the others are its convolutions.
        sealed: The part of each A_1 that a zero-flux end stops, indexed [source, delay, equation, variable].
        kernels: The kernel of each convolution.
        delays: The delays. The first is zero.
        totals: The weights of the sums that the reactions conserve, indexed [total, variable].
        neutral_roots: The number of roots that are zero in every mode, as `neutral.py` counts them.
    """

    axis: Axis
    coefficients: Array
    sealed: Array
    kernels: tuple[Kernel, ...]
    delays: Array
    totals: Array
    neutral_roots: int

    @property
    def grid(self) -> Grid:
        return Grid((self.axis,))

    @property
    def moves(self) -> bool:
        return bool(self.coefficients[0, :, 1:].any() or self.coefficients[1:].any())

    @functools.cached_property
    def shared_gauge(self) -> float | None:
        """The number a, or None if the variables do not share their modes. On a ring they do, with a = 0."""
        drift, diffusion = self.coefficients[0, :, 1], self.coefficients[0, :, 2]
        if self.coefficients[1:].any():
            return None
        if self.axis.is_ring or not drift.any():
            return 0.0
        if not diffusion.any():
            return None
        gauge = -float(np.vdot(diffusion, drift).real / np.vdot(diffusion, diffusion).real) / 2
        if not np.allclose(drift, -2 * gauge * diffusion, rtol=ROUNDING, atol=0):
            return None
        if "zero-flux" in self.axis.ends and not np.allclose(self.sealed[0], drift, rtol=ROUNDING, atol=0):
            return None
        return gauge

    def wavenumber(self, mode: int) -> float:
        """Return the wavenumber of a mode. Modes are counted from 0 here, whatever the ends are."""
        return float(self.grid.wavenumber(mode + self.axis.first_mode))

    def movement(self, mode: int) -> Array:
        """Return what movement adds to A_0 for a shared mode, indexed [delay, equation, variable]."""
        drift, diffusion = self.coefficients[0, :, 1], self.coefficients[0, :, 2]
        assert self.shared_gauge is not None
        if self.shared_gauge:
            length = self.axis.length
            mu = _find_eigenvalue(mode, self.shared_gauge * length, self.axis.ends) / length**2
            return np.asarray(-mu * diffusion)
        wavenumber = self.wavenumber(mode)
        if wavenumber and drift.any():
            return np.asarray(1j * wavenumber * drift - wavenumber**2 * diffusion)
        return np.asarray(-(wavenumber**2) * diffusion)

    def linearise(self, mode: int) -> Linearisation:
        """Return the linear system that the amplitude of a shared mode obeys."""
        movement = self.movement(mode)
        totals = self.totals[:0] if movement.any() else self.totals
        return Linearisation(self.coefficients[0, :, 0] + movement, self.delays, totals, self.neutral_roots)

    def local_terms(self, gauge: float) -> Array:
        """Return the coefficients that g obeys if u = exp(gauge x) g, without those of the convolutions."""
        reaction, drift, diffusion = np.moveaxis(self.coefficients[0], 1, 0)
        shifted = [reaction + gauge * drift + gauge**2 * diffusion, drift + 2 * gauge * diffusion, diffusion]
        return np.stack(shifted, axis=1)

    def dispersion(self, gauge: float) -> Dispersion:
        """Return the dispersion relation under a gauge. It tells roughly which modes grow."""
        convolved = zip([kernel.panels() for kernel in self.kernels], self.coefficients[1:], strict=True)
        acting = tuple((panels, terms) for panels, terms in convolved if terms.any())
        return Dispersion(self.local_terms(gauge), self.delays, self.totals[:0], acting, self.neutral_roots)


@functools.lru_cache(maxsize=4096)
def _find_eigenvalue(mode: int, gauge: float, ends: Ends) -> float:
    """Return mu for the mode with so many zeros, on an axis of length 1."""
    if ends[0] == ends[1]:
        if ends[0] == "fixed":
            return gauge**2 + ((mode + 1) * math.pi) ** 2
        if mode == 0:  # This mode is exp(2 a x) between zero-flux ends, and 1 between zero-gradient ends.
            return 0.0
        return gauge**2 + (mode * math.pi) ** 2

    # These are g and g' at an end, but for a common factor.
    at_end = {"fixed": (0.0, 1.0), "zero-flux": (1.0, gauge), "zero-gradient": (1.0, -gauge)}
    # This is the angle that the mode must reach. At a fixed upper end, the zero of g counts as pi and not 0.
    target = (math.atan2(*at_end[ends[1]]) or math.pi) + mode * math.pi

    def excess_angle(square: float) -> float:
        return _find_final_angle(square, *at_end[ends[0]]) - target

    # No mode decays faster along x than the first bound allows, and none has more half waves than the second.
    lowest = -((abs(gauge) + 2) ** 2)
    highest = ((mode + 1) * math.pi) ** 2
    return float(gauge**2 + brentq(excess_angle, lowest, highest, xtol=1e-14, maxiter=500))


def _find_final_angle(square: float, value: float, slope: float) -> float:
    """Return the Prüfer angle at x = 1 of the solution of g'' = -square g with this value and slope at 0."""
    rate = math.sqrt(abs(square))
    if square > 0:
        zeros, phase = divmod(math.atan2(rate * value, slope) + rate, math.pi)
        return zeros * math.pi + math.atan2(math.sin(phase), rate * math.cos(phase))
    # The solution is made of cosh and sinh, and has one zero at most. It is divided by cosh(rate) here.
    reach = math.tanh(rate) / rate if rate else 1.0
    return math.atan2(value + slope * reach, slope - square * value * reach) % (2 * math.pi)
