"""Generated and compiled Python modules, in a cache that all jobs share.

An entry is a folder named by its content: a readable source file, numba's machine code, and a manifest
of checksums that is written last. An entry whose manifest is missing or wrong (a killed compilation, a
damaged file) is built again. A lock lets one process build while the others wait.
"""

import contextlib
import functools
import gc
import importlib.util
import json
import os
import re
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from herbivory.errors import StorageError
from herbivory.files.digest import checksum, digest
from herbivory.progress import compiling

_LOADING = threading.RLock()  # a module is in sys.modules before it is complete


def cache_folder() -> Path:
    if chosen := os.environ.get("HERBIVORY_CACHE"):
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    folder = user_cache_path("herbivory")
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(_private_folder().name)


def load_generated(name: str, key: Any, write: Callable[[], str]) -> ModuleType:
    """Import the source that `write` returns. `key` must hold everything on which that source depends."""
    name = f"{name}_{digest([key, sys.version])}"
    with _LOADING:
        if name not in sys.modules:
            from filelock import FileLock

            folder = cache_folder() / name
            try:
                folder.parent.mkdir(parents=True, exist_ok=True)
                with compiling(), FileLock(folder.with_suffix(".lock")):
                    _load(folder, write)
            except OSError as error:
                raise StorageError(
                    f"{folder.parent}: the kernel cache cannot be written ({error.strerror}). Free some disk space "
                    "or set HERBIVORY_CACHE to another folder, then run the same command again."
                ) from None
        return sys.modules[name]


def load_compiled(name: str, key: Any, write: Callable[[], str]) -> ModuleType:
    """As `load_generated`, for a source whose functions numba compiles on import."""
    return load_generated(name, [key, _compiler()], write)


@functools.cache
def compiled(module: str) -> Any:
    """One of our own numba modules, through the cache: the installation may be read-only."""
    return load_compiled(module.rpartition(".")[2], _with_imports(module), lambda: _source(module))


def remove_unused(seconds: float) -> int:
    """Delete the entries that were not loaded for this long, and count them. Nothing else in the folder is touched."""
    from filelock import FileLock, Timeout

    removed = 0
    for folder in cache_folder().glob("*/"):
        if re.fullmatch(r"\w+_[0-9a-f]{16}", folder.name) and (folder / f"{folder.name}.py").is_file():
            with contextlib.suppress(Timeout, OSError), FileLock(folder.with_suffix(".lock"), timeout=0):
                if time.time() - folder.stat().st_mtime >= seconds:
                    shutil.rmtree(folder)
                    removed += 1
    return removed


@functools.cache
def sources(folder: Path) -> list[str]:
    """Checksums of the code in a folder, as part of the key of what that code generates."""
    return [checksum(path) for path in sorted(folder.rglob("*")) if path.suffix in (".py", ".jinja")]


def _path(module: str) -> Path:
    spec = importlib.util.find_spec(module)
    assert spec and spec.origin
    return Path(spec.origin)


def _source(module: str) -> str:
    return _path(module).read_text(encoding="utf-8")


def _with_imports(module: str) -> dict[str, str]:
    """Its source and that of our modules behind it, whose functions numba compiles into its own."""
    found: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = _source(name)
            for parent, imported in re.findall(
                r"^from (herbivory\S*) import (.*)", found[name], re.MULTILINE
            ):
                is_package = _path(parent).name == "__init__.py"
                modules = [f"{parent}.{each.split()[0]}" for each in imported.split(",") if is_package]
                waiting += modules or [parent]
    return found


def _load(folder: Path, write: Callable[[], str]) -> None:
    path, manifest = folder / f"{folder.name}.py", folder / "manifest.json"
    intact = _intact(manifest)
    if not intact:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        path.write_text(write(), encoding="utf-8")
    spec = importlib.util.spec_from_file_location(folder.name, path)
    assert spec and spec.loader
    module = sys.modules[folder.name] = importlib.util.module_from_spec(spec)
    try:
        with _without_garbage_collection():
            spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[folder.name]
        raise
    if not intact:
        files = {
            str(file.relative_to(folder)): checksum(file) for file in folder.rglob("*") if file.is_file()
        }
        manifest.write_text(json.dumps(files))
    with contextlib.suppress(OSError):  # it may be another user's
        os.utime(folder)  # when it was last used


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and the collector would spend a fifth of the time on them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _intact(manifest: Path) -> bool:
    try:
        files = json.loads(manifest.read_text())
        return bool(files) and all(checksum(manifest.parent / name) == files[name] for name in files)
    except (OSError, ValueError, TypeError):
        return False


@functools.cache
def _compiler() -> list[Any]:
    import numba
    from llvmlite import binding

    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return [
        numba.__version__,
        _with_imports("herbivory.compiling.jit"),
        binding.get_host_cpu_name(),
        binding.get_host_cpu_features().flatten(),
        settings,
    ]


@functools.cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="herbivory-")
