"""The integrals from which the variance in time of a series follows, or that of each cell of a field.

Between two nodes a series is the cubic of `hermite.py`, so its square has the degree six. The Gauss-Legendre
rule with four points integrates that exactly. The variance is then

    integral of (y - y0)^2/span - (integral of (y - y0)/span)^2,

where span is the length of the output, and y0 is the value at its first node. If y0 were not subtracted, a
small variance would be lost in the rounding of the squared mean. This is compiled into `tracking.py`, and
`collect.py` reads the result.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.landmarks.blocks import Lane, slope_of, time_of, value_of
from herbivory.landmarks.tracker import (
    DEVIATION,
    NEW_SLOPE,
    NEW_VALUE,
    OLD_SLOPE,
    OLD_VALUE,
    ORIGIN,
    SQUARED_DEVIATION,
    Tracker,
)

# The points and the weights of the rule, on the interval from -1 to 1.
GAUSS_POINTS, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


@inner
def add_value(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    """Integrate a well-mixed series up to its next node."""
    tracker.moments[series, NEW_VALUE, 0] = value
    tracker.moments[series, NEW_SLOPE, 0] = slope
    integrate_to_new_node(tracker, series, time)


@inner
def add_lane(tracker: Tracker, series: int, lane: Lane, first: int) -> None:
    """Integrate a well-mixed series along a block, from the node `first` on."""
    for node in range(first, lane.after):
        slope = slope_of(lane, node) * lane.per_unit
        add_value(tracker, series, time_of(lane, node), value_of(lane, node), slope)


@inner
def add_values(
    tracker: Tracker, variable: int, time: float, values: Array, slopes: Array, unit: float
) -> None:
    """Integrate each cell of a field up to its next node. The slopes are changes per `unit` of time."""
    moments = tracker.moments[variable]
    for cell in range(len(values)):
        moments[NEW_VALUE, cell] = values[cell]
        moments[NEW_SLOPE, cell] = slopes[cell] / unit
    integrate_to_new_node(tracker, variable, time)


@inner
def integrate_to_new_node(tracker: Tracker, series: int, time: float) -> None:
    """Integrate over as much of the newest piece as lies in the output. The new node becomes the old one."""
    moments = tracker.moments[series]
    old_time = tracker.moment_times[series]
    start = max(old_time, tracker.begin)
    length = min(time, tracker.end) - start
    if old_time <= tracker.begin or old_time == np.inf:
        # Nothing has been integrated yet, so y0 may still change.
        for cell in range(moments.shape[1]):
            moments[ORIGIN, cell] = moments[NEW_VALUE, cell]

    if length > 0.0:
        width = time - old_time
        for point in range(len(GAUSS_POINTS)):
            u = (start - old_time + 0.5 * length * (1.0 + GAUSS_POINTS[point])) / width
            weight = 0.5 * length * GAUSS_WEIGHTS[point]
            # These are the factors of the change and of the two slopes in Hermite's cubic.
            of_change = u * u * (3.0 - 2.0 * u)
            of_old_slope = width * u * (1.0 - u) * (1.0 - u)
            of_new_slope = -width * u * u * (1.0 - u)
            for cell in range(moments.shape[1]):
                deviation = moments[OLD_VALUE, cell] - moments[ORIGIN, cell]
                deviation += of_change * (moments[NEW_VALUE, cell] - moments[OLD_VALUE, cell])
                deviation += of_old_slope * moments[OLD_SLOPE, cell] + of_new_slope * moments[NEW_SLOPE, cell]
                moments[DEVIATION, cell] += weight * deviation
                moments[SQUARED_DEVIATION, cell] += weight * deviation * deviation

    for cell in range(moments.shape[1]):
        moments[OLD_VALUE, cell] = moments[NEW_VALUE, cell]
        moments[OLD_SLOPE, cell] = moments[NEW_SLOPE, cell]
    tracker.moment_times[series] = time
