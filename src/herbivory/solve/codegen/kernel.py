"""The compiled kernel that a run needs. Each is generated and compiled once, then read from the cache."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import translated
from herbivory.domain.axis import SIDES
from herbivory.domain.profiles import tabulate
from herbivory.io.codecache import sources
from herbivory.model.formula import evaluate
from herbivory.model.model import Model
from herbivory.problem.points import Points
from herbivory.solve.codegen.convolver import make_convolver
from herbivory.solve.codegen.interface import Convolver
from herbivory.solve.codegen.variant import Equations, Variant, equations_of

_PACKAGE = Path(__file__).parents[2]
_GENERATORS = ("model", "domain", "solve/codegen")  # the folders whose code decides a kernel's text
_LOADED: dict[tuple[str, Variant], "Kernel"] = {}


@dataclass(frozen=True)
class Kernel:
    equations: Equations
    module: Any  # its source
    functions: Any  # those of `interface` that its method needs, compiled

    def constants(self, points: Points, step: Array | float) -> Array:
        """All that stays the same during a run, indexed [constant, point]. The profiles follow the others."""
        given, grid = {"h": step}, points.problem.grid
        if grid:
            first, last = grid.axes[0], grid.axes[-1]
            given |= {"dx": first.spacing, "length": first.length, "nx": first.cells}
            given |= {"dy": last.spacing, "width": last.length, "ny": last.cells}
        for variable, ends in points.problem.end_values.items():
            for side, formula in zip(SIDES, ends, strict=True):
                given[f"{side} {variable}"] = evaluate(formula, points.values)

        with np.errstate(all="ignore"):
            found = self.module.constants(points.values, given)
        table = np.empty((len(found), points.count))
        for row, value in enumerate(found):
            table[row] = value

        if grid and self.equations.profiles:
            profiles = [tabulate(profile, grid, points.one(0)).ravel() for profile in self.equations.profiles]
            table = np.vstack([table, np.column_stack(profiles).reshape(-1, 1)])
        return table

    def convolver(self, point: Points) -> Convolver:
        return make_convolver(self.equations, point)


def load_kernel(model: Model, variant: Variant) -> Kernel:
    if (model.structure, variant) not in _LOADED:
        equations = equations_of(model, variant)

        def write() -> str:
            from herbivory.solve.codegen.generate import write_kernel  # sympy, only if not cached

            return write_kernel(model, variant, equations)

        key = [model.structure, repr(variant), [sources(_PACKAGE / folder) for folder in _GENERATORS]]
        _LOADED[model.structure, variant] = Kernel(equations, *translated(variant.method, key, write))
    return _LOADED[model.structure, variant]
