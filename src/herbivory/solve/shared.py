"""The compiled code that all models share. It is compiled when it is first needed, or beforehand."""

from herbivory.compiling.cache import compile_unless_busy, compiled

# The first takes as long as all the others.
_MODULES = (
    "herbivory.solve.adaptive.driver",
    "herbivory.solve.fixed.march",
    "herbivory.landmarks.tracking",
    "herbivory.landmarks.outlining",
    "herbivory.measurement.series",
    "herbivory.solve.noisy.steps",
    "herbivory.grid.sums",
)


def compile_shared() -> None:
    for module in _MODULES:
        compiled(module)


def share_compiling() -> None:
    """Jobs that start together each take other parts, where they would all wait for the same one."""
    for module in _MODULES:
        compile_unless_busy(module)
