"""The measure of Fig. 12, for which the paper gives no method."""

import xarray as xr

from herbivory.measurement.pattern import dominant_wavelength

# The paper's start leaves only a faint pattern, which the usual floor would call uniform.
_ROUNDING = 1e-11


def wavelengths(run: xr.Dataset) -> xr.DataArray:
    """For each delay, the peak of the spatial power spectrum of H, averaged over the run."""
    spacing = float(run["x"][1] - run["x"][0])
    found = [dominant_wavelength(field, spacing, "periodic", floor=_ROUNDING) for field in run["H"].values]
    return xr.DataArray(found, {"tau": run["tau"]}, attrs={"long_name": "wavelength"})
