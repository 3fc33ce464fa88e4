"""Landmarks as attributes of a trajectory's variables, which slices and files carry along.

A dimension of their own would multiply the rows of `to_dataframe`. But attributes also survive arithmetic. So each
sample has a checksum, and the landmarks only count while the samples are those of the run.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import COLUMNS

Key = tuple[float, ...]  # a point's value on each axis

_NOTES = 3  # accuracy, size and wavelength
# Odd, and 2^64 over the golden ratio: its multiples scatter all bits upwards.
_MIX = np.uint64(0x9E3779B97F4A7C15)
_KEPT_BITS = 16


@dataclass(frozen=True)
class Entry:
    """Of one variable at one point."""

    signals: list[Array]
    accuracy: float
    size: float
    wavelength: float
    checksums: Array  # per sample


def checksums(field: Array) -> Array:
    """Of each sample of a field that is indexed [sample, cell]."""
    bits = np.ascontiguousarray(field, float).view(np.uint64)
    sums = (bits ^ (bits >> np.uint64(32))) @ (_MIX * np.arange(1, 2 * bits.shape[1], 2, dtype=np.uint64))
    return (sums >> np.uint64(64 - _KEPT_BITS)).astype(np.int16)


def to_attributes(axes: Sequence[str], entries: Mapping[Key, Entry]) -> dict[str, Any]:
    """docs/results.md describes them."""
    if not entries:
        return {}
    ordered = sorted(entries.items(), key=lambda item: item[0])
    index = [
        [*key, each.accuracy, each.size, each.wavelength, *map(len, each.signals)] for key, each in ordered
    ]
    return {
        "landmarks": np.concatenate([rows for _, each in ordered for rows in each.signals]).ravel(),
        "landmark_axes": " ".join(["point", *axes]),
        "landmark_index": np.array(index).ravel(),
        "landmark_checksums": np.concatenate([each.checksums for _, each in ordered]),
        "landmark_points": np.int32(len(entries)),
    }


def from_attributes(attributes: Mapping[str, Any]) -> tuple[list[str], dict[Key, Entry]]:
    """The names of the axes, and the entries. Both are empty if there are none."""
    if "landmarks" not in attributes:
        return [], {}
    axes, points = attributes["landmark_axes"].split()[1:], int(attributes["landmark_points"])
    index = np.reshape(attributes["landmark_index"], (points, -1))
    keys, notes, counts = np.split(index, [len(axes), len(axes) + _NOTES], axis=1)
    signals = np.split(np.reshape(attributes["landmarks"], (-1, COLUMNS)), np.cumsum(counts).astype(int)[:-1])
    sums, each = np.reshape(attributes["landmark_checksums"], (points, -1)), counts.shape[1]
    entries = {}
    for n, (key, (accuracy, size, wavelength)) in enumerate(zip(keys.tolist(), notes.tolist(), strict=True)):
        entries[tuple(key)] = Entry(signals[n * each : (n + 1) * each], accuracy, size, wavelength, sums[n])
    return axes, entries


def without_landmarks(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if not name.startswith("landmark")}
