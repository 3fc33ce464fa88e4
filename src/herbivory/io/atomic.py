"""Replace a file in one step, so that a reader sees either the old file or the whole new one.

The content is written to a hidden partial file in the same folder, flushed to the disk, and then renamed. A
job that is killed, or a disk that fills up, therefore never leaves half a result under the final name.
"""

import glob
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from herbivory.errors import StorageError

# The seconds to wait after each failed try to rename. On Windows an open file cannot be replaced. A virus
# scanner lets go of it within this time. A notebook does not, so there is no use in waiting longer.
# The last pause is zero because no try follows it.
_PAUSES_AFTER_REFUSAL = (0.05, 0.2, 0.5, 0)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which takes the place of `path` if the block succeeds.

    Missing folders are created. If the block fails, the temporary file is deleted and `path` is untouched.

    Raises:
        StorageError: If the file cannot be written. An `OSError` in the block is reported in this way too.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_partial_files(path)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            _rename(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except StorageError:
        # This is an OSError too, but its message is complete, and may be about a file that the block read.
        raise
    except OSError as error:
        raise StorageError(
            f"{path}: could not be written ({error.strerror or error}). Check that the disk has free space "
            "and that you may write there, then run the same command again."
        ) from None


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file by these bytes, in one step."""
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Replace a file by this text, in one step. It is UTF-8, with the same line ends on every system."""
    write_bytes(path, text.encode())


def has_text(path: Path, text: str) -> bool:
    """Tell whether a file holds exactly this text. A file that is missing or cannot be read does not."""
    try:
        return path.read_bytes() == text.encode()
    except OSError:
        return False


def write_if_changed(path: Path, text: str) -> None:
    """Write a text unless the file already holds it, so that the file's time says when it last changed."""
    if not has_text(path, text):
        write_text(path, text)


def _remove_partial_files(path: Path) -> None:
    """Delete what jobs left behind that were killed while they wrote this file."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
        leftover.unlink(missing_ok=True)


def _rename(partial: Path, path: Path) -> None:
    """Rename a file over another one, and try again if some program has that one open."""
    for pause in _PAUSES_AFTER_REFUSAL:
        try:
            partial.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    raise StorageError(
        f"{path}: could not be replaced, perhaps because it is open in another program. Close it there, "
        "then run the same command again."
    )
