"""Hopf points: where a pair of characteristic roots crosses the imaginary axis."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from herbivory.arrays import Array
from herbivory.stability.branch import Branch
from herbivory.stability.normal_form import normal_form


def find_hopf_points(branch: Branch, wavenumbers: Iterable[float] = (0.0,)) -> pd.DataFrame:
    """All crossings on the branch, for each wavenumber, in the order of the parameter."""
    variables = branch.model.variables
    columns = ["value", "frequency", "lyapunov", "criticality", "direction", "wavenumber", "period_slope"]
    columns += [
        f"{name}_{what}" for name in variables for what in ("eq", "squared_amplitude_slope", "mean_slope")
    ]
    rows = [
        _describe(branch, wavenumber, value, frequency)
        for wavenumber in wavenumbers
        for value, frequency in _crossings(branch, wavenumber)
    ]
    return pd.DataFrame(rows, columns=columns).sort_values("value", ignore_index=True)


def _crossings(branch: Branch, wavenumber: float) -> Iterator[tuple[float, float]]:
    """The real part of the nth root from the right is continuous in the parameter. Find its zeros."""

    @functools.cache
    def roots(value: float) -> Array:
        return branch.linearise(value, wavenumber).roots()

    def growth(value: float, rank: int, sign: float = 1) -> float:
        found = roots(value)
        return sign * (float(found[rank].real) if rank < len(found) else -1e6)

    seen: list[tuple[float, float]] = []
    for rank in range(2 + max(int((roots(value).real > 0).sum()) for value in branch.grid)):
        grid = list(branch.grid)
        rates = np.array([growth(value, rank) for value in grid])
        # A root may cross and return between two points of the scan: look closely at near misses.
        for i in range(len(grid)):
            around = slice(max(i - 1, 0), i + 2)
            distance = np.sign(rates[i]) * rates[around]
            if 0 < abs(rates[i]) == distance.min() < np.ptp(distance):
                bounds = branch.grid[around][[0, -1]]
                options = {"xatol": 1e-6 * np.ptp(bounds)}
                grid.append(
                    minimize_scalar(growth, bounds=bounds, args=(rank, np.sign(rates[i])), options=options).x
                )
        for low, high in itertools.pairwise(sorted(grid)):
            if (growth(low, rank) > 0) != (growth(high, rank) > 0):
                value = brentq(growth, low, high, (rank,), xtol=1e-13 * (high - low), rtol=1e-14)
                root = roots(value)[min(rank, len(roots(value)) - 1)]
                crossing = value, abs(root.imag)
                # Leave out real roots, the conjugate of a known root, and rounding around a neutral cycle.
                moving = abs(growth(low, rank) - growth(high, rank)) > 1e-13 * abs(root)
                known = any(
                    np.allclose(crossing, other, rtol=1e-7, atol=1e-9 * (high - low)) for other in seen
                )
                if abs(root.real) < 1e-6 * abs(root.imag) and moving and not known:
                    seen.append(crossing)
                    yield crossing


def _describe(branch: Branch, wavenumber: float, value: float, frequency: float) -> dict[str, Any]:
    state, values = branch.at(value)
    width = 1e-6 * (abs(value) or np.ptp(branch.grid))
    ends = np.clip([value - width, value + width], branch.grid[0], branch.grid[-1])
    nearby = [branch.linearise(end, wavenumber).roots() for end in ends]
    before, after = (r[np.abs(r.real + 1j * (np.abs(r.imag) - frequency)).argmin()] for r in nearby)
    speed = complex(after.real - before.real, abs(after.imag) - abs(before.imag)) / np.ptp(ends)
    row: dict[str, Any] = {
        "value": value,
        "frequency": frequency,
        "criticality": "not computed",
        "direction": "destabilising" if speed.real > 0 else "stabilising",
        "wavenumber": wavenumber,
    }
    row |= {f"{name}_eq": level for name, level in zip(branch.model.variables, state, strict=True)}
    if wavenumber != 0:  # the normal form of a wave depends on the boundary
        return row
    form = normal_form(branch.model, state, values, frequency)
    row |= {"lyapunov": form.lyapunov, "criticality": form.criticality}
    if form.criticality != "degenerate":
        size = -speed.real / form.cubic.real  # |z|^2 on the cycle, per unit of the parameter
        drift = (branch.at(ends[1])[0] - branch.at(ends[0])[0]) / np.ptp(ends)
        row["period_slope"] = -2 * np.pi / frequency**2 * (speed.imag + form.cubic.imag * size)
        for index, name in enumerate(branch.model.variables):
            row[f"{name}_squared_amplitude_slope"] = 4 * abs(form.eigenvector[index]) ** 2 * size
            row[f"{name}_mean_slope"] = drift[index] + form.shift[index] * size
    return row
