"""Run one pass: take some points from the start to the end, each with its own fixed step.

`grouping.py` chooses the points. This module cuts them into batches, sets up the arrays (see `start.py`),
has the compiled loop in `stepping.py` advance one batch after another, and turns what that loop has gathered
into a `PassResult`.

The compiled loop is called for one interval of time after another. Between two calls, Python can report the
progress, react to Ctrl-C, apply a jump that compiled code cannot, or give up a pass that is too coarse.
"""

import bisect
import functools
import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.landmarks.collect import Collection, follow_variances, new_tracker
from herbivory.landmarks.table import SIGNALS, UNDERFLOW, Landmarks
from herbivory.landmarks.tracker import Tracker
from herbivory.model.formula import names
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.progress import meter
from herbivory.solve.codegen.interface import LANES
from herbivory.solve.codegen.rhs import load_rhs, step_cost
from herbivory.solve.codegen.variant import Variant
from herbivory.solve.fixed.batch import (
    BREAKDOWN_TIME,
    CHANGES,
    DEEPEST,
    DEFECTS,
    LARGEST,
    SMALLEST,
    WORST_DEFECT,
    Batch,
    Workspace,
    choose_layout,
    divide_lanes,
    most_threads,
)
from herbivory.solve.fixed.mesh import JumpSchedule, Mesh
from herbivory.solve.fixed.start import make_rings, make_state_arrays
from herbivory.solve.sampling import FRAMES_IN_PLANE, Sampling
from herbivory.threads import allowed_cores, side_by_side

# One call of the compiled loop computes about so many values. Ctrl-C must wait until it returns.
_VALUES_PER_CALL = 1e8
# A pass in the plane takes at least so many calls, after each of which it can be given up.
_FEWEST_CALLS_IN_PLANE = 16
# It is given up if it misses the tolerance in the first call, or by this factor in a later one. A pass that
# only just fails goes on, to show which step the whole run needs.
_FAR_TOO_COARSE = 16
# The threads of a call wait at most so many seconds for each other to start.
_THREAD_START_SECONDS = 60.0

# Euler's method in space is checked for a breakdown after at most so many steps.
_EULER_BLOCK_STEPS = 1000
# A run goes so many steps past its end, so that a node on the end is included in spite of rounding.
_PAST_THE_END = 1e-6
# Noise on the scale of the grid dies within so many steps.
_SETTLING_STEPS = 20.0
# A step that the user gave may leave a density below zero by this fraction of its largest magnitude.
_NEGATIVE_SLACK = 1e-7

# A run whose relative changes add up to less than this is not asked to resolve them.
_NEGLIGIBLE_CHANGE = 1e-9
# A single pair of steps may have a relative defect of so many times the tolerance.
_WORST_DEFECT_ALLOWANCE = 10


@dataclass(frozen=True)
class PassSettings:
    """What all points of a pass share.

    Attributes:
        variant: The form of the equations, which decides the compiled stepper.
        jumps: The occurrences of the jumps.
        sampling: The times at which the state is recorded.
        tracker: The tracker that finds the landmarks.
        tolerance: The error beyond which the pass will be rejected, or inf if it is kept in any case.
    """

    variant: Variant
    jumps: JumpSchedule
    sampling: Sampling
    tracker: Tracker
    tolerance: float


@dataclass(frozen=True)
class MeshGroup:
    """Points of a pass that share a mesh.

    Attributes:
        rows: Their rows among all points, in order of rising step.
        mesh: Their mesh.
        stored_values: Roughly how many numbers their samples, landmarks and history take.
    """

    rows: Array
    mesh: Mesh
    stored_values: float


@dataclass(frozen=True)
class PassResult:
    """What a pass has found. All arrays are indexed by its points first.

    Attributes:
        rows: The row of each point among all points.
        step: The nominal step.
        sampling: The times of the samples.
        recorded: The samples, indexed [point, variable, row, cell].
        landmarks: The extrema and level crossings.
        error: The estimated relative error of the steps. It is NaN for Euler's method.
        depth: The depth of the deepest trough. It is the natural logarithm of the largest value over the
            smallest in one cell, among the variables that start positive.
        size: The largest magnitude, indexed [point, variable].
        underflow: Whether a variable started positive and came too close to zero to be followed. Indexed
            [point, variable].
        deepest_fall: The smallest fraction of its earlier size to which an `average` has fallen.
        breakdown: The time of a breakdown in the model's time, or inf, then its variable and its value.
    """

    rows: Array
    step: Array
    sampling: Sampling
    recorded: Array
    landmarks: Landmarks
    error: Array
    depth: Array
    size: Array
    underflow: Array
    deepest_fall: Array
    breakdown: Array

    @property
    def broke_down(self) -> Array:
        return np.isfinite(self.breakdown[:, BREAKDOWN_TIME])


