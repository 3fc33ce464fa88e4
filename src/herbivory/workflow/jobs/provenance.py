"""Note when, where and with what the results were built. No result holds a date or a host name."""

import contextlib
import datetime
import importlib.metadata
import json
import platform
import subprocess
from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.version import __version__


def run(report: Path, code: Path, record: Path) -> None:
    packages = {
        package.name.lower(): package.version
        for package in importlib.metadata.distributions()
        if package.name
    }
    facts = {
        "date": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "host": platform.node(),
        "platform": platform.platform(),
        "python": platform.python_version(),
        "herbivory": __version__,
        "commit": _commit(),
        "packages": dict(sorted(packages.items())),
    }
    write_text(record, json.dumps(facts, indent=1) + "\n")


def _commit() -> str | None:
    with contextlib.suppress(OSError):
        if Path(".git").exists():
            describe = ["git", "describe", "--always", "--dirty", "--abbrev=40"]
            return subprocess.run(describe, capture_output=True, text=True).stdout.strip() or None
    return None
