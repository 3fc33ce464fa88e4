"""Follow one equilibrium across a range of one parameter, so that it is a function of that parameter.

The stepping and the correcting are those of `tracing/`, as for the branches of `continuation/`. This file
only sets them up for natural-parameter continuation: each step changes the parameter, predicts that the state
stays as it is, and corrects the state with the parameter held fixed. Unlike pseudo-arclength continuation,
this needs no derivative by the parameter and passes over kinks, so it serves models with switches too. In
return it cannot go round a fold. The branch ends there, and also where a density reaches zero.

`onsets.py` and `hopf.py` then look for changes of stability along the `Branch`.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from herbivory.analysis.stability.conservation import conserved_totals, warn_of_fixed_survival
from herbivory.analysis.stability.dispersion import Dispersion, dispersion_at
from herbivory.analysis.stability.equilibrium import (
    choose_equilibrium,
    describe_state,
    find_equilibria,
)
from herbivory.analysis.stability.linear import Linearisation
from herbivory.analysis.stability.newton import evaluate_conditions
from herbivory.analysis.stability.sliding import refuse_sliding_state
from herbivory.analysis.tracing.corrector import Equations, Point, SparseMatrix, correct
from herbivory.analysis.tracing.curve import Segment
from herbivory.analysis.tracing.tracer import AT_THE_BOUND, MOST_GROWTH, Tracer
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.model import Model, Values

# The number of evenly spaced values of the parameter at which the equilibrium is computed.
_EVEN_SAMPLES = 120
# If the ends of a positive range differ by more than this factor, half as many again are spaced by their
# logarithm. For a range from zero, these begin at the given fraction of its top.
_WIDE_RANGE = 20
_LOWEST_LOGARITHMIC_SAMPLE = 1e-4
# A branch that stops within this fraction of the range from an end counts as having reached that end.
_NEGLIGIBLE_REMAINDER = 1e-4
# At so many values of the parameter a positive equilibrium is sought, if the chosen one lacks a species.
_POSITIVE_EQUILIBRIUM_PROBES = 5

# The length of a step is counted in intervals between two samples. The first one that is tried overshoots, so
# that the tracer lands exactly on the next sample.
_FIRST_STEP = 2.0
_SHORTEST_STEP = 1e-6
# A variable runs away if it grows by the second factor over the last so many intervals of a branch. Even a
# logarithm does that, whereas at a fold the change is only about the square root of the first number.
_STEP_BACK = 1e-4
_RUNAWAY_GROWTH = 1.1
# A step in which a variable changes by more than this fraction of itself may have jumped to another branch.
_LARGEST_RELATIVE_CHANGE = 0.3
# A signed variable must be able to pass through zero. So it may further change by these multiples of the
# parameter's change and of the largest variable.
_SIGNED_CHANGE_PER_PARAMETER = 10
_SIGNED_CHANGE_PER_STATE = 0.1
# A signed variable may be zero but for rounding. Its corrections are therefore measured against at least this
# fraction of the largest variable.
_SMALLEST_SIGNED_SCALE = 1e-8
# A state of zeros is given this size, so that the squares of its weights stay finite.
_SMALLEST_STATE_SCALE = 1e-100


@dataclass(frozen=True)
class Branch:
    """An equilibrium as a function of one parameter.

    Attributes:
        model: The model. If it conserves a total, its initial state has the amount of this equilibrium.
        parameter: The name of the parameter.
        samples: The ascending values of the parameter at which the equilibrium has been computed.
        states: The equilibrium at each of them, indexed [sample, variable].
        ends: The values inside the requested range at which the branch ends.
    """

    model: Model
    parameter: str
    samples: Array
    states: Array
    ends: list[float]
    _dispersions: dict[float, Dispersion] = field(default_factory=dict)

    def values_at(self, value: float) -> Values:
        """Return the values of all parameters, when the one that changes has this value."""
        return self.model.values({self.parameter: value})

    def state_at(self, value: float) -> Array:
        """Return the equilibrium at any value in the range. Where the corrector fails, it is interpolated."""
        state = np.array([np.interp(value, self.samples, column) for column in self.states.T])
        if value in self.samples:
            return state
        # No step is taken here, so any interval will do.
        equations = _HeldParameterEquations(self.model, self.parameter, interval=1.0)
        start = equations.make_point(state, value, direction=1)
        solution = correct(equations, start.x, start.normal)
        return state if solution is None else solution.x[:-1]

    def runs_away_at(self, end: float) -> bool:
        """Return whether a variable grows without bound towards one of the `ends`, as 1/(1 - a) does at 1."""
        index = 0 if end == self.samples[0] else -1
        inwards = np.sign(self.samples[-1 - index] - end)
        back = end + inwards * _STEP_BACK * np.diff(self.samples).max(initial=0)
        (earlier,) = _visit_samples(
            self.model, self.parameter, end, self.states[index], np.array([back])
        ).values()
        sizes = np.abs(self.states[index])
        is_significant = sizes >= np.median(np.abs(self.states), axis=0)
        return bool((is_significant & (sizes > _RUNAWAY_GROWTH * np.abs(earlier))).any())

    def dispersion(self, value: float) -> Dispersion:
        """Return the model linearised at the equilibrium for this value, and remember it."""
        if value not in self._dispersions:
            self._dispersions[value] = dispersion_at(self.model, self.state_at(value), self.values_at(value))
        return self._dispersions[value]

    def linearise(self, value: float, wavenumber: float = 0.0) -> Linearisation:
        return self.dispersion(value).at(wavenumber)


def follow_equilibrium(
    model: Model, parameter: str, span: tuple[float, float], near: Mapping[str, float] | None
) -> Branch:
    """Choose an equilibrium at the model's own value of a parameter, and follow it to both ends of a range.

    Args:
        model: The model.
        parameter: The name of the parameter.
        span: Its lowest and its highest value. If the model's own is outside, the nearer end is the start.
        near: Approximate values of some variables, as `choose_equilibrium` takes them.

    Warns:
        UserWarning: The branch ends inside the range, or it lacks a species that could persist elsewhere.
    """
    low, high = span
    model.refuse_to_vary_shapes([parameter])
    samples = _choose_samples(model, parameter, low, high)
    start_value = float(np.clip(model.parameters[parameter], samples[0], samples[-1]))
    values = model.values({parameter: start_value})
    start_state = choose_equilibrium(model, values, near)
    refuse_sliding_state(model.for_analysis, start_state, values)

    # `near` may have chosen an equilibrium with other totals than those of the initial state. It then becomes
    # the initial state, so that the whole branch has the totals of the chosen equilibrium.
    totals = conserved_totals(model, values)
    if totals.amounts is None or not np.allclose(totals.at_rest(start_state), totals.amounts):
        model = model.with_initial(dict(zip(model.own_variables, start_state.tolist(), strict=False)))
    warn_of_fixed_survival(model, parameter, (samples[0], samples[-1]))
    if not near and (start_state == 0).any():
        _warn_if_positive_elsewhere(model, parameter, start_value, start_state, samples)

    states = {start_value: start_state}
    ends = []
    for targets in (samples[samples < start_value][::-1], samples[samples > start_value]):
        if not len(targets):
            continue
        reached = _visit_samples(model, parameter, start_value, start_state, targets)
        states |= reached
        last_value = list(reached)[-1]
        if abs(targets[-1] - last_value) > _NEGLIGIBLE_REMAINDER * (high - low):
            ends.append(last_value)
            warnings.warn(
                f"The equilibrium ends near {parameter} = {last_value:.6g}; nothing beyond was searched. "
                "Choose an equilibrium there with `parameters` and `near`.",
                stacklevel=2,
            )
    ordered = sorted(states)
    return Branch(model, parameter, np.array(ordered), np.array([states[value] for value in ordered]), ends)


def _choose_samples(model: Model, parameter: str, low: float, high: float) -> Array:
    """Return ascending values of the parameter that cover the range, where the model is defined."""
    samples = np.linspace(low, high, _EVEN_SAMPLES)
    if low >= 0 and high > _WIDE_RANGE * low:
        lowest = low if low > 0 else _LOWEST_LOGARITHMIC_SAMPLE * high
        samples = np.union1d(samples, np.geomspace(lowest, high, _EVEN_SAMPLES // 2)[:-1])

    values = model.values({parameter: samples})
    is_defined = np.isfinite(np.broadcast_arrays(samples, *values.values())).all(axis=0)
    if not is_defined.any() or any(np.any(delay < 0) for delay in model.delay_values(values)):
        raise InputError(
            f"{parameter} from {low:g} to {high:g} gives a negative or undefined value. Narrow it."
        )
    return samples[is_defined]


def _warn_if_positive_elsewhere(
    model: Model, parameter: str, start_value: float, start_state: Array, samples: Array
) -> None:
    """Warn if some value in the range has a positive equilibrium, which the user may rather have meant."""
    probes = np.linspace(0, len(samples) - 1, _POSITIVE_EQUILIBRIUM_PROBES).astype(int)
    for value in samples[probes]:
        try:
            states = find_equilibria(model, model.values({parameter: value})).states
        except InputError:
            continue
        if (states > 0).all(axis=1).any():
            warnings.warn(
                f"No equilibrium is positive at {parameter} = {start_value:g}, so the one at "
                f"{describe_state(model, start_state)} is followed. To follow the positive one, set "
                f"{parameter} to {value:.6g} in `parameters`.",
                stacklevel=3,
            )
            return


def _visit_samples(
    model: Model, parameter: str, value: float, state: Array, targets: Array
) -> dict[float, Array]:
    """Trace the equilibrium from one value of the parameter to each target in turn.

    Returns:
        The state at each target that was reached, in that order. If the branch ends before the last target,
        the final entry is where it ends.
    """
    reached = {}
    for target in targets:
        equations = _HeldParameterEquations(model, parameter, interval=abs(target - value))
        start = equations.make_point(state, value, direction=np.sign(target - value))
        segments, end = _SampleTracer(value, target).trace(start, _FIRST_STEP)
        if segments:
            value = segments[-1].end.value
            state = segments[-1].end.x[:-1]
        reached[value] = state
        if end is not AT_THE_BOUND:
            break
    return reached


class _HeldParameterEquations(Equations):
    """The conditions for an equilibrium. The unknowns are the state and then the parameter.

    The Jacobian has no entries in the parameter's column. So every tangent lies along the parameter's axis,
    and the corrector, which works at right angles to the tangent, holds the parameter fixed.

    Attributes:
        interval: The change of the parameter that counts as a step of length 1.
        is_density: For each variable, whether it must not turn negative.
    """

    def __init__(self, model: Model, parameter: str, interval: float) -> None:
        self.model = model
        self.parameter = parameter
        self.interval = interval
        self.is_density = model.is_density
        self._values: dict[float, Values] = {}

    def make_point(self, state: Array, value: float, direction: float) -> Point:
        """Return a point that heads for higher values if `direction` is 1, and for lower ones if -1."""
        return Point(
            self, np.append(state, value), np.append(np.zeros(len(state)), direction * self.interval)
        )

    def weights(self, x: Array) -> Array:
        # Since no tangent changes the state, its weights only tell the corrector what a rounding error is.
        state_scale = max(np.abs(x[:-1]).max(), _SMALLEST_STATE_SCALE)
        return 1 / np.append(np.full(len(x) - 1, state_scale), self.interval)

    def linearise(self, x: Array, guess: Array) -> tuple[Array, SparseMatrix]:
        value = x[-1]
        if value not in self._values:
            self._values[value] = self.model.values({self.parameter: value})
        values = self._values[value]
        totals = conserved_totals(self.model, values)
        amounts = totals.amounts
        if amounts is None:
            amounts = totals.at_rest(guess[:-1])
        residual, jacobian = evaluate_conditions(
            self.model.for_analysis, x[None, :-1], values, totals, amounts
        )
        return residual[0], SparseMatrix.from_dense(jacobian[0])

    def measure_correction(self, change: Array, x: Array, guess: Array, weights: Array) -> float:
        """Return the largest relative change of a variable, so that even a tiny density comes out exact."""
        scale = np.maximum(np.abs(x[:-1]), np.abs(guess[:-1]))
        floor = np.where(self.is_density, 0, _SMALLEST_SIGNED_SCALE * scale.max())
        return float((np.abs(change[:-1]) / (np.maximum(scale, floor) + np.finfo(float).tiny)).max())


class _SampleTracer(Tracer):
    """Steps from one sample of the parameter to the next, in steps small enough to stay on the branch."""

    shortest_step = _SHORTEST_STEP

    def __init__(self, value: float, target: float) -> None:
        self.bounds = {-1: (min(value, target), max(value, target))}

    def longest_step(self, point: Point) -> float:
        return math.inf

    def is_acceptable(self, segment: Segment) -> bool:
        """Judge a step by how far the state has moved. The tangents tell nothing here, as they never turn."""
        sizes = np.abs(segment.start.x[:-1])
        change = np.abs(segment.end.x - segment.start.x)
        extra_if_signed = _SIGNED_CHANGE_PER_PARAMETER * change[-1] + _SIGNED_CHANGE_PER_STATE * sizes.max()
        extra = np.where(segment.start.equations.is_density, 0, extra_if_signed)
        allowed = _LARGEST_RELATIVE_CHANGE * sizes + extra
        return bool((change[:-1] <= allowed).all())

    def step_factor(self, segment: Segment) -> float:
        return MOST_GROWTH
