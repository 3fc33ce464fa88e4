"""Simulate and analyse models with delay and movement. See docs/python.md.

The functions are imported on first use, since every job of the workflow imports this package.
"""

from typing import TYPE_CHECKING, Any

from herbivory.errors import HerbivoryError, InputError, RunError, StorageError
from herbivory.version import __version__

if TYPE_CHECKING:
    from herbivory.api import critical_delay, equilibria, hopf_points, load_model, measure, roots, simulate, sweep
    from herbivory.model.model import Model

__all__ = [
    "HerbivoryError",
    "InputError",
    "Model",
    "RunError",
    "StorageError",
    "__version__",
    "critical_delay",
    "equilibria",
    "hopf_points",
    "load_model",
    "measure",
    "roots",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'herbivory' has no attribute '{name}'")
    from herbivory import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
