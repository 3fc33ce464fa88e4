"""Kernels, null clines, and the dispersion relation lambda^2 + B(k^2) lambda + C(k^2) = 0."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial
from pydantic import Field
from scipy.optimize import newton

from herbivory.experiment.schema import Range
from herbivory.files.schema import Section
from herbivory.model.model import Model
from herbivory.model.schema import Formula, Number, Positive
from herbivory.papers.derive import changed, equilibrium, leading_root, linear, peak
from herbivory.papers.findings import Findings
from herbivory.papers.lewis1994.kernels import kernels


class Choices(Section):
    b: Positive = Field(description="The narrowness of the Gaussian kernel.")
    l1: Positive = Field(description="The reach of the box kernel.")
    l2: Positive = Field(description="The reach of the tent kernel.")
    randomness: Number = Field(description="r/(4 m u0) in Fig. 11.")
    null_clines: dict[str, Formula] = Field(description="The parameters of Fig. 3.")
    cases: dict[str, dict[str, Formula]] = Field(description="The parameters of Figs 4 to 7.")
    squared_wavenumbers: Range = Field(description="The axis of Figs 4 to 7.")
    probe: Positive = Field(description="The k^2 at which printed formulas are tested.")
    counterexample: dict[str, Formula] = Field(description="Parameters that may give waves without taxis.")


def analyse(model: Model, choices: Choices) -> xr.Dataset:
    found = Findings()
    _kernels(found, choices)
    _null_clines(found, changed(model, **choices.null_clines))
    _critical_point(found, model, choices)
    _dispersion(found, model, choices)
    return found.dataset


def _kernels(found: Findings, choices: Choices) -> None:
    distances = found.axis("y", "distance", np.linspace(0, 2, 801))
    wavenumbers = found.axis("k", "wavenumber", np.linspace(0, 10, 401))
    for name in ("b", "l1", "l2", "randomness", "probe"):
        found.add(name, Choices.model_fields[name].description or "", getattr(choices, name))
    shapes = kernels(choices.b, choices.l1, choices.l2)
    transforms = {name: kernel.transform for name, kernel in shapes.items()}
    for name, kernel in shapes.items():
        found.add(f"{name}_weight", "weight", kernel.weight(distances), "y")
        found.add(f"{name}_at_probe", "transform at the probe", kernel.transform(np.sqrt(choices.probe)))
        for order in (2, 4):
            found.add(f"{name}_w{order}", f"moment of order {order}", kernel.moment(order))
    w2 = shapes["gaussian"].moment(2)
    for name, transform in (transforms | {"truncated": lambda k: 1 - w2 * k**2}).items():
        growth = partial(_aggregation_growth, transform, choices.randomness)
        found.add(f"{name}_transform", "Fourier transform", list(map(transform, wavenumbers)), "k")
        found.add(f"{name}_growth", "growth rate", list(map(growth, wavenumbers)), "k")
        found.add(
            f"{name}_peak", "k^2 of the fastest growth", peak(growth, wavenumbers[wavenumbers < 3])[0] ** 2
        )


def _aggregation_growth(transform: Callable[[float], float], randomness: float, wavenumber: float) -> float:
    return wavenumber**2 * (transform(wavenumber) - randomness)


def _null_clines(found: Findings, model: Model) -> None:
    p = model.parameters
    u = found.axis("u", "herbivore density", np.linspace(0, 1.05 * p["mu"] / p["phi"], 201))
    found.add("herbivore_cline", "plant quality", (p["delta"] * u - 1) / p["gamma"], "u")
    found.add("plant_cline", "plant quality", (p["mu"] - p["phi"] * u) * (1 + p["h"] * u) / p["s"], "u")
    found.add(
        "steady_states", "u and v of each", [[0, p["mu"] / p["s"]], equilibrium(model)], "state", "variable"
    )


def _polynomials(model: Model) -> tuple[Polynomial, Polynomial]:
    """B and C, from the model's own linearisation. Both are quadratic in k^2."""
    squares = np.array([0.0, 10.0, 20.0])
    matrices = np.array([linear(model, k).matrices[0] for k in np.sqrt(squares)])
    b, c = (
        Polynomial.fit(squares, y, 2).convert()
        for y in (-matrices.trace(axis1=1, axis2=2), np.linalg.det(matrices))
    )
    return b, c


def _lowest(polynomial: Polynomial) -> tuple[float, float]:
    place = float(polynomial.deriv().roots()[0])
    return place, float(polynomial(place))


def _critical_point(found: Findings, model: Model, choices: Choices) -> None:
    for name, value in zip(("u0", "v0"), equilibrium(model), strict=True):
        found.add(name, "steady state", value)
    for name, value in zip(("fu", "fv", "gu", "gv"), linear(model).matrices[0].ravel(), strict=True):
        found.add(name, "partial derivative of the reactions", value)
    for name, mode, polynomial in zip("BC", "HR", _polynomials(model), strict=True):
        found.add(f"{name}_at_probe", f"{name} at the probe", polynomial(choices.probe))
        found.add(f"k2_{mode}", f"k^2 at which {name} is least", _lowest(polynomial)[0])
    found.add(
        "k2_R_without_taxis",
        "k^2 at which C is least for alpha = 0",
        _lowest(_polynomials(changed(model, alpha=0))[1])[0],
    )

    p = model.parameters
    r = newton(lambda r: _lowest(_polynomials(changed(model, r=r))[0])[1], p["r"], tol=1e-12, disp=False)
    critical = changed(model, r=found.add("r_critical", "r at which B first touches zero", r))
    alpha = newton(
        lambda a: _lowest(_polynomials(changed(critical, alpha=a))[1])[1], p["alpha"], tol=1e-11, disp=False
    )
    critical = changed(critical, alpha=found.add("alpha_critical", "alpha at which C does so too", alpha))
    hopf, real = (_lowest(polynomial)[0] for polynomial in _polynomials(critical))
    found.add("critical_ratio", "(kR/kH)^4 at the doubly critical point", (real / hopf) ** 2)


def _dispersion(found: Findings, model: Model, choices: Choices) -> None:
    squares = found.axis("k2", "squared wavenumber", choices.squared_wavenumbers.values())
    cases = {name: changed(model, **parameters) for name, parameters in choices.cases.items()}
    cases |= {"no_taxis": changed(model, alpha=0), "counterexample": changed(model, **choices.counterexample)}
    for name, case in cases.items():
        roots = np.array([leading_root(case, k) for k in np.sqrt(squares)])
        found.add(f"growth_{name}", "growth rate", roots.real, "k2")
        found.add(f"frequency_{name}", "frequency", np.abs(roots.imag), "k2")
        for kind, chosen in (("wave", roots.imag != 0), ("stationary", roots.imag == 0)):
            best = int(np.argmax(np.where(chosen, roots.real, -np.inf)))
            place, rate = squares[best], roots[best].real if chosen.any() else -np.inf
            if chosen[around := slice(max(best - 1, 0), best + 2)].all():
                place, rate = peak(partial(_growth, case), squares[around])
            found.add(f"{kind}_growth_{name}", f"fastest growth of a {kind} mode", rate)
            found.add(f"{kind}_k2_{name}", f"k^2 of the fastest {kind} mode", place)


def _growth(model: Model, squared_wavenumber: float) -> float:
    return leading_root(model, np.sqrt(squared_wavenumber)).real
