"""Write aside, then rename: a reader sees the old file or the whole new one."""

import glob
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from herbivory.errors import StorageError

_PAUSES = (0.05, 0.2, 0.5, 0)  # seconds, after each try to replace a file


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to. It takes the place of `path` if the block succeeds."""
    aside = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for left in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):  # by a job that was killed
            left.unlink(missing_ok=True)
        try:
            yield aside
            with aside.open("rb+") as file:
                os.fsync(file.fileno())
            _rename(aside, path)
        finally:
            aside.unlink(missing_ok=True)
    except StorageError:  # about another file, which was being read
        raise
    except OSError as error:
        raise StorageError(
            f"{path}: could not be written ({error.strerror or error}). Check that the disk has free space "
            "and that you may write there, then run the same command again."
        ) from None


def _rename(aside: Path, path: Path) -> None:
    """On Windows an open file cannot be replaced. A virus scanner soon lets go of it, but a notebook does not."""
    for pause in _PAUSES:
        try:
            aside.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    raise StorageError(
        f"{path}: could not be replaced, perhaps because it is open in another program. Close it there, then run "
        "the same command again."
    )


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as aside:
        aside.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def has_text(path: Path, text: str) -> bool:
    """False also if the file is missing or cannot be read."""
    try:
        return path.read_bytes() == text.encode()
    except OSError:
        return False


def write_if_changed(path: Path, text: str) -> None:
    """Leave a file that already has this text alone, so that its time says when its content changed."""
    if not has_text(path, text):
        write_text(path, text)
