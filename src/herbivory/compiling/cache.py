"""Hand out machine code, and compile it only if the cache on disk does not have it yet.

This is the way into `compiling/` for the rest of the package. There are two kinds of code:

- `compiled` serves our own numba modules, such as the solvers, which are the same for all models.
- `translated` serves the source that is generated for one model, such as its right-hand side.

Both are stored as an object file, with a JSON file of its functions' signatures, and both load without numba.
The cache itself, with its locks and checksums, is `io/codecache.py`. This module decides what goes into the
key of an entry: the source, and everything about the compiler that could change the machine code.
"""

import functools
import importlib
import importlib.metadata
import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from herbivory.compiling.convention import Argument, Exported, annotations_of, argument_of, exports_of
from herbivory.io.codecache import build_unless_busy, cached, import_source, sources, write_source
from herbivory.io.digest import checksum
from herbivory.io.imports import follow_imports


@functools.cache
def compiled(module: str) -> Any:
    """Return an object whose attributes are the exported functions of one of our numba modules.

    Args:
        module: The module's full name. It is imported only if it must be compiled, since that imports numba.
    """
    name, key, build = _describe_entry(module)
    return cached(name, key, build, _load)


def compile_unless_busy(module: str) -> None:
    """Compile one of our numba modules for later use, unless it is cached or another process is at it."""
    name, key, build = _describe_entry(module)
    build_unless_busy(name, key, build)


def translated(name: str, key: Any, write: Callable[[], str]) -> tuple[ModuleType, Any]:
    """Compile generated source with our own translator, which is much quicker than numba.

    Args:
        name: The start of the entry's name in the cache.
        key: Everything on which the source depends, in a form that JSON can hold.
        write: A function that returns the source. It is called only if the entry is missing.

    Returns:
        The source as a Python module, and an object whose attributes are its exported functions, compiled.
    """

    def build(stem: Path) -> None:
        from herbivory.compiling.machine import object_code
        from herbivory.compiling.translate import translate

        write_source(stem, write)
        exports = exports_of(import_source(stem))
        # Translated code needs none of numba's helpers, and the loader finds the C library by itself.
        _store(stem, exports, object_code(translate(exports)), needs=[])

    def load(stem: Path) -> tuple[ModuleType, Any]:
        return import_source(stem), _load(stem)

    return cached(name, [key, _describe_compiler()], build, load)


def _describe_entry(module: str) -> tuple[str, Any, Callable[[Path], None]]:
    """Return the name of a numba module's entry in the cache, its key, and the function that builds it."""

    def build(stem: Path) -> None:
        from herbivory.compiling.export import compile_exports

        exports = exports_of(importlib.import_module(module))
        code, needs = compile_exports(exports)
        _store(stem, exports, code, needs)

    # numba compiles the functions and constants of imported modules into this one. So their files are in the
    # key, except for those imported inside a function, which compiled code cannot use.
    files = follow_imports([module], lazy=False).files
    checksums = {name: checksum(path) for name, path in files.items()}
    return module.rpartition(".")[2], [checksums, _describe_compiler()], build


@functools.cache
def _describe_compiler() -> list[Any]:
    """Return all that decides the machine code besides its source, as a part of every key."""
    from herbivory.compiling.machine import processor

    versions = [importlib.metadata.version(package) for package in ("numba", "llvmlite")]
    settings = sorted((name, value) for name, value in os.environ.items() if name.startswith("NUMBA_"))
    return [versions, sources(Path(__file__).parent), processor(), settings]


def _store(stem: Path, exports: Mapping[str, Exported], code: bytes, needs: Sequence[str]) -> None:
    """Write the two files of an entry.

    Args:
        stem: The path of the files, without their suffixes.
        exports: The exported functions by name.
        code: The content of the object file.
        needs: The symbols that the code uses but does not define, which the loader must supply.
    """
    signatures = {}
    for name, exported in exports.items():
        signatures[name] = [argument_of(annotation) for annotation in annotations_of(exported.prototype)]
    stem.with_suffix(".o").write_bytes(code)
    stem.with_suffix(".json").write_text(json.dumps({"signatures": signatures, "needs": needs}))


def _load(stem: Path) -> Any:
    """Load the files that `_store` wrote into this process, and return their functions."""
    from herbivory.compiling.machine import load

    description = json.loads(stem.with_suffix(".json").read_text())
    signatures = {}
    for name, arguments in description["signatures"].items():
        signatures[name] = [Argument(*fields) for fields in arguments]
    return load(stem.with_suffix(".o").read_bytes(), signatures, description["needs"])
