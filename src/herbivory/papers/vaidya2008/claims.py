"""The simulated quantities that the claims refer to. Densities are per hectare."""

import numpy as np
import xarray as xr

from herbivory.papers.observe import cycling, least_rise, place_of_peak, time_above
from herbivory.papers.results import Results

_OUTBREAK = {"tenth": 0.1, "fifth": 0.2, "half": 0.5}  # of the peak, above which we count an outbreak


def observe(results: Results) -> dict[str, float]:
    found = _delays(results) | _controls(results)
    base = results.summary("base")
    found |= {"base_period": base["m_period"], "base_amplitude": base["m_amplitude"]}
    for name in ("crowding", "laying"):
        for measure in ("period", "amplitude"):
            values = results.summary(name)[f"m_{measure}"]
            found |= {f"least_{measure}_{name}": values.min(), f"most_{measure}_{name}": values.max()}
    return {name: float(value) for name, value in found.items()}


def _delays(results: Results) -> dict[str, float | xr.DataArray]:
    following = results.summary("delays")
    found: dict[str, float | xr.DataArray] = {
        "lowest": following["m_min"].min(),
        "highest": following["m_max"].max(),
        "period_rise": least_rise(following["m_period"]),
        "peak_rise": least_rise(following["m_max"]),
    }
    fixed = results.summary("bifurcation", d=1.58)
    for name, tau in (("short", 0.75), ("long", 2)):
        point, m = following.sel(tau=tau), results.run("delays", tau=tau)["m"]
        found |= {f"period_{name}": point["m_period"], f"amplitude_{name}": point["m_amplitude"]}
        found[f"period_{name}_fixed"] = fixed["m_period"].sel(tau=tau)
        end = float(m["time"][-1])
        cycle = m.interp(time=np.linspace(end - float(point["m_period"].fillna(1)), end, 2001))
        for reading, share in _OUTBREAK.items():
            found[f"outbreak_{name}_{reading}"] = time_above(cycle, share * float(point["m_max"]))
    cycles = cycling(fixed)
    found |= {"shortest_fitted": cycles["m_period"].min(), "longest_fitted": cycles["m_period"].max()}
    return found | {
        f"{name}_peak_fitted": place_of_peak(cycles[f"m_{name}"]) for name in ("period", "amplitude")
    }


def _controls(results: Results) -> dict[str, float | xr.DataArray]:
    adults, young = results.summary("adults"), results.summary("young")
    found: dict[str, float | xr.DataArray] = {
        "adults_first_year": least_rise(-results.run("adults")["m"].sel(time=1)),
        "adults_period_fall": least_rise(-adults["m_period"]),
        "adults_amplitude_rise": least_rise(adults["m_amplitude"]),
        "young_peak_fall": least_rise(-young["m_max"]),
        "births_peak_rise": least_rise(results.summary("births")["m_max"]),
        "birds_peak_rise": least_rise(results.summary("birds_high")["m_max"]),
    }
    for start in ("high", "low"):
        first_year = results.run(f"birds_{start}")["m"].sel(time=1)
        found[f"birds_effect_{start}"] = 1 - first_year[-1] / first_year[0]
    left = results.run("extinction")["m"].isel(time=-1)
    return found | {"left_below": left[0], "left_above": left[-1]}
