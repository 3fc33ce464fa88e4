"""Find the onsets along a branch, on a domain where sines are not the modes.

A line whose variables share their modes is scanned mode by mode, as `onsets.py` does for sines. Any other is
scanned at a degree that resolves its leading roots roughly. Each crossing is then located again at higher and
higher degrees, by the secant method on the real part of that one root, until its value stays the same.
"""

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from herbivory.analysis.stability.bands import find_zero
from herbivory.analysis.stability.bounded.ends import DomainError
from herbivory.analysis.stability.bounded.galerkin import choose_gauge, discretise, require_diffusion
from herbivory.analysis.stability.bounded.line import Line
from herbivory.analysis.stability.bounded.operator import Domain, Operator, Part, operator_at
from herbivory.analysis.stability.bounded.spectrum import (
    Resolution,
    choose_resolution,
    count_shared_modes,
    find_rate_scale,
    split,
)
from herbivory.analysis.stability.branch import Branch
from herbivory.analysis.stability.onsets import Onset, find_onsets_at_ends, is_same_onset, scan_modes
from herbivory.analysis.stability.screening import choose_probes
from herbivory.analysis.tracing.crossings import Crossing, count_unstable, find_crossings
from herbivory.arrays import Array
from herbivory.errors import AccuracyWarning
from herbivory.progress import counter

# A discretised line is scanned at so many samples of the branch, or at the second number if it has a delay.
_SAMPLES = 60
_SAMPLES_WITH_DELAY = 30
# Its resolution is chosen at so many.
_PROBES = 6
# The scan locates a crossing to this fraction of the interval between two samples.
_ROUGH_PRECISION = 1e-4
# A root that stays within this fraction of the model's rates from the axis does not cross it.
_NEUTRAL = 1e-9
# A frequency below this fraction of those rates is a rounding error.
_REAL = 1e-7

# An onset has converged if the next degree changes it by less than this fraction of its value. Near zero,
# the second fraction of the interval between two samples stands in for the value.
_TOLERANCE = 1e-6
_SMALLEST_SCALE = 1e-1
# At the highest degree, a change of up to this fraction needs no warning. The error is well below it.
_ACCEPTABLE = 2e-5
# The secant method stops at a step below this fraction of the tolerance.
_SECANT_PRECISION = 1e-2
# Where there are neutral roots, the shape of a mode is taken this fraction of the value beside its onset.
_BESIDE_ONSET = 1e-5

# A function from a value of the parameter to the line there.
_Lines = Callable[[float], Line]


class BoundedBranch:
    """The operators on a domain along a branch of uniform equilibria.

    Raises:
        NotUniformError: Somewhere on the branch, the state is no equilibrium between the ends.
    """

    def __init__(self, branch: Branch, domain: Domain) -> None:
        self.branch = branch
        self.domain = domain
        self.operator = functools.cache(self._make_operator)
        operators = [self.operator(value) for value in branch.samples.tolist()]
        self.has_sine_modes = all(operator.has_sine_modes for operator in operators)

    def _make_operator(self, value: float) -> Operator:
        branch = self.branch
        state, values = branch.state_at(value), branch.values_at(value)
        return operator_at(branch.model, state, values, self.domain, branch.dispersion(value))

    def find_onsets(self) -> list[Onset]:
        """Return the onsets of all modes, in no particular order."""
        samples = self.branch.samples
        operators = [self.operator(value) for value in samples.tolist()]
        probes = [self.operator(value) for value in choose_probes(samples).tolist()]
        interval = float(np.diff(samples).max(initial=0))

        onsets: list[Onset] = []
        parts = split(probes, operators)
        count_one = counter(len(parts))
        for part in parts:
            found = self._find_onsets_of(part)
            # On a rectangle, two modes may be mirror images of each other.
            onsets += [each for each in found if not _is_listed(each, onsets, interval)]
            count_one()
        if not all(operator.has_uniform_mode for operator in operators):
            return onsets
        return [self._mark_if_uniform(onset) for onset in onsets] + find_onsets_at_ends(self.branch)

    def _find_onsets_of(self, part: Part) -> list[Onset]:
        @functools.cache
        def line_at(value: float) -> Line:
            return part.line(self.operator(value))

        grid = self.domain.grid
        samples = _drop_ends_without_diffusion(line_at, self.branch.samples)
        if all(line_at(value).shared_gauge is not None for value in samples.tolist()):
            onsets = _scan_shared_modes(line_at, samples, grid.is_plane)
        else:
            onsets = _scan_discretised(line_at, samples, self.branch.parameter)
        across = part.wavenumber_across(grid)
        return [
            replace(each, wavenumber=math.hypot(each.wavenumber, across), is_sine=False) for each in onsets
        ]

    def _mark_if_uniform(self, onset: Onset) -> Onset:
        """Mark an onset of the well-mixed model as that of a sine, so that it gets its normal form."""
        if onset.wavenumber or not onset.frequency:
            return onset
        distances = np.abs(self.branch.linearise(onset.value).roots() - 1j * onset.frequency)
        return replace(onset, is_sine=bool(distances.min() < _ACCEPTABLE * onset.frequency))


