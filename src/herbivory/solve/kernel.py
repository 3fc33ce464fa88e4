"""Which compiled kernel a run needs. Each is generated and compiled once, then read from the cache."""

from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.files.codecache import load_compiled, sources
from herbivory.model.formula import evaluate
from herbivory.model.model import Model

# Well-mixed points that advance together: five vectors of eight. With a power of two, one point's values
# at successive steps would all compete for the same few places in the processor's cache.
LANES = 40
_LOADED: dict[tuple[str, "Variant"], Any] = {}


@dataclass(frozen=True)
class Variant:
    """What a kernel is specialised for, beyond its model."""

    method: str  # rk4, euler or stiff
    boundary: str | None  # None is well mixed
    acting: tuple[int, ...]  # the model's delays that are not zero
    powers: tuple[tuple[str, int], ...]  # exponents that are small whole numbers, and so become products
    zeros: tuple[str, ...]  # in space: parameters that are zero throughout, whose terms are left out

    def delayed(self, model: Model) -> list[str]:
        """The variables whose history is stored."""
        used = {past.variable for past in model.pasts if model.delays.index(past.delay) in self.acting}
        return [variable for variable in model.variables if variable in used]


def signatures(points: Points) -> Array:
    """A row per point. Points with equal rows share a variant."""
    powers = [points.column(points.values[name]) for name in points.setup.model.exponents]
    whole = [np.where((np.abs(power) <= 8) & (power == np.round(power)), power, np.inf) for power in powers]
    return np.column_stack([points.delays > 0, *whole]).astype(float)


def variant_of(points: Points, method: str, signature: Array) -> Variant:
    model, space = points.setup.model, points.setup.file.space
    acting, whole = np.split(signature, [len(model.delays)])
    powers = [(name, int(n)) for name, n in zip(model.exponents, whole, strict=True) if np.isfinite(n)]
    zeros = [
        name
        for name in model.file.parameters
        if space and not points.values[name].ndim and points.values[name] == 0
    ]
    boundary = space.boundary if space else None
    return Variant(method, boundary, tuple(np.flatnonzero(acting).tolist()), tuple(powers), tuple(zeros))


def load_kernel(model: Model, variant: Variant) -> Any:
    def write() -> str:
        from herbivory.solve.generate import write_kernel  # sympy, only if not cached

        return write_kernel(model, variant)

    if (model.structure, variant) not in _LOADED:
        here = Path(__file__).parent
        key = [model.structure, astuple(variant), sources(here), sources(here.parent / "model")]
        _LOADED[model.structure, variant] = load_compiled(variant.method, key, write)
    return _LOADED[model.structure, variant]


def constants(kernel: Any, points: Points, step: Array | float) -> Array:
    """All that stays the same during a run, indexed [constant, point]."""
    space, given = points.setup.file.space, {"h": step}
    if space:
        given |= {"dx": space.spacing, "length": space.length}
        for variable in space.values:
            for end, side in enumerate(("left", "right")):
                formula = points.setup.formulas["space", "values", variable, end]
                given[f"{side} {variable}"] = evaluate(formula, points.values)
    with np.errstate(all="ignore"):
        found = kernel.constants(points.values, given)
    table = np.empty((len(found), points.count))
    for row, value in enumerate(found):
        table[row] = value
    return table
