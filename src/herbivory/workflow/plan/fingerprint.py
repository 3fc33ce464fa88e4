"""Which code and packages a job runs. Snakemake does not follow imports, so we do."""

import ast
import contextlib
import functools
import importlib.metadata
import platform
import re
import sys
from pathlib import Path
from typing import Any

from herbivory.io.digest import checksum, digest
from herbivory.io.project import PACKAGE
from herbivory.version import __version__

_DISTRIBUTIONS = {"PIL": "pillow", "ruamel": "ruamel.yaml"}
_PLAIN_IMPORT = re.compile(r"\n *import ([\w.]+)")
_FROM_IMPORT = re.compile(r"\n *from ([\w.]+) import (\([^)]*\)|[\w, ]+)")
_NAMED_MODULE = re.compile(r'"(herbivory[\w.]*\.\w+)"')


def fingerprint(*modules: str) -> dict[str, Any]:
    """It changes whenever these modules, or anything that they import, could give another result."""
    files: set[Path] = set()
    seen, waiting = set(modules), list(modules)
    while waiting:
        if path := _own_source(waiting.pop()):
            files.add(path)
            waiting += _imports(path) - seen
            seen |= _imports(path)
    packages = {name.partition(".")[0] for name in seen} - {"herbivory"}
    for path in [path for path in files if "jinja2" in _imports(path)]:
        files.update((path.parent / "templates").iterdir())
    return {
        "herbivory": __version__,
        "code": digest(sorted(map(_name_and_checksum, files))),
        "python": platform.python_version(),
        "packages": {name: _version(name) for name in sorted(packages - sys.stdlib_module_names)},
    }


def source_of(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


def functions_of(module: str) -> list[str]:
    """The public functions of a module, without importing it."""
    body = ast.parse(source_of(module).read_bytes()).body
    return [node.name for node in body if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")]


@functools.cache
def _own_source(name: str) -> Path | None:
    """If this is the name of one of our modules."""
    return source_of(name) if name.partition(".")[0] == "herbivory" and source_of(name).is_file() else None


@functools.cache
def _name_and_checksum(path: Path) -> tuple[str, str]:
    return path.relative_to(PACKAGE).as_posix(), checksum(path)


@functools.cache
def _imports(path: Path) -> frozenset[str]:
    """Every module that one of our files may import, even inside a function or by its name in a string.

    Our files are all laid out alike, so patterns find these. Parsing them would hold each new plan for half a second.
    """
    text = path.read_text(encoding="utf-8")
    found = [*_PLAIN_IMPORT.findall(text), *_NAMED_MODULE.findall(text)]
    for module, listed in _FROM_IMPORT.findall(text):
        names = [each.split()[0] for each in listed.strip("()").split(",") if each.strip()]
        found += [module, *(f"{module}.{name}" for name in names)]
    return frozenset(found)


@functools.cache
def _version(package: str) -> str:
    """A paper's Python may import any package, under any name. One that is missing fails when it is run."""
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(_DISTRIBUTIONS.get(package, package))
    return ", ".join(
        map(importlib.metadata.version, importlib.metadata.packages_distributions().get(package, []))
    )
