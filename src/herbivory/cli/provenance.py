"""The command `herbivory provenance`: print what a figure was drawn from.

Each figure carries a record of its data files and their checksums (see `io/origin.py`). The command adds
whether each file is still the same, and the set-up and the software that the file itself names.
"""

import json
from pathlib import Path

import click

from herbivory.io.digest import checksum
from herbivory.io.netcdf import read_frame
from herbivory.io.origin import read_origin


def print_provenance(figure: Path) -> None:
    """Print the record of a .png or .pdf file as JSON."""
    origin = read_origin(figure)
    for file in origin["data"]:
        path = (figure.parent / file["path"]).resolve()
        file["path"] = str(path)
        file["state"] = _compare_with_checksum(path, file["sha256"])
        # The set-up in a file that has changed would not be the one that the figure shows.
        if file["state"] == "unchanged" and path.suffix == ".nc":
            for key, text in read_frame(path).attrs.items():
                if key.startswith(("setup", "software")):
                    file[key] = json.loads(text)
    click.echo(json.dumps(origin, indent=1))


def _compare_with_checksum(path: Path, recorded: str) -> str:
    """Return whether a file is "missing", "unchanged" or "changed"."""
    if not path.is_file():
        return "missing"
    if checksum(path) == recorded:
        return "unchanged"
    return "changed"