def _is_listed(onset: Onset, onsets: list[Onset], interval: float) -> bool:
    same_wavenumber = [other for other in onsets if math.isclose(other.wavenumber, onset.wavenumber)]
    return any(is_same_onset(onset, other, interval) for other in same_wavenumber)


def _drop_ends_without_diffusion(line_at: _Lines, samples: Array) -> Array:
    """Leave out the first or the last sample if it has no modes, as when the diffusion rises from zero."""
    is_kept = np.ones(len(samples), bool)
    for end in (0, -1):
        line = line_at(float(samples[end]))
        try:
            if line.shared_gauge is None:
                require_diffusion(line)
        except DomainError:
            is_kept[end] = False
    return samples[is_kept] if is_kept.any() else samples


def _scan_shared_modes(line_at: _Lines, samples: Array, is_plane: bool) -> list[Onset]:
    probes = [line_at(value) for value in choose_probes(samples).tolist()]
    wavenumbers = np.array(
        [probes[-1].wavenumber(mode) for mode in range(count_shared_modes(probes, is_plane))]
    )
    ratio = max(line.dispersion(0.0).mode_ratio for line in probes)
    return scan_modes(
        lambda value, mode: line_at(value).linearise(mode),
        lambda value: find_rate_scale(line_at(value)),
        wavenumbers,
        samples,
        ratio,
    )


def _scan_discretised(line_at: _Lines, all_samples: Array, parameter: str) -> list[Onset]:
    probes = [line_at(value) for value in choose_probes(all_samples, _PROBES).tolist()]
    resolution = choose_resolution(probes)
    has_delay = any(line.dispersion(0.0).has_delay for line in probes)
    samples = choose_probes(all_samples, _SAMPLES_WITH_DELAY if has_delay else _SAMPLES).tolist()
    rate = max(map(find_rate_scale, probes))

    @functools.cache
    def roots_at(value: float) -> Array:
        line = line_at(value)
        require_diffusion(line)
        return resolution.find_roots(line, choose_gauge(line))

    counts = []
    count_one = counter(len(samples))
    for value in samples:
        counts.append(count_unstable(roots_at(value)))
        count_one()
    if max(counts) == resolution.followed_roots and not resolution.is_endless:
        warnings.warn(
            f"Over {max(counts)} roots are unstable at {parameter} = {samples[np.argmax(counts)]:.6g}, and "
            f"the onsets of the further ones were not sought. Narrow the range of {parameter}.",
            stacklevel=2,
        )

    onsets: list[Onset] = []
    crossings = find_crossings(
        roots_at, samples, precision=_ROUGH_PRECISION, neutral=_NEUTRAL * rate, thorough=True
    )
    count_one = counter(int(np.abs(np.diff(counts)).sum()))
    for crossing in crossings:
        onset, error = _converge(line_at, crossing, resolution, (samples[0], samples[-1]))
        count_one()
        is_leading = crossing.exponent.real >= roots_at(crossing.position)[0].real
        if error > _ACCEPTABLE:
            if resolution.is_endless and not is_leading:  # The list of these onsets has to end somewhere.
                continue
            _warn_of_doubt(parameter, crossing.position if onset is None else onset.value, error)
        if onset is not None and not any(is_same_onset(onset, each, crossing.interval) for each in onsets):
            onsets.append(onset)
    return onsets


def _warn_of_doubt(parameter: str, value: float, error: float) -> None:
    doubt = "could not be confirmed, and is not listed"
    if math.isfinite(error):
        doubt = f"may have a relative error of {error:.0e}"
    warnings.warn(
        f"An onset near {parameter} = {value:.6g} {doubt}, since its mode is too fine to resolve. Lower "
        "`space.length`, or check it by simulations.",
        AccuracyWarning,
        stacklevel=3,
    )


def _converge(
    line_at: _Lines, crossing: Crossing, resolution: Resolution, span: tuple[float, float]
) -> tuple[Onset | None, float]:
    """Locate a crossing at rising degrees.

    Returns:
        The onset and its last relative change, or None and infinity if its root is an artefact.
    """
    value, root = crossing.position, crossing.exponent
    gauge = choose_gauge(line_at(value))
    scale = max(abs(value), _SMALLEST_SCALE * crossing.interval)

    def find_root(degree: int, value: float, guess: complex) -> complex:
        return discretise(line_at(value), degree, gauge).linear.polish(guess)[0]

    error = math.inf
    step = _TOLERANCE * scale
    for degree in resolution.degrees:
        previous = value
        value, root = find_zero(
            functools.partial(find_root, degree), value, root, span, step, _SECANT_PRECISION * step
        )
        if math.isnan(value):
            return None, math.inf
        error = abs(value - previous) / scale
        if error <= _TOLERANCE and degree > resolution.degrees[0]:
            break

    line = line_at(value)
    # At the onset itself, the mode cannot be told from those of the neutral roots.
    offset = math.copysign(_BESIDE_ONSET * scale, sum(span) / 2 - value) if line.neutral_roots else 0.0
    discretised = discretise(line_at(value + offset), degree, gauge)
    _, mode = discretised.linear.polish(root)
    frequency = abs(root.imag) if abs(root.imag) > _REAL * find_rate_scale(line) else 0.0
    wavenumber = line.wavenumber(discretised.count_zeros(mode))
    return Onset(value, wavenumber, frequency, is_destabilising=crossing.change > 0), error
