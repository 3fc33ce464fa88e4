"""Write aside, then rename: a reader sees the old file or the whole new one."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from herbivory.errors import StorageError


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
            aside.replace(path)
        finally:
            aside.unlink(missing_ok=True)
    except StorageError:  # about another file, which was being read
        raise
    except OSError as error:
        raise StorageError(
            f"{path}: could not be written ({error.strerror or error}). Check that the disk has free space "
            "and that you may write there, then run the same command again."
        ) from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as aside:
        aside.write_bytes(text.encode())


def write_if_changed(path: Path, text: str) -> None:
    """Leave a file that already has this text alone, so that its time says when its content changed."""
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)
