"""An equilibrium followed as one parameter changes."""

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.analysis.stability.dispersion import Dispersion, dispersion_at
from herbivory.analysis.stability.equilibrium import choose_equilibrium, described, find_equilibria, newton
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.model import Model, Values

_SCAN = 120


@dataclass(frozen=True)
class Branch:
    model: Model
    parameter: str
    grid: Array  # ascending values of the parameter
    states: Array
    ends: list[float]  # those inside the range that was asked for
    _dispersions: dict[float, Dispersion] = field(default_factory=dict)

    def at(self, value: float) -> tuple[Array, Values]:
        values = self.model.values({self.parameter: value})
        guess = np.array([np.interp(value, self.grid, column) for column in self.states.T])
        state = newton(self.model, guess[None], values, per_capita=False)[0]
        return (state if np.isfinite(state).all() else guess), values

    def dispersion(self, value: float) -> Dispersion:
        if value not in self._dispersions:
            self._dispersions[value] = dispersion_at(self.model, *self.at(value))
        return self._dispersions[value]

    def linearise(self, value: float, wavenumber: float = 0.0) -> Linearisation:
        return self.dispersion(value).at(wavenumber)


def follow(
    model: Model, parameter: str, span: tuple[float, float], near: Mapping[str, float] | None
) -> Branch:
    """Choose the equilibrium at the model's own value of the parameter, and follow it to both ends."""
    low, high = span
    model.refuse_to_vary_shapes([parameter])
    grid = np.linspace(low, high, _SCAN)
    if low >= 0 and high > 20 * low:
        grid = np.union1d(grid, np.geomspace(low or 1e-4 * high, high, _SCAN // 2)[:-1])
    values = model.values({parameter: grid})
    defined = np.isfinite(np.broadcast_arrays(grid, *values.values())).all(axis=0)
    if not defined.any() or any(np.any(delay < 0) for delay in model.delay_values(values)):
        raise InputError(
            f"{parameter} from {low:g} to {high:g} gives a negative or undefined value. Narrow it."
        )
    grid = grid[defined]
    own = float(np.clip(model.parameters[parameter], grid[0], grid[-1]))
    first = choose_equilibrium(model, model.values({parameter: own}), near)
    totals = conserved_totals(model, model.values({parameter: own}))
    if totals.amounts is None or not np.allclose(totals.weights @ first, totals.amounts):
        model = model.with_initial(dict(zip(model.own_variables, first.tolist(), strict=False)))
    if not near:
        _warn_if_empty(model, parameter, own, first, grid)

    points, ends = {own: first}, []
    for side in (grid[grid < own][::-1], grid[grid > own]):
        value, state = own, first
        for target in side:
            value, state = _advance(model, parameter, value, state, target)
            points[value] = state
            if value != target:
                if abs(side[-1] - value) > 1e-4 * (high - low):
                    ends.append(value)
                    warnings.warn(
                        f"The equilibrium ends near {parameter} = {value:.6g}; nothing beyond was searched. "
                        "Choose an equilibrium there with `parameters` and `near`.",
                        stacklevel=2,
                    )
                break
    ordered = sorted(points)
    return Branch(model, parameter, np.array(ordered), np.array([points[value] for value in ordered]), ends)


def _warn_if_empty(model: Model, parameter: str, own: float, state: Array, grid: Array) -> None:
    """The only equilibrium at the model's own value may lack a species that can persist elsewhere in the range."""
    for value in grid[np.linspace(0, len(grid) - 1, 5).astype(int)] if (state == 0).any() else ():
        with contextlib.suppress(InputError):
            if (find_equilibria(model, model.values({parameter: value})).states > 0).all(axis=1).any():
                warnings.warn(
                    f"No equilibrium is positive at {parameter} = {own:g}, so the one at {described(model, state)} is "
                    f"followed. To follow the positive one, set {parameter} to {value:.6g} in `parameters`.",
                    stacklevel=3,
                )
                return


def _advance(model: Model, parameter: str, value: float, state: Array, target: float) -> tuple[float, Array]:
    """Move to `target` in steps small enough to stay on the branch, or as far as the branch goes."""
    step = target - value
    smallest = 1e-6 * abs(step)
    densities = np.array([variable in model.file.nonnegative for variable in model.variables])
    while value != target and abs(step) > smallest:
        trial = target if abs(step) >= abs(target - value) else value + step
        found = newton(model, state[None], model.values({parameter: trial}), per_capita=False)[0]
        # A density changes by a fraction of itself; a signed variable may also pass through zero.
        reach = 0.3 * np.abs(state) + np.where(densities, 0, 10 * abs(step) + 0.1 * np.abs(state).max())
        if (np.abs(found - state) <= reach).all():
            value, state, step = trial, found, 2 * step
        else:
            step /= 2
    return value, state