def make_tracker(points: Points) -> Tracker:
    """Return a landmark tracker for all passes over these points. One is reused, as new memory is slow."""
    problem = points.problem
    time = problem.time
    variables = len(problem.model.variables)
    if problem.grid:
        tracker = new_tracker(time.discard, time.end, variables, problem.cells)
    else:
        series = min(points.count, LANES) * variables
        block = choose_layout(problem).block_steps
        tracker = new_tracker(time.discard, time.end, series, cells=1, block=block, lanes=variables * LANES)
    if problem.is_random:
        follow_variances(tracker)
    return tracker


def run_pass(
    points: Points, settings: PassSettings, groups: Sequence[MeshGroup], step: Array, size: Array
) -> PassResult:
    """Run the points of some mesh groups from the start to the end.

    Args:
        points: All points.
        settings: What the points of the groups share.
        groups: The groups. In space there is one, with one point.
        step: The nominal step of every point.
        size: The largest magnitude that an earlier pass saw, or 0. Indexed [point, variable].
    """
    rows = np.concatenate([group.rows for group in groups])
    return _Pass(points.take(rows), settings, groups, step[rows], size[rows]).run(rows)


class _Pass:
    """The arrays of a pass in progress. Its points are those of its mesh groups, one group after another."""

    def __init__(
        self, points: Points, settings: PassSettings, groups: Sequence[MeshGroup], step: Array, size: Array
    ) -> None:
        problem = points.problem
        layout = choose_layout(problem)
        self.points = points
        self.settings = settings
        self.groups = groups
        self.step = step
        self.layout = layout
        self.workspaces = _make_workspaces(points, settings, groups[0].mesh, step[0])

        # These arrays have a place for every lane of every batch. `filled` is the point at each place, and
        # `is_original` is False where a point is only repeated to fill up a batch.
        filled = _fill_batches([len(group.rows) for group in groups], layout.points_per_batch)
        padded = points.take(filled)
        self.is_original = np.diff(filled, prepend=-1) > 0
        self.initial = padded.initial()
        self.arrays = make_state_arrays(padded, layout, self.initial, size[filled])
        constants = load_rhs(problem.model, settings.variant).constants(padded, step[filled])
        if problem.grid:
            self.constants = constants[None]  # All cells share one column.
        else:
            self.constants = layout.copy_into_batches(constants)
        end = problem.time.end / step[filled] + _PAST_THE_END
        self.end = layout.copy_into_batches(np.repeat(end, problem.cells))

        # These have a place for every point.
        sample_count = len(self.workspaces[0].sample_times)
        self.recorded = np.empty((points.count, layout.variables, sample_count, problem.cells))
        self.breakdown = np.full((points.count, 3), [np.inf, 0, 0])

    def run(self, rows: Array) -> PassResult:
        """Advance every batch to its end, and return the result under these rows."""
        problem = self.points.problem
        variables = self.layout.variables
        signals = SIGNALS if problem.grid else 1
        collection = Collection(runs=len(self.arrays.state))
        for places, mesh, batch in self._make_batches():
            self._advance_batch(places, mesh, batch)
            collection.take_from(self.settings.tracker, len(batch.step) * variables * signals)
        return self._summarise(rows, collection.landmarks(variables, signals))

    def _make_batches(self) -> Iterator[tuple[slice, Mesh, Batch]]:
        """Yield each batch, with the places of its points in the pass, and with its mesh."""
        per_batch = self.layout.points_per_batch
        index = 0
        group_start = 0
        for group in self.groups:
            group_end = group_start + len(group.rows)
            filled = group_start + _fill_batches([len(group.rows)], per_batch)
            padded = self.points.take(filled)
            rings = make_rings(padded, self.layout, self.workspaces[0], group.mesh, self.step[filled])
            for first, ring in zip(range(group_start, group_end, per_batch), rings, strict=True):
                places = slice(first, min(first + per_batch, group_end))
                batch = Batch(
                    state=self.arrays.state[index],
                    error_floor=self.arrays.error_floor[index],
                    lower_bound=self.arrays.lower_bound[index],
                    totals=self.arrays.totals[index],
                    falls=self.arrays.falls[index],
                    end=self.end[index],
                    constants=self.constants[index],
                    ring=ring,
                    step=self.step[places],
                    samples_taken=np.zeros(per_batch, np.int64),
                    breakdown=self.breakdown[places],
                    recorded=self.recorded[places],
                )
                yield places, group.mesh, batch
                index += 1
            group_start = group_end

    def _advance_batch(self, places: slice, mesh: Mesh, batch: Batch) -> None:
        """Call the compiled loop for one interval after another, up to the end or until it is hopeless."""
        # The times, in steps, of the jumps that Python applies. A call ends at each of them.
        jump_nodes = []
        if not self.workspaces[0].jump_function:
            jump_nodes = mesh.start[mesh.jump_segments].tolist()
        call_starts = sorted({*self._regular_call_starts(batch), *jump_nodes})

        progress = meter()
        progress.begin_pass(self.points.problem.time.end)
        for call, (start, stop) in enumerate(itertools.pairwise([*call_starts, math.inf])):
            due = slice(bisect.bisect_left(jump_nodes, start), bisect.bisect_right(jump_nodes, start))
            for jump_index in self.settings.jumps.indices[due]:
                self._apply_jump(jump_index, places, batch)
            _call_compiled_loop(mesh, self.workspaces, batch, start, stop)
            progress.reach(stop * batch.step[0])
            if self._is_hopeless(is_first_call=call == 0):
                return

    def _regular_call_starts(self, batch: Batch) -> range:
        """Return evenly spaced times, in steps, at which the compiled loop hands control back to Python."""
        end = batch.end[0]
        steps_per_call = _VALUES_PER_CALL / (batch.state.size * step_cost(self.points))
        if self.points.problem.is_plane:
            steps_per_call = min(steps_per_call, end / _FEWEST_CALLS_IN_PLANE)
        steps_per_call = max(steps_per_call, self.workspaces[0].block_steps)
        return range(0, math.ceil(end), int(min(steps_per_call, end + 1)))

    def _apply_jump(self, jump_index: int, places: slice, batch: Batch) -> None:
        with np.errstate(all="ignore"):  # A lane may have broken down.
            points = self.points.take(np.arange(self.points.count)[places])
            points.jump(jump_index, batch.state[:, : points.lanes])

    def _is_hopeless(self, *, is_first_call: bool) -> bool:
        """Tell whether this is a pass in the plane that is already too coarse to be worth finishing."""
        tolerance = self.settings.tolerance
        if not self.points.problem.is_plane or tolerance == np.inf:
            return False
        allowance = 1 if is_first_call else _FAR_TOO_COARSE
        return bool(self._estimate_error()[0] > tolerance * allowance)

    def _estimate_error(self) -> Array:
        """Return each point's relative error so far.

        It is the sum of the defects over the sum of the changes, which is the relative error of the rates. So
        that a brief bad part cannot hide in a long run, the worst single defect counts too.
        """
        totals = self.arrays.totals
        defects = self._by_point(totals[:, DEFECTS])
        changes = self._by_point(totals[:, CHANGES])
        worst = self._by_point(totals[:, WORST_DEFECT])
        with np.errstate(all="ignore"):
            average = defects.sum(axis=(1, 2)) / (changes.sum(axis=(1, 2)) + _NEGLIGIBLE_CHANGE)
            return np.asarray(np.maximum(average, worst.max(axis=(1, 2)) / _WORST_DEFECT_ALLOWANCE))

    def _summarise(self, rows: Array, landmarks: Landmarks) -> PassResult:
        largest = self._by_point(self.arrays.totals[:, LARGEST])
        smallest = self._by_point(self.arrays.totals[:, SMALLEST])
        if self.workspaces[0].is_euler:
            # Euler's method gathers no totals, so only its final state can show an underflow.
            error = np.full(self.points.count, np.nan)
            lowest_seen = self._by_point(self.arrays.state)
        else:
            error = self._estimate_error()
            lowest_seen = smallest

        with np.errstate(all="ignore"):
            has_vanished = (np.abs(lowest_seen) < UNDERFLOW).any(axis=2)
            depth = np.log(np.fmax.reduce(largest / smallest, axis=2))
        initial = self._by_point(self.layout.split_into_batches(self.initial))
        started_positive = (initial > 0).all(axis=2)
        self.breakdown[:, BREAKDOWN_TIME] *= self.step
        return PassResult(
            rows=rows,
            step=self.step,
            sampling=self.settings.sampling,
            recorded=self.recorded,
            landmarks=landmarks,
            error=error,
            depth=np.fmax.reduce(np.where(started_positive, depth, 0), axis=1),
            size=np.where(np.isfinite(largest), largest, 0).max(axis=2),
            underflow=np.asarray(started_positive & has_vanished),
            deepest_fall=self._by_point(self.arrays.falls[:, DEEPEST]).min(axis=(1, 2), initial=1),
            breakdown=self.breakdown,
        )

    def _by_point(self, batched: Array) -> Array:
        """Rearrange [batch, variable, lane] as [point, variable, cell], without the lanes that are copies."""
        problem = self.points.problem
        if problem.grid:
            return batched[..., : problem.cells]
        by_lane = batched.swapaxes(1, 2).reshape(len(self.is_original), batched.shape[1], 1)
        return by_lane[self.is_original]


