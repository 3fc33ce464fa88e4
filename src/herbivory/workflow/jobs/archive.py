"""The job that packs a study into one zip file, from which it can be rebuilt.

This module decides what goes in: our package, the rules, the config with the files that it points to, the
results, and on request the wheels of all packages. The package `archive` describes and writes the file.
Throughout, files are held in dictionaries from their name in the archive to their path on disk.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from herbivory.archive.crate import write_crate_metadata
from herbivory.archive.zip_file import write_archive
from herbivory.errors import InputError, RunError
from herbivory.io.project import files_under, source_files
from herbivory.legacy.papers.rewrite import write_upgraded_papers
from herbivory.workflow.tasks import RESULTS, read_json

# From these folders of the results, only the present targets are packed. So runs and figures that the config
# no longer lists stay behind. All other files come along, since the user's own rules may have written them.
_FOLDERS_OF_OUR_RULES = ("papers/", "figures/", "sweeps/", "logs/")


def run(results: list[Path], sources: list[Path], contents: Path, code: Path, archive: Path) -> None:
    """Write the archive.

    Args:
        results: The targets of the build.
        sources: The files of the package, the rules and the config. They only make the job rerun on an edit.
        contents: The task, with the folders of the study and the settings in force.
        code: The job's fingerprint.
        archive: The zip file to write, in the folder of the results.
    """
    task = read_json(contents)
    study = Path(task["study"])
    files = source_files(study, Path(task["rules"]))
    for path in map(Path, task["read"]):
        files[_name_within_study(path, study)] = path
    files |= _select_results(results, archive)

    with tempfile.TemporaryDirectory(dir=contents.parent) as name:
        scratch = Path(name)
        # The command has overridden some settings, without which the archive would rebuild something else.
        if task["settings"]:
            files["config/config.yaml"] = _write_settings(task["settings"], scratch)
        files |= write_upgraded_papers(study, scratch)
        if task["wheels"]:
            for wheel in _fetch_wheels(files["locks/run.txt"], scratch):
                files[f"wheels/{wheel.name}"] = wheel
        date = read_json(archive.parent / "provenance.json")["date"]
        files["ro-crate-metadata.json"] = write_crate_metadata(files, date, scratch)
        write_archive(files, archive)


def _name_within_study(path: Path, study: Path) -> str:
    """Return the name in the archive of a file that the config points to. It must lie inside the study."""
    if not path.is_relative_to(study) or ".." in path.relative_to(study).parts:
        raise InputError(
            f"{path}: the config uses this file, but an archive could not find it again. Copy it into "
            "config/, and name it by its relative path."
        )
    return path.relative_to(study).as_posix()


def _select_results(targets: list[Path], archive: Path) -> dict[str, Path]:
    """Return the targets of the build, and whatever else the user's rules have left among the results."""
    folder = archive.parent
    files = {}
    for name, path in files_under(folder, ".").items():
        if path != archive and not name.startswith(_FOLDERS_OF_OUR_RULES):
            files[f"{RESULTS}/{name}"] = path
    for path in targets:
        if path.is_relative_to(folder):
            files[f"{RESULTS}/{path.relative_to(folder).as_posix()}"] = path
        else:
            files[path.as_posix()] = path
    return files


def _write_settings(settings: dict[str, Any], folder: Path) -> Path:
    """Write a config.yaml with these settings into `folder`, and return its path."""
    text = io.StringIO()
    YAML().dump(settings, text)
    path = folder / "config.yaml"
    path.write_text(text.getvalue(), encoding="utf-8")
    return path


def _fetch_wheels(lock: Path, folder: Path) -> list[Path]:
    """Fetch the packages of a lock file into `folder` as wheels, with which the archive installs offline.

    The wheels are those for this platform and this version of Python.
    """
    options = ["--quiet", "--require-hashes", "-r", str(lock), "-w", str(folder)]
    pip = subprocess.run([sys.executable, "-m", "pip", "wheel", *options], capture_output=True, text=True)
    if pip.returncode:
        cause = pip.stderr.strip().splitlines()[-1]
        raise RunError(
            f"pip could not fetch the wheels ({cause}). Check that pip is installed "
            "and the network is up, or leave out wheels=true."
        )
    return sorted(folder.glob("*.whl"))
