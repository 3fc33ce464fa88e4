"""Receipts, by which each result knows the inputs that it was made from.

Snakemake takes a result for fresh if it is newer than its inputs. But a copy, a clone or an unzipped folder
has new times, and a clock may be wrong. So every job leaves a *receipt* in the work folder, with a checksum of
each of its inputs and outputs. A result is *stale* if one of its inputs is no longer what its receipt says, or
is stale itself. `plan/snakefile.py` has stale results built again, and `herbivory verify` refuses them.

Receipts name a file by its path within the results, so that they hold wherever that folder is moved. A file
outside the results, which only the archive reads, is named by a path that starts with two dots.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from herbivory.io.atomic import write_text
from herbivory.io.digest import checksum, digest
from herbivory.workflow.tasks import WORK, json_text, read_json

_WORK = Path(WORK).name
_RECEIPTS = f"{_WORK}/receipts"

# `inputs` has the checksum of each input, and `outputs` the checksum and the size of each output. Both are
# by the name of the file. An output has None until its job has finished.
Receipt = dict[str, Any]


@contextlib.contextmanager
def leaving_receipt(inputs: list[Path], outputs: list[Path]) -> Iterator[None]:
    """Write the receipt of the job that runs within this block.

    Before the job starts, its receipt is replaced by one that fits no file. So a job that is interrupted
    between writing its result and its receipt leaves a stale result, and never one with a false receipt.
    """
    results = _find_results_folder(inputs)
    if results is None or not outputs:
        yield  # The job that writes the tasks reads none, and needs no receipt.
        return

    names = {path: _name_within(results, path) for path in (*inputs, *outputs)}
    file = results / _RECEIPTS / f"{digest(names[outputs[0]])}.json"
    unfinished = {"inputs": {}, "outputs": {names[path]: None for path in outputs}}
    write_text(file, json_text(unfinished))
    input_checksums = {names[path]: checksum(path) for path in inputs if path.is_file()}
    yield
    made = {names[path]: {"checksum": checksum(path), "size": path.stat().st_size} for path in outputs}
    write_text(file, json_text({"inputs": input_checksums, "outputs": made}))


def _find_results_folder(inputs: list[Path]) -> Path | None:
    """Return the folder above the work folder in which a job's tasks lie."""
    for path in inputs:
        for folder in path.parents:
            if folder.name == _WORK:
                return folder.parent
    return None


def _name_within(results: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, results)).as_posix()
    except ValueError:  # On Windows, the file may be on another drive.
        return path.absolute().as_posix()


class Audit:
    """Tells which results are stale, given the tasks that the present config and code call for."""

    def __init__(self, results: Path, tasks: Mapping[str, str], *, config_only: bool = False) -> None:
        """Read all receipts.

        Args:
            results: The folder of the results.
            tasks: The text of each task, by its path within the work folder.
            config_only: Whether to ask only if a result was made from this config. A change of our code, of
                a package or of the result itself then does not count.
        """
        self._results = results
        self._config_only = config_only
        self._task_checksums = {
            f"{_WORK}/{name}": hashlib.sha256(text.encode()).hexdigest() for name, text in tasks.items()
        }
        self._receipts: dict[str, Receipt] = {}
        for file in sorted((results / _RECEIPTS).glob("*.json")):
            # A damaged receipt counts as missing.
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                receipt = read_json(file)
                self._receipts |= dict.fromkeys(receipt["outputs"], receipt)
        self._verdicts: dict[str, bool] = {}

    def find_stale(self, expected: Iterable[str]) -> list[str]:
        """Return the existing files that must be built again, by their names within the results.

        Args:
            expected: Files that one of our jobs makes. Any of them that has no receipt is stale, since
                nothing is known of its origin.
        """
        known = {*expected, *self._receipts}
        for receipt in self._receipts.values():
            known |= {name for name in receipt["inputs"] if name.startswith(f"{_WORK}/")}
        known -= self._task_checksums.keys()
        return sorted(name for name in known if (self._results / name).is_file() and not self.is_fresh(name))

    def has_receipt(self, name: str) -> bool:
        """Tell whether any receipt lists a file among its outputs, even that of an unfinished job."""
        return name in self._receipts

    def is_fresh(self, name: str) -> bool:
        """Tell whether a result was made from the present tasks, through all steps in between."""
        if name not in self._verdicts:
            receipt = self._receipts.get(name)
            self._verdicts[name] = (
                receipt is not None
                and self._is_intact(name, receipt["outputs"][name])
                and all(self._is_same_input(*each) for each in receipt["inputs"].items())
            )
        return self._verdicts[name]

    def _is_intact(self, name: str, made: dict[str, Any] | None) -> bool:
        if made is None:
            return False
        path = self._results / name
        if not path.is_file():
            return True  # To delete a result casts no doubt on those that were made from it.
        # The size tells a file that was cut short. To read all results would slow down every start.
        return self._config_only or bool(path.stat().st_size == made["size"])

    def _is_same_input(self, name: str, recorded: str) -> bool:
        if self._config_only and Path(name).parent.name == "code":
            return True  # The tasks in a folder of that name are the fingerprints of the jobs' code.
        if name in self._task_checksums:
            return self._task_checksums[name] == recorded
        if name in self._receipts:
            return self.is_fresh(name) and self._receipts[name]["outputs"][name]["checksum"] == recorded
        if name.startswith(f"{_WORK}/"):
            return False  # It is a task that the config no longer has, or a file of unknown origin.
        # It is a source file, or the result of a user's rule.
        path = self._results / name
        return path.is_file() and checksum(path) == recorded
