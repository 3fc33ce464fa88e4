"""The equilibrium, its characteristic equation, and the Hopf point."""

import numpy as np
import xarray as xr
from pydantic import Field

from herbivory.api.analyses import hopf_points
from herbivory.files.schema import Section
from herbivory.model.model import Model
from herbivory.model.schema import Number
from herbivory.papers.derive import changed, equilibrium, leading_root, linear
from herbivory.papers.findings import Findings


class Choices(Section):
    delays: dict[str, Number] = Field(description="Those at which the leading root is wanted.")


def analyse(model: Model, choices: Choices) -> xr.Dataset:
    found, p = Findings(), model.parameters
    _, y, z = state = equilibrium(model)
    for name, value in zip("XYZ", state, strict=True):
        found.add(f"{name}_eq", f"{model.attributes(name)['long_name']} at equilibrium", value)
    handling = 1 + p["phi"] * p["sigma"] * p["mu"] ** 2 * y
    functions = {  # the paper's f(Y), h(Y) and g(Z), with their slopes
        "f": (p["sigma"] * p["mu"] * y / handling, p["sigma"] * p["mu"] / handling**2),
        "h": (y / (p["a"] + y), p["a"] / (p["a"] + y) ** 2),
        "g": (1 / (1 + z), -1 / (1 + z) ** 2),
    }
    for name, (value, slope) in functions.items():
        found.add(name, f"{name} at equilibrium", value)
        found.add(f"d{name}", f"slope of {name} at equilibrium", slope)

    # Eq. 9 is P(lambda) = exp(-lambda tau) S(lambda), since only one equation has the delay.
    present, delayed = linear(model).matrices
    left = np.poly(present)
    right = left - np.poly(present + delayed)
    for index in (1, 2, 3):
        found.add(f"p{index}", "coefficient of eq. 9", left[index])
        found.add(f"s{index}", "coefficient of eq. 9", right[index])
    delay, frequency = linear(model).critical_delay()
    found.add("critical_delay", "critical delay", delay)
    found.add("v", "frequency at the critical delay", frequency)
    found.add("angle", "the angle theta of eq. 34", np.angle(np.polyval(right, 1j * frequency)) % (2 * np.pi))

    for name, tau in choices.delays.items():
        root = leading_root(changed(model, tau=tau))
        found.add(f"growth_{name}", f"growth rate at delay {tau:g}", root.real)
        found.add(f"frequency_{name}", f"frequency at delay {tau:g}", root.imag)
    hopf = hopf_points(model, "tau", (0.9 * delay, 1.1 * delay) if np.isfinite(delay) else (0, 1)).reindex(
        [0]
    )
    found.add("lyapunov", "first Lyapunov coefficient", hopf["lyapunov"][0])
    found.add("crossing", "1 if the roots cross to the right", hopf["direction"][0] == "destabilising")
    found.add(
        "Y_squared_amplitude_slope",
        "of the small cycle, per day of delay",
        hopf["Y_squared_amplitude_slope"][0],
    )
    return found.dataset
