"""Dispersal kernels: the weights w in convolve(w, u), which is the integral of w(z) u(x + z) dz.

A convolution multiplies a uniform state by the kernel's integral, which we call its *mass*. It multiplies a
small wave exp(i k x) on that state by the kernel's Fourier transform at k, which we call its *gain*. So the
equilibria need only the mass, and the dispersion relation needs only the mass and the gain. Generated code
reads both as if they were parameters, under the names from `mass_name` and `gain_name`. `quadrature.py`
computes them.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import Call, Node, evaluate, kernel_of, names
from herbivory.model.quadrature import Panels, fit_panels

# Panels are large, so few are kept. A mass is one number, so those of a whole sweep can be.
_CACHED_PANELS = 32
_CACHED_MASSES = 100_000


def mass_name(kernel: str) -> str:
    """Return the name of a kernel's mass among a model's values. No declared name can start with ∫."""
    return f"∫{kernel}"


def gain_name(kernel: str) -> str:
    """Return the name of a kernel's gain among a model's values."""
    return f"∿{kernel}"


def slope_name(kernel: str, parameter: str) -> str:
    """Return the name under which continuation passes the derivative of a kernel's mass by a parameter."""
    return f"∫{kernel}∂{parameter}"


@dataclass(frozen=True)
class SpatialKernel:
    """A dispersal kernel. It is never normalised.

    Attributes:
        argument: The name of the displacement on a line, or of the distance in the plane.
        formula: The weight, as a formula of that name and of parameters.
        is_plane: Whether it is used in the plane.
    """

    argument: str
    formula: Node
    is_plane: bool = False

    @functools.cached_property
    def parameters(self) -> list[str]:
        """The parameters that its formula uses."""
        return sorted(names(self.formula) - {self.argument})

    def at(self, places: Array, values: Mapping[str, Any]) -> Array:
        """Return its weights at an array of displacements or distances, for the values of one point."""
        weights = evaluate(self.formula, {**values, self.argument: places})
        return np.asarray(weights + np.zeros(places.shape))  # A constant formula gives a single number.

    def panels(self, values: Mapping[str, Any], cuts: Sequence[float] = ()) -> Panels:
        """Return its piecewise polynomial fit at one point. No panel crosses a distance in `cuts`."""
        parameter_values = tuple(float(values[name]) for name in self.parameters)
        return _fit_panels(self, parameter_values, tuple(cuts))

    def mass(self, values: Mapping[str, Any]) -> Any:
        """Return its integral, for numbers or arrays of the parameters. It is NaN where there is none."""
        if not self.parameters:
            return np.float64(_integrate(self, ()))
        at_each_point = np.vectorize(lambda *numbers: _integrate(self, numbers), otypes=[float])
        return at_each_point(*(values[name] for name in self.parameters))[()]


@functools.lru_cache(maxsize=_CACHED_PANELS)
def _fit_panels(
    kernel: SpatialKernel, parameter_values: tuple[float, ...], cuts: tuple[float, ...]
) -> Panels:
    values = dict(zip(kernel.parameters, parameter_values, strict=True))
    return fit_panels(lambda places: kernel.at(places, values), kernel.is_plane, cuts)


@functools.lru_cache(maxsize=_CACHED_MASSES)
def _integrate(kernel: SpatialKernel, parameter_values: tuple[float, ...]) -> float:
    return _fit_panels(kernel, parameter_values, ()).mass


def on_uniform_state(node: Node) -> Node:
    """Return the formula with a product by the kernel's mass in the place of each convolution."""
    if not isinstance(node, Call):
        return node
    args = tuple(map(on_uniform_state, node.args))
    kernel = kernel_of(node)
    if kernel:
        return Call("*", (mass_name(kernel), *args))
    return Call(node.name, args)
