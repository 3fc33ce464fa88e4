"""Where the steps fall, and where each of them finds its past.

Time is counted in steps. The mesh is the whole numbers, plus a node at every break point: each jump, and
each echo of a jump or of the start one, two or three delays later, where a low derivative of the solution is
discontinuous. Points whose delays and jumps are equal in these units share a mesh.
"""

import bisect
import functools
import itertools
import math

import numpy as np

from herbivory.arrays import Floats1, Floats4, Ints1, Ints3
from herbivory.compiling.struct import Struct

_SAME = 1e-7  # positions closer than this are one node
_ECHOES = 3  # later ones are too smooth to lower the order of RK4
_MOST_ECHOES = 5000
_SWEEPS = 5  # over a step that contains its own past: each gains one order of accuracy
_STAGES = 3  # the start, the middle and the end of a step
_NEARBY = (-1, 0, 1, 2, 3)  # steps around an extra node, or around its echo, whose weights it changes


class Mesh(Struct):
    """A leg is a run of equal steps that all look up their past in the same way. Arrays are indexed by leg first."""

    start: Floats1
    dt: Floats1
    length: Floats1  # in steps; the last leg never ends
    first_index: Ints1  # the number of steps before it
    sweeps: Ints1  # how often each step is taken: more than once if it contains its own past
    back: Ints3  # [leg, delay, stage]: how many steps ago the past of that stage lies
    weights: Floats4  # [leg, delay, stage, 4]: of that step's two values and two slopes
    jumps: Floats1  # per jump, the start of the leg at which it happens
    ring_length: int  # steps that the history must hold


@functools.lru_cache(maxsize=256)
def make_mesh(lags: tuple[float, ...], jumps: tuple[float, ...], cubic: bool) -> Mesh:
    """The mesh for Runge-Kutta steps with a cubic history, or for Euler steps with a linear one."""
    breaks = _distinct(_with_echoes({0.0, *jumps}, lags, _ECHOES if cubic else 0))
    extra = [position for position in breaks if position != round(position)]
    nearby = [math.floor(node + lag) + n for node in extra for lag in (0, *lags) for n in _NEARBY]
    start = np.array(_distinct([*breaks, *(float(position) for position in nearby if position > 0)]))
    spans = np.diff(start, append=np.inf)
    dt = np.minimum(spans, 1.0)
    first_index = np.array([_step_at(position, 1, extra)[0] for position in start])

    back = np.zeros((len(start), len(lags), _STAGES), np.int64)
    weights = np.zeros((*back.shape, 4))
    for leg, delay, stage in itertools.product(*map(range, back.shape)):
        position = start[leg] + stage * dt[leg] / 2 - lags[delay]
        index, low, high = _step_at(position, -1 if stage == _STAGES - 1 else 1, extra)
        theta = min(max((position - low) / (high - low), 0.0), 1.0)
        back[leg, delay, stage] = first_index[leg] - index
        weights[leg, delay, stage] = _hermite(theta, high - low) if cubic else (1 - theta, theta, 0, 0)

    return Mesh(
        start=start,
        dt=dt,
        length=np.round(spans / dt),
        first_index=first_index,
        sweeps=np.where((back == 0).any(axis=(1, 2)), _SWEEPS, 1),
        back=back,
        weights=weights,
        jumps=np.array([start[np.abs(start - position).argmin()] for position in jumps], float),
        ring_length=math.ceil(max(lags, default=0)) + len(extra) + (2 if cubic else 1),
    )


def _with_echoes(origins: set[float], delays: tuple[float, ...], depth: int) -> list[float]:
    found = latest = origins
    for _ in range(depth):
        latest = {time + delay for time in latest for delay in delays}
        if len(latest) > _MOST_ECHOES:
            break  # later echoes are smoother, and the error estimate still sees them
        found = found | latest
    return list(found)


def _step_at(position: float, side: int, extra: list[float]) -> tuple[int, float, float]:
    """The index, start and end of the step at a position; on a node, the step on that side."""
    position += side * _SAME
    whole = math.floor(position)
    passed = bisect.bisect(extra, position)
    start = max([whole, *extra[max(passed - 1, 0) : passed]])
    end = min([whole + 1, *extra[passed : passed + 1]])
    return whole + passed, start, end


def _hermite(theta: float, width: float) -> tuple[float, float, float, float]:
    rise = theta**2 * (3 - 2 * theta)
    return 1 - rise, rise, width * theta * (1 - theta) ** 2, -width * theta**2 * (1 - theta)


def _distinct(positions: list[float]) -> list[float]:
    """In order, and so far apart that `_step_at` can tell the two sides of each."""
    snapped = sorted(float(round(p)) if abs(p - round(p)) <= 4 * _SAME else p for p in positions)
    kept = snapped[:1]
    for position in snapped:
        is_new_whole = position == round(position) and position != kept[-1]
        if position - kept[-1] > 8 * _SAME or is_new_whole:
            kept.append(position)
    return kept
