"""The spatial pattern of a run, for those who want more than its summary has."""

import numpy as np
import xarray as xr

from herbivory.domain.grid import Grid
from herbivory.domain.spectrum import UNIFORM, dominant_wavelength, power_spectrum
from herbivory.errors import InputError

_BOUNDARIES = ("periodic", "zero-flux", "fixed")


def spectrum(field: xr.DataArray, boundary: str) -> xr.DataArray:
    """Find the power of each wavenumber that the ends admit, averaged over time.

    Args:
        field: Over `time` and all of `x`.
        boundary: That of the run: periodic, zero-flux or fixed.

    Returns:
        The power, over the wavenumber `k`.

    Example:
        >>> x = np.arange(16) + 0.5
        >>> field = xr.DataArray([np.cos(np.pi*x/4)], {"time": [0], "x": x})
        >>> round(2*np.pi/float(spectrum(field, "periodic").idxmax()), 6)
        8.0
    """
    wavenumbers, power = power_spectrum(field.transpose("time", "x").values, _grid(field, boundary))
    return xr.DataArray(power, {"k": ("k", wavenumbers, {"long_name": "wavenumber"})}, name="power")


def wavelength(field: xr.DataArray, boundary: str, floor: float = UNIFORM) -> xr.DataArray:
    """Find the wavelength at the peak of the `spectrum`.

    Args:
        field: Over `time` and all of `x`, and perhaps over varied parameters.
        boundary: That of the run: periodic, zero-flux or fixed.
        floor: A pattern below this share of the field's size counts as none.

    Returns:
        The wavelength at each value of the parameters, or NaN where the field is uniform.

    Example:
        >>> x = np.arange(16) + 0.5
        >>> float(wavelength(xr.DataArray([np.cos(np.pi*x/4)], {"time": [0], "x": x}), "periodic"))
        8.0
    """
    arguments = {"grid": _grid(field, boundary), "floor": floor}
    found = xr.apply_ufunc(
        dominant_wavelength, field, input_core_dims=[["time", "x"]], kwargs=arguments, vectorize=True
    )
    return found.rename("wavelength").drop_attrs(deep=False)


def _grid(field: xr.DataArray, boundary: str) -> Grid:
    if boundary not in _BOUNDARIES:
        raise InputError(f"boundary: '{boundary}' is unknown. Choose from {', '.join(_BOUNDARIES)}.")
    centres = field["x"].values
    if not np.isclose(centres[1], 3 * centres[0]):
        raise InputError("the field does not start at the first cell. Pass all of x.")
    return Grid.of({"length": float(centres[0] + centres[-1]), "cells": len(centres), "boundary": boundary})
