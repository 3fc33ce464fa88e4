"""The stiff solver's past: curves that follow the set-up's formulas before t = 0, and then its own steps."""

import math

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.experiment.points import Points
from herbivory.solve.implicit import ORDER, Curves

_NODES = np.arange(ORDER + 1.0)  # how far they lie before the end of a curve, in units of their spacing
_PROBES = np.sqrt([0.2, 5, 21])  # irrational, so that no round kink or period hides from them
_DIFFERENCES = np.array([[(-1) ** i * math.comb(j, i) for i in range(ORDER + 1)] for j in range(ORDER + 1)])
_AT_PROBES = np.vander(_PROBES, ORDER + 1) @ np.linalg.inv(np.vander(_NODES))
_FIRST_CURVES = 256
_HALVINGS = 40  # a curve across a jump in a formula ends up too short to matter


def early_history(
    point: Points, variables: list[str], reach: float, tolerance: float, floor: Array
) -> Curves:
    """Curves for the time from -reach to 0, each halved until it meets the tolerance."""

    def values(times: Array) -> Array:
        """With one more axis, of the elements."""
        column = times[..., None]
        return np.concatenate([point.history(name, column) + 0 * column for name in variables], axis=-1)

    if not set(variables) & set(point.setup.file.history):
        terms = np.zeros((1, ORDER + 1, len(floor)))
        terms[0, 0] = values(np.zeros(())) if variables else 0
        return Curves(np.zeros(1), _NODES[None].copy(), terms)
    count = min(_FIRST_CURVES, 200_000 // len(floor) + 1)
    parts, ends, width = [], -reach * np.arange(count) / count, reach / count
    largest = np.zeros(len(floor))
    for halvings in range(_HALVINGS + 1):
        if len(ends) * (ORDER + 1) * len(floor) > limits.HISTORY_VALUES / 2:
            raise RunError(
                "the history changes too fast to follow. Check its formula, or raise solver.tolerance."
            )
        times = (np.maximum(ends[:, None] - width / ORDER * back, -reach) for back in (_NODES, _PROBES))
        nodes, probes = map(values, times)
        with np.errstate(all="ignore"):
            last = nodes[:, :1]
            terms, missed = _DIFFERENCES @ (nodes - last), _AT_PROBES @ (nodes - last) - (probes - last)
            terms[:, :1] = last
            size = np.abs(nodes).max(axis=1, keepdims=True)
            largest = np.maximum(largest, np.nan_to_num(size, posinf=0).max(axis=0))
            # Halving does not help against a formula's own rounding, which stands out near its zeros.
            allowed = tolerance * (floor + size) + (1e-13 * largest if halvings > 6 else 0)
            rough = (np.abs(missed) > allowed).any(axis=(1, 2))
        if halvings == _HALVINGS:
            terms[rough, 1:], rough[:] = 0, False
        parts.append((ends[~rough], np.tile(width / ORDER * _NODES, ((~rough).sum(), 1)), terms[~rough]))
        ends, width = np.concatenate([ends[rough], ends[rough] - width / 2]), width / 2
        if not len(ends):
            break
    curves = Curves(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.argsort(curves.ends)
    return Curves(*(array[order] for array in curves))


def with_room(history: Curves, curves: int, oldest: float) -> tuple[Curves, int]:
    """A copy of those of the first `curves` that reach past `oldest`, with room for more, and their number."""
    first = max(int(np.searchsorted(history.ends[:curves], oldest)) - 1, 0)
    kept = curves - first
    room = max(kept, 1_000_000 // (history.terms[0].size + 100), 16)
    larger = Curves(*(np.empty((kept + room, *array.shape[1:])) for array in history))
    for source, target in zip(history, larger, strict=True):
        target[:kept] = source[first:curves]
    return larger, kept
