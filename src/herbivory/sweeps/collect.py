"""Join the chunks of a sweep, and write its summary."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from herbivory.arrays import Array
from herbivory.files.netcdf import write_netcdf
from herbivory.files.table import write_csv

log = logging.getLogger("herbivory")
_ROWS = 50_000


def join(
    chunks: Iterable[xr.Dataset], axes: Mapping[str, Array], attributes: Mapping[str, Any]
) -> xr.Dataset:
    """Place each chunk's points in the whole grid. A chunk may also hold points that are no longer wanted."""
    whole: xr.Dataset | None = None
    indexes = {name: pd.Index(values) for name, values in axes.items()}
    for chunk in chunks:
        if whole is None:
            coords = {
                name: (name, axes.get(str(name), c.values), c.attrs) for name, c in chunk.coords.items()
            }
            whole = xr.Dataset(coords=coords, attrs={**chunk.attrs, **attributes})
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


def write_summary(summary: xr.Dataset, netcdf: Path, csv: Path) -> None:
    write_netcdf(summary, netcdf)
    write_csv(_tables(summary), csv)


def announce_failures(summary: xr.Dataset, name: str) -> int:
    """Count the failed points aloud."""
    reasons = summary["reason"].values.ravel()
    failed = np.flatnonzero(reasons != "")
    if len(failed):
        first = np.unravel_index(failed[0], summary["reason"].shape)
        where = ", ".join(
            f"{dim} = {float(summary[dim][i]):g}"
            for dim, i in zip(summary["reason"].dims, first, strict=True)
        )
        log.warning(
            f"{name}: {len(failed)} of {len(reasons)} points failed; the summary gives the reason for each. "
            f"The first{', at ' * bool(where)}{where}: {reasons[failed[0]]}"
        )
    return len(failed)


def _tables(summary: xr.Dataset) -> Iterator[pd.DataFrame]:
    regime = summary["regime"]
    for first in range(0, regime.size, _ROWS):
        rows = np.arange(first, min(first + _ROWS, regime.size))
        places = np.unravel_index(rows, regime.shape) if regime.ndim else ()
        columns = {dim: summary[dim].values[place] for dim, place in zip(regime.dims, places, strict=True)}
        yield pd.DataFrame(
            columns | {name: part.values.ravel()[rows] for name, part in summary.data_vars.items()}
        )
