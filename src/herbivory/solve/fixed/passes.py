"""One pass of fixed steps over some points that share a kernel."""

import bisect
import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.landmarks.collect import Collection, new_tracker
from herbivory.landmarks.table import SIGNALS, UNDERFLOW, Landmarks
from herbivory.landmarks.tracker import Tracker
from herbivory.model.formula import names
from herbivory.problem.points import Points
from herbivory.progress import meter
from herbivory.solve.codegen.convolver import step_cost
from herbivory.solve.codegen.interface import LANES, Share
from herbivory.solve.codegen.kernel import load_kernel
from herbivory.solve.codegen.variant import Variant
from herbivory.solve.fixed.batch import CHANGES, DEFECTS, LARGEST, SMALLEST, SUMS, WORST_DEFECT, Batch, Plan
from herbivory.solve.fixed.jumps import Jumps
from herbivory.solve.fixed.layout import Layout
from herbivory.solve.fixed.mesh import Mesh
from herbivory.solve.fixed.prehistory import prehistory
from herbivory.solve.fixed.shares import divide, most_threads
from herbivory.solve.outcome import HUGE, densities
from herbivory.solve.sampling import FRAMES_IN_PLANE, Sampling
from herbivory.threads import allowed_cores, side_by_side

_EULER_BLOCK = 1000  # the most steps between two checks of its health, in space
_STRETCH = 1e8  # values computed in one compiled call, during which Ctrl-C must wait
# In the plane, a pass is given up if it is too coarse in its first stretch, or far too coarse in a later one.
# One that only just fails goes on, to show which step the whole run needs.
_LEAST_STRETCHES, _FAR_TOO_COARSE = 16, 16
_START_OF_THREADS = 60.0  # seconds
_PAST_THE_END = 1e-6  # steps: a run that ends on a node includes it
_NOISY_STEPS = 20.0  # within which grid-scale noise dies

_NEGATIVE_SLACK = 1e-7  # of a density's largest size: what a step that was asked for may leave below zero
_LEAST_CHANGE = 1e-9  # a run that changes less is not asked to resolve that change
_WORST_PAIR = 10  # times the tolerance: the relative defect that any one pair of steps may have

# Below these shares of a variable's size, errors count as absolute. A positive variable has no such floor.
_FIELD_FLOOR = 1e-3
_SIGNED_FLOOR = 1e-9
_ZERO_START_FLOOR = 1e-6


@dataclass(frozen=True)
class Pass:
    """The result of a pass. Arrays are indexed by point first."""

    recorded: Array  # [point, variable, row, cell]
    landmarks: Landmarks
    error: Array  # NaN for Euler's method
    depth: Array  # the logarithm of the largest ratio by which a variable that starts positive has changed
    size: Array  # [point, variable]
    underflow: Array  # [point, variable]: it started positive, and came too close to zero to be followed
    breakdown: Array  # [point]: the time (inf if there was none), the variable and its value

    @property
    def broke(self) -> Array:
        return np.isfinite(self.breakdown[:, 0])


@dataclass(frozen=True)
class Group:
    """What the points of a pass share."""

    variant: Variant
    jumps: Jumps
    sampling: Sampling
    tracker: Tracker
    tolerance: float  # inf if the pass is kept whatever its error


@dataclass(frozen=True)
class Cohort:
    """Points of a pass that share a mesh, in order of rising step."""

    rows: Array
    mesh: Mesh
    values: float  # roughly how many their samples, landmarks and history take


def tracker_for(points: Points) -> Tracker:
    """One that serves all passes over these points: new memory is slow to touch."""
    problem = points.problem
    variables, begin, end = len(problem.model.variables), problem.time.discard, problem.time.end
    if problem.grid:
        return new_tracker(begin, end, variables, problem.cells)
    series = min(points.count, LANES) * variables
    return new_tracker(begin, end, series, cells=1, block=Layout.of(problem).block, lanes=variables * LANES)


