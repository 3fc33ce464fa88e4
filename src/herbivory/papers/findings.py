"""What a paper's Python hands back."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from herbivory.errors import InputError


class Findings(Mapping[str, xr.DataArray]):
    """Named numbers and arrays, each with its meaning. `analyse` and `observe` may return this in place of a dict."""

    def __init__(self) -> None:
        self._axes: dict[str, xr.Variable] = {}
        self._values: dict[str, xr.DataArray] = {}

    def axis(self, name: str, meaning: str, values: Any, units: str = "") -> Any:
        """Declare an axis, and return its values."""
        self._axes[name] = xr.Variable(
            name, values, {"long_name": meaning} | ({"units": units} if units else {})
        )
        return values

    def add(self, name: str, meaning: str, values: Any, *over: str) -> Any:
        """Add a number, a DataArray, or an array `over` some axes, and return it. The meaning can follow "the"."""
        if not isinstance(values, xr.DataArray):
            axes = {axis: self._axes[axis] for axis in over if axis in self._axes}
            self._values[name] = xr.DataArray(np.asarray(values, float), axes, over)
        else:
            self._values[name] = values.copy()
        self._values[name].attrs["long_name"] = meaning
        return values

    def __getitem__(self, name: str) -> xr.DataArray:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def as_values(returned: Any, promised: list[str]) -> dict[str, xr.DataArray]:
    """What `analyse` or `observe` has returned, of which the paper file has `promised` some names."""
    if not isinstance(returned, Mapping):
        raise InputError(f"must return a dict of names and numbers, not {type(returned).__name__}.")
    for name in promised:
        if name not in returned:
            raise InputError(
                f"gives no '{name}'. Return it, or remove it from `from_python` in the paper file."
            )

    values = {}
    for name, value in returned.items():
        array = value if isinstance(value, xr.DataArray) else xr.DataArray(np.asarray(value))
        if array.dtype.kind not in "biuf":
            raise InputError(f"gives '{name}' as {type(value).__name__}. Return real numbers.")
        if not isinstance(value, xr.DataArray):
            array = array.rename({dim: f"{name}_{dim}" for dim in array.dims})
        kept = {key: each for key, each in array.attrs.items() if not key.startswith("landmark")}
        values[str(name)] = array.astype(float).reset_coords(drop=True).rename(str(name))
        values[str(name)].attrs = {"long_name": str(name)} | kept
    return values
