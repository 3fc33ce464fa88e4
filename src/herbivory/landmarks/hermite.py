"""The cubic between two nodes: y0 + a u + b u^2 + c u^3, where u goes from 0 to 1."""

from typing import NamedTuple

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined
from herbivory.landmarks.table import INTEGRAL, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE

_NEWTON_STEPS = 30
_SETTLED = 1e-5  # a Newton step this short leaves an error of about its square


class Cubic(NamedTuple):
    start: float
    width: float
    integral: float  # of the series up to the start
    y0: float
    a: float
    b: float
    c: float


@inlined
def cubic_after(nodes: Array, n: int) -> Cubic:
    width = nodes[n + 1, TIME] - nodes[n, TIME]
    rise = nodes[n + 1, VALUE] - nodes[n, VALUE]
    first = width * nodes[n, SLOPE]
    last = width * nodes[n + 1, SLOPE]
    b = 3.0 * rise - 2.0 * first - last
    c = first + last - 2.0 * rise
    return Cubic(nodes[n, TIME], width, nodes[n, INTEGRAL], nodes[n, VALUE], first, b, c)


@inlined
def point_at(cubic: Cubic, u: float) -> tuple[float, float, float]:
    """The time, the value and the integral."""
    value = cubic.y0 + u * (cubic.a + u * (cubic.b + u * cubic.c))
    mean = cubic.y0 + u * (cubic.a * (1 / 2) + u * (cubic.b * (1 / 3) + u * cubic.c * (1 / 4)))
    return cubic.start + u * cubic.width, value, cubic.integral + u * cubic.width * mean


@inlined
def derivative_at(cubic: Cubic, u: float) -> float:
    """By u."""
    return cubic.a + u * (2.0 * cubic.b + 3.0 * u * cubic.c)


@inlined
def turning_point(cubic: Cubic) -> float:
    """The u at which the slope is zero, if it has opposite signs at the two ends."""
    scale = 1.0 / (abs(cubic.a) + abs(cubic.b) + abs(cubic.c))  # or the squares below could underflow
    a, b, c = scale * cubic.a, scale * cubic.b, scale * cubic.c
    u = a / (np.copysign(np.sqrt(abs(b * b - 3.0 * a * c)), a) - b)
    return min(u, 1.0) if u > 0.0 else 0.0


@inlined
def rise_through(cubic: Cubic, level: float) -> float:
    """The u at which it passes a level between its two ends, by Newton's method inside a bracket."""
    low, high = 0.0, 1.0
    u = (level - cubic.y0) / (cubic.a + cubic.b + cubic.c)
    for _ in range(_NEWTON_STEPS):
        excess = point_at(cubic, u)[1] - level
        if excess < 0.0:
            low = u
        else:
            high = u
        step = excess / derivative_at(cubic, u)
        u -= step
        if abs(step) < _SETTLED:
            break
        if not low < u < high:
            u = 0.5 * (low + high)
    return u
