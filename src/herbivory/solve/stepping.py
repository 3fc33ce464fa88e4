"""One pass of fixed steps over some batches: of up to LANES well-mixed points each, or the cells of one point."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.files.codecache import compiled
from herbivory.solve.batches import HUGE, Batches, Plan, Runs
from herbivory.solve.kernel import LANES, Variant, constants, load_kernel
from herbivory.solve.mesh import Mesh
from herbivory.solve.outcome import densities, negligible
from herbivory.solve.sampling import Sampling

_BLOCK_BYTES = 260_000  # a block of nodes stays in the processor's cache while it is observed
_EULER_BLOCK = 1000  # steps between inspections, in space
_STRETCH = 1e8  # values computed in one compiled call, during which Ctrl-C must wait
_PILOT_STEPS = 400


@dataclass(frozen=True)
class Pass:
    """The result of a pass. Arrays are indexed by point first."""

    recorded: Array  # [point, variable, row, cell]
    error: Array
    peak: Array  # [point, variable]
    broke_at: Array  # inf if it did not
    broke_variable: Array
    broke_value: Array


def run_pass(
    points: Points, variant: Variant, mesh: Mesh, step: Array, sampling: Sampling | None, peak: Array
) -> Pass:
    """Integrate to the end, or without `sampling` far enough to judge the step.

    The points come in order of rising `step`. `peak` [point, variable] is the size that an earlier pass saw, or zero.
    """
    setup, count, size = points.setup, points.count, len(points.setup.model.variables)
    kernel, march = load_kernel(setup.model, variant), compiled("herbivory.solve.march").march
    length = setup.file.time.end / step + 1e-6
    if sampling is None and not setup.file.jumps and not setup.model.uses("t"):
        length = np.minimum(length, np.maximum(length / 8, _PILOT_STEPS))  # the next pass checks the rest
    # Spare lanes repeat the last point, so that every point runs through the same machine code.
    filled = np.minimum(np.arange(1 if setup.file.space else math.ceil(count / LANES) * LANES), count - 1)
    points = points.take(filled)
    plan = _plan(points, kernel, variant, step, sampling)
    batches = _batches(points, kernel, plan, mesh, step[filled], length[filled], peak[filled])
    recorded = np.empty((count, size, len(plan.times), setup.cells))
    runs = Runs(step, np.zeros(count, np.int64), np.full((count, 3), [np.inf, 0, 0]), recorded)

    stretches = np.arange(0, length[0], max(_STRETCH / batches.state.size, plan.block))
    edges = sorted({*stretches.tolist(), *mesh.jumps[mesh.jumps <= length[0]].tolist()})
    for low, high in itertools.pairwise([*edges, math.inf]):
        for jump in np.flatnonzero(mesh.jumps == low).tolist():
            state = np.hstack(list(batches.state))
            with np.errstate(all="ignore"):  # a lane may have broken down
                points.jump(jump, state)
            batches.state[:] = _batched(state, len(batches.state))
        march(mesh, plan, batches, runs, low, high)

    def by_point(sums: Array) -> Array:
        """Indexed [point, variable, cell]."""
        return sums if setup.file.space else sums.swapaxes(1, 2).reshape(-1, size, 1)[:count]

    error, change = (by_point(sums).sum(axis=(1, 2)) for sums in (batches.error, batches.change))
    largest = by_point(batches.peak).max(axis=2) / 2
    with np.errstate(all="ignore"):
        estimate = error / (change + 1e-9) if plan.cubic else np.full(count, np.nan)
    when, variable, value = runs.broke.T
    return Pass(
        recorded, estimate, np.where(largest < np.inf, largest, 0), when * step, variable.astype(int), value
    )


def _plan(points: Points, kernel: Any, variant: Variant, step: Array, sampling: Sampling | None) -> Plan:
    setup, model, cubic = points.setup, points.setup.model, variant.method == "rk4"
    shape = len(model.variables), setup.cells if setup.file.space else LANES
    last_only = (
        not cubic and setup.file.space is not None
    )  # looking at each step would cost as much as taking it
    block = _EULER_BLOCK if last_only else max(_BLOCK_BYTES // (16 * math.prod(shape)) // 2 * 2, 2)
    times, rows = sampling.schedule if sampling else (np.zeros(0), np.zeros(0, np.int64))
    return Plan(
        kernel.advance.address,
        cubic,
        last_only,
        block,
        # Grid-scale noise in the start dies within a few steps. Unless they are kept, their error does not count.
        audit_from=min(20.0, setup.file.time.discard / step[0]) if setup.file.space else 0.0,
        delayed=np.array([model.variables.index(name) for name in variant.delayed(model)], np.int64),
        times=times,
        rows=rows,
        nodes=_aligned(points, (2 if last_only else block + 1, 2, *shape)),
        work=_aligned(points, (kernel.WORK, 4, *shape)),
    )


def _batches(
    points: Points, kernel: Any, plan: Plan, mesh: Mesh, step: Array, length: Array, peak: Array
) -> Batches:
    count, (size, lanes) = math.ceil(points.count / LANES), plan.nodes.shape[2:]
    initial, table = points.initial(), _batched(constants(kernel, points, step), count)
    scale = np.maximum(np.abs(initial), peak.T) if points.setup.file.space else np.abs(initial)
    floor = np.maximum(negligible(points, scale), np.where(initial == 0, 1e-6 * peak.T, 0))
    lowest = np.where(densities(points), -1e-6 * floor, -HUGE)
    sheets = _aligned(points, (6, count, size, lanes))
    sheets[:3] = [_batched(sheet, count) for sheet in (initial, floor, lowest)]
    stop, tables = _aligned(points, (count, lanes)), _aligned(points, table.shape)
    stop[:], tables[:] = length.reshape(count, -1), table
    ring = _aligned(points, (count, mesh.slots, 4 if plan.cubic else 1, len(plan.delayed), lanes))
    for row, variable in enumerate(plan.delayed):
        parts = _history(points, points.setup.model.variables[variable], mesh.slots, step)
        for index, part in enumerate(parts[: ring.shape[2]]):
            ring[:, :, index, row] = _batched(part, count)
    return Batches._make([*sheets, stop, tables, ring])


def _history(points: Points, variable: str, slots: int, step: Array) -> list[Array]:
    """The values at the start and the end of each step before t = 0, and the slopes at both.

    Each is indexed [slot, lane], and slot -n holds the nth step back.
    """
    if variable not in points.setup.file.history:
        held = points.history(variable, np.zeros(1))[None]
        return [held, held, np.zeros_like(held), np.zeros_like(held)]
    # A formula need only be defined as far back as the longest delay.
    starts, oldest = np.arange(-slots, 0.0)[:, None], -points.delays.max(axis=1) / step
    low = np.where(starts + 1 > oldest + 1e-6, np.maximum(starts, oldest), oldest)
    width = np.where(starts + 1 > oldest + 1e-6, starts + 1 - low, 1e-6)
    a, b, c, d = (points.history(variable, (low + width * n / 3) * step) for n in range(4))
    # The cubic through these four values, in Newton's form, continued over the whole step.
    first, second, third = b - a, (c - 2 * b + a) / 2, (d - 3 * c + 3 * b - a) / 6
    ends = [np.where(width > 1e-6, 3 * (starts + end - low) / width, 0) for end in (0, 1)]
    values = [a + u * (first + (u - 1) * (second + (u - 2) * third)) for u in ends]
    return values + [3 / width * (first + (2 * u - 1) * second + (3 * u * (u - 2) + 2) * third) for u in ends]


def _batched(rows: Array, batches: int) -> Array:
    """From [row, lane of any batch] to [batch, row, lane]."""
    return rows.reshape(len(rows), batches, -1).swapaxes(0, 1)


def _aligned(points: Points, shape: tuple[int, ...]) -> Array:
    """Zeros whose first inner lane starts a cache line, so that the vectors from there straddle none."""
    size, lead = math.prod(shape), points.setup.model.reach if points.setup.file.space else 0
    buffer = np.zeros(size + 8)
    offset = (-buffer.__array_interface__["data"][0] // 8 - lead) % 8
    return buffer[offset : offset + size].reshape(shape)
