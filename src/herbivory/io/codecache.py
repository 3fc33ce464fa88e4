"""Generated and compiled Python modules, in a cache that all jobs share.

An entry is a folder named by its content: a readable source file, machine code or both, and a manifest
of checksums that is written last. An entry whose manifest is missing or wrong (a killed compilation, a
damaged file) is built again. A lock lets one process build while the others wait.
"""

import contextlib
import functools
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
from typing import Any, TypeVar

from herbivory.errors import StorageError
from herbivory.garbage import without_garbage_collection
from herbivory.io.digest import checksum, digest
from herbivory.progress import compiling

Loaded = TypeVar("Loaded")

_LOADED: dict[str, Any] = {}
_LOADING = threading.RLock()  # LLVM and sympy serve one thread at a time
_FOR_EVER = -1  # as the timeout of a lock


class _BusyError(Exception):
    """Another process holds the lock of an entry."""


def cache_folder() -> Path:
    if chosen := os.environ.get("HERBIVORY_CACHE"):
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    folder = user_cache_path("herbivory")
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(_private_folder().name)


def cached(name: str, key: Any, build: Callable[[Path], None], load: Callable[[Path], Loaded]) -> Loaded:
    """Load an entry, and build it first if need be. `key` must hold everything on which it depends.

    Both functions are given the path of its files, to which they add their suffixes.
    """
    name = _entry_name(name, key)
    with _LOADING:
        if name not in _LOADED:
            with _locked(name, _FOR_EVER) as folder:
                _complete(folder, build)
                _LOADED[name] = load(folder / name)
        return _LOADED[name]


def build_unless_busy(name: str, key: Any, build: Callable[[Path], None]) -> None:
    """Build an entry for later use, unless it is there or another process is at it."""
    with _LOADING, contextlib.suppress(_BusyError), _locked(_entry_name(name, key), 0) as folder:
        _complete(folder, build)


def load_generated(name: str, key: Any, write: Callable[[], str]) -> ModuleType:
    """Import the source that `write` returns."""
    return cached(name, key, lambda stem: write_source(stem, write), import_source)


def write_source(stem: Path, write: Callable[[], str]) -> None:
    stem.with_suffix(".py").write_text(write(), encoding="utf-8")


def import_source(stem: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(stem.name, stem.with_suffix(".py"))
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def remove_unused(seconds: float) -> int:
    """Delete the entries that were not loaded for this long, and count them. Nothing else in the folder is touched."""
    from filelock import FileLock, Timeout

    removed = 0
    for folder in cache_folder().glob("*/"):
        if re.fullmatch(r"\w+_[0-9a-f]{16}", folder.name) and any(folder.glob(f"{folder.name}.*")):
            with contextlib.suppress(Timeout, OSError), FileLock(folder.with_suffix(".lock"), timeout=0):
                if time.time() - folder.stat().st_mtime >= seconds:
                    shutil.rmtree(folder)
                    removed += 1
    return removed


@functools.cache
def sources(folder: Path) -> list[str]:
    """Checksums of the code in a folder, as part of the key of what that code generates."""
    return [checksum(path) for path in sorted(folder.rglob("*")) if path.suffix in (".py", ".jinja")]


def _entry_name(name: str, key: Any) -> str:
    return f"{name}_{digest([key, sys.version])}"


@contextlib.contextmanager
def _locked(name: str, patience: float) -> Iterator[Path]:
    """The folder of an entry. Raises _BusyError if its lock is not free within so many seconds."""
    from filelock import FileLock, Timeout

    folder = cache_folder() / name
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with compiling(), FileLock(folder.with_suffix(".lock"), patience), without_garbage_collection():
            yield folder
    except Timeout:
        raise _BusyError from None
    except OSError as error:
        raise StorageError(
            f"{folder.parent}: the kernel cache cannot be written ({error.strerror}). Free some disk space "
            "or set HERBIVORY_CACHE to another folder, then run the same command again."
        ) from None


def _complete(folder: Path, build: Callable[[Path], None]) -> None:
    manifest = folder / "manifest.json"
    if not _intact(manifest):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        build(folder / folder.name)
        files = (file for file in folder.rglob("*") if file.is_file())
        manifest.write_text(json.dumps({str(file.relative_to(folder)): checksum(file) for file in files}))
    with contextlib.suppress(OSError):  # it may be another user's
        os.utime(folder)  # when it was last used


def _intact(manifest: Path) -> bool:
    try:
        files = json.loads(manifest.read_text())
        return bool(files) and all(checksum(manifest.parent / name) == files[name] for name in files)
    except (OSError, ValueError, TypeError):
        return False


@functools.cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="herbivory-")
