"""herbivory provenance"""

import json
from pathlib import Path

import click

from herbivory.io.digest import checksum
from herbivory.io.netcdf import read_frame
from herbivory.io.origin import read_origin


def print_provenance(figure: Path) -> None:
    """A set-up is shown only from a file that is still the one that the figure was drawn from."""
    origin = read_origin(figure)
    for file in origin["data"]:
        path = (figure.parent / file["path"]).resolve()
        state = (
            "missing"
            if not path.is_file()
            else "unchanged"
            if checksum(path) == file["sha256"]
            else "changed"
        )
        file |= {"path": str(path), "state": state}
        if state == "unchanged" and path.suffix == ".nc":
            stored = read_frame(path).attrs
            file |= {
                key: json.loads(text) for key, text in stored.items() if key.startswith(("setup", "software"))
            }
    click.echo(json.dumps(origin, indent=1))
