"""The loop of fixed steps, and what is read off each block of them: its error, its samples and its health.

It is the same for every model. Load this module with `codecache.compiled`.
"""

from typing import Any

import numba
import numpy as np

from herbivory.arrays import Array
from herbivory.jit import INNER, SEPARATE, caller, entry, fma, fmax
from herbivory.solve.batches import ADVANCE, HUGE, Batches, Plan, Runs
from herbivory.solve.mesh import Mesh

call_advance = caller(ADVANCE)


@numba.njit(**SEPARATE)
def audit(
    nodes: Array, start: float, dt: float, count: int, width: int, begin: float,
    stop: Array, floor: Array, error: Array, change: Array, peak: Array,
) -> None:  # fmt: skip
    """Add up relative errors and relative changes.

    Over two steps, the change of the state must equal Simpson's rule on its rates. What is left over is
    of fifth order, like the error of a Runge-Kutta step, and contains that error and the history's.
    """
    third = dt / 3.0
    for n in range(0, count - 1, 2):
        s = start + (n + 2) * dt
        if s <= begin:
            continue
        a, b, c = nodes[n], nodes[n + 1], nodes[n + 2]
        for v in range(len(floor)):
            for i in range(width):
                rise = c[0, v, i] - a[0, v, i]
                size = abs(a[0, v, i]) + abs(c[0, v, i])
                weight = 1.0 / (size + floor[v, i])
                missed = fma(-third, fma(4.0, b[1, v, i], a[1, v, i] + c[1, v, i]), rise)
                left_over = fma(abs(missed), weight, -2e-15)  # rounding
                inside = s <= stop[i]
                error[v, i] += left_over if inside & (left_over > 0.0) else 0.0
                change[v, i] += abs(rise) * weight if inside else 0.0
                peak[v, i] = fmax(peak[v, i], size if inside else 0.0)


@numba.njit(forceinline=True, **INNER)
def between(ends: Any, stride: int, cell: int, position: float, dt: float, cubic: bool) -> float:
    """The value at a position in a block. `ends` are the value and the rate at the start of a step, and at its end."""
    n = int(position)
    at, theta = np.uint64(n * stride + cell), position - n
    low, rise = ends[0][at], ends[2][at] - ends[0][at]
    if not cubic:
        return fma(theta, rise, low)
    first, last = fma(dt, ends[1][at], -rise), fma(dt, ends[3][at], -rise)
    return fma(theta, fma(1.0 - theta, fma(-theta, first + last, first), rise), low)


@numba.njit(**SEPARATE)
def sample(
    nodes: Array, start: float, dt: float, count: int, cubic: bool,
    times: Array, rows: Array, step: Array, done: Array, out: Array,
) -> None:  # fmt: skip
    """Interpolate the `times` that fall in this block into out[point, variable, rows, cell]."""
    flat, lanes, cells, shift = nodes.reshape(nodes.size), nodes.shape[3], out.shape[3], start / dt
    part = nodes.shape[2] * lanes
    for point in range(len(step)):
        scale, ahead, places = 1.0 / (step[point] * dt), times[done[point] :], rows[done[point] :]
        found = 0
        # A sample on a node belongs to the next step, after any jump.
        while found < len(ahead) and ahead[found] * scale - shift < count - 1e-6:
            found += 1
        for v in range(out.shape[1] if found else 0):
            own, series = flat[v * lanes + point :], out[point, v]
            ends = own, own[part:], own[2 * part :], own[3 * part :]
            if cells == 1 and cubic:  # apart, so that this loop is the one that vectorises
                for k in range(found):
                    position = ahead[k] * scale - shift
                    series[np.uint64(places[k]), 0] = between(ends, 2 * part, 0, position, dt, True)
            else:
                for k in range(found):
                    position = ahead[k] * scale - shift
                    for i in range(cells):
                        series[places[k], i] = between(ends, 2 * part, i, position, dt, cubic)
        done[point] += found


