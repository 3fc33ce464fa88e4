"""Reduce a variable in space to the signals that are tracked."""

from herbivory.arrays import Array
from herbivory.compiling.jit import fmax, fmin, inner, reduction, unsigned
from herbivory.landmarks.swings import follow
from herbivory.landmarks.table import FIRST_PROBE, HIGHEST, LOWEST, MEAN, MOMENT, SIGNALS
from herbivory.landmarks.tracker import Tracker

VAST = 1e308


@reduction
def weighted_sums(values: Array, slopes: Array, weights: Array) -> tuple[float, ...]:
    total = total_slope = moment = moment_slope = 0.0
    highest = lowest = values[0]
    for i in range(len(values)):
        total += values[i]
        total_slope += slopes[i]
        moment += weights[i] * values[i]
        moment_slope += weights[i] * slopes[i]
        highest = fmax(highest, values[i])
        lowest = fmin(lowest, values[i])
    return total, total_slope, moment, moment_slope, highest, lowest


@reduction
def slopes_where(values: Array, slopes: Array, highest: float, lowest: float) -> tuple[float, float]:
    at_highest, at_lowest = -VAST, VAST
    for i in range(len(values)):
        slope = slopes[i]
        at_highest = fmax(at_highest, slope if values[i] == highest else -VAST)
        at_lowest = fmin(at_lowest, slope if values[i] == lowest else VAST)
    return at_highest, at_lowest


@inner
def add_signals(
    tracker: Tracker, variable: int, time: float, values: Array, slopes: Array, unit: float
) -> None:
    total, total_slope, moment, moment_slope, highest, lowest = weighted_sums(
        values, slopes, tracker.moment_weights
    )
    highest_slope, lowest_slope = slopes_where(values, slopes, highest, lowest)

    first, per_time, per_cell = variable * SIGNALS, 1.0 / unit, 1.0 / len(values)
    follow(tracker, unsigned(first + MEAN), time, total * per_cell, total_slope * per_cell * per_time)
    follow(tracker, unsigned(first + MOMENT), time, moment, moment_slope * per_time)
    follow(tracker, unsigned(first + HIGHEST), time, highest, highest_slope * per_time)
    follow(tracker, unsigned(first + LOWEST), time, lowest, lowest_slope * per_time)
    for number in range(len(tracker.probes)):
        cell = tracker.probes[number]
        follow(tracker, unsigned(first + FIRST_PROBE + number), time, values[cell], slopes[cell] * per_time)
