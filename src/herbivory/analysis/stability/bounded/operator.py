"""Linearise a model on a domain, tell whether sines are its modes, and otherwise split it into `Line`s.

The roots of a system are those of its blocks, so each block is treated on its own. An invader thus gets its
exact modes, however the residents move.

A rectangle separates if the variables of a block share their modes along one axis. Each of those modes then
leaves a problem along the other axis. In the plane, a drift is written with the gradient of a coordinate, as
in div(v*u*grad(x)).
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from herbivory.analysis.stability.bounded.ends import (
    DomainError,
    EndValues,
    flux_model,
    require_held,
    require_no_flux,
)
from herbivory.analysis.stability.bounded.line import ROUNDING, Kernel, Line
from herbivory.analysis.stability.dispersion import Dispersion, dispersion_at
from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid
from herbivory.domain.vectors import along_axes
from herbivory.model.formula import Call, Node, substituted
from herbivory.model.model import Model, Values
from herbivory.model.quadrature import Panels

# A `Line` has the terms of the orders 0, 1 and 2.
_ORDERS = 3
# A kernel's symmetry is judged by its transform at these wavenumbers, in units of 1/(its median distance).
_SYMMETRY_WAVENUMBERS = (0.7, 1.9)
# A part of that transform below this fraction of the kernel's magnitude is an error of the quadrature.
_NEGLIGIBLE_TRANSFORM = 1e-8

_DOES_NOT_SEPARATE = (
    "the modes of this rectangle are no products of a mode along x and one along y, because {}. Its "
    "stability cannot be computed. Give `space.length` one side, or simulate the model."
)


@dataclass(frozen=True)
class Domain:
    """A grid, with the values at its fixed ends. A variable that has none is held at its equilibrium."""

    grid: Grid
    end_values: EndValues = field(default_factory=dict)


@dataclass(frozen=True)
class Operator:
    """A model linearised at a uniform state on a domain. Get one from `operator_at`.

    Attributes:
        model: The model, as `Model.for_analysis` gives it.
        state: The uniform equilibrium.
        values: A single number for each parameter.
        grid: The domain.
        dispersions: The dispersion relation of the waves that run along each axis.
    """

    model: Model
    state: Array
    values: Values
    grid: Grid
    dispersions: tuple[Dispersion, ...]

    @functools.cached_property
    def has_sine_modes(self) -> bool:
        """Whether the modes are those of `Grid.wavenumber`, so that the dispersion relation has the roots."""
        is_ring = self.grid.axes[0].is_ring and not self.grid.is_plane
        if is_ring:
            return True
        has_kernel = any(terms.any() for _, terms in self.dispersions[0].convolved)
        if has_kernel and self.grid.has_fixed_end:
            return False
        return not any(map(_is_directed, self.dispersions))

    @property
    def has_uniform_mode(self) -> bool:
        """Whether a uniform perturbation stays uniform."""
        if self.grid.has_fixed_end:
            return False
        return not any(line.sealed[0].any() for line in self.lines)

    @functools.cached_property
    def lines(self) -> tuple[Line, ...]:
        """The problem of all variables along each axis.

        Raises:
            DomainError: The model has terms that a `Line` cannot hold.
        """
        lines = tuple(self._make_line(index) for index in range(len(self.grid.axes)))
        if self.grid.is_plane and lines[0].coefficients[1:].any():
            raise DomainError(_DOES_NOT_SEPARATE.format("a dispersal kernel meets a fixed end or a drift"))
        return lines

    def _make_line(self, index: int) -> Line:
        dispersion = self.dispersions[index]
        terms = _stack_sources(dispersion)
        if terms[:, :, _ORDERS:].any():
            raise DomainError(
                "a derivative of third or fourth order meets a drift or a dispersal kernel here, and the "
                "modes of that are not known between ends. Make `boundary` periodic, or simulate the model."
            )
        coefficients = np.zeros((*terms.shape[:2], _ORDERS, *terms.shape[3:]))
        coefficients[:, :, : terms.shape[2]] = terms[:, :, :_ORDERS]
        kernels = []
        for kernel in self.model.kernels.values():
            kernels.append(
                Kernel(kernel, tuple((name, float(self.values[name])) for name in kernel.parameters))
            )
        axis = self.grid.axes[index]
        sealed = self.find_sealed_drift(index)
        return Line(
            axis,
            coefficients,
            sealed,
            tuple(kernels),
            dispersion.delays,
            dispersion.totals,
            dispersion.neutral_roots,
        )

    def find_sealed_drift(self, index: int) -> Array:
        """Return `Line.sealed` for the axis with this index. It is zero without a zero-flux end.

        Raises:
            NotUniformError: The uniform state itself has a flux against such an end.
        """
        terms = _stack_sources(self.dispersions[index])
        if "zero-flux" not in self.grid.axes[index].ends or not terms[:, :, 1::2].any():
            return np.zeros_like(terms[:, :, 0])
        model = _along_axis(self.model, self.grid, index)
        sealed = _stack_sources(dispersion_at(flux_model(model), self.state, self.values))[:, :, 0]
        require_no_flux(model, self.state, self.values, np.abs(sealed).sum(axis=0))
        return sealed


def operator_at(
    model: Model, state: Array, values: Values, domain: Domain, dispersion: Dispersion
) -> Operator:
    """Linearise a model on a domain.

    Args:
        model: The model.
        state: A uniform equilibrium of its equations.
        values: A single number for each parameter.
        domain: The grid, and the values at its fixed ends.
        dispersion: The result of `dispersion_at` for these.

    Raises:
        NotUniformError: The state is no equilibrium between the ends.
        DomainError: The movement on a rectangle is not of a form that separates.
    """
    model, grid = model.for_analysis, domain.grid
    fixed_ends = [end for end in (0, 1) if any(ends[end] == "fixed" for ends in grid.ends)]
    require_held(model, state, values, domain.end_values, fixed_ends)

    dispersions = (dispersion,) * len(grid.axes)
    if grid.is_plane and (model.uses_position or _is_directed(dispersion)):
        dispersions = _find_dispersions_in_plane(model, state, values, grid)
    operator = Operator(model, state, values, grid, dispersions)
    if not operator.has_sine_modes:
        for index in range(len(grid.axes)):
            operator.find_sealed_drift(index)  # This refuses a state that drifts against an end.
    return operator


def _stack_sources(dispersion: Dispersion) -> Array:
    """Return the coefficients of the local terms and of each convolution, with the source as first index."""
    return np.array([dispersion.coefficients, *(terms for _, terms in dispersion.convolved)])


def _is_directed(dispersion: Dispersion) -> bool:
    """Return whether the movement looks different in a mirror, as with a drift or a lopsided kernel."""
    if dispersion.coefficients[:, 1::2].any():
        return True
    for panels, terms in dispersion.convolved:
        if terms[:, 0::2].any() and _has_part(panels, "imag"):
            return True
        if terms[:, 1::2].any() and _has_part(panels, "real"):
            return True
    return False


def _has_part(panels: Panels, part: str) -> bool:
    """Return whether a kernel has an even ("real") or an odd ("imag") part, by that part of its transform."""
    if not panels.magnitude:
        return False
    median = panels.radius(0.5)
    transforms = np.array([panels.transform(wavenumber / median) for wavenumber in _SYMMETRY_WAVENUMBERS])
    return bool(np.abs(getattr(transforms, part)).max() > _NEGLIGIBLE_TRANSFORM * panels.magnitude)


# The rectangle.


def _find_dispersions_in_plane(
    model: Model, state: Array, values: Values, grid: Grid
) -> tuple[Dispersion, ...]:
    """Return the dispersion relation along x and along y. Only the drift may depend on the direction."""
    for equation in model.equations.values():
        along_axes(equation)  # This refuses a drift that has no direction, such as a bare grad(u).
    if "y" in model.positions and model.declares("x"):
        raise DomainError(
            f"{model.name} uses the position y, but has an x of its own. Give that another name."
        )
    along_x, along_y = (dispersion_at(_along_axis(model, grid, index), state, values) for index in (0, 1))
    diagonal = dispersion_at(_along_direction(model, math.sqrt(0.5), math.sqrt(0.5)), state, values)
    even_terms = _stack_sources(along_x)[:, :, 0::2]
    for other in (along_y, diagonal):
        if not np.allclose(_stack_sources(other)[:, :, 0::2], even_terms, rtol=ROUNDING, atol=0):
            raise DomainError(_DOES_NOT_SEPARATE.format("the diffusion depends on the direction"))
    return along_x, along_y


def _along_axis(model: Model, grid: Grid, index: int) -> Model:
    if not grid.is_plane:
        return model
    return _along_direction(model, float(index == 0), float(index == 1))


@functools.lru_cache(maxsize=16)
def _along_direction(model: Model, cosine: float, sine: float) -> Model:
    """Return the model on a line that runs through the plane in this direction."""
    on_line: dict[str, Node] = {"x": Call("*", (cosine, "x")), "y": Call("*", (sine, "x"))}
    positions = {name: on_line[name] for name in model.positions}
    equations = {name: substituted(rate, positions) for name, rate in model.equations.items()}
    return replace(model, equations=equations)


# Splitting.


@dataclass(frozen=True)
class Part:
    """One of the independent problems into which an operator splits.

    Attributes:
        variables: The indices of the variables of a block.
        along: The index of the axis along which the problem runs.
        mode_across: On a rectangle, the mode along the other axis. On a ring its sign is its direction.
    """

    variables: tuple[int, ...]
    along: int = 0
    mode_across: int | None = None

    def line(self, operator: Operator) -> Line:
        """Return this problem at the parameters of an operator."""
        line = _restrict(operator.lines[self.along], self.variables)
        if self.mode_across is None:
            return line
        across = _restrict(operator.lines[1 - self.along], self.variables)
        movement = across.movement(self.mode_across)
        coefficients = line.coefficients.astype(movement.dtype)
        coefficients[0, :, 0] += movement
        if not movement.any():
            return replace(line, coefficients=coefficients)
        neutral_roots = min(line.neutral_roots, across.neutral_roots)
        return replace(line, coefficients=coefficients, totals=line.totals[:0], neutral_roots=neutral_roots)

    def wavenumber_across(self, grid: Grid) -> float:
        if self.mode_across is None:
            return 0.0
        axis = grid.axes[1 - self.along]
        return abs(float(Grid((axis,)).wavenumber(self.mode_across + axis.first_mode)))


def find_blocks(operators: Sequence[Operator]) -> list[Part]:
    """Return the blocks that hold for all these operators, each with the axis along which it is solved."""
    lines = [line for operator in operators for line in operator.lines]
    is_coupled = np.any([line.coefficients.any(axis=(0, 1, 2)) for line in lines], axis=0)
    if any(len(line.totals) for line in lines):  # A total may span several blocks.
        is_coupled[:] = True
    count, labels = connected_components(is_coupled, connection="strong")
    blocks = [tuple(np.flatnonzero(labels == label).tolist()) for label in range(count)]
    return [Part(block, _choose_axis(operators, block)) for block in blocks]


def _choose_axis(operators: Sequence[Operator], variables: tuple[int, ...]) -> int:
    """Return the index of an axis such that the variables share their modes along the other one."""
    axes: tuple[Axis, ...] = operators[0].grid.axes
    if len(axes) == 1:
        return 0
    # A ring lies across if it can. The two directions of its waves then have conjugate roots.
    for across in sorted((1, 0), key=lambda index: not axes[index].is_ring):
        if all(_restrict(each.lines[across], variables).shared_gauge is not None for each in operators):
            return 1 - across
    raise DomainError(_DOES_NOT_SEPARATE.format("the variables drift differently along both axes"))


def _restrict(line: Line, variables: tuple[int, ...]) -> Line:
    if len(variables) == line.coefficients.shape[-1]:
        return line
    rows, columns = np.ix_(variables, variables)
    return replace(
        line, coefficients=line.coefficients[..., rows, columns], sealed=line.sealed[..., rows, columns]
    )