def run_pass(points: Points, group: Group, cohorts: Sequence[Cohort], step: Array, size: Array) -> Pass:
    """Integrate to the end. The points are those of the cohorts, one after another.

    `size` is indexed [point, variable], and is what an earlier pass saw, or zero.
    """
    problem, count, layout = points.problem, points.count, Layout.of(points.problem)
    each = layout.used // problem.cells  # points in a batch
    filled, is_own = _filled_batches([len(cohort.rows) for cohort in cohorts], each)
    padded = points.take(filled)
    plans = _plans(points, group, cohorts[0].mesh, layout, step[0])
    initial = padded.initial()
    state, floor, lowest, sums = _state_arrays(padded, layout, initial, size[filled])
    constants = load_kernel(problem.model, group.variant).constants(padded, step[filled])
    constants = constants[None] if problem.grid else layout.batched(constants)
    stop = layout.batched(np.repeat(problem.time.end / step[filled] + _PAST_THE_END, problem.cells))
    recorded = np.empty((count, layout.variables, len(plans[0].sample_times), problem.cells))
    breakdown = np.full((count, 3), [np.inf, 0, 0])

    def by_point(batched: Array) -> Array:
        """From [batch, variable, lane] to [point, variable, cell]."""
        if problem.grid:
            return batched[..., : problem.cells]
        return batched.swapaxes(1, 2).reshape(-1, layout.variables, 1)[is_own]

    def error() -> Array:
        defects, changes, worst = (by_point(sums[:, which]) for which in (DEFECTS, CHANGES, WORST_DEFECT))
        with np.errstate(all="ignore"):
            average = defects.sum(axis=(1, 2)) / (changes.sum(axis=(1, 2)) + _LEAST_CHANGE)
            return np.asarray(np.maximum(average, worst.max(axis=(1, 2)) / _WORST_PAIR))

    found, signals = Collection(runs=len(state)), SIGNALS if problem.grid else 1
    may_give_up = problem.is_plane and group.tolerance < np.inf
    for n, (own, mesh, ring) in enumerate(_batches(points, cohorts, layout, plans[0], step)):
        batch = Batch(
            state=state[n], floor=floor[n], lowest=lowest[n], sums=sums[n],
            stop=stop[n], constants=constants[n], ring=ring,
            step=step[own], sampled=np.zeros(each, np.int64), breakdown=breakdown[own], recorded=recorded[own],
        )  # fmt: skip
        for stretch, _ in enumerate(_march(points, own, group.jumps, mesh, plans, batch)):
            if may_give_up and error()[0] > group.tolerance * (_FAR_TOO_COARSE if stretch else 1):
                break
        found.take_from(group.tracker, len(batch.step) * layout.variables * signals)

    largest, smallest, is_euler = by_point(sums[:, LARGEST]), by_point(sums[:, SMALLEST]), plans[0].euler
    with np.errstate(all="ignore"):
        vanished = np.abs(by_point(state) if is_euler else smallest) < UNDERFLOW
        depth = np.log(np.fmax.reduce(largest / smallest, axis=2))
    started_positive = (by_point(layout.split(initial)) > 0).all(axis=2)
    breakdown[:, 0] *= step
    return Pass(
        recorded=recorded,
        landmarks=found.landmarks(layout.variables, signals),
        error=np.full(count, np.nan) if is_euler else error(),
        depth=np.fmax.reduce(np.where(started_positive, depth, 0), axis=1),
        size=np.where(np.isfinite(largest), largest, 0).max(axis=2),
        underflow=np.asarray(started_positive & vanished.any(axis=2)),
        breakdown=breakdown,
    )


def _filled_batches(counts: Sequence[int], each: int) -> tuple[Array, Array]:
    """The point at each place of the batches for cohorts of these sizes, and which places are not spare.

    Spare ones repeat their cohort's last point, so that every point runs through the same machine code.
    """
    repeats = np.ones(sum(counts), int)
    repeats[np.cumsum(counts) - 1] += -np.array(counts) % each
    filled = np.repeat(np.arange(len(repeats)), repeats)
    return filled, np.diff(filled, prepend=-1) > 0


def _batches(
    points: Points, cohorts: Sequence[Cohort], layout: Layout, plan: Plan, step: Array
) -> Iterator[tuple[slice, Mesh, Array]]:
    """The points of each batch, their mesh and their history."""
    first, each = 0, layout.used // points.problem.cells
    for cohort in cohorts:
        after = first + len(cohort.rows)
        filled = first + _filled_batches([len(cohort.rows)], each)[0]
        rings = _ring(points.take(filled), layout, plan, cohort.mesh, step[filled])
        for start, ring in zip(range(first, after, each), rings, strict=True):
            yield slice(start, min(start + each, after)), cohort.mesh, ring
        first = after


def _march(
    points: Points, own: slice, jumps: Jumps, mesh: Mesh, plans: list[Plan], batch: Batch
) -> Iterator[None]:
    """In stretches, which let Ctrl-C through. They also end at each jump that the kernel does not know."""
    problem, end = points.problem, batch.stop[0]
    stretch = min(
        _STRETCH / (batch.state.size * step_cost(points)),
        end / _LEAST_STRETCHES if problem.is_plane else np.inf,
    )
    stops = [] if plans[0].jump else mesh.start[mesh.jump_legs].tolist()
    edges = sorted({*range(0, math.ceil(end), int(min(max(stretch, plans[0].block), end + 1))), *stops})
    progress = meter()
    progress.begin_pass(problem.time.end)
    for low, high in itertools.pairwise([*edges, math.inf]):
        for place in range(bisect.bisect_left(stops, low), bisect.bisect_right(stops, low)):
            with np.errstate(all="ignore"):  # a lane may have broken down
                chosen = points.take(np.arange(points.count)[own])
                chosen.jump(jumps.numbers[place], batch.state[:, : chosen.lanes])
        _take_stretch(mesh, plans, batch, low, high)
        progress.reach(high * batch.step[0])
        yield


