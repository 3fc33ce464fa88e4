"""What is read off a block of steps: its error, its health and its samples. The same for every model.

`nodes` is indexed [step, value or rate, element], where an element is one variable in one lane.
Load this module with `codecache.compiled`.
"""

from typing import Any

import numba
import numpy as np

Array = Any
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
HUGE = 1e150


@numba.njit(**INNER)
def audit(
    nodes: Array, start: float, dt: float, count: int, begin: float,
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
        for j in range(len(stop)):
            rise = c[0, j] - a[0, j]
            size = abs(a[0, j]) + abs(c[0, j])
            weight = 1.0 / (size + floor[j])
            left_over = abs(rise - third * (a[1, j] + 4.0 * b[1, j] + c[1, j])) * weight - 2e-15  # rounding
            inside = s <= stop[j]
            error[j] += left_over if inside & (left_over > 0.0) else 0.0
            change[j] += abs(rise) * weight if inside else 0.0
            peak[j] = size if inside & (size > peak[j]) else peak[j]


@numba.njit(**INNER)
def inspect(
    nodes: Array, start: float, dt: float, count: int, stop: Array, lowest: Array, when: Array, what: Array
) -> bool:
    """Note when each element first became too low, infinite or NaN. True if one just did."""
    sound = True
    for n in range(count + 1):
        y = nodes[n, 0]
        for j in range(len(stop)):
            sound &= (y[j] >= lowest[j]) & (y[j] <= HUGE)
    found = False
    if not sound:
        for j in range(len(stop)):
            for n in range(count + 1):
                if when[j] < np.inf or start + n * dt > stop[j]:
                    break
                if not lowest[j] <= nodes[n, 0, j] <= HUGE:
                    when[j], what[j], found = start + n * dt, nodes[n, 0, j], True
    return found


@numba.njit(forceinline=True, **INNER)
def weights(theta: float, dt: float, cubic: bool) -> tuple[float, float, float]:
    """Of the rise over a step, and of the slopes at its two ends."""
    if not cubic:
        return theta, 0.0, 0.0
    bend = dt * theta * (1.0 - theta)
    return theta * theta * (3.0 - 2.0 * theta), bend * (1.0 - theta), -bend * theta


@numba.njit(**INNER)
def sample(
    nodes: Array, start: float, dt: float, count: int, cubic: bool,
    times: Array, rows: Array, step: Array, done: Array, out: Array,
) -> None:  # fmt: skip
    """Interpolate the `times` that fall in this block into out[point, variable, rows, cell]."""
    variables, cells = out.shape[1], out.shape[3]
    lanes = nodes.shape[2] // variables
    for point in range(len(step)):
        scale, shift, k = 1.0 / (step[point] * dt), start / dt, done[point]
        while k < len(times):
            position = times[k] * scale - shift
            if position >= count - 1e-6:  # a sample on a node belongs to the next step, after any jump
                break
            n = np.uint64(max(position, 0.0))
            rise, first, last = weights(position - n, dt, cubic)
            a, b, row = nodes[n], nodes[n + np.uint64(1)], np.uint64(rows[k])
            if cells == 1:
                for v in range(variables):
                    j = np.uint64(v * lanes + point)
                    out[point, v, row, 0] = (
                        a[0, j] + rise * (b[0, j] - a[0, j]) + first * a[1, j] + last * b[1, j]
                    )
            else:
                for v in range(variables):
                    for i in range(cells):
                        j = np.uint64(v * lanes + i)
                        out[point, v, row, i] = (
                            a[0, j] + rise * (b[0, j] - a[0, j]) + first * a[1, j] + last * b[1, j]
                        )
            k += 1
        done[point] = k


@numba.njit(
    "b1(f8[:, :, ::1], f8, f8, i8, b1, f8, f8[:, ::1], f8[:, ::1],"
    " f8[::1], i8[::1], f8[::1], i8[::1], f8[:, :, :, ::1])",
    cache=True,
    **OPTIONS,
)
def observe(
    nodes: Array, start: float, dt: float, count: int, cubic: bool, begin: float, bounds: Array, seen: Array,
    times: Array, rows: Array, step: Array, done: Array, out: Array,
) -> bool:  # fmt: skip
    """All of the above in one call. Then the last node becomes the first of the next block."""
    if cubic:
        audit(nodes, start, dt, count, begin, bounds[0], bounds[1], seen[0], seen[1], seen[2])
    sample(nodes, start, dt, count, cubic, times, rows, step, done, out)
    broke = inspect(nodes, start, dt, count, bounds[0], bounds[2], seen[3], seen[4])
    first, last = nodes[0, 0], nodes[count, 0]
    for j in range(len(first)):
        first[j] = last[j]
    return broke
