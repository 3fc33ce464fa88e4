"""Hopf points: where a pair of characteristic roots crosses the imaginary axis."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from herbivory.analysis.stability.branch import Branch
from herbivory.analysis.stability.crossings import crossings
from herbivory.analysis.stability.normal_form import normal_form


def find_hopf_points(branch: Branch, wavenumbers: Iterable[float] = (0.0,)) -> pd.DataFrame:
    """All crossings on the branch, for each wavenumber, in the order of the parameter."""
    variables = branch.model.own_variables
    columns = ["value", "frequency", "lyapunov", "criticality", "direction", "wavenumber", "period_slope"]
    columns += [
        f"{name}_{what}" for name in variables for what in ("eq", "squared_amplitude_slope", "mean_slope")
    ]
    rows = [
        _describe(branch, wavenumber, crossing.value, crossing.frequency)
        for wavenumber in wavenumbers
        for crossing in crossings(branch, wavenumber)
        if crossing.frequency
    ]
    return pd.DataFrame(rows, columns=columns).sort_values("value", ignore_index=True)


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
    # The normal form of a wave depends on the boundary, and that of a varying delay on its changes.
    if wavenumber != 0 or branch.model.varying_delays:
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
