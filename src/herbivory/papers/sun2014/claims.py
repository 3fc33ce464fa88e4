"""The simulated quantities that the claims refer to."""

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.grid.spectrum import power_spectrum
from herbivory.papers.observe import cycling, least_rise, ring_of
from herbivory.papers.results import Results
from herbivory.papers.sun2014.wavelength import wavelengths


def observe(results: Results) -> dict[str, float]:
    cycles, at_4 = cycling(results.summary("cycles")), results.summary("cycles", tau=4)
    mixed = results.run("cycles", tau=4)
    study = results.summary("diffusion")["H_amplitude"]
    waves = results.run("waves")["H"]
    found: dict[str, float | xr.DataArray] = {
        "amplitude_at_1": results.summary("cycles", tau=1)["H_amplitude"],
        "amplitude_at_4": at_4["H_amplitude"],
        "period_rise": least_rise(cycles["H_period"]),
        "amplitude_rise": least_rise(cycles["H_amplitude"]),
        "defence_lag": 1 - at_4["H_phase_lag"],
        "correlation": xr.corr(mixed["I"], mixed["H"]),
        "defence_in_outbreak": mixed["I"].weighted(1.0 * (mixed["H"] > at_4["H_mean"])).mean(),
        "defence_mean": mixed["I"].mean(),
        "wave_amplitude": (waves.max() - waves.min()) / 2,
        "least_amplitude_above": study.sel(tau=4).min(),
        "largest_amplitude_below": study.sel(tau=2.3).max(),
        "density_spread": _spread(results.summary("diffusion", tau=4)["H_max"]),
    }
    for name in ("wavelengths", "wavelengths_late", "wavelengths_noisy"):
        curve = wavelengths(results.run(name)).sel(tau=slice(None, 6)).fillna(0)
        found[f"peak_of_{name}"] = curve.idxmax()
        found[f"coarse_peak_of_{name}"] = curve.where(curve["tau"] % 0.5 == 0).idxmax()
    for window, standard in (
        ("early", results.run("standard_early")),
        ("late", results.run("wavelengths_late", tau=4)),
    ):
        for variant in ("short", "long", "fine"):
            change = _statistics(results.run(f"{variant}_{window}")["H"]) / _statistics(standard["H"]) - 1
            found[f"{variant}_{window}"] = np.abs(change if window == "late" else change[:2]).max()
    return {name: float(value) for name, value in found.items()}


def _spread(values: xr.DataArray) -> xr.DataArray:
    return (values.max() - values.min()) / values.mean()


def _statistics(field: xr.DataArray) -> Array:
    """Its mean, its standard deviation, and the mean wavelength of its power spectrum."""
    wavenumbers, power = power_spectrum(field.values, ring_of(field["x"]))
    with np.errstate(all="ignore"):
        return np.array([field.mean(), field.std(), 2 * np.pi * power.sum() / (wavenumbers @ power)])
