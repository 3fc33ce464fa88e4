"""Solve the points of a model with noise: choose each point's step, and run its replicates with that step.

What matters with noise is the weak error, which is the bias of the means and the variances. It is measured by
pilot replicates. Each is run twice on the same path of the noise, with a step and with half of it. The bias
is of first order in the step, so it is twice the difference between the two runs. The step is halved until
that bias is small, and until the step resolves the rates that the pilots meet. After a few such refinements
the step is used in any case, with a warning if the bias is certain to be large.

The pilots are the same whichever replicates are wanted, so a replicate's path depends on the seed and on its
own number alone. The steps themselves are described in `stepping.py`.

Source: Kloeden and Platen (1992), Numerical Solution of Stochastic Differential Equations.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.landmarks.table import COLUMNS, Landmarks
from herbivory.model.derivatives import jacobians
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.fixed.mesh import shortest_jump_interval
from herbivory.solve.fixed.step_size import fastest_rates
from herbivory.solve.noisy.paths import Paths
from herbivory.solve.noisy.replicates import ReplicateRunner
from herbivory.solve.noisy.sliding import describe_lost_weight
from herbivory.solve.outcome import HUGE, Failed, Solved, describe_breakdown
from herbivory.solve.sampling import Sampling, even_sampling, sampling_without_step

# A batch has at most so many well-mixed replicates, and fewer if their samples would be more numbers than
# this.
_MOST_REPLICATES_PER_BATCH = 128
_MOST_VALUES_PER_BATCH = 4_000_000

# If only the summary is kept, there is a sample every few steps, within these bounds. In space the samples
# times the cells are limited too, though never to fewer samples than `_FEWEST_FIELD_SAMPLES`.
_STEPS_PER_SAMPLE = 8
_FEWEST_SAMPLES = 512
_MOST_SAMPLES = 65_536
_MOST_FIELD_VALUES = 2_000_000
_FEWEST_FIELD_SAMPLES = 16
# Within those bounds there are so many samples between two repeats of a jump, for the sake of the spectrum.
_SAMPLES_PER_JUMP = 8

# The step times the fastest rate of the reactions is at most this, for accuracy.
_STEP_TIMES_REACTION_RATE = 0.08
# The step times the rate of the shortest waves is at most this. Heun's method is stable up to 2.
_STEP_TIMES_GRID_RATE = 1.5
# The step times the angular frequency of a season is at most this. Pilots cannot tell that a step is too long
# for a season if both it and its half are whole numbers of periods.
_STEP_TIMES_SEASON_FREQUENCY = 0.2
# However slow the start is, a run has at least so many steps.
_FEWEST_STEPS = 500
# The first step is one of these numbers times a power of ten, to within a relative rounding error.
_ROUND_NUMBERS = (1, 2, 2.5, 5)
_ROUNDING = 1e-9

# The number of pilots, and of the samples of each. In space, a pilot costs far more.
_PILOTS = 96
_PILOTS_IN_SPACE = 3
_PILOT_SAMPLES = 257
# A bias may build up over time, so the last of so many parts of the output is also judged alone.
_OUTPUT_PARTS = 8
# A bias is certain as far as it exceeds so many standard errors.
_SIGNIFICANT_ERRORS = 2
# Near zero, the two runs of a pilot soon part, and would often differ that much by chance. There, and in the
# test of each pilot's mean and variance in time, a bias must exceed so many standard errors. Chance does that
# less than once in a hundred times. In space the number is larger, since there are so few pilots.
_STRICT_ERRORS = 3
_STRICT_ERRORS_IN_SPACE = 10
# A standard deviation below this fraction of the mean is too small for its bias to matter.
_NEGLIGIBLE_SPREAD = 1e-6
# The rates are computed at so many states that the pilots visited. This percentile of them must be resolved.
_VISITED_STATES = 200
_RATE_PERCENTILE = 95

# A run that is certain to have a larger relative bias than this gets a warning.
_TOLERATED_BIAS = 0.01
# A step is accepted if no more bias than this is certain.
_ACCEPTED_BIAS = 0.004
# The step is shortened at most so many times.
_MOST_REFINEMENTS = 7
# Pilots that are inconclusive or break down do not tell whether a shorter step helps, and get so many tries.
_MOST_BLIND_REFINEMENTS = 3


@dataclass(frozen=True)
class _PilotResult:
    """What the pilots have shown about a step.

    Attributes:
        certain_bias: The relative bias that is beyond statistical doubt. It is inf if a pilot broke down.
        possible_bias: The estimated relative bias plus one standard error.
        fastest_rate: The rate that the step must resolve.
    """

    certain_bias: float
    possible_bias: float
    fastest_rate: float


# The step and the bias of the last point, by its problem and its varied values. In space the replicates of a
# point arrive one at a time, and should not each pay for the pilots.
_LAST_CHOICE: dict[tuple[Problem, tuple[float, ...]], tuple[float, float]] = {}


def solve_with_noise(points: Points) -> Iterator[Solved | Failed]:
    """Solve points of a model with noise.

    Args:
        points: A row for each replicate. Neighbouring rows with equal parameters share their pilot runs.

    Yields:
        Outcomes that together cover each row once.
    """
    numbers = points.column(points.values.get(points.problem.replicate, 0)).astype(int)
    for rows in _split_by_parameters(points):
        runner = ReplicateRunner(points.take(rows[:1]))
        try:
            yield from _solve_point(runner, rows, numbers[rows])
        except RunError as error:
            for row in rows:
                yield Failed(row, str(error))


def _split_by_parameters(points: Points) -> list[Array]:
    """Split the rows wherever a varied parameter changes."""
    differs_from_previous = np.zeros(points.count - 1, bool)
    for name in points.problem.varied:
        differs_from_previous |= np.diff(points.column(points.values[name])) != 0
    return np.split(np.arange(points.count), np.flatnonzero(differs_from_previous) + 1)


def _solve_point(runner: ReplicateRunner, rows: Array, numbers: Array) -> Iterator[Solved | Failed]:
    """Run the replicates with these numbers in batches, and yield their outcomes under these rows."""
    problem = runner.point.problem
    step, bias = _choose_or_recall_step(runner)
    nodes = runner.place_nodes(step)
    sampling = _choose_sampling(runner.point, step)
    batch_size = 1
    if problem.grid is None:
        fitting = _MOST_VALUES_PER_BATCH / sampling.count / len(problem.model.results)
        batch_size = int(np.clip(fitting, 1, _MOST_REPLICATES_PER_BATCH))

    for first in range(0, len(rows), batch_size):
        batch_rows = rows[first : first + batch_size]
        paths = runner.run(numbers[first : first + batch_size], nodes, sampling)
        is_good = (np.abs(paths.extremes) < HUGE).all(axis=(1, 2))
        for place in np.flatnonzero(~is_good):
            reason = _explain_breakdown(paths.recorded[place], paths.extremes[place], sampling)
            yield Failed(batch_rows[place], reason)
        if not is_good.any():
            continue

        if not is_good.all():  # Selecting copies the samples, which may be large.
            paths = paths.take(np.flatnonzero(is_good))
        count, series = paths.extremes.shape[:2]
        warnings = [
            describe_lost_weight(runner.point, extremes) or _describe_inaccuracy(runner, was_clipped, bias)
            for extremes, was_clipped in zip(paths.extremes, paths.was_clipped, strict=True)
        ]
        # A noisy path has extrema at every scale, so it has only its statistics, and no landmarks.
        no_landmarks = Landmarks.counted(np.zeros((0, COLUMNS)), np.zeros((count, series, 1), int))
        yield Solved(
            rows=batch_rows[is_good],
            sampling=sampling,
            recorded=paths.recorded,
            landmarks=replace(no_landmarks, statistics=paths.statistics),
            size=np.abs(paths.extremes).max(axis=-1),
            method="euler" if problem.solver.method == "euler" else "heun",
            step=np.full(count, step),
            step_error=np.full(count, np.nan),
            run_error=np.full(count, np.nan),
            doubts={place: warning for place, warning in enumerate(warnings) if warning},
            extremes=paths.extremes,
        )


def _choose_sampling(point: Points, step: float) -> Sampling:
    problem = point.problem
    if problem.keeps_trajectories:
        return sampling_without_step(problem)
    spacing = min(_STEPS_PER_SAMPLE * step, shortest_jump_interval(point)[0] / _SAMPLES_PER_JUMP)
    intervals = np.clip(problem.time.span / spacing, _FEWEST_SAMPLES, _MOST_SAMPLES)
    intervals = max(min(intervals, _MOST_FIELD_VALUES / problem.cells), _FEWEST_FIELD_SAMPLES)
    return even_sampling(problem, int(intervals) + 1)


def _explain_breakdown(recorded: Array, extremes: Array, sampling: Sampling) -> str:
    """Say which variable of a replicate broke down, and by which time.

    Args:
        recorded: Its samples, indexed [variable or output, sample, cell].
        extremes: Its extremes, indexed [variable or output, kind].
        sampling: The times of the samples.
    """
    model = sampling.problem.model
    by_time = recorded[:, : sampling.count].swapaxes(0, 1)
    is_bad = ~(np.abs(by_time) < HUGE)
    if is_bad.any():
        sample, row, cell = np.unravel_index(is_bad.argmax(), is_bad.shape)
        value = by_time[sample, row, cell]
        time = sampling.times[sample]
    else:
        # It happened after the last sample, which `time.at` may place well before the end.
        row, kind = np.argwhere(~(np.abs(extremes) < HUGE))[0]
        value = extremes[row, kind]
        time = sampling.problem.time.end
    name = [*model.variables, *model.outputs][row]
    return describe_breakdown(name, value, time).replace(" at t", " by t")


def _describe_inaccuracy(runner: ReplicateRunner, was_clipped: Array, bias: float) -> str:
    """Return a replicate's accuracy warning, or an empty text. `was_clipped` is indexed by variable."""
    problem = runner.point.problem
    if np.isinf(bias):
        return (
            "Some pilot runs broke down, so the step could not be checked. "
            "Compare it with a smaller solver.step."
        )
    if bias > _TOLERATED_BIAS:
        advice = "Lower solver.step, or remove it" if problem.solver.step else "Set a smaller solver.step"
        return f"The step biases a mean or a variance by at least {100 * min(bias, 1):.0f}%. {advice}."
    was_altered = was_clipped
    if problem.grid:  # The differences on a grid may push an empty cell down, although the model does not.
        was_altered = was_clipped & ~runner.stays_at_zero
    if was_altered.any():
        return (
            f"{problem.model.variables[was_altered.argmax()]} would turn negative, and was held at zero. "
            "Give it noise and losses that vanish with it, or remove it from `nonnegative`."
        )
    return ""


