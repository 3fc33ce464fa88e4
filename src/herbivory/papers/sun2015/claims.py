"""The simulated quantities that the claims refer to."""

import xarray as xr

from herbivory.papers.observe import cycling, least_rise
from herbivory.papers.results import Results


def observe(results: Results) -> dict[str, float]:
    found: dict[str, float] = {}
    for setting in ("held", "sealed", "mixed"):
        summary = results.summary(f"{setting}_cycles")
        cycles = cycling(summary)
        found |= {
            f"{name}_rise_{setting}": least_rise(cycles[f"H_{name}"]) for name in ("period", "max", "mean")
        }
        found[f"min_fall_{setting}"] = least_rise(-cycles["H_min"])
        found[f"min_at_8_{setting}"] = float(summary["H_min"].sel(tau=8))
        steady = summary["H_mean"].where(summary["regime"] == "steady")
        found[f"steady_spread_{setting}"] = float(steady.max() - steady.min())
    means = results.run("held_cycles", tau=8)[["I", "H"]].mean("x")
    found["correlation"] = float(xr.corr(means["I"], means["H"]))
    return found
