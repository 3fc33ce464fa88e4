"""Every way in which a uniform equilibrium gains or loses an unstable mode, as a parameter changes."""

import warnings

import numpy as np
import pandas as pd

from herbivory.analysis.stability.branch import Branch
from herbivory.analysis.stability.crossings import Crossing, crossings
from herbivory.analysis.stability.dispersion import FINEST_MODE
from herbivory.arrays import Array
from herbivory.domain.grid import Grid

COLUMNS = ["value", "kind", "wavenumber", "frequency", "direction"]
_KINDS = {(False, False): "steady", (False, True): "hopf", (True, False): "turing", (True, True): "wave"}

_PROBED_VALUES = 12  # of the parameter, at which the shortest unstable wave is sought
_BETWEEN_PROBES = 0.25  # of a growth rate's change from one value to the next: how far it may rise in between
_MOST_MODES = 3000
_ROUNDING = 1e-9
_NEAR_THE_END = 10  # points of the branch
_FOLD = 1e-2  # at the end of a branch: a real root this much smaller than elsewhere is on its way to zero


def find_onsets(branch: Branch, wavenumbers: Array) -> pd.DataFrame:
    found = [(k, crossing) for k in wavenumbers for crossing in crossings(branch, k)]
    found += [(0.0, fold) for fold in _folds(branch) if 0 in wavenumbers]
    rows = [
        (
            crossing.value,
            _KINDS[bool(k), bool(crossing.frequency)],
            float(k),
            crossing.frequency,
            "destabilising" if crossing.destabilising else "stabilising",
        )
        for k, crossing in found
    ]
    return pd.DataFrame(rows, columns=COLUMNS).sort_values(["value", "wavenumber"], ignore_index=True)


def modes_to_search(branch: Branch, grid: Grid) -> Array:
    """The wavenumbers that the domain admits, up to the last that comes near growing.

    If ever shorter waves grow, there is no last. Then they end with those that the grid's cells can carry.
    """
    values = branch.grid[np.linspace(0, len(branch.grid) - 1, _PROBED_VALUES).round().astype(int)]
    dispersions = [branch.dispersion(value) for value in values]
    modes = dispersions[-1].sampled_modes(grid.first_mode, FINEST_MODE)
    growth = np.nan_to_num([each.growth(grid.wavenumber(modes)) for each in dispersions], nan=-np.inf)
    with np.errstate(invalid="ignore"):
        largest_change = np.abs(np.diff(growth, axis=0)).max(axis=0)
        may_grow = growth.max(axis=0) > -_BETWEEN_PROBES * largest_change
    changes = np.flatnonzero(may_grow | (growth > 0).any(axis=0))

    last = 1
    for dispersion in dispersions:  # a narrow band may lie between the sampled modes
        wavenumber, rate = dispersion.fastest_mode(grid)
        if rate > 0 and wavenumber < grid.wavenumber(_MOST_MODES):
            last = max(last, grid.mode_above(wavenumber * (1 + _ROUNDING)))
    if len(changes) and changes[-1] == len(modes) - 1:
        last = max(last, len(grid.wavenumbers) - 1)
    elif len(changes):
        last = max(last, modes[changes[-1] + 1])
    if last > _MOST_MODES:
        warnings.warn(
            f"Modes up to number {last} may grow, but only the first {_MOST_MODES} were searched. Lower space.length.",
            stacklevel=2,
        )
    return np.asarray(grid.wavenumber(np.arange(grid.first_mode, min(last, _MOST_MODES) + 1)))


def _folds(branch: Branch) -> list[Crossing]:
    """Where the branch ends because it meets another, a real root reaches zero without crossing."""
    folds = []
    for end in branch.ends:
        at_the_top = end == branch.grid[-1]
        inside = branch.grid[-_NEAR_THE_END:][0] if at_the_top else branch.grid[:_NEAR_THE_END][-1]
        root, earlier = (min(branch.linearise(value).roots(), key=abs) for value in (end, inside))
        if abs(root) < _FOLD * abs(earlier):
            folds.append(Crossing(end, 0.0, destabilising=bool(root.real < 0) == at_the_top))
    return folds
