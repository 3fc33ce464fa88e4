"""Simulate and analyse population models with delay and movement.

docs/python.md introduces the functions, and docs/architecture.md the code behind them. Each function is
imported when it is first used, because every start of the workflow imports this package and must be quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from herbivory.errors import AccuracyWarning, HerbivoryError, InputError, RunError, StorageError
from herbivory.garbage import without_garbage_collection
from herbivory.legacy.imports import serve_moved_modules
from herbivory.version import __version__

if TYPE_CHECKING:
    from herbivory.api.analyses import critical_delay, equilibria, hopf_points, onsets, roots
    from herbivory.api.bifurcations import bifurcation_curves, continuation
    from herbivory.api.prepared import PreparedRun, prepare
    from herbivory.api.runs import measure, simulate, sweep
    from herbivory.model.load import load_model
    from herbivory.model.model import Model

__all__ = [
    "AccuracyWarning",
    "HerbivoryError",
    "InputError",
    "Model",
    "PreparedRun",
    "RunError",
    "StorageError",
    "__version__",
    "bifurcation_curves",
    "continuation",
    "critical_delay",
    "equilibria",
    "hopf_points",
    "load_model",
    "measure",
    "onsets",
    "prepare",
    "roots",
    "simulate",
    "sweep",
]
# The module that defines each name which is imported on first use.
HOMES = {
    "Model": "model.model",
    "load_model": "model.load",
    **dict.fromkeys(("measure", "simulate", "sweep"), "api.runs"),
    **dict.fromkeys(("PreparedRun", "prepare"), "api.prepared"),
    **dict.fromkeys(("bifurcation_curves", "continuation"), "api.bifurcations"),
    **dict.fromkeys(("critical_delay", "equilibria", "hopf_points", "onsets", "roots"), "api.analyses"),
}

# The Snakefile in a study of an earlier release imports some of our modules by the names that they had then.
serve_moved_modules()


def __getattr__(name: str) -> Any:
    if name not in HOMES:
        raise AttributeError(f"module 'herbivory' has no attribute '{name}'")
    with without_garbage_collection():
        return getattr(importlib.import_module(f"herbivory.{HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
