"""Tell whether a NetCDF-4 file was cut short, without loading the NetCDF library.

Such a file is an HDF5 file, and starts with a header, the superblock, that records where the file ends (The
HDF Group, "HDF5 File Format Specification"). The workflow compares that with the real size of each result
before a build, which has to be quick.
"""

from pathlib import Path

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

# The version of the superblock is the byte after the signature.
_VERSION_OFFSET = len(_HDF5_SIGNATURE)

# For each version, the offset of the end-of-file address, which is a little-endian integer.
_END_ADDRESS_OFFSETS = {0: 40, 1: 44, 2: 28, 3: 28}
_ADDRESS_BYTES = 8

_HEADER_BYTES = max(_END_ADDRESS_OFFSETS.values()) + _ADDRESS_BYTES


def is_truncated(path: Path) -> bool:
    """Tell whether a file is shorter than its header says, or has no valid header.

    A file that is missing or cannot be opened does not count as truncated.
    """
    try:
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
    except OSError:
        return False
    if len(header) < _HEADER_BYTES or not header.startswith(_HDF5_SIGNATURE):
        return True
    version = header[_VERSION_OFFSET]
    if version not in _END_ADDRESS_OFFSETS:
        return True

    offset = _END_ADDRESS_OFFSETS[version]
    recorded_size = int.from_bytes(header[offset : offset + _ADDRESS_BYTES], "little")
    return path.stat().st_size < recorded_size
