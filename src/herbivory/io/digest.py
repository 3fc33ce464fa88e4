"""Hash data and files with SHA-256, to decide what is cached and what has changed.

A *digest* is short and stands for some data, for example in the name of a file. A *checksum* is the whole
hash of a file, as `sha256sum` prints it.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

# These 64 bits are short enough for a file name, and make a chance collision very unlikely.
_DIGEST_CHARACTERS = 16


def digest(data: Any) -> str:
    """Return a short hexadecimal hash of anything that JSON can hold. The order of a dict's keys counts."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:_DIGEST_CHARACTERS]


def checksum(path: Path) -> str:
    """Return the hexadecimal SHA-256 hash of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
