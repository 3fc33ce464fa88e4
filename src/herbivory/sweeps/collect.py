"""Join the chunks of a sweep and write its results, a region at a time so that memory does not grow with it."""

import math
from collections.abc import Iterable, Mapping, Sequence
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

_VALUES = 4_000_000  # of one variable's trajectories, in a region


def write_joined(
    chunks: Sequence[Path], axes: Mapping[str, Array], attributes: Mapping[str, Any], path: Path
) -> None:
    if not axes:
        write_netcdf(read_netcdf(chunks[0]).assign_attrs(attributes), path)
        return
    indexes = {name: pd.Index(values) for name, values in axes.items()}
    widths: dict[str, int] = {}
    spans = []  # [chunk, axis]: the first and the last place that it fills
    for chunk in chunks:
        frame = read_frame(chunk, texts=True)
        frame = frame.isel(
            {name: index.get_indexer(frame[name].values) >= 0 for name, index in indexes.items()}
        )
        places = [index.get_indexer(frame[name].values) for name, index in indexes.items()]
        spans.append([(place.min(), place.max()) for place in places])
        for name in map(str, frame):
            widths[name] = max(
                widths.get(name, 1), *(len(text.encode()) for text in set(frame[name].values.flat))
            )
    first, last = np.moveaxis(np.array(spans), 2, 0)
    frame = _frame(frame, axes).assign_attrs(attributes)
    per_point = math.prod(size for dim, size in frame.sizes.items() if dim not in axes)
    with write_in_parts(frame, widths, _joined_attributes(chunks, axes), path) as write:
        for region in regions(
            {name: len(values) for name, values in axes.items()}, min(ROWS, _VALUES // per_point)
        ):
            start, stop = np.array([(part.start, part.stop) for part in region.values()]).T
            inside = np.flatnonzero(((first < stop) & (last >= start)).all(axis=1)).tolist()
            wanted = {name: values[region[name]] for name, values in axes.items()}
            write(region, join((read_netcdf(chunks[n]) for n in inside), wanted))


def _joined_attributes(chunks: Sequence[Path], axes: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
    """Of each variable, with the landmarks of all wanted points."""
    wanted = [set(values.tolist()) for values in axes.values()]
    attributes: dict[str, dict[str, Any]] = {}
    entries: dict[str, dict[Key, Entry]] = {}
    for chunk in chunks:
        for name, own in read_attributes(chunk).items():
            attributes[name] = without_landmarks(own)
            found = from_attributes(own)[1].items()
            entries.setdefault(name, {}).update(
                item for item in found if all(map(set.__contains__, wanted, item[0]))
            )
        if not any(entries.values()) and "regime" in attributes:
            break  # a summary has none
    return {name: own | to_attributes(list(axes), entries[name]) for name, own in attributes.items()}


def _frame(chunk: xr.Dataset, axes: Mapping[str, Array]) -> xr.Dataset:
    coords = {name: (name, axes.get(str(name), c.values), c.attrs) for name, c in chunk.coords.items()}
    return xr.Dataset(coords=coords, attrs=chunk.attrs)


def join(chunks: Iterable[xr.Dataset], axes: Mapping[str, Array]) -> xr.Dataset:
    """Place each chunk's points in a grid. A chunk may also hold points that are not wanted."""
    whole: xr.Dataset | None = None
    indexes = {name: pd.Index(values) for name, values in axes.items()}
    for chunk in chunks:
        if whole is None:
            whole = _frame(chunk, axes)
            for name, part in chunk.data_vars.items():
                dtype = float if part.dtype.kind == "f" else object
                whole[name] = part.dims, np.empty([whole.sizes[dim] for dim in part.dims], dtype), part.attrs
        places = [index.get_indexer(chunk[name].values) for name, index in indexes.items()]
        source = np.ix_(*[np.flatnonzero(place >= 0) for place in places])
        target = np.ix_(*[place[place >= 0] for place in places])
        for name, part in chunk.data_vars.items():
            values = part.values
            if values.dtype.kind != "f":  # one string object per distinct text, not per point
                codes, texts = pd.factorize(values.ravel())
                values = np.array(texts.tolist(), object)[codes].reshape(values.shape)
            whole[name].values[target] = values[source]
    assert whole is not None
    return whole


def table(summary: xr.Dataset) -> pd.DataFrame:
    """A row per point."""
    columns = combinations({str(dim): summary[dim].values for dim in summary["regime"].dims})
    return pd.DataFrame(columns | {str(name): part.values.ravel() for name, part in summary.items()})
