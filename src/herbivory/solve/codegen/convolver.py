"""What a kernel calls to have its convolutions computed."""

import math

import numpy as np

from herbivory.compiling.machine import PythonFunction
from herbivory.domain.convolution import Convolution
from herbivory.domain.weights import cell_weights
from herbivory.problem.points import Points
from herbivory.solve.codegen.interface import Convolver
from herbivory.solve.codegen.variant import Equations

# Of steps with convolutions, in those without. It only decides how long Ctrl-C must wait.
_COST = 100


def step_cost(point: Points) -> int:
    return _COST if point.problem.grid and point.problem.model.kernels else 1


def make_convolver(equations: Equations, point: Points) -> Convolver:
    model, grid = point.problem.model, point.problem.grid
    if not (grid and equations.convolutions):
        return Convolver(address=0, sources=np.zeros((0, 0)), results=np.zeros((0, 0)))

    by_kernel = {
        name: Convolution(cell_weights(model.kernels[name], point.one(0), grid), grid, model.reach)
        for name in set(equations.convolutions)
    }
    sources = np.zeros(
        (len(equations.convolutions), len(equations.sources) // len(equations.convolutions), grid.cells)
    )
    results = np.zeros((len(sources), math.prod(cells + 2 * model.reach for cells in grid.shape)))
    tasks = list(zip(map(by_kernel.__getitem__, equations.convolutions), sources, results, strict=True))

    def convolve() -> None:
        for convolution, source, result in tasks:
            convolution.apply(source, result)

    function = PythonFunction(convolve)
    convolver = Convolver(address=function.address, sources=sources.reshape(-1, grid.cells), results=results)
    convolver.keep_alive(function)
    return convolver
