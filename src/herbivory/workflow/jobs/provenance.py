"""The job that notes when, where and with which packages the results were built.

No other result holds a date or a host name, so that two builds of a study can give the same bytes.
"""

import datetime
import importlib.metadata
import json
import platform
import subprocess
from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.version import __version__


def run(report: Path, code: Path, record: Path) -> None:
    """Write these facts to `record` as JSON. The `report` is an input only to make this job wait."""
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
        "commit": _find_commit(),
        "packages": dict(sorted(packages.items())),
    }
    write_text(record, json.dumps(facts, indent=1) + "\n")


def _find_commit() -> str | None:
    """Return git's name for the state of the study, or None if it is no repository or git is missing."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40"]
    try:
        if not Path(".git").exists():
            return None
        git = subprocess.run(command, capture_output=True, text=True)
    except OSError:
        return None
    return git.stdout.strip() or None
