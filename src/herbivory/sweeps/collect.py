"""Joining the chunks of a sweep into its result.

The result is written one *region* at a time, which is a block of consecutive values on each axis. Only the
chunks that reach into a region are read for it, so the memory does not grow with the sweep. A chunk that was
kept from an earlier version of the sweep may also hold points that are no longer wanted, and they are skipped.

A *frame* is a Dataset with only the coordinates and the attributes of a file.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from herbivory.arrays import Array
from herbivory.io.netcdf import read_attributes, read_frame, read_netcdf, write_in_parts, write_netcdf
from herbivory.io.regions import ROWS, regions
from herbivory.landmarks.stored import Entry, Key, from_attributes, to_attributes, without_landmarks
from herbivory.problem.points import combinations

# A region holds at most this many values of one variable's trajectories.
_MOST_VALUES_IN_REGION = 4_000_000


@dataclass(frozen=True)
class _Extent:
    """Where the wanted points of a chunk lie in the sweep: their first and last index along each axis."""

    chunk: Path
    first: dict[str, int]
    last: dict[str, int]

    def reaches_into(self, region: Mapping[str, slice]) -> bool:
        return all(
            self.first[name] < part.stop and self.last[name] >= part.start for name, part in region.items()
        )


def write_joined(
    chunks: Sequence[Path], axes: Mapping[str, Array], attributes: Mapping[str, Any], path: Path
) -> None:
    """Write the summary or the trajectories of a whole sweep.

    Args:
        chunks: The NetCDF files of the chunks.
        axes: The wanted values of each axis, in the order in which they are to be stored.
        attributes: The attributes of the whole sweep, which replace those of the chunks.
        path: The file to write.
    """
    if not axes:
        write_netcdf(read_netcdf(chunks[0]).assign_attrs(attributes), path)
        return

    extents, text_widths = _survey(chunks, axes)
    frame = _empty_result(read_frame(chunks[-1]), axes).assign_attrs(attributes)
    values_per_point = math.prod(size for dim, size in frame.sizes.items() if dim not in axes)
    points_per_region = min(ROWS, _MOST_VALUES_IN_REGION // values_per_point)
    lengths = {name: len(values) for name, values in axes.items()}

    with write_in_parts(frame, text_widths, _join_variable_attributes(chunks, axes), path) as write:
        for region in regions(lengths, points_per_region):
            parts = (read_netcdf(extent.chunk) for extent in extents if extent.reaches_into(region))
            wanted = {name: values[region[name]] for name, values in axes.items()}
            write(region, join(parts, wanted))


def _survey(chunks: Sequence[Path], axes: Mapping[str, Array]) -> tuple[list[_Extent], dict[str, int]]:
    """Find where each chunk lies, and for each variable of texts the length in bytes of its longest.

    The file stores texts at a fixed width, which must be known before its first region is written.
    """
    indexes = {name: pd.Index(values) for name, values in axes.items()}
    extents = []
    text_widths: dict[str, int] = {}
    for chunk in chunks:
        frame = read_frame(chunk, texts=True)
        places = _places_in(indexes, frame)
        first = {name: place[place >= 0].min() for name, place in places.items()}
        last = {name: place.max() for name, place in places.items()}
        extents.append(_Extent(chunk, first, last))

        # The only variables in this frame are those of texts.
        wanted = frame.isel({name: place >= 0 for name, place in places.items()})
        for name in map(str, wanted):
            widest = max(len(text.encode()) for text in set(wanted[name].values.flat))
            text_widths[name] = max(text_widths.get(name, 1), widest)
    return extents, text_widths


def _places_in(indexes: Mapping[str, pd.Index], chunk: xr.Dataset) -> dict[str, Array]:
    """Return, for each axis, the index of each of the chunk's values among the wanted ones, or else -1."""
    return {name: index.get_indexer(chunk[name].values) for name, index in indexes.items()}


def _join_variable_attributes(chunks: Sequence[Path], axes: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
    """Return the attributes of each variable. Those of trajectories hold the landmarks of the wanted points."""
    wanted = [set(values.tolist()) for values in axes.values()]
    attributes: dict[str, dict[str, Any]] = {}
    landmarks: dict[str, dict[Key, Entry]] = {}
    for chunk in chunks:
        for name, stored in read_attributes(chunk).items():
            attributes[name] = without_landmarks(stored)
            of_variable = landmarks.setdefault(name, {})
            _, entries = from_attributes(stored)
            for point, entry in entries.items():
                if all(value in values for value, values in zip(point, wanted, strict=False)):
                    of_variable[point] = entry

        is_summary = "regime" in attributes and not any(landmarks.values())
        if is_summary:
            break  # The other chunks have the same attributes.
    return {name: plain | to_attributes(list(axes), landmarks[name]) for name, plain in attributes.items()}


def _empty_result(chunk: xr.Dataset, axes: Mapping[str, Array]) -> xr.Dataset:
    """Return a Dataset without variables, with these axes and the chunk's other coordinates, such as time."""
    coords = {}
    for name, coordinate in chunk.coords.items():
        coords[name] = name, axes.get(str(name), coordinate.values), coordinate.attrs
    return xr.Dataset(coords=coords, attrs=chunk.attrs)


def join(chunks: Iterable[xr.Dataset], axes: Mapping[str, Array]) -> xr.Dataset:
    """Gather the points with these values of the axes from chunks, which together must hold them all."""
    indexes = {name: pd.Index(values) for name, values in axes.items()}
    joined: xr.Dataset | None = None
    for chunk in chunks:
        if joined is None:
            joined = _allocate_like(chunk, axes)
        places = _places_in(indexes, chunk).values()
        in_chunk = np.ix_(*[np.flatnonzero(place >= 0) for place in places])
        in_result = np.ix_(*[place[place >= 0] for place in places])
        for name, variable in chunk.data_vars.items():
            values = variable.values
            if values.dtype.kind != "f":
                values = _share_equal_texts(values)
            joined[name].values[in_result] = values[in_chunk]
    assert joined is not None
    return joined


def _allocate_like(chunk: xr.Dataset, axes: Mapping[str, Array]) -> xr.Dataset:
    """Return a Dataset over these axes with the variables of a chunk, whose values are not set yet."""
    result = _empty_result(chunk, axes)
    for name, variable in chunk.data_vars.items():
        dtype = float if variable.dtype.kind == "f" else object
        shape = [result.sizes[dim] for dim in variable.dims]
        result[name] = variable.dims, np.empty(shape, dtype), variable.attrs
    return result


def _share_equal_texts(texts: Array) -> Array:
    """Return the texts with one string object for each distinct text, which saves much memory."""
    codes, distinct = pd.factorize(texts.ravel())
    return np.asarray(np.array(distinct.tolist(), object)[codes].reshape(texts.shape))


def table(summary: xr.Dataset) -> pd.DataFrame:
    """Return a summary as a table, with a row for each point and a column for each axis and variable."""
    axes = {str(dim): summary[dim].values for dim in summary["regime"].dims}
    measures = {str(name): variable.values.ravel() for name, variable in summary.items()}
    return pd.DataFrame(combinations(axes) | measures)
