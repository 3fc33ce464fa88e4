"""herbivory upgrade"""

import contextlib
import hashlib
import json
from pathlib import Path

import click

from herbivory.archive.record import RULES_KEY, read_record, write_record
from herbivory.cli.init import shipped_files
from herbivory.errors import InputError
from herbivory.io.atomic import write_bytes, write_text
from herbivory.legacy.papers.rewrite import upgraded_text
from herbivory.legacy.records import renewed
from herbivory.version import __version__
from herbivory.workflow.runner.locks import require_unlocked

# Per release, the `_digest` of each file that `herbivory init` wrote.
_RELEASED = Path(__file__).with_name("released_copies.json")
_NEED_OUR_SNAKEFILE = ("workflow/Snakefile", "workflow/rules/")
_PAPERS, _RECORD = "config/papers/", "config/record.json"
_BACKUP = ".before-upgrade"


def upgrade_workflow(folder: Path) -> None:
    with contextlib.chdir(folder):
        if not Path("config").is_dir():
            raise InputError(f"{folder}: has no config folder. Name a folder that `herbivory init` made.")
        require_unlocked()
        ours = {name: path.read_bytes() for name, path in shipped_files().items()}
        differing = [name for name in ours if _differs(name, ours[name])]
        edited = [name for name in differing if Path(name).exists() and not _is_released_copy(name)]
        replaced = [name for name in differing if name not in edited]
        keeps_rules = bool({"Snakefile", "workflow/Snakefile"} & set(edited))
        if keeps_rules:
            replaced = [name for name in replaced if not name.startswith(_NEED_OUR_SNAKEFILE)]

        # A file comes after those that it needs, so that an interrupted upgrade leaves a folder that works.
        for name in sorted(replaced, key=lambda name: (name == "Snakefile", name.endswith(".yaml"))):
            write_bytes(Path(name), ours[name])
        merged = [name for name in edited if _carry_over(name)]

    for name in edited:
        if name in merged:
            click.echo(f"Upgraded {folder / name} with your changes. The earlier file is {name}{_BACKUP}.")
        else:
            click.echo(f"Kept {folder / name}, which you have edited.")
    if keeps_rules:
        click.echo(
            "The rules were kept with your Snakefile, and still work. To upgrade them, move your changes into "
            "config/rules/, delete the Snakefile, and run this command again."
        )
    click.echo(
        f"Wrote {len(replaced)} files of herbivory {__version__}. To see ours, run `herbivory init` elsewhere."
    )


def _carry_over(name: str) -> bool:
    """Bring an edited paper file or record of an earlier release up to date. Return whether it was one."""
    path = Path(name)
    earlier = path.read_bytes()
    if name == _RECORD and RULES_KEY not in (record := read_record(path)):
        write_bytes(Path(name + _BACKUP), earlier)
        write_record(renewed(record, read_record(shipped_files()[name])), path)
        return True
    if not (name.startswith(_PAPERS) and path.suffix == ".yaml" and (text := upgraded_text(path))):
        return False
    write_bytes(Path(name + _BACKUP), earlier)
    write_text(path, text)
    return True


def _is_released_copy(name: str) -> bool:
    """Whether this file of the current folder is as an earlier release wrote it."""
    known = [digests.get(name) for digests in json.loads(_RELEASED.read_bytes()).values()]
    return Path(name).is_file() and _digest(Path(name).read_bytes()) in known


def _differs(name: str, content: bytes) -> bool:
    """A file that is missing from the config was removed on purpose. A paper's Python goes with its file."""
    if not Path(name).is_file():
        if name.startswith(_PAPERS) and name.endswith(".py"):
            return Path(name).with_suffix(".yaml").is_file()
        return not name.startswith("config/")
    return _digest(Path(name).read_bytes()) != _digest(content)


def _digest(content: bytes) -> str:
    """Git may have changed the line ends."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