def _choose_or_recall_step(runner: ReplicateRunner) -> tuple[float, float]:
    problem = runner.point.problem
    values = runner.point.values_at(0)
    key = (problem, tuple(float(values[name]) for name in problem.varied))
    choice = _LAST_CHOICE.get(key)
    if choice is None:
        choice = _choose_step(runner)
        _LAST_CHOICE.clear()
        _LAST_CHOICE[key] = choice
    return choice


def _choose_step(runner: ReplicateRunner) -> tuple[float, float]:
    """Return the step, and the bias that its pilots have shown. A step that the user gave is only checked."""
    given = runner.point.problem.solver.step
    if given:
        return given, _run_pilots(runner, given).certain_bias

    step = _guess_step(runner)
    for refinements in range(_MOST_REFINEMENTS + 1):
        pilots = _run_pilots(runner, step)
        # Where the two runs of a pilot drift apart, they tell nothing, and a smaller step is the safer one.
        is_inconclusive = pilots.possible_bias > _TOLERATED_BIAS and refinements < _MOST_BLIND_REFINEMENTS
        resolves_rates = step * pilots.fastest_rate <= _STEP_TIMES_REACTION_RATE
        if pilots.certain_bias <= _ACCEPTED_BIAS and resolves_rates and not is_inconclusive:
            break
        broke_down = np.isinf(pilots.certain_bias)
        last_refinement = _MOST_BLIND_REFINEMENTS if broke_down else _MOST_REFINEMENTS
        if refinements >= last_refinement:
            break
        # Halve the step as often as the rates demand, and until the longest step that is taken gets shorter.
        # Jumps or output times may have made all steps far shorter than this one.
        excess = step * pilots.fastest_rate / _STEP_TIMES_REACTION_RATE
        longest_taken = np.diff(runner.place_nodes(step)).max()
        excess = max(excess, step / longest_taken * (1 + _ROUNDING))
        halvings = max(np.ceil(np.log2(excess)), 1)
        step /= 2**halvings
    return step, pilots.certain_bias