def _fill_batches(group_sizes: Sequence[int], points_per_batch: int) -> Array:
    """Return the point at each place of the batches, for mesh groups of these sizes.

    A group's last batch is filled up with copies of its last point, so that every point runs through the same
    machine code, and its result does not depend on its place.
    """
    repeats = np.ones(sum(group_sizes), int)
    last_points = np.cumsum(group_sizes) - 1
    repeats[last_points] += -np.array(group_sizes) % points_per_batch
    return np.repeat(np.arange(len(repeats)), repeats)


def _call_compiled_loop(
    mesh: Mesh, workspaces: list[Workspace], batch: Batch, start: float, stop: float
) -> None:
    """Take the blocks that begin from `start` up to `stop`, with one thread for each workspace."""
    advance_batch = compiled("herbivory.solve.fixed.stepping").advance_batch
    if len(workspaces) == 1:
        advance_batch(mesh, workspaces[0], batch, start, stop)
        return

    # If Ctrl-C kept one thread from starting, the others would wait for it in compiled code for ever.
    all_started = threading.Barrier(len(workspaces))

    def advance_own_lanes(workspace: Workspace) -> None:
        all_started.wait(_THREAD_START_SECONDS)
        advance_batch(mesh, workspace, batch, start, stop)

    side_by_side(advance_own_lanes, workspaces)


