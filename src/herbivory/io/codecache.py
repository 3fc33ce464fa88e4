"""Keep generated and compiled code on disk, in a cache that all processes share.

Generating and compiling code takes seconds, so it is done only once. An *entry* of the cache is a folder
whose name holds a digest of everything on which its content depends:

    <name>_<digest>/
        <name>_<digest>.py    the readable source, or machine code under another suffix, or both
        manifest.json         the checksums of those files
    <name>_<digest>.lock      lets one process build the entry while the others wait

The manifest is written last. An entry whose manifest is missing or wrong, because its compilation was killed
or a file was damaged, is built again. The caller says how to build and how to load an entry, and gets the
path of its files without a suffix, which is called the *stem*.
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

# The entries that this process has already loaded, by the name of their folder.
_LOADED_ENTRIES: dict[str, Any] = {}

# LLVM and sympy serve one thread at a time. The lock is reentrant, since one entry may load another.
_THREAD_LOCK = threading.RLock()

# These are timeouts of a file lock.
_WAIT_FOR_EVER = -1
_DO_NOT_WAIT = 0

_ENTRY_NAME = re.compile(r"\w+_[0-9a-f]{16}")


class _BusyError(Exception):
    """Another process holds the lock of an entry."""


def cache_folder() -> Path:
    """Return the folder of the cache.

    It is the one in the variable HERBIVORY_CACHE, or else the user's usual cache folder. If that cannot be
    written, it is a temporary folder that lasts as long as this process.
    """
    chosen = os.environ.get("HERBIVORY_CACHE")
    if chosen:
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    folder = user_cache_path("herbivory")
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK):
        return folder
    return Path(_temporary_folder().name)


def cached(name: str, key: Any, build: Callable[[Path], None], load: Callable[[Path], Loaded]) -> Loaded:
    """Load an entry, and build it first if it is missing or damaged.

    Args:
        name: The readable start of the entry's name.
        key: Everything on which the entry depends, as data that JSON can hold. Python's version is added.
        build: Writes the files of the entry. It is given their stem, and adds its own suffixes.
        load: Reads those files, given the same stem. It is called only once in a process.

    Returns:
        What `load` has returned.
    """
    entry = _entry_name(name, key)
    with _THREAD_LOCK:
        if entry not in _LOADED_ENTRIES:
            with _lock_entry(entry, _WAIT_FOR_EVER) as folder:
                _build_if_needed(folder, build)
                _LOADED_ENTRIES[entry] = load(folder / entry)
        return _LOADED_ENTRIES[entry]


def build_unless_busy(name: str, key: Any, build: Callable[[Path], None]) -> None:
    """Build an entry for later use, unless it exists or another process is building it.

    The arguments are those of `cached`. Since this never waits, several processes can go through the same
    list of entries and so divide the work.
    """
    entry = _entry_name(name, key)
    with _THREAD_LOCK, contextlib.suppress(_BusyError), _lock_entry(entry, _DO_NOT_WAIT) as folder:
        _build_if_needed(folder, build)


def load_generated(name: str, key: Any, write: Callable[[], str]) -> ModuleType:
    """Import a generated Python module from the cache.

    Args:
        name: The readable start of the entry's name.
        key: Everything on which the source depends, as data that JSON can hold.
        write: Returns the source. It is called only if the cache does not have it.
    """
    return cached(name, key, build=lambda stem: write_source(stem, write), load=import_source)


def write_source(stem: Path, write: Callable[[], str]) -> None:
    """Store the source that `write` returns as the Python file of an entry."""
    stem.with_suffix(".py").write_text(write(), encoding="utf-8")


def import_source(stem: Path) -> ModuleType:
    """Run the Python file of an entry, and return it as a module."""
    spec = importlib.util.spec_from_file_location(stem.name, stem.with_suffix(".py"))
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.cache
def sources(folder: Path) -> list[str]:
    """Return the checksums of the code and templates under a folder, for the key of what they generate."""
    return [checksum(path) for path in sorted(folder.rglob("*")) if path.suffix in (".py", ".jinja")]


def remove_unused(seconds: float) -> int:
    """Delete the entries that were not loaded for this long, and return how many those were.

    Entries that are locked are skipped. Nothing else in the folder is touched, since HERBIVORY_CACHE may name
    one that holds other files too.
    """
    from filelock import FileLock, Timeout

    removed = 0
    for folder in cache_folder().glob("*/"):
        if not _is_entry(folder):
            continue
        with contextlib.suppress(Timeout, OSError), FileLock(folder.with_suffix(".lock"), _DO_NOT_WAIT):
            unused_for = time.time() - folder.stat().st_mtime
            if unused_for >= seconds:
                shutil.rmtree(folder)
                removed += 1
    return removed


def _entry_name(name: str, key: Any) -> str:
    return f"{name}_{digest([key, sys.version])}"


def _is_entry(folder: Path) -> bool:
    """Tell whether a folder is named like an entry, and holds a file that is named after it."""
    return bool(_ENTRY_NAME.fullmatch(folder.name)) and any(folder.glob(f"{folder.name}.*"))


@contextlib.contextmanager
def _lock_entry(entry: str, timeout: float) -> Iterator[Path]:
    """Hold the lock of an entry and yield its folder, or raise `_BusyError` after `timeout` seconds."""
    from filelock import FileLock, Timeout

    folder = cache_folder() / entry
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with compiling(), FileLock(folder.with_suffix(".lock"), timeout), without_garbage_collection():
            yield folder
    except Timeout:
        raise _BusyError from None
    except OSError as error:
        raise StorageError(
            f"{folder.parent}: the cache of compiled code cannot be written ({error.strerror}). Free some "
            "disk space or set HERBIVORY_CACHE to another folder, then run the same command again."
        ) from None


def _build_if_needed(folder: Path, build: Callable[[Path], None]) -> None:
    """Build an entry from scratch unless it is intact, and mark it as used. The caller holds its lock."""
    manifest = folder / "manifest.json"
    if not _is_intact(manifest):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        build(folder / folder.name)
        files = [file for file in folder.rglob("*") if file.is_file()]
        checksums = {str(file.relative_to(folder)): checksum(file) for file in files}
        manifest.write_text(json.dumps(checksums))

    # The folder's time tells `remove_unused` when it was last used. That of another user cannot be set.
    with contextlib.suppress(OSError):
        os.utime(folder)


def _is_intact(manifest: Path) -> bool:
    """Tell whether a manifest lists some files, and all of them have their checksums."""
    try:
        checksums = json.loads(manifest.read_text())
        if not checksums:
            return False
        return all(checksum(manifest.parent / name) == checksums[name] for name in checksums)
    except (OSError, ValueError, TypeError):
        return False


@functools.cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """Create a folder once. The memoised object keeps it in existence until the process ends."""
    return tempfile.TemporaryDirectory(prefix="herbivory-")