@numba.njit(**INNER)
def inspect(
    nodes: Array, start: float, dt: float, count: int, stop: Array, lowest: Array, broke: Array
) -> None:
    """Note for each point when a variable first became too low, infinite or NaN."""
    sound, low = True, lowest.reshape(lowest.size)
    rows = nodes.reshape(len(nodes), 2 * lowest.size)
    for n in range(0, count + 1, 2):
        a, b = rows[n], rows[min(n + 1, count)]
        for j in range(len(low)):
            sound &= (a[j] >= low[j]) & (b[j] >= low[j]) & (a[j] <= HUGE) & (b[j] <= HUGE)
    for i in range(0 if sound else len(stop)):
        first = broke[min(i, len(broke) - 1)]
        for n in range(count + 1):
            s = start + n * dt
            if s > min(stop[i], first[0]):
                break
            for v in range(len(lowest)):
                if not lowest[v, i] <= nodes[n, 0, v, i] <= HUGE and s < first[0]:
                    first[0], first[1], first[2] = s, v, nodes[n, 0, v, i]


@numba.njit(**INNER)
def copy(source: Array, target: Array) -> None:
    for v in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[v, i] = source[v, i]


@entry
def march(mesh: Mesh, plan: Plan, b: Batches, runs: Runs, low: float, high: float) -> None:
    """Take each batch through the blocks that start from `low` up to `high`."""
    nodes, block = plan.nodes, plan.block
    lanes = nodes.shape[3]
    each = lanes // runs.recorded.shape[3]  # points in a batch
    for n in range(len(b.state)):
        own, ring, stop = slice(n * each, (n + 1) * each), b.ring[n], b.stop[n]
        step, sampled, broke, out = runs.step[own], runs.sampled[own], runs.broke[own], runs.recorded[own]
        copy(b.state[n], nodes[0, 0])
        live = len(step)  # the points after these have finished or broken down, and their lanes rest
        for leg in range(len(mesh.legs)):
            origin, dt, length = mesh.legs[leg, 0], mesh.legs[leg, 1], mesh.legs[leg, 2]
            index, passes = int(mesh.legs[leg, 3]), int(mesh.legs[leg, 4])
            offset = block * max(int(np.ceil((low - origin) / (dt * block))), 0)
            while offset < min(length, block * np.ceil((high - origin) / (dt * block))):
                start, slot = origin + offset * dt, (index + offset) % len(ring)
                while live and (start > stop[live - 1] + 1.0 or broke[live - 1, 0] < np.inf):
                    live -= 1
                if not live:
                    break
                width = lanes if each == 1 else (live + 7) // 8 * 8
                count = int(min(block - offset % block, length - offset, max(stop[0] - start, 0.0) / dt + 2))
                if plan.last_only and sampled[0] < len(plan.times):
                    due = np.floor(plan.times[sampled[0]] / step[0] + 1e-6)
                    count = min(count, max(int(due - start) + 1, 1))
                # A very short delay looks into the step that is about to be taken.
                for row in range(len(plan.delayed) if plan.cubic and passes > 1 else 0):
                    for i in range(lanes):
                        ring[slot, 0, row, i] = ring[slot, 1, row, i] = nodes[0, 0, plan.delayed[row], i]
                        ring[slot, 2, row, i] = ring[slot, 3, row, i] = 0.0

                arrays = nodes, ring, plan.work, b.constants[n], mesh.back[leg], mesh.weights[leg]
                call_advance(plan.advance, (*arrays, start, dt, count, slot, passes, width))
                offset += count
                if plan.cubic:
                    sums = b.error[n], b.change[n], b.peak[n]
                    audit(nodes, start, dt, count, width, plan.audit_from, stop, b.floor[n], *sums)
                if plan.last_only:
                    start, count = start + (count - 1) * dt, 1
                sample(nodes, start, dt, count, plan.cubic, plan.times, plan.rows, step[:live], sampled, out)
                inspect(nodes, start, dt, count, stop[:width], b.lowest[n], broke)
                copy(nodes[count, 0], nodes[0, 0])
        copy(nodes[0, 0], b.state[n])