def _make_workspaces(points: Points, settings: PassSettings, mesh: Mesh, step: float) -> list[Workspace]:
    """Return a workspace for each thread. The mesh and the step matter only in space, with its one point."""
    problem = points.problem
    model = problem.model
    variant = settings.variant
    layout = choose_layout(problem)
    stepper = load_rhs(model, variant)
    is_euler = variant.method == "euler"
    is_spatial = problem.grid is not None

    if is_euler and is_spatial:
        # That stepper keeps only the two nodes of its last step.
        block_steps = _EULER_BLOCK_STEPS
        node_count = 2
    else:
        block_steps = layout.block_steps
        node_count = block_steps + 1
    # `Workspace` explains the axes of these two arrays. WORK is the number of rows that the stepper needs.
    nodes = layout.zeros(node_count, 2, layout.variables)
    scratch = layout.zeros(stepper.module.WORK, 4, layout.variables)

    # A convolution needs all cells at once, and an iterated step changes the history that other threads read.
    threads = 1
    if is_spatial and not stepper.equations.convolutions and mesh.iterations.max() == 1:
        threads = min(allowed_cores(), most_threads(problem))

    sample_times, sample_rows = settings.sampling.schedule
    delayed = np.array([model.variables.index(name) for name in variant.delayed(model)], np.int64)
    errors_from = _count_unjudged_steps(points, step)
    return [
        Workspace(
            stepper=stepper.functions.advance.address,
            cell_range=cell_range,
            convolver=stepper.convolver(points),
            is_euler=is_euler,
            is_spatial=is_spatial,
            block_steps=block_steps,
            errors_from=errors_from,
            negative_slack=_NEGATIVE_SLACK if problem.solver.step else 0.0,
            delayed=delayed,
            windows=np.array([model.variables.index(name) for name in model.windows], np.int64),
            jump_function=stepper.functions.jumps.address if variant.jumps else 0,
            jump_times=settings.jumps.times,
            jump_indices=settings.jumps.indices,
            jump_results=layout.zeros(len(variant.jumps)),
            sample_times=sample_times,
            sample_rows=sample_rows,
            nodes=nodes,
            scratch=scratch,
            tracker=settings.tracker,
            tracked_nodes=np.zeros((LANES, 2), np.int64),
        )
        for cell_range in divide_lanes(problem, threads)
    ]


def _count_unjudged_steps(points: Points, step: float) -> float:
    """Return the number of steps at the start of a run in space whose errors do not count.

    A start may differ at random from cell to cell, by the name `noise` in its formula. Such roughness dies
    fast, both at the start and when it returns one delay later. Those steps are judged only if the output
    shows them.
    """
    problem = points.problem
    if problem.grid is None:
        return 0.0
    settling_steps = _SETTLING_STEPS
    if _has_noisy_state(problem):
        settling_steps += points.delays.max(initial=0) / step
    first_shown = problem.time.discard
    if problem.is_plane:
        first_shown = max(first_shown, problem.time.end / FRAMES_IN_PLANE)
    return float(min(settling_steps, first_shown / step))


@functools.lru_cache(maxsize=8)
def _has_noisy_state(problem: Problem) -> bool:
    """Tell whether `noise` stands in a formula that sets the state, such as the initial state."""
    return any("noise" in names(each.formula) for each in problem.state_formulas)
