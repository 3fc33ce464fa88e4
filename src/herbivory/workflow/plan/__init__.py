"""What there is to build. Planning reads the study, and writes nothing into it."""

import importlib
from typing import Any

_RELEASED = (
    "load_plan",
    "ticket",
    "read_ticket",
    "Plan",
    "RESULTS",
    "WORK",
)  # for the Snakefile of release 1.0


def __getattr__(name: str) -> Any:
    if name not in _RELEASED:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module("herbivory.legacy.rules"), name)
