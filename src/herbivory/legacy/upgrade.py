"""Replace the copies of our files in a folder of an earlier release. This is the work of `herbivory upgrade`.

A file is replaced only if the user has not edited it. To tell that, released_copies.json holds for each
release a digest of every file that its `herbivory init` wrote. An edited file is kept, with two exceptions:
the edits to a paper file of release 1.0, and to a record of release 1.0 or 1.1, are carried over into today's
form.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from herbivory.archive.record import RULES_KEY, read_record, write_record
from herbivory.io.atomic import write_bytes, write_text
from herbivory.io.project import files_under
from herbivory.legacy.papers.rewrite import upgrade_paper_text
from herbivory.legacy.records import renew_record

# A file into which edits were carried over is kept as it was under its name with this suffix.
BACKUP_SUFFIX = ".before-upgrade"

_RELEASED_COPIES = Path(__file__).with_name("released_copies.json")
_DIGEST_LENGTH = 16  # So many hexadecimal digits are ample to tell an edit.
_SNAKEFILES = ("Snakefile", "workflow/Snakefile")
# Today's versions of these files work only with today's Snakefiles.
_NEED_TODAYS_SNAKEFILE = ("workflow/Snakefile", "workflow/rules/")
_PAPERS = "config/papers/"
_RECORD = "config/record.json"


@dataclass(frozen=True)
class Upgrade:
    """What an upgrade did. Files are named by their paths within the folder.

    Attributes:
        written: The files that were replaced or added.
        edited: The files that the user has edited.
        merged: Those of the edited files whose edits were carried over. The others were left alone.
        kept_rules: Whether all rules were left alone, because the user has edited a Snakefile.
    """

    written: list[str]
    edited: list[str]
    merged: list[str]
    kept_rules: bool


def upgrade_current_folder(shipped: Mapping[str, Path]) -> Upgrade:
    """Bring the copies in the current folder up to date.

    Args:
        shipped: The files that `herbivory init` copies today, by their paths within a folder.
    """
    releases = json.loads(_RELEASED_COPIES.read_bytes())
    to_write = []
    edited = []
    for name, todays in shipped.items():
        path = Path(name)
        if path.is_file():
            digest = _digest_file(path)
            if digest == _digest_file(todays):
                continue
            is_as_released = any(digests.get(name) == digest for digests in releases.values())
            if is_as_released:
                to_write.append(name)
            else:
                edited.append(name)
        elif _is_wanted_if_missing(name):
            if path.exists():  # The user has put a folder in its place.
                edited.append(name)
            else:
                to_write.append(name)

    kept_rules = any(name in edited for name in _SNAKEFILES)
    if kept_rules:
        to_write = [name for name in to_write if not name.startswith(_NEED_TODAYS_SNAKEFILE)]

    # Each file comes after those that it needs, so that an interrupted upgrade leaves a folder that works:
    # a paper file after its Python, and the Snakefile after everything else.
    for name in sorted(to_write, key=lambda name: (name == "Snakefile", name.endswith(".yaml"))):
        write_bytes(Path(name), shipped[name].read_bytes())

    merged = []
    for name in edited:
        if _carry_over_edits(name, shipped[name]):
            merged.append(name)
    return Upgrade(written=to_write, edited=edited, merged=merged, kept_rules=kept_rules)


def _is_wanted_if_missing(name: str) -> bool:
    """Return whether to add a file that the folder lacks.

    One that is missing from the config was removed on purpose. The exception is a paper's Python, which
    release 1.0 did not copy, and which is wanted wherever its paper file is.
    """
    if name.startswith(_PAPERS) and name.endswith(".py"):
        return Path(name).with_suffix(".yaml").is_file()
    return not name.startswith("config/")


def _carry_over_edits(name: str, todays: Path) -> bool:
    """Back up and rewrite an edited paper file or record of an old form. Return whether it was one."""
    path = Path(name)
    if name == _RECORD:
        record = read_record(path)
        # Only the records of releases 1.0 and 1.1 lack this entry.
        if RULES_KEY not in record:
            _back_up(path)
            write_record(renew_record(record, read_record(todays)), path)
            return True
    elif name.startswith(_PAPERS) and path.suffix == ".yaml":
        text = upgrade_paper_text(path)
        if text is not None:
            _back_up(path)
            write_text(path, text)
            return True
    return False


def _back_up(path: Path) -> None:
    write_bytes(path.with_name(path.name + BACKUP_SUFFIX), path.read_bytes())


def _digest_file(path: Path) -> str:
    """Return a digest that ignores the style of line ends, since git may have changed that."""
    content = path.read_bytes().replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


def add_release(version: str, folder: Path) -> None:
    """Enter a release in released_copies.json. This is for maintainers, once at each release.

    Args:
        version: The release, such as "1.2.0".
        folder: A folder that `herbivory init` of that release has just made.
    """
    releases = json.loads(_RELEASED_COPIES.read_bytes())
    files = files_under(folder, ".")
    releases[version] = {name: _digest_file(files[name]) for name in sorted(files)}
    write_text(_RELEASED_COPIES, json.dumps(releases, indent=1) + "\n")
