"""The leading roots of a uniform state on a domain, whatever its modes are.

Where sines are the modes, the dispersion relation has the roots. Otherwise the operator is split into
`Line`s. One whose variables share their modes has a small linear system for each mode. Any other is
discretised, and its degree is raised until the leading root stays where it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from herbivory.analysis.stability.bounded.ends import DomainError
from herbivory.analysis.stability.bounded.galerkin import (
    choose_gauge,
    discretise,
    find_steepest_layer,
    require_diffusion,
)
from herbivory.analysis.stability.bounded.line import Line
from herbivory.analysis.stability.bounded.operator import Domain, Operator, Part, find_blocks, operator_at
from herbivory.analysis.stability.dispersion import FINEST_MODE, Dispersion, dispersion_at
from herbivory.analysis.stability.linear import sort_rightmost_first
from herbivory.analysis.stability.screening import find_last_mode
from herbivory.arrays import Array
from herbivory.model.model import Model, Values

# The degrees that are tried. The matrix of a kernel takes too much memory beyond the second limit.
_DEGREES = (16, 24, 36, 54, 81, 122, 182, 273, 410)
_HIGHEST_DEGREE_WITH_KERNEL = 122
# A mode of n half waves needs about the first number times n degrees, and the second number more.
_DEGREES_PER_MODE = 1.7
_SPARE_DEGREES = 8
# A layer at an end needs this many degrees times the square root of (length/its width).
_DEGREES_PER_LAYER = 2.5
# The past is discretised with so many nodes, plus one for each radian by which a leading root turns during
# the longest delay.
_BASE_NODES = 4
# The time to find the eigenvalues of a matrix grows with the cube of its rows. It may have so many.
_MOST_ROWS = 2000

# A degree suffices if the next one moves the growth rate by less than the first fraction of the root, plus
# the second fraction of the rates of the model.
_ROOT_TOLERANCE = 1e-3
_RATE_TOLERANCE = 1e-4
# The number of rightmost roots of a discretised line that are followed, and that number if ever shorter
# waves grow. The roots then crowd together, and only the first few can be told apart.
_FOLLOWED_ROOTS = 24
_FOLLOWED_ROOTS_IF_ENDLESS = 8

# If ever shorter waves grow on a rectangle, so many modes are taken along each axis.
_MODES_PER_SIDE_IF_ENDLESS = 8
# An end may hold a mode of its own, and shift the others. So these many are added to those that may grow.
_SPARE_MODES = 2


def growth_on(
    model: Model, state: Array, values: Values, domain: Domain, last_sine: int = FINEST_MODE
) -> float:
    """Return the growth rate of a uniform state on a domain.

    Args:
        model: The model.
        state: A uniform equilibrium of its equations.
        values: A single number for each parameter.
        domain: The grid, and the values at its fixed ends.
        last_sine: The number of the last mode to consider, if sines are the modes.

    Raises:
        NotUniformError: The state is no equilibrium between the ends.
        DomainError: The modes of the model on this domain are not known, or too fine to resolve.
    """
    dispersion = dispersion_at(model, state, values)
    operator = operator_at(model, state, values, domain, dispersion)
    if operator.has_sine_modes:
        return dispersion.fastest_mode(domain.grid, last_sine)[1]
    _, roots = find_leading_roots(operator)
    return float(roots[0].real)


def find_leading_roots(operator: Operator) -> tuple[float, Array]:
    """Return the wavenumber of the leading mode, and the rightmost roots of all modes."""
    found: list[tuple[float, Array]] = []
    for part in split([operator]):
        line = part.line(operator)
        across = part.wavenumber_across(operator.grid)
        if line.shared_gauge is None:
            wavenumber, roots = _find_discretised_roots(line)
            found.append((math.hypot(wavenumber, across), roots))
            continue
        for mode in range(count_shared_modes([line], operator.grid.is_plane)):
            found.append((math.hypot(line.wavenumber(mode), across), line.linearise(mode).roots()))
    wavenumber, _ = max(found, key=lambda each: each[1][0].real)
    return wavenumber, sort_rightmost_first(np.concatenate([roots for _, roots in found]))


def split(probes: Sequence[Operator], samples: Sequence[Operator] = ()) -> list[Part]:
    """Return the independent problems that may have a growing mode.

    Args:
        probes: The operators at which the dispersion relation tells which modes may grow.
        samples: Further operators for which the splitting must hold.
    """
    blocks = find_blocks([*probes, *samples])
    grid = probes[0].grid
    if not grid.is_plane:
        return blocks
    parts = []
    for block in blocks:
        # The waves across are judged on top of the first mode along, if that is known.
        is_shared = all(block.line(each).shared_gauge is not None for each in probes)
        turned = Part(block.variables, 1 - block.along, mode_across=0 if is_shared else None)
        count = count_shared_modes([turned.line(each) for each in probes], is_plane=True)
        first = 1 - count if all(axis.is_ring for axis in grid.axes) else 0
        parts += [replace(block, mode_across=mode) for mode in range(first, count)]
    return parts


def count_shared_modes(lines: Sequence[Line], is_plane: bool) -> int:
    """Return how many modes come near growing, for lines whose variables share their modes."""
    if not any(line.moves for line in lines):
        return 1
    grid = lines[0].grid
    dispersions = [line.dispersion(line.shared_gauge or 0.0) for line in lines]
    if_endless = _MODES_PER_SIDE_IF_ENDLESS if is_plane else len(grid.wavenumbers) - 1
    return find_last_mode(dispersions, grid, if_endless) + _SPARE_MODES


@dataclass(frozen=True)
class Resolution:
    """How finely a line is discretised.

    Attributes:
        degrees: The degree that resolves the leading roots, and then the higher ones that can be afforded.
        nodes: The number of nodes in the past.
        is_endless: Whether ever shorter waves grow.
    """

    degrees: tuple[int, ...]
    nodes: int
    is_endless: bool

    @property
    def followed_roots(self) -> int:
        return _FOLLOWED_ROOTS_IF_ENDLESS if self.is_endless else _FOLLOWED_ROOTS

    def find_roots(self, line: Line, gauge: float) -> Array:
        """Return the rightmost roots at the first degree."""
        linear = discretise(line, self.degrees[0], gauge).linear
        if linear.count_rows(self.nodes) > _MOST_ROWS:
            raise _make_unresolved_error()
        return linear.approximate_roots(self.nodes)[: self.followed_roots]

    def finer(self) -> "Resolution":
        if len(self.degrees) == 1:
            raise _make_unresolved_error()
        return replace(self, degrees=self.degrees[1:])


def _make_unresolved_error() -> DomainError:
    return DomainError(
        "the modes between these ends are too fine to resolve: the domain or the delay is too long for the "
        "movement. Lower `space.length`, narrow the range, or simulate the model."
    )


def choose_resolution(lines: Sequence[Line], followed_modes: bool = True) -> Resolution:
    """Return a resolution that serves all these lines, which differ only in their parameters.

    Args:
        lines: The lines.
        followed_modes: Whether the modes that grow must be resolved, and not only the leading one.
    """
    for line in lines:
        require_diffusion(line)
    gauges = [choose_gauge(line) for line in lines]
    surveys = [_survey(line, line.dispersion(gauge)) for line, gauge in zip(lines, gauges, strict=True)]
    resolution = Resolution(
        _DEGREES,
        nodes=_BASE_NODES + math.ceil(max(each.radians for each in surveys)),
        is_endless=any(each.limit > 0 for each in surveys),
    )

    modes = max(each.fastest for each in surveys)
    if followed_modes:
        modes = max(modes, min(max(each.last for each in surveys), modes + resolution.followed_roots))
    layer = max(find_steepest_layer(line) for line in lines) * lines[0].axis.length
    lowest = max(_DEGREES_PER_MODE * modes + _SPARE_DEGREES, _DEGREES_PER_LAYER * math.sqrt(layer))
    has_kernel = any(line.coefficients[1:].any() for line in lines)
    highest = _HIGHEST_DEGREE_WITH_KERNEL if has_kernel else math.inf
    degrees = tuple(degree for degree in _DEGREES if lowest <= degree <= highest)
    if not degrees:
        raise _make_unresolved_error()
    resolution = replace(resolution, degrees=degrees)

    for line, gauge, survey in zip(lines, gauges, surveys, strict=True):
        root = resolution.find_roots(line, gauge)[0]
        while True:
            finer_root = resolution.finer().find_roots(line, gauge)[0]
            change = max(finer_root.real, survey.limit) - max(root.real, survey.limit)
            if abs(change) <= _ROOT_TOLERANCE * abs(root) + _RATE_TOLERANCE * find_rate_scale(line):
                break
            resolution, root = resolution.finer(), finer_root
    return resolution


def find_rate_scale(line: Line) -> float:
    """Return a typical rate of a line: that of its reactions, its kernels, and diffusion over its length."""
    terms = np.abs(line.coefficients).max(axis=(1, 3, 4))
    gains = [1.0, *(kernel.panels().magnitude for kernel in line.kernels)]
    return float(gains @ terms[:, 0] + terms[0, 2] / line.axis.length**2)


@dataclass(frozen=True)
class _Survey:
    """What the dispersion relation of a line tells about its modes.

    Attributes:
        fastest: The number of the mode that grows fastest, or 0 if ever shorter ones are as fast.
        last: The number of the last mode that grows, or else of the fastest.
        limit: The growth rate of very short waves. They do not feel the ends, so it holds between them too.
        radians: The largest angle by which a leading root turns during the longest delay.
    """

    fastest: int
    last: int
    limit: float
    radians: float


def _survey(line: Line, dispersion: Dispersion) -> _Survey:
    grid = line.grid
    modes = dispersion.sample_modes(grid.first_mode, FINEST_MODE)
    growth = np.nan_to_num(dispersion.growth(grid.wavenumber(modes)), nan=-np.inf)
    limit = float(growth[-1])
    fastest = 0
    if growth.max() > limit + _RATE_TOLERANCE * find_rate_scale(line):
        fastest = int(modes[growth.argmax()])
    last = int(modes[growth > 0].max(initial=fastest))

    frequency = 0.0
    if dispersion.has_delay:
        for mode in {grid.first_mode, fastest, min(last, fastest + _FOLLOWED_ROOTS)}:
            roots = dispersion.at(grid.wavenumber(mode)).roots()
            leading = roots[roots.real >= min(roots[0].real, 0)]
            frequency = max(frequency, np.abs(leading.imag).max())
    return _Survey(fastest, last, limit, frequency * line.delays.max())


def _find_discretised_roots(line: Line) -> tuple[float, Array]:
    """Return the wavenumber of the leading mode of a line, and its rightmost roots."""
    resolution = choose_resolution([line], followed_modes=False).finer()
    gauge = choose_gauge(line)
    roots = resolution.find_roots(line, gauge)[:_FOLLOWED_ROOTS_IF_ENDLESS]
    discretised = discretise(line, resolution.degrees[0], gauge)
    _, mode = discretised.linear.polish(roots[0])

    shortest_wavenumber = line.wavenumber(FINEST_MODE)
    of_short_waves = line.dispersion(gauge).at(shortest_wavenumber)
    if not line.coefficients[:, :, 2].any(axis=(0, 1, 3)).all():  # Only diffusion damps short waves.
        short_roots = of_short_waves.roots()
        if short_roots[0].real > roots[0].real + _RATE_TOLERANCE * find_rate_scale(line):
            return shortest_wavenumber, short_roots
    return line.wavenumber(discretised.count_zeros(mode)), roots
