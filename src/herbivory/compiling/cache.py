"""Machine code, through the cache that all jobs share: that of our numba modules, and that of kernels."""

import functools
import importlib
import importlib.metadata
import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from herbivory.compiling.convention import Argument, Exported, annotations_of, argument_of, exports_of
from herbivory.io.codecache import build_unless_busy, cached, import_source, sources, write_source


@functools.cache
def compiled(module: str) -> Any:
    """The exported functions of one of our numba modules. The module itself is imported only to compile them."""
    return cached(*_entry(module), _load)


def compile_unless_busy(module: str) -> None:
    """For later use, unless another process is compiling it."""
    build_unless_busy(*_entry(module))


def _entry(module: str) -> tuple[str, Any, Callable[[Path], None]]:
    """Its name in the cache, its key, and the function that builds it."""

    def build(stem: Path) -> None:
        from herbivory.compiling.export import compile_exports

        exports = exports_of(importlib.import_module(module))
        _store(stem, exports, *compile_exports(exports))

    return module.rpartition(".")[2], [_with_imports(module), _compiler()], build


def translated(name: str, key: Any, write: Callable[[], str]) -> tuple[ModuleType, Any]:
    """The kernel whose source `write` returns: as a Python module, and its exported functions compiled."""

    def build(stem: Path) -> None:
        from herbivory.compiling.machine import object_code
        from herbivory.compiling.translate import translate

        write_source(stem, write)
        exports = exports_of(import_source(stem))
        _store(stem, exports, object_code(translate(exports)), [])

    return cached(name, [key, _compiler()], build, lambda stem: (import_source(stem), _load(stem)))


def _store(stem: Path, exports: Mapping[str, Exported], code: bytes, needs: Sequence[str]) -> None:
    signatures = {
        name: list(map(argument_of, annotations_of(each.prototype))) for name, each in exports.items()
    }
    stem.with_suffix(".o").write_bytes(code)
    stem.with_suffix(".json").write_text(json.dumps({"signatures": signatures, "needs": needs}))


def _load(stem: Path) -> Any:
    from herbivory.compiling.machine import load

    about = json.loads(stem.with_suffix(".json").read_text())
    signatures = {name: [Argument(*each) for each in listed] for name, listed in about["signatures"].items()}
    return load(stem.with_suffix(".o").read_bytes(), signatures, about["needs"])


def _path(module: str) -> Path:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _source_and_imports(module: str) -> tuple[str, list[str]]:
    source, modules = _path(module).read_text(encoding="utf-8"), []
    for parent, imported in re.findall(r"^from (herbivory\S*) import (.*)", source, re.MULTILINE):
        is_package = _path(parent).name == "__init__.py"
        modules += [f"{parent}.{each.split()[0]}" for each in imported.split(",")] if is_package else [parent]
    return source, modules


def _with_imports(module: str) -> dict[str, str]:
    """Its source and that of our modules behind it, whose functions numba compiles into its own."""
    found: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _source_and_imports(name)
            waiting += imported
    return found


@functools.cache
def _compiler() -> list[Any]:
    from herbivory.compiling.machine import processor

    versions = list(map(importlib.metadata.version, ("numba", "llvmlite")))
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return [versions, sources(Path(__file__).parent), processor(), settings]
