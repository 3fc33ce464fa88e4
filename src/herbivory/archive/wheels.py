"""The locked packages as wheels, with which an archive installs offline."""

import subprocess
import sys
from pathlib import Path

from herbivory.errors import RunError


def fetch_wheels(lock: Path, folder: Path) -> list[Path]:
    """For this platform and this version of Python."""
    command = [
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--quiet",
        "--require-hashes",
        "-r",
        str(lock),
        "-w",
        str(folder),
    ]
    pip = subprocess.run(command, capture_output=True, text=True)
    if pip.returncode:
        raise RunError(
            f"pip could not fetch the wheels ({pip.stderr.strip().splitlines()[-1]}). Check that pip is installed "
            "and the network is up, or leave out wheels=true."
        )
    return sorted(folder.glob("*.whl"))
