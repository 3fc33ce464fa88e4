"""Describe the code and the packages that a job runs, so that the job reruns when they change.

Snakemake notices an edit of a rule, but not of the modules that the rule imports. So the plan gives each job
a task with its fingerprint, which is an input of the job's rule. Results are stamped with the same text, and
thereby say which software made them.
"""

import functools
import importlib.metadata
import platform
import sys
from pathlib import Path
from typing import Any

from herbivory.io.digest import checksum, digest
from herbivory.io.imports import find_imports, follow_imports
from herbivory.io.project import PACKAGE
from herbivory.version import __version__

# These packages are installed under another name than they are imported by. To search for it would be slow.
_DISTRIBUTION_NAMES = {"PIL": "pillow", "ruamel": "ruamel.yaml"}


def fingerprint(*modules: str) -> dict[str, Any]:
    """Return data that changes whenever these modules, or anything they import, could give another result.

    Args:
        modules: Full names of modules, ours or those of other packages.

    Returns:
        The versions of herbivory, of Python and of each imported package, and a digest of our source files.
    """
    dependencies = follow_imports(modules, lazy=True)
    files = set(dependencies.files.values())
    for path in dependencies.files.values():
        # A module that renders templates keeps them in a folder beside it. They are code too.
        if "jinja2" in find_imports(path, lazy=True):
            files.update((path.parent / "templates").iterdir())
    packages = sorted(dependencies.packages - sys.stdlib_module_names)
    return {
        "herbivory": __version__,
        "code": digest(sorted(_name_and_checksum(path) for path in files)),
        "python": platform.python_version(),
        "packages": {package: _find_version(package) for package in packages},
    }


def fingerprint_job(job: str) -> dict[str, Any]:
    """Return the fingerprint of the job that has this name in `workflow/jobs/`."""
    return fingerprint(f"herbivory.workflow.jobs.{job}")


@functools.cache
def _name_and_checksum(path: Path) -> tuple[str, str]:
    return path.relative_to(PACKAGE).as_posix(), checksum(path)


@functools.cache
def _find_version(package: str) -> str:
    """Return the version of the package that is imported by this name.

    A paper's Python may import any package. One that is not installed has an empty version here, and fails
    when the job runs.
    """
    try:
        return importlib.metadata.version(_DISTRIBUTION_NAMES.get(package, package))
    except importlib.metadata.PackageNotFoundError:
        distributions = importlib.metadata.packages_distributions().get(package, [])
        return ", ".join(importlib.metadata.version(name) for name in distributions)
