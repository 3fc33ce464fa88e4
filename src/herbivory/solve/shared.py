"""The compiled solvers that all models share. Each is compiled when it is first needed, or beforehand."""

from herbivory.compiling.cache import compile_unless_busy

# Those that most builds need. The first takes about as long as all the others.
_COMMON = (
    "herbivory.solve.adaptive.driver",
    "herbivory.solve.fixed.march",
    "herbivory.landmarks.tracking",
    "herbivory.landmarks.outlining",
)
SOLVER_MODULES = (*_COMMON, "herbivory.solve.noisy.steps", "herbivory.domain.sums")


def share_compiling() -> None:
    """Jobs that start together each take other parts, where they would all wait for the same one."""
    for module in _COMMON:
        compile_unless_busy(module)
