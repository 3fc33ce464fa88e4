"""The replicates of a noisy run, drawn as their median inside a band that holds most of them.

`typical_replicate` reduces the replicates to one value, which is drawn like any other, and `draw_band` adds
their spread. Data without replicates passes through both untouched, so a caller need not ask which it has.
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr

from herbivory.measures.solver_notes import replicate_dim

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND_QUANTILES = (0.1, 0.9)
_BAND_LABEL = "middle 80% of the replicates"
_BAND_OPACITY = 0.22

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


def typical_replicate(data: Data) -> Data:
    """Return the data with the replicates reduced to one typical value.

    That is the median of a number, and the commonest of a text such as the regime. Any data that is not of
    floats is taken for text. A measure `fell_below` is 1 in a replicate in which its variable fell below a
    given level, and otherwise 0. So it gets its mean, the fraction of the replicates in which that happened.
    """
    dim = replicate_dim(data)
    if dim is None:
        return data
    if isinstance(data, xr.Dataset):
        return data.map(typical_replicate, keep_attrs=True).drop_vars(dim, errors="ignore")
    if data.dtype.kind != "f":
        return xr.apply_ufunc(
            _commonest_text, data, input_core_dims=[[dim]], vectorize=True, output_dtypes=[object]
        )
    with warnings.catch_warnings(action="ignore"):  # numpy warns where all replicates are NaN.
        if _is_fell_below(data):
            return data.mean(dim, keep_attrs=True)
        return data.median(dim, keep_attrs=True)


def draw_band(panel: Axes, values: xr.DataArray, colour: Any) -> None:
    """Shade the range of the middle 80% of the replicates, along the one other axis of the values.

    Nothing is drawn without replicates, or for a measure `fell_below`, whose quantiles are just 0 or 1.
    """
    dim = replicate_dim(values)
    if dim is None or _is_fell_below(values):
        return
    with warnings.catch_warnings(action="ignore"):  # numpy warns where all replicates are NaN.
        lower, upper = values.quantile(_BAND_QUANTILES, dim)
    panel.fill_between(
        lower[lower.dims[0]],
        lower,
        upper,
        color=colour,
        alpha=_BAND_OPACITY,
        linewidth=0,
        label=_BAND_LABEL,
        rasterized=True,
    )


def _is_fell_below(values: xr.DataArray) -> bool:
    # A measure has a trailing underscore if the user's model has taken its plain name.
    return str(values.name).rstrip("_").endswith("_fell_below")


def _commonest_text(texts: np.ndarray) -> str:
    """Return the commonest text that is not empty, so that the warning of even one replicate is kept."""
    not_empty = [text for text in texts.tolist() if text]
    if not not_empty:
        return ""
    return str(max(dict.fromkeys(not_empty), key=not_empty.count))
