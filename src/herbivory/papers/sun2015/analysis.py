"""The critical delay against herbivore diffusion, and the cycle that is born at the threshold."""

import numpy as np
import xarray as xr
from pydantic import Field

from herbivory.api.analyses import hopf_points
from herbivory.experiment.schema import Range
from herbivory.files.schema import Section
from herbivory.model.model import Model
from herbivory.model.schema import Number
from herbivory.papers.derive import changed, leading_root, linear
from herbivory.papers.findings import Findings
from herbivory.stability.linear import Linearisation


class Choices(Section):
    rounded: list[Number] = Field(min_length=2, max_length=2, description="The equilibrium as printed.")
    wavenumber: Number = Field(description="The one that the paper's threshold belongs to.")
    d2: Range = Field(description="The axis of Fig. 1.")
    delays: list[Number] = Field(min_length=2, max_length=2, description="Those of Figs 2 and 3.")


def analyse(model: Model, choices: Choices) -> xr.Dataset:
    found, k = Findings(), choices.wavenumber
    uniform = found.add(
        "uniform_delay", "critical delay of the uniform mode", linear(model).critical_delay()[0]
    )
    found.add("mode_delay", "critical delay of wavenumber 1", linear(model, k).critical_delay()[0])
    found.add(
        "rounded_delay",
        "the same at the printed equilibrium",
        linear(model, k, choices.rounded).critical_delay()[0],
    )

    variants = [
        changed(model, d2=d2) for d2 in found.axis("d2", "diffusion of herbivores", choices.d2.values())
    ]
    found.add("eq1", "critical delay", [_eq1(linear(each, k, choices.rounded)) for each in variants], "d2")
    for name, at in (("pole", None), ("rounded_pole", choices.rounded)):
        p, q, c = _coefficients(linear(changed(model, d2=0), k, at))
        found.add(name, "d2 past which wavenumber 1 is stable at every delay", (abs(c / p) - q) / k**2)
    for place, variant in (("middle", variants[len(variants) // 2]), ("end", variants[-1])):
        found.add(
            f"threshold_{place}",
            f"critical delay at the {place} of the axis",
            linear(variant, k).critical_delay()[0],
        )
        found.add(
            f"eq1_{place}", f"eq. 1 at the {place} of the axis", _eq1(linear(variant, k, choices.rounded))
        )

    for case, tau in zip(("low", "high"), choices.delays, strict=True):
        for ends, lowest in (("held", k), ("sealed", 0)):
            root = leading_root(changed(model, tau=tau), lowest)
            found.add(f"growth_{ends}_{case}", f"growth rate at delay {tau:g} with {ends} ends", root.real)
            found.add(f"frequency_{ends}_{case}", f"frequency at delay {tau:g} with {ends} ends", root.imag)
    span = (0.9 * uniform, 1.1 * uniform) if np.isfinite(uniform) else choices.delays
    hopf = hopf_points(model, "tau", span).reindex([0])
    found.add("onset_period", "period at the uniform Hopf point", 2 * np.pi / hopf["frequency"][0])
    for name in ("lyapunov", "H_eq", "period_slope", "H_squared_amplitude_slope", "H_mean_slope"):
        found.add(name, f"{name.replace('_', ' ')} at the uniform Hopf point", hopf[name][0])
    return found.dataset


def _coefficients(linearised: Linearisation) -> tuple[float, float, float]:
    """Of the characteristic equation (lambda + p)(lambda + q) = c exp(-lambda tau)."""
    present, delayed = linearised.matrices
    return -present[0, 0], -present[1, 1], delayed[0, 1] * present[1, 0]


def _eq1(linearised: Linearisation) -> float:
    """The modulus of the paper's eq. 1. Past the pole its frequency is imaginary, and it is no threshold."""
    p, q, c = _coefficients(linearised)
    frequency = np.sqrt(complex(np.hypot(p**2 - q**2, 2 * c) - p**2 - q**2) / 2)
    return float(abs(np.arccos((p * q - frequency**2) / c) / frequency))
