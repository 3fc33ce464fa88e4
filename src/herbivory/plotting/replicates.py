"""Replicates are drawn as their median, in a band that holds most of them."""

import warnings
from typing import Any, TypeVar

import xarray as xr
from matplotlib.axes import Axes

from herbivory.measures.notes import replicate_dim

BAND = "middle 80% of the replicates"
_QUANTILES = 0.1, 0.9

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


def typical(data: Data) -> Data:
    """The median of each number, but the share that fell below a level, and the commonest of each text."""
    dim = replicate_dim(data)
    if dim is None:
        return data
    if isinstance(data, xr.Dataset):
        return data.map(typical, keep_attrs=True).drop_vars(dim, errors="ignore")
    if data.dtype.kind != "f":
        return xr.apply_ufunc(
            _commonest, data, input_core_dims=[[dim]], vectorize=True, output_dtypes=[object]
        )
    with warnings.catch_warnings(action="ignore"):  # where all are NaN
        return (data.mean if is_share(data) else data.median)(dim, keep_attrs=True)


def is_share(values: xr.DataArray) -> bool:
    return str(values.name).rstrip("_").endswith("_fell_below")


def band(panel: Axes, values: xr.DataArray, colour: Any) -> None:
    """Over their one other axis. Without replicates, nothing is drawn."""
    if (dim := replicate_dim(values)) is None or is_share(values):
        return
    with warnings.catch_warnings(action="ignore"):
        low, high = values.quantile(_QUANTILES, dim)
    panel.fill_between(
        low[low.dims[0]], low, high, color=colour, alpha=0.22, linewidth=0, label=BAND, rasterized=True
    )


def _commonest(texts: Any) -> str:
    """Any warning counts for more than none."""
    said = [text for text in texts.tolist() if text] or [""]
    return str(max(dict.fromkeys(said), key=said.count))
