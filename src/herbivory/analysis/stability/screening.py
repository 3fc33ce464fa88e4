"""Choose the modes of a domain in which onsets are sought.

Each mode costs a whole scan of the branch, and a domain has infinitely many. Two steps leave few of them:

1. The dispersion relation at a few values of the parameter tells the last mode that comes near growing.
2. The roots change smoothly with the wavenumber. So a band of modes has no onset if, all along the branch,
   the roots of its first, middle and last mode keep further from the imaginary axis than they differ.
"""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from herbivory.analysis.stability.dispersion import FINEST_MODE, Dispersion
from herbivory.analysis.tracing.crossings import Exponents, count_unstable
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.progress import counter

# No more modes than these are scanned.
MOST_MODES = 3000

# The number of values of the parameter at which the shortest growing wave is sought.
_PROBED_VALUES = 12
# Between two of them, a growth rate may rise by this fraction of its largest change from one to the next.
_RISE_BETWEEN_PROBES = 0.25
# A wavenumber is raised by this fraction, so that rounding cannot make its own mode count as above it.
_WAVENUMBER_ROUNDING = 1e-9

# A band is skipped if its roots keep so many times further from the axis than they differ among its modes.
_SAFETY = 2
# A band that cannot be skipped is halved at most so many times. One of fewer modes is not worth testing.
_MOST_HALVINGS = 3
_FEWEST_MODES_IN_BAND = 4


def choose_probes(samples: Array, count: int = _PROBED_VALUES) -> Array:
    """Return about so many of the samples of a branch, evenly spread, with the first and the last."""
    return samples[np.unique(np.linspace(0, len(samples) - 1, count).round().astype(int))]


def find_last_mode(dispersions: Sequence[Dispersion], grid: Grid, if_endless: int) -> int:
    """Return the number of the last mode that comes near growing.

    Args:
        dispersions: The dispersion relation at the probes of a branch, in their order.
        grid: The domain.
        if_endless: The number to take if ever shorter waves may grow, so that there is no last one.
    """
    modes = dispersions[-1].sample_modes(grid.first_mode, FINEST_MODE)
    # The growth rates are indexed [probed value, sampled mode].
    growth = np.nan_to_num([each.growth(grid.wavenumber(modes)) for each in dispersions], nan=-np.inf)
    with np.errstate(invalid="ignore"):
        changes = np.nan_to_num(np.abs(np.diff(growth, axis=0)), posinf=0)
    if any(each.has_delay for each in dispersions):
        # As a delay shrinks to zero, the growth rate of short waves plunges. That says nothing about how far
        # it may rise elsewhere, so only the changes next to a maximum count.
        padded = np.pad(growth, ((1, 1), (0, 0)), constant_values=-np.inf)
        is_maximum = (growth >= padded[:-2]) & (growth >= padded[2:])
        changes = changes * (is_maximum[:-1] | is_maximum[1:])
    may_grow = growth.max(axis=0) > -_RISE_BETWEEN_PROBES * changes.max(axis=0, initial=0)

    last_mode = 1
    if may_grow[-1]:
        last_mode = max(last_mode, if_endless)
    elif may_grow.any():
        last_mode = max(last_mode, modes[np.flatnonzero(may_grow)[-1] + 1])

    # A narrow band of growing modes may lie between the sampled ones.
    for dispersion in dispersions:
        wavenumber, fastest_growth = dispersion.fastest_mode(grid)
        if fastest_growth > 0 and wavenumber < grid.wavenumber(MOST_MODES):
            last_mode = max(last_mode, grid.mode_above(wavenumber * (1 + _WAVENUMBER_ROUNDING)))
    return int(last_mode)


def screen_modes(
    roots_of: Callable[[int], Exponents], wavenumbers: Array, samples: Array, ratio: float
) -> list[int]:
    """Return the indices of the modes that may have an onset, in ascending order.

    Args:
        roots_of: For the index of a mode, its roots as a function of the parameter.
        wavenumbers: The ascending wavenumbers of the modes.
        samples: The values of the parameter.
        ratio: The ratio of two wavenumbers between which no hump of the growth rate can hide.
    """

    @functools.cache
    def survey(index: int) -> tuple[Array, Array]:
        """Return at each sample the number of unstable roots, and the least distance of any from the axis."""
        roots = [roots_of(index)(value) for value in samples.tolist()]
        counts = np.array([count_unstable(each) for each in roots])
        return counts, np.array([np.abs(each.real).min() for each in roots])

    def screen_band(first: int, last: int, halvings: int) -> set[int]:
        whole_band = set(range(first, last + 1))
        if len(whole_band) < _FEWEST_MODES_IN_BAND or halvings > _MOST_HALVINGS:
            return whole_band
        middle = int(np.searchsorted(wavenumbers, (wavenumbers[first] + wavenumbers[last]) / 2))
        middle = min(middle, last - 1)
        # Both arrays are indexed [mode, sample].
        counts, distances = np.stack([survey(first), survey(middle), survey(last)], axis=1)
        if np.ptp(counts, axis=1).all():  # Each of the three has an onset.
            return whole_band
        if np.ptp(counts) == 0 and _keep_clear_of_zero(distances):
            return set()
        return screen_band(first, middle, halvings + 1) | screen_band(middle, last, halvings + 1)

    if len(wavenumbers) < _FEWEST_MODES_IN_BAND:
        return list(range(len(wavenumbers)))
    edges = [0]
    while edges[-1] < len(wavenumbers) - 1:
        last_in_band = int(np.searchsorted(wavenumbers, ratio**2 * wavenumbers[edges[-1]], "right")) - 1
        edges.append(max(last_in_band, edges[-1] + 1))

    kept: set[int] = set()
    count_one = counter(len(edges) - 1)
    for first, last in itertools.pairwise(edges):
        kept |= screen_band(first, last, halvings=0)
        count_one()
    return sorted(kept)


def _keep_clear_of_zero(distances: Array) -> bool:
    """Return whether distances, indexed [mode, sample], cannot reach zero between the modes or samples."""
    across_modes = distances.min(axis=0) > _SAFETY * np.ptp(distances, axis=0)
    along_branch = np.minimum(distances[:, 1:], distances[:, :-1]) > np.abs(np.diff(distances))
    return bool(across_modes.all() and along_branch.all())
