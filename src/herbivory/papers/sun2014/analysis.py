"""The equilibrium, its quartic, and the delay at which each wavenumber turns unstable."""

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial
from pydantic import Field

from herbivory.errors import InputError
from herbivory.experiment.schema import Range
from herbivory.files.schema import Section
from herbivory.model.derivatives import rates
from herbivory.model.model import Model
from herbivory.model.schema import Number
from herbivory.papers.derive import changed, equilibrium, leading_root, linear, peak
from herbivory.papers.findings import Findings


class Choices(Section):
    rounded: list[Number] = Field(min_length=2, max_length=2, description="The equilibrium as printed.")
    defence: Range = Field(description="Where the quartic is drawn.")
    wavenumbers: Range = Field(description="Where growth rates and thresholds are computed.")
    delays: Range = Field(description="Where the fastest mode is sought.")
    chi: Range = Field(description="For the threshold against nonlinear diffusion.")
    DI: Range = Field(description="For the threshold against the diffusion of defence.")


def analyse(model: Model, choices: Choices) -> xr.Dataset:
    found = Findings()
    _equilibrium(found, model, choices)
    _thresholds(found, model, choices)
    return found.dataset


def _equilibrium(found: Findings, model: Model, choices: Choices) -> None:
    p, (defence, herbivores) = model.parameters, equilibrium(model)
    found.add("I_eq", "defence at equilibrium", defence)
    found.add("H_eq", "herbivore density at equilibrium", herbivores)
    found.add(
        "rounded_rate", "dI/dt at the printed equilibrium", rates(model, np.array(choices.rounded), p)[0]
    )
    growth = linear(changed(model, tau=0), at=[0, 0]).roots().real
    found.add("origin_growth", "larger root at (0, 0)", growth.max())
    found.add("origin_decay", "smaller root at (0, 0)", growth.min())

    if p["theta"] not in range(1, 21):
        raise InputError(
            "sun2014: eq. 2 is a polynomial only for a whole theta. Vary theta in a sweep of your own."
        )
    s = Polynomial([0, 1])
    damage = (p["K"] * (1 - p["m"] * s / p["r"])) ** int(p["theta"])
    quartic = (p["alpha"] - p["beta"] * s) * damage - p["delta"] * s * (p["b"] ** p["theta"] + damage)
    for power, coefficient in enumerate([*quartic.coef, 0, 0, 0][:5]):
        found.add(f"q{power}", f"coefficient of s^{power} in eq. 2", coefficient)
    found.add(
        "Q", "equilibrium polynomial", quartic(found.axis("s", "defence", choices.defence.values())), "s"
    )
    roots = quartic.roots()
    found.add("real_roots", "real roots of eq. 2", roots[roots.imag == 0].real, "root")
    found.add("real_root_count", "number of real roots", (roots.imag == 0).sum())
    found.add(
        "complex_real_part",
        "real part of the complex roots",
        max(roots[roots.imag != 0].real, default=np.nan),
    )


def _thresholds(found: Findings, model: Model, choices: Choices) -> None:
    wavenumbers = found.axis("k", "wavenumber", choices.wavenumbers.values())
    undelayed = changed(model, tau=0)
    growth = found.add("growth", "growth rate", [leading_root(undelayed, k).real for k in wavenumbers], "k")
    found.add("undelayed_growth", "largest growth rate without delay", max(growth))

    delay, frequency = linear(model).critical_delay()
    found.add("critical_delay", "critical delay of the uniform mode", delay)
    found.add("frequency", "frequency at the critical delay", frequency)
    found.add(
        "rounded_delay",
        "the same at the printed equilibrium",
        linear(model, at=choices.rounded).critical_delay()[0],
    )
    later = changed(model, tau=1.0001 * delay if np.isfinite(delay) else 0)
    found.add("growth_past_threshold", "growth rate 0.01% past the critical delay", leading_root(later).real)

    coarse, state = wavenumbers[:: max(len(wavenumbers) // 10, 1)], equilibrium(model)

    def first_unstable(variant: Model) -> tuple[float, float]:
        wavenumber, earliest = peak(lambda k: -linear(variant, k, state).critical_delay()[0], coarse)
        return wavenumber, -earliest

    found.add("threshold", "critical delay", [linear(model, k).critical_delay()[0] for k in wavenumbers], "k")
    wavenumber, earliest = first_unstable(model)
    found.add("first_wavenumber", "wavenumber that turns unstable first", wavenumber)
    found.add("spatial_delay", "least critical delay of any wavenumber", earliest)
    found.add(
        "short_wave_delay", "critical delay of very short waves", linear(model, 1e3).critical_delay()[0]
    )
    for name, axis in (("chi", choices.chi), ("DI", choices.DI)):
        values = found.axis(name, model.attributes(name)["long_name"], axis.values())
        delays = [first_unstable(changed(model, **{name: value}))[1] for value in values]
        found.add(f"threshold_by_{name}", "least critical delay", delays, name)

    def fastest(variant: Model) -> float:
        wavenumber, rate = peak(lambda k: leading_root(variant, k, state).real, coarse)
        return 2 * np.pi / wavenumber if rate > 0 and wavenumber > 1e-3 else np.nan

    delays = found.axis("tau", "delay", choices.delays.values())
    found.add("fastest_wavelength", "wavelength", [fastest(changed(model, tau=tau)) for tau in delays], "tau")
