"""Compile beforehand what every model needs."""

from herbivory.compiling.cache import compiled
from herbivory.solve.shared import SOLVER_MODULES


def compile_shared() -> None:
    for module in (*SOLVER_MODULES, "herbivory.measures.series"):
        compiled(module)
