"""The measure of Fig. 12, for which the paper gives no method."""

import xarray as xr

from herbivory.grid.spectrum import dominant_wavelength
from herbivory.papers.observe import ring_of

# The paper's start leaves only a faint pattern, which the usual floor would call uniform.
_ROUNDING = 1e-11


def wavelengths(run: xr.Dataset) -> xr.DataArray:
    """For each delay, the peak of the spatial power spectrum of H, averaged over the run."""
    found = [dominant_wavelength(field, ring_of(run["x"]), floor=_ROUNDING) for field in run["H"].values]
    return xr.DataArray(found, {"tau": run["tau"]}, attrs={"long_name": "wavelength"})
