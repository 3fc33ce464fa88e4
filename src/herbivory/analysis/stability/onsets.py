"""Find the onsets: the values of a parameter at which a mode of an equilibrium starts or stops growing.

For each wavenumber, `tracing/crossings.py` finds where a characteristic root crosses the imaginary axis along
the branch from `branch.py`. This file chooses the wavenumbers, discards the crossings that are artefacts,
adds the folds at which the branch ends, and names the kind of each onset:

                       real root    complex root
    wavenumber 0       "steady"     "hopf"
    other wavenumbers  "turing"     "wave"

"The model's rates" below means the largest entry of the linearised system, plus the modulus of the root.
"""

import functools
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from herbivory.analysis.stability.branch import Branch
from herbivory.analysis.stability.dispersion import FINEST_MODE
from herbivory.analysis.tracing.crossings import find_crossings
from herbivory.arrays import Array
from herbivory.domain.grid import Grid

_COLUMNS = ["value", "kind", "wavenumber", "frequency", "direction"]

# A crossing is located to this fraction of the interval between two samples of the branch.
_PRECISION = 1e-13
# A root is on the imaginary axis if its real part is below this fraction of its frequency. For a real root,
# the fraction is of the model's rates, or of the root's change between two samples if that is less.
_ON_THE_AXIS = 1e-6
# A frequency below this fraction of that same scale is a rounding error, and the root is real.
_REAL = 1e-7
# A root that changes by less than this fraction of the model's rates stays on the axis, and does not cross.
_NEUTRAL = 1e-13
# Two onsets are one if their values and frequencies agree to this relative precision, or else to the second
# fraction of the interval between two samples.
_SAME_ONSET = 1e-7
_SAME_ONSET_NEAR_ZERO = 1e-9

# At an end of the branch, the root nearest to zero is compared with that so many samples further in. If it
# has shrunk to the given fraction, it is on its way to zero, and the end is a fold or a branch point.
_SAMPLES_NEAR_THE_END = 10
_VANISHING_ROOT = 1e-2

# The number of values of the parameter at which the shortest growing wave is sought.
_PROBED_VALUES = 12
# Between two of them, a growth rate may rise by this fraction of its largest change from one to the next.
_RISE_BETWEEN_PROBES = 0.25
# Each mode costs a whole scan of the branch, so no more than these are searched.
_MOST_MODES = 3000
# A wavenumber is raised by this fraction, so that rounding cannot make its own mode count as above it.
_WAVENUMBER_ROUNDING = 1e-9


@dataclass(frozen=True)
class Onset:
    """A value of the parameter at which a characteristic root is on the imaginary axis.

    Attributes:
        value: The value of the parameter.
        wavenumber: The wavenumber of the mode to which the root belongs.
        frequency: The absolute imaginary part of the root. It is exactly 0 for a real root.
        is_destabilising: Whether the root moves to the right as the parameter rises.
    """

    value: float
    wavenumber: float
    frequency: float
    is_destabilising: bool

    @property
    def kind(self) -> str:
        if self.wavenumber == 0:
            return "hopf" if self.frequency else "steady"
        return "wave" if self.frequency else "turing"


def find_onsets(branch: Branch, wavenumbers: Array) -> pd.DataFrame:
    """Return the table of `herbivory.onsets`, with the onsets of all these wavenumbers in ascending order."""
    onsets = [onset for wavenumber in wavenumbers for onset in find_onsets_of_mode(branch, wavenumber)]
    if 0 in wavenumbers:
        onsets += _find_onsets_at_ends(branch)
    rows = []
    for onset in onsets:
        direction = "destabilising" if onset.is_destabilising else "stabilising"
        rows.append((onset.value, onset.kind, float(onset.wavenumber), onset.frequency, direction))
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values(["value", "wavenumber"], ignore_index=True)


