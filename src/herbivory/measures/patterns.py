"""The spectrum and the wavelength of a pattern on a line, for a paper's own Python.

A summary gives one wavelength for each point. These functions take any selection of times from a run, and
also give the whole spectrum. They are labelled wrappers of `domain/spectrum.py`, and `herbivory.authoring`
offers them.
"""

import numpy as np
import xarray as xr

from herbivory.domain.grid import Grid
from herbivory.domain.spectrum import UNIFORM, dominant_wavelength, power_spectrum
from herbivory.errors import InputError

_BOUNDARIES = ("periodic", "zero-flux", "zero-gradient", "fixed")


def spectrum(field: xr.DataArray, boundary: str) -> xr.DataArray:
    """Find the power of each wavenumber that the ends admit, averaged over time.

    Args:
        field: A variable of a run, over `time` and all of `x`.
        boundary: The boundary condition of the run: periodic, zero-flux, zero-gradient or fixed.

    Returns:
        The power, over the wavenumber `k`.

    Example:
        >>> x = np.arange(16) + 0.5
        >>> field = xr.DataArray([np.cos(np.pi*x/4)], {"time": [0], "x": x})
        >>> round(2*np.pi/float(spectrum(field, "periodic").idxmax()), 6)
        8.0
    """
    grid = _grid_of(field, boundary)
    wavenumbers, power = power_spectrum(field.transpose("time", "x").values, grid)
    return xr.DataArray(power, {"k": ("k", wavenumbers, {"long_name": "wavenumber"})}, name="power")


def wavelength(field: xr.DataArray, boundary: str, floor: float = UNIFORM) -> xr.DataArray:
    """Find the wavelength at the peak of the `spectrum`.

    Args:
        field: A variable of a run, over `time` and all of `x`, and perhaps over varied parameters.
        boundary: The boundary condition of the run: periodic, zero-flux, zero-gradient or fixed.
        floor: A pattern below this fraction of the field's size counts as none.

    Returns:
        The wavelength at each value of the parameters, or NaN where the field is uniform.

    Example:
        >>> x = np.arange(16) + 0.5
        >>> float(wavelength(xr.DataArray([np.cos(np.pi*x/4)], {"time": [0], "x": x}), "periodic"))
        8.0
    """
    arguments = {"grid": _grid_of(field, boundary), "floor": floor}
    found = xr.apply_ufunc(
        dominant_wavelength, field, input_core_dims=[["time", "x"]], kwargs=arguments, vectorize=True
    )
    return found.rename("wavelength").drop_attrs(deep=False)


def _grid_of(field: xr.DataArray, boundary: str) -> Grid:
    """Return the grid whose cells have the field's positions as their centres."""
    if boundary not in _BOUNDARIES:
        raise InputError(f"boundary: '{boundary}' is unknown. Choose from {', '.join(_BOUNDARIES)}.")
    centres = field["x"].values
    # The first two centres of a grid lie a half and one and a half cells from its start.
    if not np.isclose(centres[1], 3 * centres[0]):
        raise InputError("the field does not start at the first cell. Pass all of x.")
    return Grid.of({"length": float(centres[0] + centres[-1]), "cells": len(centres), "boundary": boundary})
