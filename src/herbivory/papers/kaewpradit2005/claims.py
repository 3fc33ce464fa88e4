"""The simulated quantities that the claims refer to."""

import numpy as np
import xarray as xr

from herbivory.measurement.derived import derived
from herbivory.papers.observe import least_rise, time_above
from herbivory.papers.results import Results


def observe(results: Results) -> dict[str, float]:
    found = {}
    for name in ("bees", "herbivores"):
        totals = derived(results.run(name), "k1*visits").integrate("time")
        found[f"{name}_gain"] = least_rise(totals)
    flowers = {
        "one": results.run("bees", K=1000)["Y"],
        "many": results.run("many_herbivores")["Y"],
        "few": results.run("few_herbivores")["Y"],
    }
    for name, series in flowers.items():
        found[f"flowering_{name}"] = time_above(series.copy(data=np.log(series.clip(1e-300))), 0)
    for name, tau in (("short", 1), ("long", 10)):
        found[f"swing_{name}"] = _last_over_first(results.run("orbits", tau=tau)["Y"])
    found["swing_near"] = _last_over_first(results.run("slow_decay")["Y"])
    return found


def _last_over_first(series: xr.DataArray) -> float:
    """The range in the last fifth of a run, over that in its second fifth."""
    fifths = np.array_split(series.values, 5)
    return float(np.ptp(fifths[-1]) / np.ptp(fifths[1]))
