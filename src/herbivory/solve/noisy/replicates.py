"""Run replicates of one parameter point, at a step that `solve.py` has chosen.

Some times must be nodes: the jumps, the times at which a formula switches, the start of the output, and the
output times that the user listed. These *required times* cut the run into intervals, and each interval is
divided into equal steps. All replicates share those nodes. This module sets up a `ReplicateBatch` of
replicates, has `stepping.py` advance it, applies the jumps on the way, and returns the paths.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.errors import RunError
from herbivory.model.expansion import is_constant
from herbivory.model.formula import Call, Node, at_rest, evaluate, names, walk
from herbivory.model.switches import switch_points
from herbivory.problem.jumps import schedule
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.problem.window_totals import with_totals
from herbivory.progress import meter
from herbivory.solve.codegen.rhs import CompiledRhs, load_rhs, step_cost
from herbivory.solve.codegen.variant import Variant, signatures, variant_of
from herbivory.solve.memory import history_shortage
from herbivory.solve.noisy.batch import DRIFT, SCRATCH_ROWS, ReplicateBatch
from herbivory.solve.noisy.paths import Paths, gather_paths, join_paths, no_extremes
from herbivory.solve.noisy.window_start import create_totals, series_with_means
from herbivory.solve.sampling import Sampling, even_sampling

# One call of the compiled steps computes about so many values. Ctrl-C must wait until it returns.
_VALUES_PER_CALL = 5_000_000
# Two times count as one if they differ by less than this fraction of a step, or of the whole run.
_ROUNDING = 1e-9
# A sample is on a node if it misses it by less than this fraction of the time, however short the step is.
_ROUNDING_OF_TIME = 1e-12
# A switch is a time at which a formula changes its branch. One search for switches scans a limited number of
# intervals, so the run is searched in so many separate windows.
_SWITCH_WINDOWS = 16
# The ring has so many slots to spare, for the ends of an interpolation and for the predicted state.
_SPARE_SLOTS = 4
# The extremes after this fraction of the output are kept apart, for the statistic "late_range".
_LATE = 0.75
# Whether a noise vanishes at zero is tried at these fractions of the run. They are irregular, so that they
# do not all meet a season at the same phase.
_TRIAL_TIMES = np.sqrt(np.pi * np.arange(16)) % 1
# The frequency of a season is found from the angle of its sine at so many times.
_ANGLE_SAMPLES = 1001


@dataclass(frozen=True)
class ReplicateRunner:
    """Runs replicates of one point, and keeps what they all share."""

    point: Points

    def place_nodes(self, step: float) -> Array:
        """Return the times of all nodes, for steps that are no longer than this.

        Raises:
            RunError: If there would be too many steps.
        """
        required = self._required_times
        step_counts = np.maximum(np.ceil(np.diff(required) / step - _ROUNDING), 1)
        if step_counts.sum() > limits.NOISY_STEPS:
            raise RunError(
                f"noise needs steps of {step:.2g} here, so the run would take over {limits.NOISY_STEPS:,}. "
                "Lower time.end, use fewer cells, or look for a rate that is far too large."
            )
        required_nodes = np.append(0, np.cumsum(step_counts))
        return np.interp(np.arange(step_counts.sum() + 1), required_nodes, required)

    def run(self, numbers: Array, nodes: Array, sampling: Sampling, draws_per_step: int = 1) -> Paths:
        """Run some replicates from the start to the end.

        Args:
            numbers: The number of each replicate, which decides its random numbers.
            nodes: The times of the nodes, from `place_nodes`.
            sampling: The times at which the state is recorded.
            draws_per_step: With 2, each step feels the noise of two steps of a run with half the step.

        Raises:
            RunError: If the history does not fit into the memory.
        """
        problem = self.point.problem
        if problem.grid and len(numbers) > 1:
            # In space the lanes are cells, so a batch holds only one replicate.
            parts = [self.run(single, nodes, sampling, draws_per_step) for single in numbers[:, None]]
            return join_paths(parts)

        points = self._repeat_point(numbers)
        batch = self._make_batch(points, numbers, nodes, sampling)
        batch.draws_per_step = draws_per_step
        is_density = np.isin(problem.model.variables, problem.model.file.nonnegative)
        batch.held_at_zero[:] = self.stays_at_zero | is_density
        batch.stays_at_zero[:] = self.stays_at_zero

        # A call ends at each jump, which Python applies, and often enough to let Ctrl-C through.
        jump_nodes = np.searchsorted(nodes, list(self._jumps)).tolist()
        jumps_by_node = dict(zip(jump_nodes, self._jumps.values(), strict=True))
        nodes_per_call = _VALUES_PER_CALL // (batch.state.size * step_cost(points)) + 1
        late_time = problem.time.discard + _LATE * problem.time.span
        late_node = max(int(np.searchsorted(nodes, late_time, "right")) - 1, batch.first_output_node)
        call_bounds = sorted({*jump_nodes, late_node, *range(0, len(nodes), nodes_per_call), len(nodes)})

        times_jumped = [0] * len(problem.jumps)
        meter().begin_pass(problem.time.end)
        for first, after in itertools.pairwise(call_bounds):
            if first == late_node:
                early_extremes = batch.extremes
                batch.extremes = no_extremes(*early_extremes.shape[1:])
            for jump_index in jumps_by_node.get(first, ()):
                points.jump(jump_index, batch.state, nodes[first], times_jumped[jump_index])
                times_jumped[jump_index] += 1
            _advance(batch, first, after, has_jumped=first in jumps_by_node)
            meter().reach(nodes[after - 1])
        paths = gather_paths(batch, early_extremes, sampling.count)
        if points.problem.model.totals:
            return paths.take_series(series_with_means(points.problem.model))
        return paths

    @cached_property
    def stays_at_zero(self) -> Array:
        """For each variable, whether it has noise, and yet its exact path can never cross zero.

        That is so if it starts at zero or above, and at zero its noise vanishes and its drift is not
        negative. Such a variable is a density, and near zero it takes the steps of `near_zero.py`. The
        conditions are tried at the start, and at some later times with no other variable at zero.
        """
        initial = self.point.initial()
        without_zeros = np.where(initial == 0, 1.0, initial)

        def does_stay(variable: int) -> bool:
            past = self._find_own_past(variable, without_zeros)
            at_zero = _with_value(initial, past, 0.0)
            drift, terms = self._try_state(variable, at_zero, np.zeros(1), without_past=past)
            if not terms.size or terms.any() or not (drift >= 0).all() or (initial[variable] < 0).any():
                return False

            times = self.point.problem.time.end * _TRIAL_TIMES
            at_zero = _with_value(without_zeros, past, 0.0)
            _, terms = self._try_state(variable, at_zero, times, without_past=past)
            if (np.abs(terms) > 0).any():  # A NaN may be due to the made-up state, and proves nothing.
                return False

            # A season or a delayed loss may carry it through zero, unless its noise is undefined beyond.
            drift, _ = self._try_state(variable, _with_value(without_zeros, [variable], 0.0), times)
            _, terms = self._try_state(variable, _with_value(without_zeros, [variable], -1.0), times)
            return not (drift < 0).any() or bool(np.isnan(terms).any())

        return np.array([does_stay(variable) for variable in range(len(initial))])

    def _find_own_past(self, variable: int, state: Array) -> list[int]:
        """Return the variables that are zero once this one has long been zero: itself, and its memories.

        The memories count only if its noise is then undefined below zero, as a square root is. A noise such
        as 0.1*average(x, t - 1, t) may well carry x through zero.

        Args:
            variable: The index of the variable.
            state: A state at which to try that, indexed [variable, lane].
        """
        model = self.point.problem.model
        found = {model.variables[variable]}
        for name in model.memories:  # A memory comes after those that it reads.
            if names(at_rest(model.equations[name])) & found:
                found.add(name)
        if len(found) == 1:
            return [variable]

        past = sorted(map(model.variables.index, found))
        below_zero = _with_value(_with_value(state, past, 0.0), [variable], -1.0)
        _, terms = self._try_state(variable, below_zero, np.zeros(1), without_past=past)
        return past if np.isnan(terms).any() else [variable]

    def _try_state(
        self, variable: int, state: Array, times: Array, *, without_past: Sequence[int] = ()
    ) -> tuple[Array, Array]:
        """Return one variable's drift and its terms of noise in a state, each indexed by the time first.

        The past is the history. That of the variables in `without_past` is zero.
        """
        problem = self.point.problem
        numbers = np.zeros(1, int)
        one_step = np.array([0.0, problem.time.end])
        batch = self._make_batch(self._repeat_point(numbers), numbers, one_step, even_sampling(problem, 0))
        batch.is_euler = True
        batch.first_output_node = len(one_step)
        batch.ring[:, np.isin(batch.delayed, without_past)] = 0
        stored = batch.stored

        drifts, terms = [], []
        for time in times:
            batch.times[0] = time
            batch.state[:] = state
            batch.stored = stored
            batch.cursors[:] = 0
            # An Euler step leaves behind the drift and the terms of the noise at its start.
            _advance(batch, 0, 1, has_jumped=False)
            drifts.append(batch.scratch[DRIFT, variable].copy())
            terms.append(batch.terms[batch.term_variables == variable])
        return np.array(drifts), np.array(terms)

    @cached_property
    def season_frequency(self) -> float:
        """The largest angular frequency of a sine or cosine of the time in the model, or 0 if it has none."""
        problem = self.point.problem
        times, spacing = np.linspace(0, problem.time.end, _ANGLE_SAMPLES, retstep=True)
        values = self.point.values_at(0) | {"t": times}
        fastest = 0.0
        for part in itertools.chain.from_iterable(map(walk, _functions_of_time(problem))):
            if isinstance(part, Call) and part.name in ("sin", "cos") and "t" in names(part):
                with np.errstate(all="ignore"):
                    changes = np.abs(np.diff(evaluate(part.args[0], values)))
                # The median passes over the places where an angle jumps.
                fastest = np.fmax(fastest, np.median(changes) / spacing)
        return float(fastest)

    @cached_property
    def _stepped_point(self) -> Points:
        """The point in the form that is stepped, in which each `average` is read from a total."""
        return with_totals(self.point)

    @cached_property
    def _variant(self) -> Variant:
        return variant_of(self._stepped_point, "noisy", signatures(self._stepped_point)[0])

    @cached_property
    def _rhs(self) -> CompiledRhs:
        """The model's compiled right-hand side: its drift, its noise and its outputs."""
        return load_rhs(self._stepped_point.problem.model, self._variant)

    @cached_property
    def _jumps(self) -> dict[float, list[int]]:
        """The indices of the jumps that are due at each time. The start and the end are always listed."""
        return schedule(self.point.problem, self.point.values_at(0))

    @cached_property
    def _required_times(self) -> Array:
        """The times that must be nodes, in order. The switches include the rows of tables."""
        problem = self.point.problem
        time = problem.time
        values = self.point.values_at(0)
        window_bounds = np.linspace(0, time.end, _SWITCH_WINDOWS + 1)
        candidates = [np.array([time.discard, *(time.at or ())])]
        for formula in _functions_of_time(problem):
            for start, stop in itertools.pairwise(window_bounds):
                candidates.append(switch_points(formula, "t", values, start, stop))

        # Drop the times that differ only by rounding from the one before, or from that of a jump.
        margin = _ROUNDING * time.end
        others = np.unique(np.concatenate(candidates))
        others = others[np.diff(others, prepend=-np.inf) > margin]
        jump_times = np.array(list(self._jumps))
        next_jump = jump_times[np.searchsorted(jump_times, others - margin)]
        return np.union1d(jump_times, others[next_jump > others + margin])

    def _repeat_point(self, numbers: Array) -> Points:
        """Return the point once for each replicate, with its number, on which a noisy start depends."""
        points = self._stepped_point.take(np.zeros(len(numbers), int))
        # If the problem has no axis of replicates, the numbers go under a name that no formula can use.
        name = points.problem.replicate or "no replicate"
        return replace(points, values=points.values | {name: numbers})

    def _make_batch(self, points: Points, numbers: Array, nodes: Array, sampling: Sampling) -> ReplicateBatch:
        """Set up these replicates at t = 0. No variable is held at zero yet."""
        problem = points.problem
        model = problem.model
        functions = self._rhs.functions
        state = points.initial()
        variables, lanes = state.shape
        sources = sorted({source for _, source in model.noise})

        delayed = self._variant.delayed(model)
        delays = self._stepped_point.delays[0, list(self._variant.acting)]
        ring, ring_times, stored = self._make_history(points, delayed, delays.max(initial=0), nodes)

        sample_times, sample_rows = sampling.schedule
        series = variables + len(model.outputs)
        # The output begins at the required time that is nearest, since rounding may have put it on a jump.
        required = self._required_times
        interval_bounds = np.searchsorted(nodes, required[np.abs(required - problem.time.discard).argmin() :])
        return ReplicateBatch(
            drift_function=functions.drift.address,
            noise_function=functions.noise.address,
            output_function=functions.outputs.address if model.outputs else 0,
            constants=self._rhs.constants(points, 1.0),  # Time is counted in the model's own unit.
            convolver=self._rhs.convolver(self.point),
            is_euler=problem.solver.method == "euler",
            times=nodes,
            state=state,
            scratch=np.zeros((SCRATCH_ROWS, variables, lanes)),
            held_at_zero=np.zeros(variables, np.int64),
            stays_at_zero=np.zeros(variables, np.int64),
            was_clipped=np.zeros((variables, lanes)),
            seed=problem.seed,
            replicates=numbers.astype(np.int64),
            stream_keys=np.zeros(len(sources) * len(numbers), np.int64),
            increments=np.zeros((len(sources), lanes)),
            term_variables=np.array([model.variables.index(name) for name, _ in model.noise], np.int64),
            term_sources=np.array([sources.index(source) for _, source in model.noise], np.int64),
            terms=np.zeros((len(model.noise), lanes)),
            delays=delays,
            delayed=np.array([model.variables.index(name) for name in delayed], np.int64),
            ring=ring,
            ring_times=ring_times,
            stored=stored,
            cursors=np.zeros(len(delays), np.int64),
            delayed_values=np.zeros((len(delays), len(delayed), lanes)),
            totals=create_totals(points, delayed, ring, ring_times[:stored], state),
            sample_times=sample_times,
            sample_nodes=self._assign_samples_to_nodes(sample_times, nodes),
            sample_rows=sample_rows,
            recorded=np.empty((len(sample_times), series, lanes)),
            first_output_node=interval_bounds[0],
            interval_bounds=interval_bounds.astype(np.int64),
            outputs=np.zeros((len(model.outputs), lanes)),
            extremes=no_extremes(series, lanes),
            integrals=np.zeros((3, series, lanes)),
        )

    def _make_history(
        self, points: Points, delayed: list[str], longest_delay: float, nodes: Array
    ) -> tuple[Array, Array, int]:
        """Return the ring with the history up to t = 0, the times of its slots, and how many are filled."""
        longest_step = np.diff(nodes).max()
        steps_before_start = np.ceil(longest_delay / longest_step) + 1
        past_times = -longest_step * np.arange(steps_before_start, -1, -1)

        # The ring must also hold the most nodes that lie within one delay, and a second entry for each jump.
        oldest_needed = np.searchsorted(nodes, nodes - longest_delay)
        nodes_per_delay = (np.arange(len(nodes)) - oldest_needed).max()
        jumps_per_delay = min(nodes_per_delay, len(self._jumps))
        slots = len(past_times) + nodes_per_delay + jumps_per_delay + _SPARE_SLOTS
        shortage = history_shortage(points.problem, slots * len(delayed) * points.lanes)
        if shortage:
            raise RunError(shortage)

        # A history need only be defined from the longest delay up to just before t = 0.
        defined_times = np.clip(past_times, -longest_delay, -np.finfo(float).tiny)
        ring = np.zeros((slots, len(delayed), points.lanes))
        for row, variable in enumerate(delayed):
            ring[: len(past_times), row] = points.history(variable, defined_times[:, None])
        ring_times = np.zeros(slots)
        ring_times[: len(past_times)] = past_times
        return ring, ring_times, len(past_times)

    def _assign_samples_to_nodes(self, sample_times: Array, nodes: Array) -> Array:
        """Return the index of the node from which each sample is taken.

        That is the nearest node. But the state or its drift may jump at a required time, so a sample that
        lies before such a node is never taken from it.
        """
        later = np.clip(np.searchsorted(nodes, sample_times), 1, len(nodes) - 1)
        since_earlier = sample_times - nodes[later - 1]
        until_later = nodes[later] - sample_times
        prefers_earlier = (since_earlier < until_later) | np.isin(nodes[later], self._required_times)
        margin = np.maximum(_ROUNDING * (nodes[later] - nodes[later - 1]), _ROUNDING_OF_TIME * sample_times)
        is_before_later = until_later > margin
        return np.where(prefers_earlier & is_before_later, later - 1, later)


def _advance(batch: ReplicateBatch, first: int, after: int, *, has_jumped: bool) -> None:
    compiled("herbivory.solve.noisy.stepping").advance_batch(batch, first, after, has_jumped)


def _with_value(state: Array, variables: list[int], value: float) -> Array:
    """Return a copy of a state [variable, lane] in which some variables have this value in all lanes."""
    changed = state.copy()
    changed[variables] = value
    return changed


@lru_cache(maxsize=8)
def _functions_of_time(problem: Problem) -> frozenset[Node]:
    """Return the largest parts of the model's formulas that depend on the time, but not on the state."""
    model = problem.model
    known = [*model.file.parameters, "t"]

    def find_parts(node: Node) -> Iterator[Node]:
        if not isinstance(node, Call) or "t" not in names(node):
            return
        if is_constant(node, known):
            yield node
            return
        for argument in node.args:
            yield from find_parts(argument)

    formulas = [*model.equations.values(), *model.noise.values(), *model.outputs.values()]
    return frozenset(part for formula in formulas for part in find_parts(formula))
