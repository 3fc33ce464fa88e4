"""Write landmarks into the attributes of a trajectory's variables, and read them back.

Attributes follow a variable into slices and files, whereas a dimension of their own would multiply the rows
of `to_dataframe`. But attributes also survive arithmetic, after which the landmarks would be wrong. So each
sample has a checksum, and the measures use the landmarks only while the samples are those of the run.

The attributes are flat arrays, as NetCDF requires. docs/results.md describes them for users.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import COLUMNS

# A point of a sweep is identified by its value on each axis.
Key = tuple[float, ...]

# A row of `landmark_index` holds the key, then this many numbers (the accuracy, the size and the wavelength),
# and then the number of landmarks of each signal.
_NUMBERS_PER_ENTRY = 3
# This odd number is 2^64 over the golden ratio. Multiplying by it spreads each bit over all the higher ones.
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_CHECKSUM_BITS = 16


@dataclass(frozen=True)
class Entry:
    """What is stored about one variable at one point.

    Attributes:
        signals: The landmarks [landmark, column] of each signal.
        accuracy: How far the solver's errors may scatter the landmarks, as a fraction of the range.
        size: The variable's largest magnitude during the run.
        wavelength: The wavelength of its pattern, or NaN if it has none.
        checksums: The checksum of each sample of the run.
    """

    signals: list[Array]
    accuracy: float
    size: float
    wavelength: float
    checksums: Array


def checksums(field: Array) -> Array:
    """Return a 16-bit checksum for each sample of a field [sample, cell]."""
    bits = np.ascontiguousarray(field, float).view(np.uint64)
    # A product carries a change only into higher bits, so the upper half is also mixed into the lower half.
    folded = bits ^ (bits >> np.uint64(32))
    # Each cell has another odd multiplier, so that exchanging two cells changes the sum.
    multipliers = _HASH_MULTIPLIER * np.arange(1, 2 * bits.shape[1], 2, dtype=np.uint64)
    sums = folded @ multipliers
    return (sums >> np.uint64(64 - _CHECKSUM_BITS)).astype(np.int16)


def to_attributes(axes: Sequence[str], entries: Mapping[Key, Entry]) -> dict[str, Any]:
    """Return the attributes that hold one variable's entries. `axes` names the parts of their keys."""
    if not entries:
        return {}
    index, signals, sums = [], [], []
    for key in sorted(entries):
        entry = entries[key]
        counts = [len(rows) for rows in entry.signals]
        index.append([*key, entry.accuracy, entry.size, entry.wavelength, *counts])
        signals.extend(entry.signals)
        sums.append(entry.checksums)
    return {
        "landmarks": np.concatenate(signals).ravel(),
        "landmark_axes": " ".join(["point", *axes]),
        "landmark_index": np.array(index).ravel(),
        "landmark_checksums": np.concatenate(sums),
        "landmark_points": np.int32(len(entries)),
    }


def from_attributes(attributes: Mapping[str, Any]) -> tuple[list[str], dict[Key, Entry]]:
    """Return the names of the axes and the entries of one variable. Both are empty if it has no landmarks."""
    if "landmarks" not in attributes:
        return [], {}
    # The first word is always "point", and names no axis.
    axes = attributes["landmark_axes"].split()[1:]
    point_count = int(attributes["landmark_points"])
    index = np.reshape(attributes["landmark_index"], (point_count, -1))
    keys, numbers, counts = np.split(index, [len(axes), len(axes) + _NUMBERS_PER_ENTRY], axis=1)
    rows = np.reshape(attributes["landmarks"], (-1, COLUMNS))
    signals = np.split(rows, np.cumsum(counts).astype(int)[:-1])
    sums = np.reshape(attributes["landmark_checksums"], (point_count, -1))

    signals_per_point = counts.shape[1]
    entries = {}
    for point, key in enumerate(keys.tolist()):
        accuracy, size, wavelength = numbers[point].tolist()
        first = point * signals_per_point
        entries[tuple(key)] = Entry(
            signals=signals[first : first + signals_per_point],
            accuracy=accuracy,
            size=size,
            wavelength=wavelength,
            checksums=sums[point],
        )
    return axes, entries


def without_landmarks(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a variable's other attributes, such as its units."""
    return {name: value for name, value in attributes.items() if not name.startswith("landmark")}
