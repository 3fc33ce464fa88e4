"""Where the steps fall, and where each of them finds its past.

Time is counted in steps. The mesh is the whole numbers, plus a node at every jump and at every echo of a
jump or of the start: one, two or three delays later, where a low derivative of the solution is
discontinuous. Points whose delays and jumps are equal in these units share a mesh.
"""

import bisect
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from herbivory.arrays import Floats1, Floats2, Floats4, Ints3

SAME = 1e-7  # positions closer than this are one node
_MOST_ECHOES = 5000
_PASSES = 5  # over a step that contains its own past: each gains one order of accuracy


class Mesh(NamedTuple):
    """A leg is a run of equal steps that all look up their past in the same way."""

    legs: Floats2  # [leg]: its start, its dt, its steps (the last leg never ends), the index of its first, passes
    back: (
        Ints3  # [leg, delay, stage]: how many steps ago the past of the start, middle and end of a step lies
    )
    weights: Floats4  # [leg, delay, stage, 4]: of that step's two values and two slopes
    jumps: Floats1  # the start of the leg at which each happens
    slots: int  # steps that the history must hold


def echoes(origins: list[float], delays: list[float], depth: int) -> list[float]:
    """The origins, and all times up to `depth` delays after them."""
    found = level = set(origins)
    for _ in range(depth):
        level = {time + delay for time in level for delay in delays}
        if len(level) > _MOST_ECHOES:
            break  # later echoes are smoother, and the error estimate still sees them
        found = found | level
    return sorted(found)


@functools.lru_cache(maxsize=256)
def make_mesh(lags: tuple[float, ...], jumps: tuple[float, ...], cubic: bool) -> Mesh:
    """The mesh for Runge-Kutta steps with a cubic history, or for Euler steps with a linear one."""
    breaks = _distinct(echoes([0.0, *jumps], list(lags), 3 if cubic else 0))
    extra = [position for position in breaks if position != round(position)]
    # Steps next to an extra node, and those that look back at them, each have their own weights.
    around = [
        math.floor(position + lag) + n for position in extra for lag in (0, *lags) for n in (-1, 0, 1, 2, 3)
    ]
    cuts = _distinct([*breaks, *(float(position) for position in around if position > 0)])

    def segment(position: float, side: int) -> tuple[int, float, float]:
        """The index, start and end of the step at a position; on a node, the step on that side."""
        position += side * SAME
        whole, passed = math.floor(position), bisect.bisect(extra, position)
        start = max([whole, *extra[max(passed - 1, 0) : passed]])
        return whole + passed, start, min([whole + 1, *extra[passed : passed + 1]])

    legs = np.empty((len(cuts), 5))
    back, weights = np.zeros((len(cuts), len(lags), 3), np.int64), np.zeros((len(cuts), len(lags), 3, 4))
    for leg, (start, stop) in enumerate(itertools.pairwise([*cuts, math.inf])):
        dt = min(stop - start, 1.0)
        index = segment(start, 1)[0]
        for (delay, lag), stage in itertools.product(enumerate(lags), range(3)):
            position = start + stage * dt / 2 - lag
            source, low, high = segment(position, -1 if stage == 2 else 1)
            back[leg, delay, stage] = index - source
            theta = min(max((position - low) / (high - low), 0.0), 1.0)
            weights[leg, delay, stage] = _hermite(theta, high - low) if cubic else (1 - theta, theta, 0, 0)
        legs[leg] = start, dt, np.round((stop - start) / dt), index, _PASSES if (back[leg] == 0).any() else 1
    placed = np.array([cuts[np.abs(legs[:, 0] - position).argmin()] for position in jumps], float)
    return Mesh(
        legs, back, weights, placed, math.ceil(max(lags, default=0)) + len(extra) + (2 if cubic else 1)
    )


def _hermite(theta: float, width: float) -> tuple[float, float, float, float]:
    rise = theta**2 * (3 - 2 * theta)
    return 1 - rise, rise, width * theta * (1 - theta) ** 2, -width * theta**2 * (1 - theta)


def _distinct(positions: list[float]) -> list[float]:
    snapped = sorted(float(round(p)) if abs(p - round(p)) <= 4 * SAME else p for p in positions)
    kept = snapped[:1]
    for position in snapped:
        if position - kept[-1] > 8 * SAME or (position == round(position) and position != kept[-1]):
            kept.append(position)
    return kept
