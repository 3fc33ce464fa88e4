"""Write the zip file of an archive, and check that one is unchanged.

Two kinds of checksum protect it. The entry SHA256SUMS lists that of each file, in the format of the program
`sha256sum`. The zip file's comment, which forms its last bytes, is a *seal*: it ends with the checksum of
every byte before that checksum, and so also covers the zip format's own headers.
"""

import hashlib
import os
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import cast

from herbivory.io.atomic import replacing
from herbivory.io.digest import checksum

_CHECKSUMS = "SHA256SUMS"
_SEAL_PREFIX = b"herbivory sha256 "
_DIGITS = 64  # This is the length of a SHA-256 checksum in hexadecimal.
# The seal is sought in this many bytes at the end, so that it is found even if something was appended.
_TAIL_BYTES = 200
_BLOCK_BYTES = 2**20  # A large file is read in blocks of this size.
# These formats are compressed already, so they are stored as they are.
_COMPRESSED_SUFFIXES = (".png", ".pdf", ".whl", ".nc")
# Each entry is a regular file that all may read. The zip format keeps this Unix mode in the upper 16 bits.
_FILE_ATTRIBUTES = 0o100644 << 16


def write_archive(files: Mapping[str, Path], archive: Path) -> None:
    """Write a sealed zip file. The same files always give the same bytes.

    Args:
        files: The path of each file by its name in the archive.
        archive: The zip file to write.
    """
    ordered = sorted(files.items())
    with replacing(archive) as partial:
        with zipfile.ZipFile(partial, "w") as zipped:
            for name, path in ordered:
                entry = _make_entry(name, path.stat().st_size)
                with path.open("rb") as source, zipped.open(entry, "w") as target:
                    shutil.copyfileobj(source, target)
            checksums = "".join(f"{checksum(path)}  {name}\n" for name, path in ordered)
            zipped.writestr(_make_entry(_CHECKSUMS, size=0), checksums)
            # The zeros hold the place of the checksum, which is known only when the file is closed.
            zipped.comment = _SEAL_PREFIX + b"0" * _DIGITS
        seal = _compute_seal(partial)
        with partial.open("rb+") as file:
            file.seek(-_DIGITS, os.SEEK_END)
            file.write(seal)


def check_archive(archive: Path) -> list[str]:
    """Return a message for each thing that is wrong with an archive.

    One that was unpacked and packed again has no seal, and is judged by its files alone.
    """
    try:
        with zipfile.ZipFile(archive) as zipped, archive.open("rb") as file:
            problems = _check_files(zipped)
            file.seek(max(archive.stat().st_size - _TAIL_BYTES, 0))
            tail = file.read()
            is_sealed = bool(zipped.comment) or _SEAL_PREFIX in tail
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        return [f"it cannot be read as a zip file ({error})"]
    if is_sealed and not problems and not tail.endswith(_SEAL_PREFIX + _compute_seal(archive)):
        return ["the zip file itself has changed, though the files in it are intact"]
    return problems


def _make_entry(name: str, size: int) -> zipfile.ZipInfo:
    """Return the header of a file. Its date stays at 1980, so that a file's time changes no byte."""
    entry = zipfile.ZipInfo(name)
    entry.file_size = size
    entry.external_attr = _FILE_ATTRIBUTES
    if name.endswith(_COMPRESSED_SUFFIXES):
        entry.compress_type = zipfile.ZIP_STORED
    else:
        entry.compress_type = zipfile.ZIP_DEFLATED
    return entry


def _compute_seal(archive: Path) -> bytes:
    """Return the checksum of a zip file without its last bytes, in which that checksum is kept."""
    hasher = hashlib.sha256()
    remaining = archive.stat().st_size - _DIGITS
    with archive.open("rb") as file:
        while remaining > 0:
            block = file.read(min(remaining, _BLOCK_BYTES))
            hasher.update(block)
            remaining -= len(block)
    return hasher.hexdigest().encode()


def _check_files(zipped: zipfile.ZipFile) -> list[str]:
    """Compare an archive's files with its checksums, and return a message for each difference."""
    present = {name for name in zipped.namelist() if not name.endswith("/")}
    if _CHECKSUMS not in present or _checksum_entry(zipped, _CHECKSUMS) is None:
        return [f"{_CHECKSUMS}: is missing or damaged"]

    # A line holds the checksum, two spaces and the name.
    lines = zipped.read(_CHECKSUMS).decode(errors="replace").splitlines()
    listed = {line[_DIGITS + 2 :]: line[:_DIGITS] for line in lines}
    problems = []
    for name in sorted({*listed, *present} - {_CHECKSUMS}):
        if name not in present:
            problems.append(f"{name}: is missing")
        elif name not in listed:
            problems.append(f"{name}: was added")
        elif _checksum_entry(zipped, name) != listed[name]:
            problems.append(f"{name}: has changed")
    return problems


def _checksum_entry(zipped: zipfile.ZipFile, name: str) -> str | None:
    """Return the checksum of a file in the archive, or None if it is too damaged to be unpacked."""
    try:
        with zipped.open(name) as file:
            return hashlib.file_digest(cast(zipfile.ZipExtFile, file), "sha256").hexdigest()
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError):
        return None
