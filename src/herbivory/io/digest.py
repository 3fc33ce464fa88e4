"""Content digests, which decide what is cached and what has changed."""

import hashlib
import json
from pathlib import Path
from typing import Any


def digest(data: Any) -> str:
    """A short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
