"""The compiled right-hand side that a run needs, with the data that it reads.

`load_rhs` generates and compiles the code once for each model and variant, and after that reads it from the
cache. The code holds no values of parameters. A solver gets those from `CompiledRhs.constants`, and passes
them in with each call, along with what `CompiledRhs.convolver` returns.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import translated
from herbivory.compiling.machine import PythonFunction
from herbivory.domain.convolution import Convolution
from herbivory.domain.grid import SIDES
from herbivory.domain.profiles import tabulate
from herbivory.domain.weights import cell_weights
from herbivory.io.codecache import sources
from herbivory.model.formula import evaluate
from herbivory.model.model import Model
from herbivory.problem.memory_start import memories_at_end
from herbivory.problem.points import Points
from herbivory.solve.codegen.interface import Convolver
from herbivory.solve.codegen.variant import Equations, Variant, equations_of

_PACKAGE = Path(__file__).parents[2]
# The code in these folders decides the generated source, so a change to any of it must miss the cache.
_GENERATING_FOLDERS = ("model", "domain", "solve/codegen")

# A step with convolutions takes roughly as long as this many without. It only decides how long Ctrl-C must
# wait.
_COST_WITH_CONVOLUTIONS = 100

# What this process has loaded, by the model's structure and the variant.
_LOADED: dict[tuple[str, Variant], "CompiledRhs"] = {}


@dataclass(frozen=True)
class CompiledRhs:
    """The generated code for one model and variant.

    Attributes:
        equations: The formulas from which it was written.
        module: Its source, imported as plain Python. It has the function `constants`, and facts about the
            code: `WORK` for fixed steps and `COUPLINGS` for variable ones, which the templates explain.
        functions: The compiled functions that its method needs, as attributes. `interface.py` describes them.
    """

    equations: Equations
    module: Any
    functions: Any

    def constants(self, points: Points, step: Array | float) -> Array:
        """Compute all that the code reads and that stays the same during a run.

        Args:
            points: The points of the run. In space there is only one.
            step: The unit in which the code counts time: the nominal step of each point, or 1.

        Returns:
            An array indexed [constant, point]. After the constants of the formulas come the profiles: all of
            them at the first face or centre at which they are tabulated, then all at the next, and so on.
        """
        given = _steps_and_ends(points, step)
        with np.errstate(all="ignore"):
            values = self.module.constants(points.values, given)
        table = np.empty((len(values), points.count))
        for row, value in enumerate(values):
            table[row] = value

        grid = points.problem.grid
        if grid and self.equations.profiles:
            profiles = [
                tabulate(profile, grid, points.values_at(0)).ravel() for profile in self.equations.profiles
            ]
            table = np.vstack([table, np.column_stack(profiles).reshape(-1, 1)])
        return table

    def convolver(self, point: Points) -> Convolver:
        """Return the record through which the code has its convolutions computed by Python, for one point.

        If the run has no convolutions, the record is empty and is never used.
        """
        model, grid = point.problem.model, point.problem.grid
        kernel_names = self.equations.convolutions
        if not grid or not kernel_names:
            return Convolver(address=0, sources=np.zeros((0, 0)), results=np.zeros((0, 0)))

        by_kernel = {}
        for name in set(kernel_names):
            weights = cell_weights(model.kernels[name], point.values_at(0), grid)
            by_kernel[name] = Convolution(weights, grid, model.reach)

        # A convolution has one source for the domain, and with fixed ends one more for what lies beyond each.
        sources_of_each = len(self.equations.sources) // len(kernel_names)
        fields = np.zeros((len(kernel_names), sources_of_each, grid.cells))
        cells_with_margins = math.prod(cells + 2 * model.reach for cells in grid.shape)
        results = np.zeros((len(kernel_names), cells_with_margins))
        tasks = [(by_kernel[name], fields[row], results[row]) for row, name in enumerate(kernel_names)]

        def convolve() -> None:
            for convolution, field, result in tasks:
                convolution.apply(field, result)

        function = PythonFunction(convolve)
        convolver = Convolver(
            address=function.address, sources=fields.reshape(-1, grid.cells), results=results
        )
        convolver.keep_alive(function)
        return convolver


def _steps_and_ends(points: Points, step: Array | float) -> dict[str, Any]:
    """Return what constants may use besides the parameters, under the keys that `generate.py` writes."""
    given: dict[str, Any] = {"h": step}
    grid = points.problem.grid
    if grid:
        first, last = grid.axes[0], grid.axes[-1]
        given |= {"dx": first.spacing, "length": first.length, "nx": first.cells}
        given |= {"dy": last.spacing, "width": last.length, "ny": last.cells}
    for variable, ends in points.problem.end_values.items():
        for side, formula in zip(SIDES, ends, strict=True):
            given[f"{side} {variable}"] = evaluate(formula, points.values)
    if points.problem.end_values:
        for side in SIDES:
            given |= memories_at_end(points.problem.model, side, given | points.values)
    return given


def load_rhs(model: Model, variant: Variant) -> CompiledRhs:
    """Return the compiled code for a model and a variant, and generate it first if it is not in the cache."""
    if (model.structure, variant) in _LOADED:
        return _LOADED[model.structure, variant]
    equations = equations_of(model, variant)

    def write() -> str:
        # This imports sympy, which is slow, so it waits until code has to be written.
        from herbivory.solve.codegen.generate import write_source

        return write_source(model, variant, equations)

    generating_code = [sources(_PACKAGE / folder) for folder in _GENERATING_FOLDERS]
    module, functions = translated(variant.method, [model.structure, repr(variant), generating_code], write)
    rhs = CompiledRhs(equations, module, functions)
    _LOADED[model.structure, variant] = rhs
    return rhs


def step_cost(point: Points) -> int:
    """Return roughly how long a step takes, in steps without convolutions.

    The solvers take fewer steps in each compiled call if they are costly, since Ctrl-C acts only between
    calls.
    """
    if point.problem.grid and point.problem.model.kernels:
        return _COST_WITH_CONVOLUTIONS
    return 1