def _guess_step(runner: ReplicateRunner) -> float:
    """Return a round step that suits the seasons, and the rates at the start."""
    point = runner.point
    rates = fastest_rates(point, point.linearised_start)
    steps_per_time = max(
        rates.reaction.max() / _STEP_TIMES_REACTION_RATE,
        rates.fastest_on_grid / _STEP_TIMES_GRID_RATE,
        runner.season_frequency / _STEP_TIMES_SEASON_FREQUENCY,
        _FEWEST_STEPS / point.problem.time.end,
    )
    longest = 1 / steps_per_time
    decade = 10 ** np.floor(np.log10(longest) + _ROUNDING)
    fitting = [number for number in _ROUND_NUMBERS if number * decade <= longest * (1 + _ROUNDING)]
    return float(decade * max(fitting))


def _run_pilots(runner: ReplicateRunner, step: float) -> _PilotResult:
    """Run the pilots with this step and with half of it, on the same paths of the noise."""
    problem = runner.point.problem
    numbers = -1 - np.arange(_PILOTS_IN_SPACE if problem.grid else _PILOTS)
    nodes = runner.place_nodes(step)
    with_midpoints = np.interp(np.arange(2 * len(nodes) - 1) / 2, np.arange(len(nodes)), nodes)
    sampling = even_sampling(problem, _PILOT_SAMPLES)
    coarse_paths = runner.run(numbers, nodes, sampling, draws_per_step=2)
    fine_paths = runner.run(numbers, with_midpoints, sampling)
    coarse = coarse_paths.recorded[:, :, :_PILOT_SAMPLES]
    fine = fine_paths.recorded[:, :, :_PILOT_SAMPLES]
    if not (np.isfinite(coarse).all() and np.isfinite(fine).all()):
        return _PilotResult(certain_bias=np.inf, possible_bias=np.inf, fastest_rate=0.0)

    strict = _STRICT_ERRORS_IN_SPACE if problem.grid else _STRICT_ERRORS
    errors = strict if fine_paths.came_near_zero else _SIGNIFICANT_ERRORS
    last_part = slice(-_PILOT_SAMPLES // _OUTPUT_PARTS, None)
    with np.errstate(all="ignore"):
        # Samples that all meet a jump or a season at one phase show less than the true variance.
        floor = problem.is_forced * fine_paths.statistics["variance"].mean(axis=0)
        certain, possible = _estimate_bias_of_samples(coarse, fine, floor, errors)
        certain_at_end, _ = _estimate_bias_of_samples(
            coarse[:, :, last_part], fine[:, :, last_part], floor, errors
        )
        certain_in_integrals, _ = _estimate_bias_of_integrals(coarse_paths, fine_paths, strict)
    states = fine[:, : len(problem.model.variables)]
    return _PilotResult(
        certain_bias=max(certain, certain_at_end, certain_in_integrals),
        possible_bias=possible,
        fastest_rate=_find_fastest_usual_rate(runner.point, states, sampling.times),
    )


def _estimate_bias_of_samples(
    coarse: Array, fine: Array, least_variance: Array, errors: int
) -> tuple[float, float]:
    """Return the result of `_estimate_bias` for the moments of the samples of all pilots together.

    Args:
        coarse: The samples of the run with the whole step, indexed [pilot, variable or output, sample, cell].
        fine: Those of the run with half of it.
        least_variance: For each variable or output, the least variance by which a bias is judged.
        errors: As for `_estimate_bias`.
    """
    centre = fine.mean(axis=(0, 2, 3), keepdims=True)

    def moment(samples: Array, order: int) -> Array:
        """Return a moment about the centre, indexed [pilot, variable or output]."""
        return ((samples - centre) ** order).mean(axis=(2, 3))

    return _estimate_bias(
        of_mean=moment(coarse, 1) - moment(fine, 1),
        of_variance=moment(coarse, 2) - moment(fine, 2),
        mean=centre.ravel(),
        variance=np.maximum(moment(fine, 2).mean(axis=0), least_variance),
        errors=errors,
    )


def _estimate_bias_of_integrals(coarse: Paths, fine: Paths, errors: int) -> tuple[float, float]:
    """Return the result of `_estimate_bias` for each pilot's own mean and variance in time."""
    return _estimate_bias(
        of_mean=coarse.statistics["mean"] - fine.statistics["mean"],
        of_variance=coarse.statistics["variance"] - fine.statistics["variance"],
        mean=np.abs(fine.statistics["mean"]).mean(axis=0),
        variance=fine.statistics["variance"].mean(axis=0),
        errors=errors,
    )


def _estimate_bias(
    of_mean: Array, of_variance: Array, mean: Array, variance: Array, errors: int
) -> tuple[float, float]:
    """Return the largest relative bias of any mean or variance that is certain, and the largest possible.

    Args:
        of_mean: By how much the two runs differ in the mean, indexed [pilot, variable or output].
        of_variance: By how much they differ in the variance.
        mean: The mean of each variable or output.
        variance: Its variance.
        errors: The number of standard errors beyond which a difference is certain.
    """
    scale_of_mean = np.abs(mean) + np.sqrt(variance)
    scale_of_variance = variance + (_NEGLIGIBLE_SPREAD * mean) ** 2

    certain = 0.0
    possible = 0.0
    for differences, scale in ((of_mean, scale_of_mean), (of_variance, scale_of_variance)):
        difference = np.abs(differences.mean(axis=0))
        standard_error = differences.std(axis=0) / np.sqrt(len(differences) - 1)
        # Halving the step removes half of a bias of first order.
        lower = 2 * (difference - errors * standard_error) / scale
        upper = 2 * (difference + standard_error) / scale
        certain = max(certain, np.nan_to_num(lower).max())
        possible = max(possible, np.nan_to_num(upper).max())
    return certain, possible


def _find_fastest_usual_rate(point: Points, states: Array, times: Array) -> float:
    """Return a high percentile of the fastest rate, over a random choice of the states that the pilots met.

    Args:
        point: The point.
        states: The pilots' samples, indexed [pilot, variable, sample, cell].
        times: The times of the samples.
    """
    problem = point.problem
    random = np.random.RandomState(0)
    pilots = random.randint(states.shape[0], size=_VISITED_STATES)
    samples = random.randint(states.shape[2], size=_VISITED_STATES)
    cells = random.randint(states.shape[3], size=_VISITED_STATES)
    places = {}
    if problem.grid:
        places = problem.grid.places_of(cells)
    visited = states[pilots, :, samples, cells]
    coefficients = jacobians(problem.model, visited, point.values_at(0), times[samples], **places)

    # These leave out the movement, and are indexed [state, present or delay, equation, variable].
    matrices = np.nan_to_num(coefficients[:, :, 0], posinf=0, neginf=0)
    undelayed_rate = _spectral_radius(matrices[:, 0])
    # However strong a delayed feedback is, it is taken to turn by at most half a cycle in the shortest delay.
    shortest_delay = point.delays[point.delays > 0].min(initial=np.inf)
    delayed_rate = np.minimum(_spectral_radius(matrices.sum(axis=1)), np.pi / shortest_delay)
    return float(np.percentile(np.maximum(undelayed_rate, delayed_rate), _RATE_PERCENTILE))


def _spectral_radius(matrices: Array) -> Array:
    """Return the largest magnitude of an eigenvalue of each matrix in a stack."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=1)
