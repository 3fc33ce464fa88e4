"""Find the onsets: the values of a parameter at which a mode of an equilibrium starts or stops growing.

For each wavenumber, `tracing/crossings.py` finds where a characteristic root crosses the imaginary axis along
the branch from `branch.py`. `screening.py` chooses the wavenumbers. This file discards the crossings that are
artefacts, adds the folds at which the branch ends, and names the kind of each onset:

                       real root    complex root
    wavenumber 0       "steady"     "hopf"
    other wavenumbers  "turing"     "wave"

"The model's rates" below means the largest entry of the linearised system, plus the modulus of the root.
"""

import functools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from herbivory.analysis.stability.bands import Modes
from herbivory.analysis.stability.branch import Branch
from herbivory.analysis.stability.linear import Linearisation
from herbivory.analysis.stability.screening import MOST_MODES, choose_probes, find_last_mode, screen_modes
from herbivory.analysis.tracing.crossings import Exponents, find_crossings
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.progress import counter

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

# The roots of so many modes are kept from the screening for the scan.
_REMEMBERED_MODES = 256


@dataclass(frozen=True)
class Onset:
    """A value of the parameter at which a characteristic root is on the imaginary axis.

    Attributes:
        value: The value of the parameter.
        wavenumber: The wavenumber of the mode to which the root belongs.
        frequency: The absolute imaginary part of the root. It is exactly 0 for a real root.
        is_destabilising: Whether the root moves to the right as the parameter rises.
        is_sine: Whether the mode is the sine of that wavenumber. Otherwise it only has as many zeros.
    """

    value: float
    wavenumber: float
    frequency: float
    is_destabilising: bool
    is_sine: bool = True

    @property
    def kind(self) -> str:
        if self.wavenumber == 0:
            return "hopf" if self.frequency else "steady"
        return "wave" if self.frequency else "turing"


def tabulate_onsets(onsets: list[Onset]) -> pd.DataFrame:
    """Return the table of `herbivory.onsets`, in ascending order."""
    rows = []
    for onset in onsets:
        direction = "destabilising" if onset.is_destabilising else "stabilising"
        rows.append((onset.value, onset.kind, float(onset.wavenumber), onset.frequency, direction))
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values(["value", "wavenumber"], ignore_index=True)


def find_onsets(branch: Branch, wavenumbers: Array) -> list[Onset]:
    """Return the onsets of the sines with these ascending wavenumbers."""
    onsets = scan_modes(
        lambda value, mode: branch.linearise(value, wavenumbers[mode]),
        lambda value: np.abs(branch.linearise(value).matrices).max(),
        wavenumbers,
        branch.samples,
        max(branch.dispersion(value).mode_ratio for value in choose_probes(branch.samples)),
    )
    if 0 in wavenumbers:
        onsets += find_onsets_at_ends(branch)
    return onsets


def scan_modes(
    linearise: Callable[[float, int], Linearisation],
    rate_at: Callable[[float], float],
    wavenumbers: Array,
    samples: Array,
    ratio: float,
) -> list[Onset]:
    """Return the onsets of some modes, each of which obeys a linear system of its own.

    Args:
        linearise: Gives that system, for a value of the parameter and the index of a mode.
        rate_at: Gives the model's rates at a value of the parameter.
        wavenumbers: The ascending wavenumbers of the modes.
        samples: The ascending values of the parameter.
        ratio: The `Dispersion.mode_ratio`.
    """

    @functools.lru_cache(maxsize=_REMEMBERED_MODES)
    def roots_of(mode: int) -> Exponents:
        return functools.cache(lambda value: linearise(value, mode).roots())

    modes = screen_modes(roots_of, wavenumbers, samples, ratio)
    if len(modes) > MOST_MODES:
        warnings.warn(
            f"Modes up to number {modes[-1]} may grow, but only the first {MOST_MODES} were searched. "
            "Lower space.length.",
            stacklevel=2,
        )
        modes = modes[:MOST_MODES]

    @functools.cache
    def scan(mode: int) -> list[Onset]:
        return _scan_mode(roots_of(mode), rate_at, wavenumbers[mode], samples)

    found: Iterator[list[Onset]] = map(scan, modes)
    if modes and linearise(samples[-1], modes[-1]).delays.any():  # Without a delay, a scan costs little.
        found = Modes(wavenumbers, samples, linearise, roots_of, scan).find_onsets(modes, ratio)
    onsets = []
    count_one = counter(len(modes))
    for of_one_mode in found:
        onsets += of_one_mode
        count_one()
    return onsets


def _scan_mode(
    roots_at: Exponents, rate_at: Callable[[float], float], wavenumber: float, samples: Array
) -> list[Onset]:
    """Return where the roots of one mode cross the imaginary axis. A conjugate pair gives one onset."""
    onsets: list[Onset] = []
    for crossing in find_crossings(roots_at, samples.tolist(), precision=_PRECISION, thorough=True):
        root = crossing.exponent
        change = abs(crossing.change)
        # The rates are taken at the samples around the crossing, since at r = 0 those of r N all vanish.
        above = int(np.searchsorted(samples, crossing.position))
        model_rate = max(map(rate_at, samples[max(above - 1, 0) : above + 1])) + abs(root)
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
        if not any(is_same_onset(onset, other, crossing.interval) for other in onsets):
            onsets.append(onset)
    return onsets


def is_same_onset(one: Onset, other: Onset, interval: float) -> bool:
    """Tell whether two onsets agree in value and frequency. `interval` is that between two samples."""
    return np.allclose(
        (one.value, one.frequency),
        (other.value, other.frequency),
        rtol=_SAME_ONSET,
        atol=_SAME_ONSET_NEAR_ZERO * interval,
    )


def find_onsets_at_ends(branch: Branch) -> list[Onset]:
    """Return the ends at which the branch meets another. There a real root reaches zero without crossing."""
    onsets = []
    for end in branch.ends:
        if branch.runs_away_at(end):  # A root may vanish there too, but no equilibrium is left to have it.
            continue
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
    dispersions = [branch.dispersion(value) for value in choose_probes(branch.samples)]
    last_mode = find_last_mode(dispersions, grid, if_endless=len(grid.wavenumbers) - 1)
    return np.asarray(grid.wavenumber(np.arange(grid.first_mode, last_mode + 1)))
