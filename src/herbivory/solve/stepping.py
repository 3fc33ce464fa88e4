"""One pass of fixed steps over a batch: up to LANES well-mixed points, or the cells of one point."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.files.codecache import compiled
from herbivory.solve.kernel import LANES, Variant, constants, load_kernel
from herbivory.solve.mesh import Leg, Mesh
from herbivory.solve.outcome import densities, negligible
from herbivory.solve.sampling import Sampling

_BLOCK_BYTES = 250_000  # a block of nodes stays in the processor's cache while it is observed
_PILOT_STEPS = 400
_EULER_BLOCK = 1000  # steps between inspections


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

    `peak` [point, variable] is the size that an earlier pass saw, or zero.
    """
    setup, count, cubic = points.setup, points.count, variant.method == "rk4"
    spatial, size = setup.file.space is not None, len(setup.model.variables)
    # Spare lanes repeat the last point, so that every point runs through the same machine code.
    filled = np.arange(1) if spatial else np.minimum(np.arange(LANES), count - 1)
    points, lane_step = points.take(filled), step[filled]
    kernel, observers = load_kernel(setup.model, variant), compiled("herbivory.solve.observers")

    initial = points.initial()
    lanes, lead = initial.shape[1], setup.model.reach if spatial else 0
    block = max(_BLOCK_BYTES // (16 * size * lanes) // 2 * 2, 2) if cubic else _EULER_BLOCK
    nodes = _aligned((block + 1 if cubic else 2, 2, size, lanes), lead)
    nodes[:2, 1], nodes[0, 0] = 0, initial
    delayed = variant.delayed(setup.model)
    ring = _history(points, delayed, mesh.slots, lane_step, cubic, lead)
    work = _aligned((len(variant.acting) + 1, 4, size, lanes), lead)
    table = constants(kernel, points, lane_step)
    arrays = nodes, ring, work, table
    if cubic and not spatial:
        arrays = (
            nodes.reshape(len(nodes), -1),
            ring.reshape(len(ring), ring[0].size),
            work.ravel(),
            table.ravel(),
        )
    elements = nodes.reshape(len(nodes), 2, -1)
    rows_of_delayed = [setup.model.variables.index(name) for name in delayed]

    length = setup.file.time.end / lane_step + 1e-6
    if sampling is None and not setup.file.jumps and not setup.model.uses("t"):
        length = np.minimum(length, np.maximum(length / 8, _PILOT_STEPS))  # the next pass checks the rest
    stop = np.broadcast_to(length, initial.shape).flatten()
    scale = np.abs(initial) if not spatial else np.maximum(np.abs(initial), peak.T)
    floor = np.maximum(negligible(points, scale), np.where(initial == 0, 1e-6 * peak[filled].T, 0))
    lowest = np.where(densities(points), -1e-6 * floor, -observers.HUGE).ravel()
    bounds = np.array([stop, floor.ravel(), lowest])
    error, change, largest, when, value = seen = np.zeros((5, size * lanes))
    when[:] = np.inf
    # Grid-scale noise in the start dies within a few steps. Unless they are kept, their error does not count.
    begin = min(20.0, setup.file.time.discard / step[0]) if spatial else 0.0
    times, rows = sampling.schedule if sampling else (np.zeros(0), np.zeros(0, np.int64))
    recorded, done = np.empty((count, size, len(times), setup.cells)), np.zeros(count, np.int64)

    pauses = np.zeros(0) if cubic else np.unique(np.floor(times[:, None] / step + 1e-6))
    for leg, offset, steps in _blocks(mesh, stop.max(), block, pauses):
        start, slot = leg.start + offset * leg.dt, (leg.index + offset) % mesh.slots
        for jump in leg.jumps if offset == 0 else ():
            points.jump(jump, nodes[0, 0])
        if leg.passes > 1 and cubic:
            ring[slot, :2], ring[slot, 2:] = nodes[0, 0, rows_of_delayed], 0
        kernel.advance(*arrays, leg.back, leg.weights, start, leg.dt, steps, slot, leg.passes)
        if not cubic:  # only the last step was kept
            start, steps = start + (steps - 1) * leg.dt, 1
        broke = observers.observe(
            elements, start, leg.dt, steps, cubic, begin, bounds, seen, times, rows, step, done, recorded
        )
        if broke and (spatial or np.isfinite(when.reshape(size, lanes).min(axis=0)).all()):
            break

    def by_point(row: Array) -> Array:
        """Indexed [point, variable, cell]."""
        return row.reshape(1, size, lanes) if spatial else row.reshape(size, lanes).T[:count, :, None]

    earliest = (np.arange(count), by_point(when).reshape(count, -1).argmin(axis=1))
    with np.errstate(all="ignore"):
        estimate = by_point(error).sum(axis=(1, 2)) / (by_point(change).sum(axis=(1, 2)) + 1e-9)
    return Pass(
        recorded,
        estimate if cubic else np.full(count, np.nan),
        np.nan_to_num(by_point(largest).max(axis=2) / 2, posinf=0),
        by_point(when).reshape(count, -1)[earliest] * step,
        earliest[1] // setup.cells,
        by_point(value).reshape(count, -1)[earliest],
    )


def _blocks(mesh: Mesh, stop: float, block: int, pauses: Array) -> Iterator[tuple[Leg, int, int]]:
    """A leg, the steps of it already taken, and the steps to take now. A block ends with any step in `pauses`."""
    for leg in itertools.takewhile(lambda leg: leg.start <= stop, mesh.legs):
        count = min(leg.count or math.inf, math.floor((stop - leg.start) / leg.dt) + 2)
        ends = (
            (pauses[(pauses >= leg.start) & (pauses < leg.start + count)] - leg.start + 1)
            .astype(int)
            .tolist()
        )
        for low, high in itertools.pairwise([0, *ends, int(count)]):
            for offset in range(low, high, block):
                yield leg, offset, min(block, high - offset)


def _history(points: Points, delayed: list[str], slots: int, step: Array, cubic: bool, lead: int) -> Array:
    """The ring of past steps, indexed [slot, part, variable, lane]. Slot -n holds the nth step before t = 0.

    Its parts are the value at the start of a step and, if cubic, at its end and the slopes at both.
    """
    ring = _aligned((slots, 4 if cubic else 1, len(delayed), points.setup.cells * len(step)), lead)
    for row, variable in enumerate(delayed):
        if variable not in points.setup.file.history:
            ring[:, :2, row], ring[:, 2:, row] = points.history(variable, np.zeros(1)), 0
            continue
        # A formula need only be defined as far back as the longest delay.
        starts, oldest = np.arange(-slots, 0.0)[:, None], -points.delays.max(axis=1) / step
        low = np.where(starts + 1 > oldest + 1e-6, np.maximum(starts, oldest), oldest)
        width = np.where(starts + 1 > oldest + 1e-6, starts + 1 - low, 1e-6)
        a, b, c, d = (points.history(variable, (low + width * n / 3) * step) for n in range(4))
        # The cubic through these four values, in Newton's form, continued over the whole step.
        first, second, third = b - a, (c - 2 * b + a) / 2, (d - 3 * c + 3 * b - a) / 6
        for end in range(2 if cubic else 1):
            u = np.where(width > 1e-6, 3 * (starts + end - low) / width, 0)
            ring[:, end, row] = a + u * (first + (u - 1) * (second + (u - 2) * third))
            if cubic:
                ring[:, 2 + end, row] = (
                    3 / width * (first + (2 * u - 1) * second + (3 * u * (u - 2) + 2) * third)
                )
    return ring


def _aligned(shape: tuple[int, ...], lead: int) -> Array:
    """An array whose element `lead` starts a cache line, so that the vectors from there straddle none."""
    size = math.prod(shape)
    buffer = np.empty(size + 8)
    offset = (-buffer.ctypes.data // 8 - lead) % 8
    return buffer[offset : offset + size].reshape(shape)
