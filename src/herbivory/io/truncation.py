"""Tell from its header whether a NetCDF-4 file was cut short, without loading the library."""

from pathlib import Path

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LENGTH_AT = {0: 40, 1: 44, 2: 28, 3: 28}  # by version of the HDF5 superblock


def is_truncated(path: Path) -> bool:
    """False also if there is no such file."""
    try:
        with path.open("rb") as file:
            header = file.read(52)
    except OSError:
        return False
    if len(header) < 52 or not header.startswith(_SIGNATURE) or header[8] not in _LENGTH_AT:
        return True
    start = _LENGTH_AT[header[8]]
    return path.stat().st_size < int.from_bytes(header[start : start + 8], "little")
