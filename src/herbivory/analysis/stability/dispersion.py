"""The growth rate of waves on a uniform state, as a function of their wavenumber."""

import math
from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.analysis.stability.linear import Linearisation, at_wavenumber
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.errors import InputError, RunError
from herbivory.model.derivatives import jacobians
from herbivory.model.kernels import gain_name
from herbivory.model.model import Model, Values
from herbivory.model.quadrature import Panels

FINEST_MODE = 10_000  # the last that is asked, where no grid says otherwise

# The ratio of the modes at which growth is first sampled. Its humps are broad, however narrow the unstable band.
_RATIO_WITH_DELAY, _RATIO = 1.5, 1.05
_HUMPS = 3  # the highest ones, whose tops are then found
_ROUNDING = 1e-13  # of the largest rate in the matrix: growth below this cannot be told from none


@dataclass(frozen=True)
class Dispersion:
    coefficients: Array  # of the local terms, as `jacobians` gives them
    delays: Array  # the first is zero
    totals: Array  # [total, variable]: the weights of the sums that a uniform state conserves
    convolved: tuple[tuple[Panels, Array], ...] = ()  # each kernel, and the coefficients of its transform

    def at(self, wavenumber: float) -> Linearisation:
        moves = wavenumber != 0 and (self.coefficients[:, 1:].any() or self.convolved)
        conserved = self.totals[:0] if moves else self.totals
        return Linearisation(self._matrices(wavenumber), self.delays, conserved)

    def _matrices(self, wavenumber: float) -> Array:
        terms = (kernel.transform(wavenumber) * factors for kernel, factors in self.convolved)
        return at_wavenumber(sum(terms, self.coefficients), wavenumber)

    @property
    def has_delay(self) -> bool:
        parts = (self.coefficients, *(factors for _, factors in self.convolved))
        return any(part[self.delays > 0].any() for part in parts)

    def growth(self, wavenumbers: Array) -> Array:
        """The largest real part of a root at each; NaN where the roots are too many to find."""
        matrices = np.array([self._matrices(k) for k in wavenumbers])
        growth = np.linalg.eigvals(matrices.sum(axis=1)).real.max(axis=1)
        for n in range(len(wavenumbers)) if self.has_delay or len(self.totals) else ():
            try:
                growth[n] = self.at(wavenumbers[n]).growth()
            except RunError:
                growth[n] = np.nan
        is_rounding = np.abs(growth) < _ROUNDING * np.abs(matrices).max(axis=(1, 2, 3))
        return np.where(is_rounding, -np.abs(growth), growth)

    def sampled_modes(self, first: int, last: int) -> Array:
        ratio = (
            _RATIO_WITH_DELAY if self.has_delay and not self.convolved else _RATIO
        )  # a transform has lobes
        lowest = max(first, 1)
        count = math.ceil(math.log(last / lowest) / math.log(ratio)) + 1
        return np.unique([first, *np.geomspace(lowest, last, count).round().astype(int)])

    def fastest_mode(self, grid: Grid, last: int = FINEST_MODE, first: int = 0) -> tuple[float, float]:
        """Of a domain's modes from `first` to `last`, the wavenumber of the one that grows fastest, and its rate."""
        modes = self.sampled_modes(max(first, grid.first_mode), last)
        growth = np.nan_to_num(self.growth(grid.wavenumber(modes)), nan=-np.inf)
        known = dict(zip(modes.tolist(), growth.tolist(), strict=True))

        def rate(mode: int) -> float:
            if mode not in known:
                found = self.growth(np.array([grid.wavenumber(mode)]))[0]
                known[mode] = -np.inf if np.isnan(found) else float(found)
            return known[mode]

        padded = np.pad(growth, 1, constant_values=-np.inf)
        humps = np.flatnonzero((growth > padded[:-2]) & (growth >= padded[2:]))
        for n in humps[np.argsort(-growth[humps])][:_HUMPS]:
            low, high = int(modes[max(n - 1, 0)]), int(modes[min(n + 1, len(modes) - 1)])
            while low < high and n < len(modes) - 1:  # bisect on the slope
                middle = (low + high) // 2
                low, high = (middle + 1, high) if rate(middle + 1) > rate(middle) else (low, middle)
        best = max(known, key=known.__getitem__)
        return grid.wavenumber(best), known[best] if known[best] > -np.inf else np.nan


def dispersion_at(model: Model, state: Array, values: Values) -> Dispersion:
    model = model.for_analysis
    local = model.for_short_waves(values)
    coefficients = jacobians(model, state, local)
    if not np.isfinite(coefficients).all():
        raise InputError(
            f"{model.name} has no derivative at {state}. Choose another equilibrium with `near`."
        )
    delays = np.array(
        [0.0, *model.delay_values(values, state)]
    )  # at an equilibrium, their changes do not matter
    if not (delays >= 0).all():
        raise InputError(
            f"a delay of {model.name} changes with t or x, or is negative at the equilibrium, so it has no roots. "
            "Use a sweep."
        )
    convolved = []
    for name, kernel in model.kernels.items():  # the coefficients are linear in each gain
        panels = kernel.panels(values)
        gain = np.float64(panels.magnitude or 1)
        convolved.append(
            (panels, (jacobians(model, state, local | {gain_name(name): gain}) - coefficients) / gain)
        )
    return Dispersion(coefficients, delays, conserved_totals(model, values).weights, tuple(convolved))


def linearise(model: Model, state: Array, values: Values, wavenumber: float = 0.0) -> Linearisation:
    return dispersion_at(model, state, values).at(wavenumber)
