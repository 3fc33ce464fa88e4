"""Keep the modules and names that the Snakefiles of earlier releases import available where they were.

A folder made by `herbivory init` holds its own copy of the Snakefile, which names our modules as they were at
that release. Every `import herbivory` loads this module, so it imports the present ones only on demand.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old name, with the module that has its contents today.
MOVED_MODULES = {
    "herbivory.files": "herbivory.io",  # Releases 1.0 to 1.2 import the next one through this package.
    "herbivory.files.project": "herbivory.io.project",
    "herbivory.workflow.compatibility": "herbivory.legacy.rules",  # Releases 1.1 and 1.2 import this.
    "herbivory.workflow.launch": "herbivory.legacy.rules",  # Release 1.0 imports this.
}
# In release 1.0, `herbivory.workflow.plan` was a module with these names. They are in `rules.py` today.
_NAMES_OF_PLAN_MODULE = ("load_plan", "ticket", "read_ticket", "Plan", "RESULTS", "WORK")


class MovedModuleFinder:
    """An import hook that makes a module for an old name, with the public names of today's module.

    Python asks it last, so it only sees names that do not exist in the package.
    """

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in MOVED_MODULES:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to create an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        present = importlib.import_module(MOVED_MODULES[module.__name__])
        public = {name: value for name, value in vars(present).items() if not name.startswith("_")}
        vars(module).update(public)


def serve_moved_modules() -> None:
    """Make the old names of modules importable in this process."""
    sys.meta_path.append(MovedModuleFinder())


def find_name_of_plan_package(name: str) -> Any:
    """Return what `herbivory.workflow.plan` had under this name in release 1.0. It is its `__getattr__`."""
    if name not in _NAMES_OF_PLAN_MODULE:
        raise AttributeError(f"module 'herbivory.workflow.plan' has no attribute '{name}'")
    return getattr(importlib.import_module("herbivory.legacy.rules"), name)
