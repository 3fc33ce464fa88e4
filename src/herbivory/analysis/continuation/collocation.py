"""The equations of a cycle, by collocation (Engelborghs, Luzyanina, in 't Hout and Roose 2000).

With time in periods T, the profile u solves u' = T f(u(s), u(s - tau/T), ...) at the points of a mesh.
The unknowns are the profile, log T and the parameter. An integral condition fixes the phase.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from herbivory.analysis.continuation.floquet import Spectrum, floquet
from herbivory.analysis.continuation.mesh import DEGREE, DIFFERENTIATION, Mesh
from herbivory.analysis.continuation.newton import Entries, Equations, Point, border
from herbivory.analysis.continuation.span import Span
from herbivory.analysis.continuation.system import System
from herbivory.arrays import Array

_PERIOD_WEIGHT = 0.5
_GROWTH_PER_INTERVAL = 1.5  # e-foldings of a perturbation. Many more would be damped like a stiff decay


@dataclass(frozen=True)
class Coordinates:
    """Per variable, the profile holds log(value/unit) or value/unit."""

    logarithmic: Array
    unit: Array

    def values(self, profile: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.unit * np.where(self.logarithmic, np.exp(profile), profile)

    def stretch(self, values: Array) -> Array:
        """The derivative of the values by the profile."""
        return np.where(self.logarithmic, values, self.unit)


@dataclass(frozen=True)
class Collocated:
    """Arrays are indexed [point, equation] first."""

    residual: Array
    velocity: Array  # per period
    present: Array  # the velocity's derivatives by the present profile
    by_profile: Entries  # its columns are not wrapped: those of earlier periods are negative
    by_period: Array
    by_parameter: Array


@dataclass(frozen=True, eq=False)
class Cycles(Equations):
    system: System
    span: Span
    coordinates: Coordinates
    mesh: Mesh
    _spectra: dict[bytes, Spectrum] = field(default_factory=dict, init=False)

    def profile(self, x: Array) -> Array:
        return x[:-2].reshape(-1, self.system.size)

    def sizes(self, x: Array) -> Array:
        """Per variable, the change that counts as large."""
        return np.maximum(np.ptp(self.profile(x), axis=0) / 2, 1)

    def weights(self, x: Array) -> Array:
        of_profile = np.outer(np.sqrt(self.mesh.quadrature / self.system.size), 1 / self.sizes(x))
        return np.append(of_profile, [_PERIOD_WEIGHT, 1 / self.span.scale(x[-1])])

    def linearised(self, x: Array, guess: Array) -> tuple[Array, Entries]:
        found, size = self.collocated(x), len(x) - 2
        wrapped = replace(found.by_profile, columns=found.by_profile.columns % size)
        columns = Entries.of(
            np.column_stack([found.by_period.ravel(), found.by_parameter.ravel()]), left=size
        )

        shift = self.mesh.rises(self.profile(guess)) * (self.mesh.quadrature / self._widths)[:, None]
        shift = np.ravel(shift / self.sizes(guess) ** 2)
        phase, factor = border(shift, size)
        return np.append(found.residual, factor * shift @ (x - guess)[:-2]), wrapped + columns + phase

    def collocated(self, x: Array) -> Collocated:
        profile, period, values = self.profile(x), np.exp(x[-2]), self.system.values(x[-1:])
        lags = np.maximum(self.system.delays(values), 0) / period  # Newton's method may overshoot zero
        stencils = [self.mesh.stencil(np.nan_to_num(self.mesh.points - lag)) for lag in lags[1:]]
        nodes = [profile[stencil.rows % len(profile)] for stencil in stencils]
        delayed = [np.einsum("tn,tnv->tv", s.weights, n) for s, n in zip(stencils, nodes, strict=True)]

        states = self.coordinates.values(np.array([profile, *delayed]))
        stretch = self.coordinates.stretch(states)
        rates, factor = self.system.rates(states, values), period / stretch[0]
        velocity = factor * rates.values
        slopes = factor[:, None, :, None] * rates.by_state * stretch.transpose(1, 0, 2)[:, :, None, :]
        logarithms = np.flatnonzero(self.coordinates.logarithmic)
        slopes[:, 0, logarithms, logarithms] -= velocity[:, logarithms]

        widths, own_rows = self._widths[:, None], np.arange(len(profile))[:, None]
        by_profile = self._differentiation + self._entries(slopes[:, 0], own_rows, -widths)
        by_period, by_parameter = velocity.copy(), factor * rates.by_parameter[..., 0]
        for n, stencil in enumerate(stencils, 1):
            by_profile += self._entries(slopes[:, n], stencil.rows, -widths * stencil.weights)
            drift = np.einsum(
                "tev,tv->te", slopes[:, n], np.einsum("tn,tnv->tv", stencil.slopes, nodes[n - 1])
            )
            by_period += drift * lags[n]
            by_parameter -= drift * rates.delays_by_parameter[n, 0] / period
        residual = self.mesh.rises(profile) - widths * velocity
        return Collocated(
            residual, velocity, slopes[:, 0], by_profile, -widths * by_period, -widths * by_parameter
        )

    def spectrum(self, x: Array) -> Spectrum:
        """The period is cut where the motion is fastest. Near a saddle, the monodromy would be ill-conditioned."""
        if (key := x.tobytes()) not in self._spectra:
            profile = self.profile(x)
            speed = np.abs(self.mesh.rises(profile) / self.sizes(x)).max(axis=1) / self._widths
            first = int(speed[DEGREE - 1 :: DEGREE].argmax()) + 1
            rolled = np.append(np.roll(profile, -DEGREE * first, axis=0), x[-2:])
            with np.errstate(all="ignore"):
                found = replace(self, mesh=self.mesh.rolled(first)).collocated(rolled)
                self._spectra[key] = floquet(found.by_profile, found.velocity)
        return self._spectra[key]

    def exponents(self, x: Array) -> Array:
        """The logarithms of the multipliers."""
        return np.log(self.spectrum(x).multipliers + np.finfo(float).tiny)

    def extremes(self, x: Array) -> Array:
        return self.coordinates.values(self.mesh.extremes(self.profile(x)))

    def suited_mesh(self, x: Array, intervals: int) -> Mesh:
        with np.errstate(all="ignore"):
            present = np.nan_to_num(self.collocated(x).present[DEGREE // 2 :: DEGREE])
        growth = np.linalg.eigvals(present).real.max(axis=1)
        return self.mesh.adapted(self.profile(x) / self.sizes(x), intervals, growth / _GROWTH_PER_INTERVAL)

    @cached_property
    def _widths(self) -> Array:
        return np.repeat(self.mesh.widths, DEGREE)

    @cached_property
    def _differentiation(self) -> Entries:
        identity = np.broadcast_to(np.eye(self.system.size), (len(self._widths), *[self.system.size] * 2))
        weights = np.tile(DIFFERENTIATION, (self.mesh.intervals, 1))
        return self._entries(identity, np.repeat(self.mesh.rows, DEGREE, axis=0), weights)

    def _entries(self, matrices: Array, rows: Array, weights: Array) -> Entries:
        """Per point, a matrix times a weighted sum of some rows of the profile."""
        size = self.system.size
        equations, variables = np.nonzero(matrices.any(axis=0))
        values = weights[:, :, None] * matrices[:, None, equations, variables]
        own = size * np.arange(len(rows))[:, None, None] + equations
        columns = size * rows[:, :, None] + variables
        return Entries(np.broadcast_to(own, values.shape).ravel(), columns.ravel(), values.ravel())


def moved(point: Point, mesh: Mesh) -> Point:
    """The cycle and its tangent, interpolated on another mesh."""
    old = point.equations
    x, tangent = (
        np.append(old.mesh.at(old.profile(each), mesh.points), each[-2:]) for each in (point.x, point.tangent)
    )
    return Point.heading(replace(old, mesh=mesh), x, tangent)
