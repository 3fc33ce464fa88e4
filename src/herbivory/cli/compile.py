"""The command `herbivory compile`: fill the cache of compiled code, so that no first run waits for it."""

from herbivory.compiling.cache import compiled
from herbivory.solve.shared import SOLVER_MODULES


def compile_shared() -> None:
    """Compile the modules that are the same for all models: the solvers and the measures."""
    for module in (*SOLVER_MODULES, "herbivory.measures.classify"):
        compiled(module)