def _take_stretch(mesh: Mesh, plans: list[Plan], batch: Batch, low: float, high: float) -> None:
    march = compiled("herbivory.solve.fixed.march").march
    if len(plans) == 1:
        march(mesh, plans[0], batch, low, high)
        return
    all_started = threading.Barrier(len(plans))  # or Ctrl-C could leave one waiting for ever

    def take_share(plan: Plan) -> None:
        all_started.wait(_START_OF_THREADS)
        march(mesh, plan, batch, low, high)

    side_by_side(take_share, plans)


def _plans(points: Points, group: Group, mesh: Mesh, layout: Layout, step: float) -> list[Plan]:
    """One for each thread. The mesh matters only in space, where a pass has one point."""
    problem, model, variant = points.problem, points.problem.model, group.variant
    kernel = load_kernel(model, variant)
    euler, spatial = variant.method == "euler", problem.grid is not None
    times, rows = group.sampling.schedule
    nodes = layout.zeros(2 if euler and spatial else layout.block + 1, 2, layout.variables)
    work = layout.zeros(kernel.module.WORK, 4, layout.variables)

    def plan(share: Share) -> Plan:
        return Plan(
            advance=kernel.functions.advance.address,
            share=share,
            convolver=kernel.convolver(points),
            euler=euler,
            spatial=spatial,
            block=_EULER_BLOCK if euler and spatial else layout.block,
            errors_from=_unsettled_steps(points, step) if spatial else 0.0,
            negative_slack=_NEGATIVE_SLACK if problem.solver.step else 0.0,
            delayed=np.array([model.variables.index(name) for name in variant.delayed(model)], np.int64),
            jump=kernel.functions.jumps.address if variant.jumps else 0,
            jump_times=group.jumps.times,
            jump_numbers=group.jumps.numbers,
            after_jumps=layout.zeros(len(variant.jumps)),
            sample_times=times,
            sample_rows=rows,
            nodes=nodes,
            work=work,
            tracker=group.tracker,
            ranges=np.zeros((LANES, 2), np.int64),
        )

    # A convolution needs all cells at once, and a step that contains its own past changes what others read.
    is_divisible = spatial and not kernel.equations.convolutions and mesh.sweeps.max() == 1
    return list(
        map(plan, divide(problem, min(allowed_cores(), most_threads(problem)) if is_divisible else 1))
    )


def _unsettled_steps(point: Points, step: float) -> float:
    """Grid-scale noise in the start dies fast, and so does its echo. Only if they are kept are those steps judged."""
    problem = point.problem
    is_noisy = any("noise" in names(each.formula) for each in problem.state_formulas)
    echo = point.delays.max(initial=0) / step if is_noisy else 0.0
    first_frame = problem.time.end / FRAMES_IN_PLANE if problem.is_plane else 0.0
    return float(min(echo + _NOISY_STEPS, max(problem.time.discard, first_frame) / step))


def _state_arrays(
    points: Points, layout: Layout, initial: Array, size: Array
) -> tuple[Array, Array, Array, Array]:
    """The state, floor, lowest and sums of each Batch."""
    magnitude = np.abs(initial)
    if points.problem.grid:
        largest = np.maximum(magnitude.max(axis=1, keepdims=True), size.T)
        positive = (initial > 0).all(axis=1, keepdims=True)
        floor = np.where(positive, UNDERFLOW, _FIELD_FLOOR * np.where(largest > 0, largest, 1))
    else:
        zero_start = np.where(size.T > 0, _ZERO_START_FLOOR * size.T, _SIGNED_FLOOR)
        floor = np.select([initial > 0, initial < 0], [UNDERFLOW, _SIGNED_FLOOR * magnitude], zero_start)
    lowest = np.where(densities(points.problem.model), 0.0, -HUGE)

    state, floor, lowest = (layout.batched(each + 0 * initial) for each in (initial, floor, lowest))
    sums = layout.zeros(len(state), SUMS, layout.variables)
    sums[:, LARGEST] = np.abs(state)
    sums[:, SMALLEST] = HUGE
    return state, floor, lowest, sums


def _ring(points: Points, layout: Layout, plan: Plan, mesh: Mesh, step: Array) -> Array:
    """Indexed [batch, slot, value or rate, delayed variable, lane]. Euler's method keeps no rates."""
    parts, slots = 1 if plan.euler else 2, mesh.ring_length
    ring = layout.zeros(points.lanes // layout.used, slots, parts, len(plan.delayed))
    before = np.arange(-slots, 0) + mesh.first_slot[0]  # a negative slot wraps around the ring
    for row, variable in enumerate(plan.delayed):
        for nodes, *found in prehistory(points, points.problem.model.variables[variable], before, step):
            for part in range(parts):
                ring[:, :, part, row, : layout.used][:, nodes] = layout.split(found[part])
    return ring
