"""The compiled code that all models share. It is compiled when it is first needed, or beforehand."""

from herbivory.compiling.cache import compiled

_MODULES = (
    "herbivory.solve.fixed.march",
    "herbivory.landmarks.tracking",
    "herbivory.landmarks.outlining",
    "herbivory.measurement.series",
    "herbivory.solve.adaptive.driver",
    "herbivory.solve.noisy.steps",
    "herbivory.grid.sums",
)


def compile_shared() -> None:
    for module in _MODULES:
        compiled(module)
