"""One pass of fixed steps over some points that share a kernel and a mesh."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array, aligned_zeros
from herbivory.experiment.points import Points
from herbivory.experiment.setup import Setup
from herbivory.files.codecache import compiled
from herbivory.landmarks.collect import Collection, new_tracker
from herbivory.landmarks.table import SIGNALS, UNDERFLOW, Landmarks
from herbivory.landmarks.tracker import NODE_ROOM, Tracker
from herbivory.model.formula import names
from herbivory.progress import meter
from herbivory.solve.codegen.interface import LANES
from herbivory.solve.codegen.kernel import Kernel, load_kernel
from herbivory.solve.codegen.variant import Variant
from herbivory.solve.fixed.batch import CHANGES, DEFECTS, LARGEST, SMALLEST, SUMS, WORST_DEFECT, Batch, Plan
from herbivory.solve.fixed.mesh import Mesh
from herbivory.solve.fixed.prehistory import prehistory
from herbivory.solve.outcome import HUGE, densities
from herbivory.solve.sampling import Sampling

_NODE_BYTES = 16  # a value and its rate
_BLOCK_BYTES = 260_000  # a block of nodes stays in the processor's cache while it is read
_EULER_BLOCK = 1000  # the most steps between two checks of its health, in space
_STRETCH = 1e8  # values computed in one compiled call, during which Ctrl-C must wait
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


def tracker_for(setup: Setup, begin: float, points: int) -> Tracker:
    """One that serves any pass over this many points."""
    variables, end = len(setup.model.variables), setup.file.time.end
    if setup.grid:
        return new_tracker(begin, end, variables, setup.cells)
    series = min(points, LANES) * variables
    return new_tracker(begin, end, series, cells=1, block=_block((variables, LANES)), lanes=variables * LANES)


def _block(shape: tuple[int, int]) -> int:
    """How many steps are taken before they are read. The error estimate takes them four at a time, or else two."""
    fitting = _BLOCK_BYTES // (_NODE_BYTES * math.prod(shape))
    return max(min(fitting, NODE_ROOM // 4) // 4 * 4, 2)


def run_pass(
    points: Points,
    variant: Variant,
    mesh: Mesh,
    step: Array,
    sampling: Sampling,
    size: Array,
    tracker: Tracker,
) -> Pass:
    """Integrate to the end. The points come in order of rising `step`.

    `size` is indexed [point, variable], and is what an earlier pass saw, or zero.
    """
    setup, count, variables = points.setup, points.count, len(points.setup.model.variables)
    kernel = load_kernel(setup.model, variant)
    plan = _plan(points, kernel, variant, step, sampling, tracker)
    lanes = plan.nodes.shape[3]
    each = lanes // setup.cells  # points in a batch

    # Spare lanes repeat the last point, so that every point runs through the same machine code.
    filled = np.minimum(np.arange(math.ceil(count / each) * each), count - 1)
    padded = points.take(filled)
    initial = padded.initial()
    state, floor, lowest, sums = _state_arrays(padded, plan, initial, size[filled])
    constants = _in_batches(kernel.constants(padded, step[filled]), len(state))
    stop = _in_batches(np.repeat(setup.file.time.end / step[filled] + _PAST_THE_END, setup.cells), len(state))
    ring = _ring(padded, plan, mesh, step[filled])
    recorded = np.empty((count, variables, len(plan.sample_times), setup.cells))
    breakdown = np.full((count, 3), [np.inf, 0, 0])

    found = Collection(runs=len(state))
    for n in range(len(state)):
        own = slice(n * each, (n + 1) * each)
        batch = Batch(
            state=state[n], floor=floor[n], lowest=lowest[n], sums=sums[n],
            stop=stop[n], constants=constants[n], ring=ring[n],
            step=step[own], sampled=np.zeros(each, np.int64), breakdown=breakdown[own], recorded=recorded[own],
        )  # fmt: skip
        _march(padded, own, mesh, plan, batch)
        found.take_from(tracker)

    def by_point(batched: Array) -> Array:
        """From [batch, variable, lane] to [point, variable, cell]."""
        return batched if setup.grid else batched.swapaxes(1, 2).reshape(-1, variables, 1)[:count]

    defects, changes, worst, largest, smallest = (
        by_point(sums[:, which]) for which in (DEFECTS, CHANGES, WORST_DEFECT, LARGEST, SMALLEST)
    )
    with np.errstate(all="ignore"):
        average = defects.sum(axis=(1, 2)) / (changes.sum(axis=(1, 2)) + _LEAST_CHANGE)
        error = np.maximum(average, worst.max(axis=(1, 2)) / _WORST_PAIR)
        vanished = np.abs(by_point(state) if plan.euler else smallest) < UNDERFLOW
        depth = np.fmax.reduce(np.log(largest / smallest), axis=2)
    started_positive = (by_point(_in_batches(initial, len(state))) > 0).all(axis=2)
    breakdown[:, 0] *= step
    return Pass(
        recorded=recorded,
        landmarks=found.landmarks(variables, SIGNALS if setup.grid else 1).take(slice(count)),
        error=np.full(count, np.nan) if plan.euler else error,
        depth=np.fmax.reduce(np.where(started_positive, depth, 0), axis=1),
        size=np.where(np.isfinite(largest), largest, 0).max(axis=2),
        underflow=np.asarray(started_positive & vanished.any(axis=2)),
        breakdown=breakdown,
    )


def _march(points: Points, own: slice, mesh: Mesh, plan: Plan, batch: Batch) -> None:
    """In stretches, which end at each jump and let Ctrl-C through."""
    march = compiled("herbivory.solve.fixed.march").march
    end, stretch = batch.stop[0], max(_STRETCH / batch.state.size, plan.block)
    jumps = mesh.jumps.tolist()
    edges = sorted({*np.arange(0, end, stretch).tolist(), *(jump for jump in jumps if jump <= end)})
    progress = meter()
    progress.begin_pass(points.setup.file.time.end)
    for low, high in itertools.pairwise([*edges, math.inf]):
        for number in (number for number, jump in enumerate(jumps) if jump == low):
            with np.errstate(all="ignore"):  # a lane may have broken down
                points.take(np.arange(points.count)[own]).jump(number, batch.state)
        march(mesh, plan, batch, low, high)
        progress.reach(high * batch.step[0])


def _plan(
    points: Points, kernel: Kernel, variant: Variant, step: Array, sampling: Sampling, tracker: Tracker
) -> Plan:
    setup, model = points.setup, points.setup.model
    euler, spatial = variant.method == "euler", setup.grid is not None
    shape = len(model.variables), setup.cells if spatial else LANES
    block = _block(shape)
    times, rows = sampling.schedule
    return Plan(
        advance=kernel.module.advance.address,
        euler=euler,
        spatial=spatial,
        block=_EULER_BLOCK if euler and spatial else block,
        errors_from=_unsettled_steps(points, step[0]) if spatial else 0.0,
        negative_slack=_NEGATIVE_SLACK if setup.file.solver.step else 0.0,
        delayed=np.array([model.variables.index(name) for name in variant.delayed(model)], np.int64),
        sample_times=times,
        sample_rows=rows,
        nodes=_aligned(points, (2 if euler and spatial else block + 1, 2, *shape)),
        work=_aligned(points, (kernel.module.WORK, 4, *shape)),
        tracker=tracker,
        ranges=np.zeros((LANES, 2), np.int64),
    )


def _unsettled_steps(point: Points, step: float) -> float:
    """Grid-scale noise in the start dies fast, and so does its echo. Only if they are kept are those steps judged."""
    setup = point.setup
    is_noisy = any("noise" in names(formula) for formula in setup.formulas.values())
    echo = point.delays.max(initial=0) / step if is_noisy else 0.0
    return float(min(echo + _NOISY_STEPS, setup.file.time.discard / step))


def _state_arrays(
    points: Points, plan: Plan, initial: Array, size: Array
) -> tuple[Array, Array, Array, Array]:
    """The state, floor, lowest and sums of each Batch."""
    magnitude = np.abs(initial)
    if points.setup.grid:
        largest = np.maximum(magnitude.max(axis=1, keepdims=True), size.T)
        positive = (initial > 0).all(axis=1, keepdims=True)
        floor = np.where(positive, UNDERFLOW, _FIELD_FLOOR * np.where(largest > 0, largest, 1))
    else:
        zero_start = np.where(size.T > 0, _ZERO_START_FLOOR * size.T, _SIGNED_FLOOR)
        floor = np.select([initial > 0, initial < 0], [UNDERFLOW, _SIGNED_FLOOR * magnitude], zero_start)
    lowest = np.where(densities(points.setup.model), 0.0, -HUGE)

    shape = plan.nodes.shape[2:]
    batches = initial.size // math.prod(shape)
    sums = _aligned(points, (batches, SUMS, *shape))
    sums[:, LARGEST] = _in_batches(magnitude, batches)
    sums[:, SMALLEST] = HUGE
    state, floor, lowest = (_in_batches(each + 0 * initial, batches) for each in (initial, floor, lowest))
    return state, floor, lowest, sums


def _ring(points: Points, plan: Plan, mesh: Mesh, step: Array) -> Array:
    """Indexed [batch, slot, part, delayed variable, lane]."""
    lanes = plan.nodes.shape[3]
    batches, parts = points.count * points.setup.cells // lanes, 1 if plan.euler else 4
    ring = _aligned(points, (batches, mesh.ring_length, parts, len(plan.delayed), lanes))
    for row, variable in enumerate(plan.delayed):
        cubics = prehistory(points, points.setup.model.variables[variable], mesh.ring_length, step)
        for part in range(parts):
            ring[:, :, part, row] = _in_batches(cubics[part], batches)
    return ring


def _in_batches(values: Array, batches: int) -> Array:
    """From [lane of any batch] or [row, lane of any batch] to [batch, lane] or [batch, row, lane]."""
    split = values.reshape(*values.shape[:-1], batches, -1).swapaxes(0, -2)
    batched = aligned_zeros(split.shape)
    batched[:] = split
    return batched


def _aligned(points: Points, shape: tuple[int, ...]) -> Array:
    """In space it is the first inner cell from which the vectors start."""
    return aligned_zeros(shape, points.setup.model.reach if points.setup.grid else 0)
