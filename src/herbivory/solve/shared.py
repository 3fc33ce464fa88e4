"""List the compiled modules that are the same for every model, so that they can be compiled ahead of a run.

A model's own right-hand side compiles in a moment. The solvers that call it take far longer, but are compiled
only once and then kept in the cache. That happens when each is first needed, or beforehand: `herbivory
compile` builds all of them, and the first jobs of a workflow divide the common ones among themselves.
"""

from herbivory.compiling.cache import compile_unless_busy

# Most builds need these modules. The first takes about as long to compile as all the others together.
_COMMON = (
    "herbivory.solve.adaptive.stepping",
    "herbivory.solve.fixed.stepping",
    "herbivory.landmarks.tracking",
    "herbivory.landmarks.comparison",
)
SOLVER_MODULES = (*_COMMON, "herbivory.solve.noisy.stepping", "herbivory.domain.sums")


def compile_common_modules() -> None:
    """Compile each common module that is not in the cache, unless another process is already compiling it.

    Jobs that start together thus each take a different module, where they would otherwise all wait for the
    same one.
    """
    for module in _COMMON:
        compile_unless_busy(module)
