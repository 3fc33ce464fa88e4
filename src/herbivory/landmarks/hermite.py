"""The cubic Hermite interpolant between two nodes, with its integral, its extremum and its level crossings.

Let the nodes have the values y0 and y1 and the slopes s0 and s1, and lie a time h apart. With u going from 0
at the first node to 1 at the second,

    y(u) = y0 + a u + b u^2 + c u^3,
    a = h s0,    b = 3 (y1 - y0) - 2 h s0 - h s1,    c = h s0 + h s1 - 2 (y1 - y0).

Its error is of the order h^4. See the section on dense output in Hairer, Nørsett and Wanner (1993), Solving
Ordinary Differential Equations I. `extrema.py` uses these functions to place landmarks between the nodes.
"""

from typing import NamedTuple

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined
from herbivory.landmarks.table import INTEGRAL, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE

_MOST_NEWTON_STEPS = 30
_LAST_NEWTON_STEP = 1e-5  # A step this short leaves an error of about its square.


class Cubic(NamedTuple):
    """The polynomial y0 + a u + b u^2 + c u^3, at the time start + u*width.

    `integral` is the integral of the series from the start of the output up to `start`.
    """

    start: float
    width: float
    integral: float
    y0: float
    a: float
    b: float
    c: float


@inlined
def cubic_after(nodes: Array, index: int) -> Cubic:
    """Return the cubic between the node with this index and the next one. `nodes` is [node, column]."""
    width = nodes[index + 1, TIME] - nodes[index, TIME]
    change = nodes[index + 1, VALUE] - nodes[index, VALUE]
    first_slope = width * nodes[index, SLOPE]
    last_slope = width * nodes[index + 1, SLOPE]
    b = 3.0 * change - 2.0 * first_slope - last_slope
    c = first_slope + last_slope - 2.0 * change
    return Cubic(nodes[index, TIME], width, nodes[index, INTEGRAL], nodes[index, VALUE], first_slope, b, c)


@inlined
def evaluate_at(cubic: Cubic, u: float) -> tuple[float, float, float]:
    """Return the time, the value and the series' integral at u. These are the first columns of a landmark."""
    value = cubic.y0 + u * (cubic.a + u * (cubic.b + u * cubic.c))
    mean_up_to_u = cubic.y0 + u * (cubic.a * (1 / 2) + u * (cubic.b * (1 / 3) + u * cubic.c * (1 / 4)))
    time = cubic.start + u * cubic.width
    integral = cubic.integral + u * cubic.width * mean_up_to_u
    return time, value, integral


@inlined
def derivative_at(cubic: Cubic, u: float) -> float:
    """Return dy/du. Divided by the width, it is the slope in time."""
    return cubic.a + u * (2.0 * cubic.b + 3.0 * u * cubic.c)


@inlined
def find_turning_point(cubic: Cubic) -> float:
    """Return the u at which the slope is zero, given that it has opposite signs at the two ends.

    It is a root of a + 2 b u + 3 c u^2, in the form of the quadratic formula that also holds for c = 0.
    """
    scale = 1.0 / (abs(cubic.a) + abs(cubic.b) + abs(cubic.c))  # Unscaled, the squares could underflow.
    a = scale * cubic.a
    b = scale * cubic.b
    c = scale * cubic.c
    # The slope changes its sign, so only rounding can make the discriminant negative.
    root_of_discriminant = np.sqrt(abs(b * b - 3.0 * a * c))
    u = a / (np.copysign(root_of_discriminant, a) - b)
    if u > 0.0:
        return min(u, 1.0)
    return 0.0


@inlined
def find_upward_crossing(cubic: Cubic, level: float) -> float:
    """Return the u at which the cubic rises through a level that lies between its values at the two ends.

    This is Newton's method from the crossing of the chord. A step that leaves the bracket around the root is
    replaced by bisection.
    """
    low, high = 0.0, 1.0
    u = (level - cubic.y0) / (cubic.a + cubic.b + cubic.c)
    for _step in range(_MOST_NEWTON_STEPS):
        excess = evaluate_at(cubic, u)[VALUE] - level
        if excess < 0.0:
            low = u
        else:
            high = u
        step = excess / derivative_at(cubic, u)
        u -= step
        if abs(step) < _LAST_NEWTON_STEP:
            break
        if not low < u < high:
            u = 0.5 * (low + high)
    return u
