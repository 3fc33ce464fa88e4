"""Find the onsets of many modes of a model with a delay, without scanning the branch for each of them.

If ever shorter waves turn unstable, each of thousands of modes has an onset. But those of neighbouring modes
lie close together. A *band* is a list of modes in ascending order, and to *scan* a mode is to search the
whole branch for its onsets.

The first, the middle and the last mode of a narrow band are scanned. Suppose that their onsets correspond,
and that elsewhere their roots keep further from the imaginary axis than they differ. Then the modes in
between are taken to have just such onsets too. Each is guessed from a parabola through the three, and made
exact by the secant method on the real part of its one root. A band that fails these tests is halved.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from herbivory.analysis.stability.linear import Linearisation
from herbivory.analysis.tracing.crossings import Exponents
from herbivory.arrays import Array

if TYPE_CHECKING:
    from herbivory.analysis.stability.onsets import Onset

# In a band of fewer modes, each is scanned.
_FEWEST_MODES = 5
# Corresponding onsets may differ by this fraction of the range of the parameter.
_LARGEST_SPREAD = 0.05
# A root counts as crossing within so many times that difference from the middle mode's onset.
_CROSSING_ZONE = 4
# Everywhere else, the roots keep so many times further from the axis than they differ.
_SAFETY = 2
# The frequency of an onset may differ from its guess by this fraction. Otherwise it is another root.
_FREQUENCY_GUESS = 0.05
# The secant method takes at most so many steps. Its first step, and the one at which it stops, are these
# fractions of the range. The step after that would be lost in rounding.
_SECANT_STEPS = 8
_FIRST_STEP = 1e-6
_LAST_STEP = 1e-10


@dataclass(frozen=True)
class Modes:
    """Some modes along a branch. The functions take the index of a mode.

    Attributes:
        wavenumbers: The ascending wavenumbers.
        samples: The ascending values of the parameter.
        linearise: Gives the linear system, for a value of the parameter and a mode.
        roots_of: Gives the roots of a mode, as a function of the parameter.
        scan: Gives the onsets of a mode, by a scan of the whole branch.
    """

    wavenumbers: Array
    samples: Array
    linearise: Callable[[float, int], Linearisation]
    roots_of: Callable[[int], Exponents]
    scan: Callable[[int], list["Onset"]]

    def find_onsets(self, band: Sequence[int], ratio: float) -> Iterator[list["Onset"]]:
        """Yield the onsets of each of these ascending modes.

        `ratio` is the `Dispersion.mode_ratio`: no hump of the growth rate can hide between two wavenumbers
        with that ratio. A band is narrow if its first and last wavenumber differ by at most its square.
        """
        if len(band) < _FEWEST_MODES:
            yield from map(self.scan, band)
            return
        half = len(band) // 2
        scanned = [band[0], band[half], band[-1]]
        is_narrow = self.wavenumbers[band[-1]] <= ratio**2 * self.wavenumbers[band[0]]
        if is_narrow and self._correspond(scanned):
            yield from (self._follow(mode, scanned) for mode in band)
            return
        yield from self.find_onsets(band[:half], ratio)
        yield from self.find_onsets(band[half:], ratio)

    def _correspond(self, scanned: list[int]) -> bool:
        """Return whether these modes have like onsets, and no root that may cross in a mode between them."""
        found = [self.scan(mode) for mode in scanned]
        if len({tuple((onset.kind, onset.is_destabilising) for onset in each) for each in found}) > 1:
            return False
        is_crossing = np.zeros(len(self.samples), bool)
        for alike in zip(*found, strict=True):
            values = [onset.value for onset in alike]
            zone = _CROSSING_ZONE * np.ptp(values)
            is_inside = self.samples[0] < values[1] - zone and values[1] + zone < self.samples[-1]
            if not is_inside or np.ptp(values) > _LARGEST_SPREAD * np.ptp(self.samples):
                return False
            is_crossing |= np.abs(self.samples - values[1]) <= zone

        others = self.samples[~is_crossing].tolist()
        distances = np.array(
            [[np.abs(self.roots_of(mode)(value).real).min() for value in others] for mode in scanned]
        )
        return bool((distances.min(axis=0) > _SAFETY * np.ptp(distances, axis=0)).all())

    def _follow(self, mode: int, scanned: list[int]) -> list["Onset"]:
        """Return the onsets of a mode between the scanned ones. If one cannot be followed, scan it too."""
        if mode in scanned:
            return self.scan(mode)
        wavenumber = self.wavenumbers[mode]
        onsets = []
        for alike in zip(*map(self.scan, scanned), strict=True):
            known = [(onset.value, onset.frequency) for onset in alike]
            offsets = self.wavenumbers[scanned] / wavenumber - 1
            value, frequency = np.polynomial.polynomial.polyfit(offsets, known, 2)[0]
            value, root = self._find_zero(mode, value, 1j * frequency)
            if np.isnan(value) or abs(root.imag - frequency) > _FREQUENCY_GUESS * frequency:
                return self.scan(mode)
            onsets.append(replace(alike[1], value=value, wavenumber=wavenumber, frequency=root.imag))
        return onsets

    def _find_zero(self, mode: int, value: float, root: complex) -> tuple[float, complex]:
        def find_root(value: float, guess: complex) -> complex:
            return self.linearise(value, mode).polish(guess)[0]

        width = float(np.ptp(self.samples))
        span = self.samples[0], self.samples[-1]
        return find_zero(find_root, value, root, span, _FIRST_STEP * width, _LAST_STEP * width)


def find_zero(
    find_root: Callable[[float, complex], complex],
    value: float,
    root: complex,
    span: tuple[float, float],
    first_step: float,
    last_step: float,
) -> tuple[float, complex]:
    """Find where one root is on the imaginary axis, by the secant method.

    Args:
        find_root: Gives the root at a value of the parameter, from a guess of it.
        value: A guess of the parameter's value.
        root: A guess of the root there.
        span: The range that the parameter must not leave.
        first_step: The size of the first step.
        last_step: The size of a step that is small enough to be the last.

    Returns:
        The value, which is NaN if the method fails, and the root there.
    """
    root = find_root(value, root)
    step = float(np.copysign(first_step, sum(span) / 2 - value))
    for _ in range(_SECANT_STEPS):
        next_value = float(np.clip(value + step, *span))
        next_root = find_root(next_value, root)
        if next_value == value or next_root.real == root.real or not np.isfinite(next_root):
            break
        root_slope = (next_root - root) / (next_value - value)
        step = -next_root.real / root_slope.real
        value, root = next_value, next_root
        if abs(step) <= last_step:
            return float(np.clip(value + step, *span)), root + step * root_slope
    return np.nan, root
