"""Keep the modules that the Snakefiles of earlier releases import available under their old names.

A folder made by `herbivory init` holds its own copy of the Snakefile, which names our modules as they were at that
release. Python asks this finder last, so it only sees names that no longer exist in the package.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old name, with the module that has its contents today.
MOVED_MODULES = {
    "herbivory.files": "herbivory.io",
    "herbivory.files.project": "herbivory.io.project",
    "herbivory.workflow.compatibility": "herbivory.legacy.rules",
    "herbivory.workflow.launch": "herbivory.legacy.rules",
}


class MovedModuleFinder:
    """An import hook that makes a module for an old name, and forwards its attributes to today's module."""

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
    """Make the old names importable in this process."""
    sys.meta_path.append(MovedModuleFinder())
