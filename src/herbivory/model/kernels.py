"""The kernels of a model: convolve(w, u) is the integral of w(z) u(x + z) dz.

On a uniform state a convolution multiplies by the kernel's integral, its mass. It multiplies a small wave on that
state by the kernel's Fourier transform, its gain. Both follow the parameters among a model's values.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import Call, Node, evaluate, kernel_of, names
from herbivory.model.quadrature import Panels, fit_panels


def mass_name(kernel: str) -> str:
    """No declared name starts with this sign."""
    return f"∫{kernel}"


def gain_name(kernel: str) -> str:
    return f"∿{kernel}"


def slope_name(kernel: str, parameter: str) -> str:
    """Of the derivative of the mass by a parameter."""
    return f"∫{kernel}∂{parameter}"


@dataclass(frozen=True)
class SpatialKernel:
    argument: str  # the displacement on a line, and the distance in the plane
    formula: Node
    is_plane: bool = False

    @functools.cached_property
    def parameters(self) -> list[str]:
        return sorted(names(self.formula) - {self.argument})

    def at(self, places: Array, values: Mapping[str, Any]) -> Array:
        return np.asarray(evaluate(self.formula, {**values, self.argument: places}) + np.zeros(places.shape))

    def panels(self, values: Mapping[str, Any], cuts: Sequence[float] = ()) -> Panels:
        """At one parameter point."""
        return _panels(self, tuple(float(values[name]) for name in self.parameters), tuple(cuts))

    def mass(self, values: Mapping[str, Any]) -> Any:
        """For numbers or arrays of the parameters. It is NaN where the integral does not exist."""
        if not self.parameters:
            return np.float64(_mass(self, ()))
        each = np.vectorize(lambda *numbers: _mass(self, numbers), otypes=[float])
        return each(*(values[name] for name in self.parameters))[()]


@functools.lru_cache(maxsize=32)
def _panels(kernel: SpatialKernel, numbers: tuple[float, ...], cuts: tuple[float, ...]) -> Panels:
    values = dict(zip(kernel.parameters, numbers, strict=True))
    return fit_panels(lambda places: kernel.at(places, values), kernel.is_plane, cuts)


@functools.lru_cache(maxsize=100_000)
def _mass(kernel: SpatialKernel, numbers: tuple[float, ...]) -> float:
    return _panels(kernel, numbers, ()).mass


def on_uniform_state(node: Node) -> Node:
    if not isinstance(node, Call):
        return node
    args = tuple(map(on_uniform_state, node.args))
    return Call("*", (mass_name(kernel), *args)) if (kernel := kernel_of(node)) else Call(node.name, args)
