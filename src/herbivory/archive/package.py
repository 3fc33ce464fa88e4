"""The zip file. SHA256SUMS covers each file in it, and its comment covers every byte before the comment."""

import hashlib
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import cast

from herbivory.io.atomic import replacing
from herbivory.io.digest import checksum

_SUMS = "SHA256SUMS"
_SEAL = b"herbivory sha256 "
_PACKED = (".png", ".pdf", ".whl", ".nc")


def write_archive(files: Mapping[str, Path], archive: Path) -> None:
    with replacing(archive) as aside:
        with zipfile.ZipFile(aside, "w") as zipped:
            for name, path in sorted(files.items()):
                with path.open("rb") as source, zipped.open(_entry(name, path.stat().st_size), "w") as target:
                    shutil.copyfileobj(source, target)
            sums = "".join(f"{checksum(path)}  {name}\n" for name, path in sorted(files.items()))
            zipped.writestr(_entry(_SUMS, 0), sums)
            zipped.comment = _SEAL + b"0" * 64
        digest = _digest_before_seal(aside)
        with aside.open("rb+") as file:
            file.seek(-len(digest), 2)
            file.write(digest)


def check_archive(archive: Path) -> list[str]:
    """What is wrong with it. One that was packed again has no comment, and is judged by its files alone."""
    try:
        with zipfile.ZipFile(archive) as zipped, archive.open("rb") as file:
            problems = list(_check_files(zipped))
            file.seek(max(archive.stat().st_size - 200, 0))
            tail = file.read()
            sealed = zipped.comment or _SEAL in tail
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        return [f"it cannot be read as a zip file ({error})"]
    if sealed and not problems and not tail.endswith(_SEAL + _digest_before_seal(archive)):
        return ["the zip file itself has changed, though the files in it are intact"]
    return problems


def _entry(name: str, size: int) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)  # dated 1980, so that a file's time changes no byte
    entry.file_size, entry.external_attr = size, 0o100644 << 16
    entry.compress_type = zipfile.ZIP_STORED if name.endswith(_PACKED) else zipfile.ZIP_DEFLATED
    return entry


def _digest_before_seal(archive: Path) -> bytes:
    digest, left = hashlib.sha256(), archive.stat().st_size - 64
    with archive.open("rb") as file:
        while left > 0:
            digest.update(block := file.read(min(left, 1 << 20)))
            left -= len(block)
    return digest.hexdigest().encode()


def _check_files(zipped: zipfile.ZipFile) -> Iterator[str]:
    present = {name for name in zipped.namelist() if not name.endswith("/")}
    if _SUMS not in present or _digest(zipped, _SUMS) is None:
        yield f"{_SUMS}: is missing or damaged"
        return
    listed = {line[66:]: line[:64] for line in zipped.read(_SUMS).decode(errors="replace").splitlines()}
    for name in sorted({*listed, *present} - {_SUMS}):
        if name not in present:
            yield f"{name}: is missing"
        elif name not in listed:
            yield f"{name}: was added"
        elif _digest(zipped, name) != listed[name]:
            yield f"{name}: has changed"


def _digest(zipped: zipfile.ZipFile, name: str) -> str | None:
    try:
        with zipped.open(name) as file:
            return hashlib.file_digest(cast(zipfile.ZipExtFile, file), "sha256").hexdigest()
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError):
        return None
