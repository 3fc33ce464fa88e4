"""Where the steps fall, and where each of them finds its past.

Time is counted in steps. The mesh is the whole numbers, plus a node at every break point: each jump, and
each echo of a jump or of the start one, two or three delays later, where a low derivative of the solution is
discontinuous. Points whose delays and jumps are equal in these units share a mesh.

The history has a slot for each node. Where the value or the slope jumps, it has one for each side.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array, Floats1, Floats4, Ints1, Ints3
from herbivory.compiling.struct import Struct

_SAME = 1e-7  # positions closer than this are one node
_ECHOES = 3  # later ones are too smooth to lower the order of RK4
_MOST_ECHOES = 50_000  # of one generation
_SWEEPS = 5  # over a step that contains its own past: each gains one order of accuracy
_STAGES = np.array([0.0, 0.5, 1.0])  # the start, the middle and the end of a step
_SIDES = np.array([1, 1, -1])  # of a node, on which each stage finds its past
_NEARBY = np.arange(-1, 4)  # steps around an extra slot, or around its echo, whose weights it changes


class Mesh(Struct):
    """A leg is a run of equal steps that all look up their past in the same way. Arrays are indexed by leg first."""

    start: Floats1
    dt: Floats1
    length: Floats1  # in steps; the last leg never ends
    first_slot: Ints1  # that of its first node, before the ring wraps around
    sweeps: Ints1  # how often each step is taken: more than once if it contains its own past
    back: (
        Ints3  # [leg, delay, stage]: how many slots ago the step begins in which the past of that stage lies
    )
    weights: Floats4  # [leg, delay, stage, 4]: of that step's two values and two slopes
    jump_legs: Ints1  # per jump, the leg at whose start it happens
    ring_length: int  # slots that the history must hold


def make_mesh(lags: Sequence[float], jumps: Sequence[float], *, cubic: bool) -> Mesh:
    """The mesh for Runge-Kutta steps with a cubic history, or for Euler steps with a linear one."""
    return (_mesh if jumps else _remembered_mesh)(tuple(lags), tuple(jumps), cubic)


def tracks_all_echoes(delays: int, jumps: Array) -> Array:
    return (jumps + 1) * max(math.comb(delays + _ECHOES - 1, _ECHOES), 1) <= _MOST_ECHOES


@dataclass(frozen=True)
class _Nodes:
    extra: Array  # those between whole numbers
    doubled: Array  # those with two slots

    def step_at(self, positions: Array, sides: Array | int) -> tuple[Array, Array, Array]:
        """The first slot, the start and the end of the step at each position; on a node, the step on that side."""
        positions = positions + sides * _SAME
        whole, passed = np.floor(positions), self.extra.searchsorted(positions, "right")
        bounded = np.concatenate([[-np.inf], self.extra, [np.inf]])
        slots = whole.astype(np.int64) + passed + self.doubled.searchsorted(positions, "right")
        return slots, np.maximum(whole, bounded[passed]), np.minimum(whole + 1, bounded[passed + 1])


def _mesh(lags: tuple[float, ...], jumps: tuple[float, ...], cubic: bool) -> Mesh:
    origins = np.array([0.0, *jumps])
    breaks = _distinct(_with_echoes(origins, lags, _ECHOES if cubic else 0))
    rough = _with_echoes(origins, lags, 1) if cubic and lags else np.zeros(0)
    nodes = _Nodes(
        extra=breaks[breaks != np.round(breaks)], doubled=np.unique(breaks[_places(breaks, rough)])
    )

    irregular = np.concatenate([nodes.extra, nodes.doubled])
    nearby = np.add.outer(np.floor(np.add.outer(irregular, [0.0, *lags])), _NEARBY)
    start = _distinct(np.concatenate([breaks, nearby[nearby > 0]]))
    dt = np.minimum(np.diff(start, append=np.inf), 1.0)
    first_slot = nodes.step_at(start, 1)[0]

    pasts = start[:, None, None] + dt[:, None, None] * _STAGES - np.array(lags)[:, None]
    slots, low, high = nodes.step_at(pasts, _SIDES)
    theta = np.clip((pasts - low) / (high - low), 0.0, 1.0)
    back = first_slot[:, None, None] - slots
    weights = np.stack(_hermite(theta, high - low) if cubic else _line(theta), axis=-1)

    goes_on = np.zeros(len(start), bool)  # as the leg before it did
    goes_on[1:] = (dt[1:] == 1) & (dt[:-1] == 1) & (back[1:] == back[:-1]).all(axis=(1, 2))
    goes_on[1:] &= (np.abs(weights[1:] - weights[:-1]) < _SAME).all(axis=(1, 2, 3))
    goes_on[_places(start, breaks)] = False
    start, dt, first_slot, back, weights = (each[~goes_on] for each in (start, dt, first_slot, back, weights))
    return Mesh(
        start=start,
        dt=dt,
        length=np.round(np.diff(start, append=np.inf) / dt),
        first_slot=first_slot,
        sweeps=np.where((back == 0).any(axis=(1, 2)), _SWEEPS, 1),
        back=back,
        weights=weights,
        jump_legs=_places(start, origins[1:]),
        ring_length=back.max(initial=0) + (2 if cubic else 1),
    )


_remembered_mesh = functools.lru_cache(maxsize=256)(_mesh)


def _with_echoes(origins: Array, delays: tuple[float, ...], depth: int) -> Array:
    found = latest = np.zeros(1)
    for _ in range(depth):
        latest = np.unique(np.add.outer(latest, delays))
        if len(latest) * len(origins) > _MOST_ECHOES:
            break  # later echoes are smoother, and the error estimate still sees them
        found = np.concatenate([found, latest])
    return np.add.outer(origins, found).ravel()


def _places(nodes: Array, positions: Array) -> Array:
    """The index of the nearest node."""
    return ((nodes[1:] + nodes[:-1]) / 2).searchsorted(positions)


def _hermite(theta: Array, width: Array) -> list[Array]:
    rise = theta**2 * (3 - 2 * theta)
    return [1 - rise, rise, width * theta * (1 - theta) ** 2, -width * theta**2 * (1 - theta)]


def _line(theta: Array) -> list[Array]:
    return [1 - theta, theta, 0 * theta, 0 * theta]


def _distinct(positions: Array) -> Array:
    """In order, and so far apart that `step_at` can tell the two sides of each."""
    whole = np.round(positions)
    ordered = np.unique(np.where(np.abs(positions - whole) <= 4 * _SAME, whole, positions))
    return ordered[(np.diff(ordered, prepend=-np.inf) > 8 * _SAME) | (ordered == np.round(ordered))]
