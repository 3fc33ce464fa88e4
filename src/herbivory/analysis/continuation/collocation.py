"""The equations of a cycle, as a periodic boundary value problem that is discretised by collocation.

With time s counted in periods T, a cycle solves

    u'(s) = T f(u(s), u(s - tau_1/T), ...; p),     u(s + 1) = u(s).

u is a piecewise polynomial from `mesh.py`, and the equation is demanded at each point of the mesh. Any shift
in time of a solution is one too, so a phase condition is added: the integral of (u - g) . g' is zero, where g
is the guess. The unknowns x are the flattened profile, then log T, and then the parameter p. See Engelborghs,
Luzyanina, in 't Hout and Roose (2000), Collocation methods for the computation of periodic solutions of delay
differential equations.

Each conserved total replaces one of the equations by a condition from `cycle_totals.py`.

`cycles.py` follows the solutions of these equations, and `floquet.py` gets the multipliers from their
Jacobian.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from herbivory.analysis.continuation.cycle_totals import linearise_mean_conditions
from herbivory.analysis.continuation.floquet import Spectrum, compute_spectrum
from herbivory.analysis.continuation.mesh import DEGREE, DIFFERENTIATION, Mesh
from herbivory.analysis.continuation.span import Span
from herbivory.analysis.continuation.system import System
from herbivory.analysis.tracing.corrector import Equations, Point, SparseMatrix, make_border
from herbivory.arrays import Array

# The index of log T among the unknowns. The profile is all that comes before it.
LOG_PERIOD = -2

# The weight of log T in the length of a step.
_PERIOD_WEIGHT = 0.5
# A perturbation should grow by no more than this many factors of e within one interval. The Radau method
# would damp a much faster growth as if it were a stiff decay, and the multiplier would be wrong.
_MOST_GROWTH_PER_INTERVAL = 1.5


@dataclass(frozen=True)
class Coordinates:
    """How a profile encodes the variables: as log(value/unit), or as value/unit.

    Logarithms resolve the deep troughs of an outbreak cycle, and keep a variable positive.

    Attributes:
        is_logarithmic: For each variable, whether the profile holds its logarithm.
        unit: For each variable, its unit.
    """

    is_logarithmic: Array
    unit: Array

    def to_values(self, profile: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.unit * np.where(self.is_logarithmic, np.exp(profile), profile)

    def derivative(self, values: Array) -> Array:
        """Return the derivative of each value by its entry of the profile."""
        return np.where(self.is_logarithmic, values, self.unit)


@dataclass(frozen=True)
class Collocation:
    """The collocation equations and their derivatives at given unknowns, in the coordinates of the profile.

    Each equation is multiplied by the width of its interval.

    Attributes:
        residual: The left side less the right side, indexed [point, equation].
        velocity: The right side T f without that width, indexed [point, equation].
        velocity_by_present: Its derivatives by the undelayed profile, indexed [point, equation, variable].
        by_profile: The derivatives of the flattened residual by the flattened profile. The columns are not
            wrapped round, so those of earlier periods are negative.
        by_log_period: The derivatives of the residual by log T, indexed [point, equation].
        by_parameter: Its derivatives by the parameter, indexed [point, equation].
    """

    residual: Array
    velocity: Array
    velocity_by_present: Array
    by_profile: SparseMatrix
    by_log_period: Array
    by_parameter: Array


@dataclass(frozen=True, eq=False)
class CycleEquations(Equations):
    """The collocation equations and the phase condition, on one mesh.

    Attributes:
        system: The function f.
        span: The range of the parameter.
        coordinates: How the profile encodes the variables.
        mesh: The mesh.
    """

    system: System
    span: Span
    coordinates: Coordinates
    mesh: Mesh
    _spectra: dict[bytes, Spectrum] = field(default_factory=dict, init=False)

    def profile(self, x: Array) -> Array:
        """Return the profile within the unknowns or within a tangent, indexed [point, variable]."""
        return x[:LOG_PERIOD].reshape(-1, self.system.size)

    def profile_scales(self, x: Array) -> Array:
        """Return, for each variable, the change of its profile that counts as large.

        That is half the range of the profile, but at least 1.
        """
        return np.maximum(np.ptp(self.profile(x), axis=0) / 2, 1)

    def weights(self, x: Array) -> Array:
        # These weights make the length of a profile its root mean square over time and over the variables.
        of_profile = np.outer(np.sqrt(self.mesh.quadrature / self.system.size), 1 / self.profile_scales(x))
        return np.append(of_profile, [_PERIOD_WEIGHT, 1 / self.span.scale(x[-1])])

    def linearise(self, x: Array, guess: Array) -> tuple[Array, SparseMatrix]:
        collocation = self.collocate(x)
        size = len(x) - 2
        # The profile is periodic, so the columns of earlier periods are those of this one.
        by_profile = replace(collocation.by_profile, columns=collocation.by_profile.columns % size)
        last_columns = np.column_stack([collocation.by_log_period.ravel(), collocation.by_parameter.ravel()])

        guess_slopes = self.mesh.scaled_slopes(self.profile(guess))
        phase_coefficients = guess_slopes * (self.mesh.quadrature / self._point_widths)[:, None]
        phase_coefficients = np.ravel(phase_coefficients / self.profile_scales(guess) ** 2)
        phase_row, border_factor = make_border(phase_coefficients, row=size)
        phase_residual = border_factor * phase_coefficients @ (x - guess)[:LOG_PERIOD]

        jacobian = by_profile + SparseMatrix.from_dense(last_columns, left=size) + phase_row
        residual = np.append(collocation.residual, phase_residual)

        conditions = linearise_mean_conditions(self.system, self.mesh, self.coordinates.to_values, x)
        for pivot, (excess, gradient) in conditions.items():
            # The equation that is given up has the most weight in the total: where its variable is largest.
            row = int(self.profile(guess)[:, pivot].argmax()) * self.system.size + pivot
            condition_row, condition_factor = make_border(gradient, row)
            jacobian = jacobian.select(jacobian.rows != row) + condition_row
            residual[row] = condition_factor * excess
        return residual, jacobian

    def collocate(self, x: Array) -> Collocation:
        """Evaluate the collocation equations and their derivatives."""
        profile = self.profile(x)
        period = np.exp(x[LOG_PERIOD])
        values = self.system.values(x[-1:])

        # The lags are the delays in periods. Newton's method may overshoot to a negative delay.
        lags = np.maximum(self.system.delays(values), 0) / period
        stencils = [self.mesh.make_stencil(np.nan_to_num(self.mesh.points - lag)) for lag in lags[1:]]
        at_nodes = [profile[stencil.rows % len(profile)] for stencil in stencils]
        # In the subscripts, t is the point in time, n the node, e the equation and v the variable.
        delayed_profiles = [
            np.einsum("tn,tnv->tv", stencil.weights, nodes)
            for stencil, nodes in zip(stencils, at_nodes, strict=True)
        ]

        # The chain rule takes the model's rates and their derivatives into the coordinates of the profile.
        states = self.coordinates.to_values(np.array([profile, *delayed_profiles]))
        state_by_profile = self.coordinates.derivative(states)
        rates = self.system.rates(states, values)
        to_velocity = period / state_by_profile[0]
        velocity = to_velocity * rates.values
        # The result is indexed [point, delay, equation, variable].
        column_factors = state_by_profile.transpose(1, 0, 2)[:, :, None, :]
        velocity_by_profile = to_velocity[:, None, :, None] * rates.by_state * column_factors
        # For a logarithm, the velocity T f/u also depends on the profile through its denominator.
        logarithms = np.flatnonzero(self.coordinates.is_logarithmic)
        velocity_by_profile[:, 0, logarithms, logarithms] -= velocity[:, logarithms]

        widths = self._point_widths[:, None]
        own_rows = np.arange(len(profile))[:, None]
        by_profile = self._differentiation + self._assemble(velocity_by_profile[:, 0], own_rows, -widths)
        velocity_by_log_period = velocity.copy()
        velocity_by_parameter = to_velocity * rates.by_parameter[..., 0]
        for delay, (stencil, nodes) in enumerate(zip(stencils, at_nodes, strict=True), start=1):
            by_delayed = velocity_by_profile[:, delay]
            by_profile += self._assemble(by_delayed, stencil.rows, -widths * stencil.weights)
            # The period and the parameter also move the time s - tau/T at which the delayed value is read.
            delayed_slopes = np.einsum("tn,tnv->tv", stencil.slopes, nodes)
            by_reading_time = np.einsum("tev,tv->te", by_delayed, delayed_slopes)
            velocity_by_log_period += by_reading_time * lags[delay]
            velocity_by_parameter -= by_reading_time * rates.delays_by_parameter[delay, 0] / period

        return Collocation(
            residual=self.mesh.scaled_slopes(profile) - widths * velocity,
            velocity=velocity,
            velocity_by_present=velocity_by_profile[:, 0],
            by_profile=by_profile,
            by_log_period=-widths * velocity_by_log_period,
            by_parameter=-widths * velocity_by_parameter,
        )

    def spectrum(self, x: Array) -> Spectrum:
        """Return the Floquet multipliers of a cycle, and remember them.

        The period is made to start at the edge where the motion is fastest. If it started near a saddle, the
        monodromy operator would be ill-conditioned.
        """
        key = x.tobytes()
        if key not in self._spectra:
            profile = self.profile(x)
            relative_slopes = self.mesh.scaled_slopes(profile) / self.profile_scales(x)
            speed = np.abs(relative_slopes).max(axis=1) / self._point_widths
            speed_at_right_edges = speed[DEGREE - 1 :: DEGREE]
            first_interval = int(speed_at_right_edges.argmax()) + 1
            shifted_x = np.append(np.roll(profile, -DEGREE * first_interval, axis=0), x[LOG_PERIOD:])
            with np.errstate(all="ignore"):
                shifted = replace(self, mesh=self.mesh.start_at(first_interval)).collocate(shifted_x)
                self._spectra[key] = compute_spectrum(
                    shifted.by_profile, shifted.velocity, self.system.mean_condition_count
                )
        return self._spectra[key]

    def exponents(self, x: Array) -> Array:
        """Return the logarithms of the non-trivial multipliers. They are finite even for a zero."""
        return np.log(self.spectrum(x).multipliers + np.finfo(float).tiny)

    def find_extremes(self, x: Array) -> Array:
        """Return the least value of each variable in the first row, and the greatest in the second."""
        return self.coordinates.to_values(self.mesh.find_extremes(self.profile(x)))

    def adapt_mesh(self, x: Array, intervals: int) -> Mesh:
        """Return a mesh with so many intervals that resolves both the cycle and its growing perturbations."""
        with np.errstate(all="ignore"):
            at_middles = np.nan_to_num(self.collocate(x).velocity_by_present[DEGREE // 2 :: DEGREE])
        local_growth = np.linalg.eigvals(at_middles).real.max(axis=1)
        scaled_profile = self.profile(x) / self.profile_scales(x)
        return self.mesh.adapt(
            scaled_profile, intervals, least_density=local_growth / _MOST_GROWTH_PER_INTERVAL
        )

    @cached_property
    def _point_widths(self) -> Array:
        """The width of the interval to which each point belongs."""
        return np.repeat(self.mesh.widths, DEGREE)

    @cached_property
    def _differentiation(self) -> SparseMatrix:
        """The matrix that does to a flattened profile what `Mesh.scaled_slopes` does."""
        size = self.system.size
        identities = np.broadcast_to(np.eye(size), (len(self._point_widths), size, size))
        rows = np.repeat(self.mesh.node_rows, DEGREE, axis=0)
        return self._assemble(identities, rows, np.tile(DIFFERENTIATION, (self.mesh.intervals, 1)))

    def _assemble(self, matrices: Array, profile_rows: Array, factors: Array) -> SparseMatrix:
        """Return the map that, at each point, applies a matrix to a weighted sum of the profile's rows.

        Args:
            matrices: The matrices, indexed [point, equation, variable].
            profile_rows: The rows that enter each sum, indexed [point, term].
            factors: Their factors in the sum, indexed likewise.
        """
        size = self.system.size
        equations, variables = np.nonzero(matrices.any(axis=0))
        values = factors[:, :, None] * matrices[:, None, equations, variables]
        rows = size * np.arange(len(profile_rows))[:, None, None] + equations
        columns = size * profile_rows[:, :, None] + variables
        return SparseMatrix(np.broadcast_to(rows, values.shape).ravel(), columns.ravel(), values.ravel())


def transfer_to_mesh(cycle: Point, mesh: Mesh) -> Point:
    """Return a cycle and its tangent interpolated on another mesh. The result is not corrected."""
    equations = cycle.equations

    def transfer(vector: Array) -> Array:
        profile = equations.mesh.interpolate(equations.profile(vector), mesh.points)
        return np.append(profile, vector[LOG_PERIOD:])

    return Point.with_direction(replace(equations, mesh=mesh), transfer(cycle.x), transfer(cycle.tangent))
