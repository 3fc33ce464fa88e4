"""The simulated quantities that the claims refer to."""

import xarray as xr

from herbivory.papers.observe import cycling, least_rise
from herbivory.papers.results import Results
from herbivory.papers.sun2014.wavelength import wavelengths


def observe(results: Results) -> dict[str, float]:
    cycles, at_4 = cycling(results.summary("cycles")), results.summary("cycles", tau=4)
    mixed = results.run("cycles", tau=4)
    study = results.summary("diffusion")["H_amplitude"]
    waves = results.run("waves")["H"]
    found = {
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
        curve = wavelengths(results.run(name))
        found[f"peak_of_{name}"] = curve.sel(tau=slice(None, 6)).fillna(0).idxmax()
    for window, standard in (("early", results.run("fields", tau=4)), ("late", results.run("wavelengths_late", tau=4))):
        for variant in ("short", "long", "fine"):
            other = results.run(f"{variant}_{window}")["H"]
            same = standard["H"].sel(time=slice(float(other["time"][0]), None))
            found[f"{variant}_{window}"] = max(abs(other.mean() / same.mean() - 1), abs(other.std() / same.std() - 1))
    return {name: float(value) for name, value in found.items()}


def _spread(values: xr.DataArray) -> xr.DataArray:
    return (values.max() - values.min()) / values.mean()