def find_onsets_of_mode(branch: Branch, wavenumber: float) -> list[Onset]:
    """Return where roots of this wavenumber cross the imaginary axis. A conjugate pair gives one onset."""

    @functools.cache
    def roots_at(value: float) -> Array:
        return branch.linearise(value, wavenumber).roots()

    onsets: list[Onset] = []
    for crossing in find_crossings(roots_at, branch.samples.tolist(), precision=_PRECISION, thorough=True):
        root = crossing.exponent
        change = abs(crossing.change)
        model_rate = np.abs(branch.linearise(crossing.position).matrices).max() + abs(root)
        if change <= _NEUTRAL * model_rate:
            continue

        scale = min(model_rate, change)
        frequency = abs(root.imag)
        # A root that is off the axis has not crossed it, but has only entered or left the list of roots.
        if abs(root.real) > _ON_THE_AXIS * (frequency or scale):
            continue
        if frequency <= _REAL * scale:
            frequency = 0.0

        # The two roots of a pair are found separately if rounding keeps them from being exact conjugates.
        onset = Onset(crossing.position, wavenumber, frequency, is_destabilising=crossing.change > 0)
        if not any(_is_same_onset(onset, other, crossing.interval) for other in onsets):
            onsets.append(onset)
    return onsets


def _is_same_onset(one: Onset, other: Onset, interval: float) -> bool:
    return np.allclose(
        (one.value, one.frequency),
        (other.value, other.frequency),
        rtol=_SAME_ONSET,
        atol=_SAME_ONSET_NEAR_ZERO * interval,
    )


def _find_onsets_at_ends(branch: Branch) -> list[Onset]:
    """Return the ends at which the branch meets another. There a real root reaches zero without crossing."""
    onsets = []
    for end in branch.ends:
        is_upper_end = end == branch.samples[-1]
        inwards = branch.samples[::-1] if is_upper_end else branch.samples
        further_in = inwards[:_SAMPLES_NEAR_THE_END][-1]
        root = min(branch.linearise(end).roots(), key=abs)
        root_further_in = min(branch.linearise(further_in).roots(), key=abs)
        if abs(root) < _VANISHING_ROOT * abs(root_further_in):
            # A root moves to the right if it nears zero from the left at the upper end, or if it leaves zero
            # to the right at the lower end.
            is_destabilising = bool((root.real < 0) == is_upper_end)
            onsets.append(Onset(end, wavenumber=0.0, frequency=0.0, is_destabilising=is_destabilising))
    return onsets


def choose_wavenumbers(branch: Branch, grid: Grid) -> Array:
    """Return the wavenumbers that a domain admits, up to the last that comes near growing on the branch.

    If ever shorter waves grow, there is no last one. The list then ends with the shortest wave that the cells
    of the grid can carry.
    """
    probes = np.linspace(0, len(branch.samples) - 1, _PROBED_VALUES).round().astype(int)
    dispersions = [branch.dispersion(value) for value in branch.samples[probes]]
    modes = dispersions[-1].sample_modes(grid.first_mode, FINEST_MODE)
    # The growth rates are indexed [probed value, sampled mode].
    growth = np.nan_to_num([each.growth(grid.wavenumber(modes)) for each in dispersions], nan=-np.inf)
    with np.errstate(invalid="ignore"):
        largest_change = np.abs(np.diff(growth, axis=0)).max(axis=0)
        comes_near_growing = growth.max(axis=0) > -_RISE_BETWEEN_PROBES * largest_change
    may_grow = comes_near_growing | (growth > 0).any(axis=0)

    last_mode = 1
    if may_grow[-1]:
        last_mode = max(last_mode, len(grid.wavenumbers) - 1)
    elif may_grow.any():
        last_mode = max(last_mode, modes[np.flatnonzero(may_grow)[-1] + 1])

    # A narrow band of growing modes may lie between the sampled ones.
    for dispersion in dispersions:
        wavenumber, fastest_growth = dispersion.fastest_mode(grid)
        if fastest_growth > 0 and wavenumber < grid.wavenumber(_MOST_MODES):
            last_mode = max(last_mode, grid.mode_above(wavenumber * (1 + _WAVENUMBER_ROUNDING)))

    if last_mode > _MOST_MODES:
        warnings.warn(
            f"Modes up to number {last_mode} may grow, but only the first {_MOST_MODES} were searched. "
            "Lower space.length.",
            stacklevel=2,
        )
    return np.asarray(grid.wavenumber(np.arange(grid.first_mode, min(last_mode, _MOST_MODES) + 1)))
