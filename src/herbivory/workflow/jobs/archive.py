"""Pack the study into one file."""

import io
import tempfile
from pathlib import Path

from ruamel.yaml import YAML

from herbivory.archive.crate import describe
from herbivory.archive.package import write_archive
from herbivory.archive.wheels import fetch_wheels
from herbivory.errors import InputError
from herbivory.io.atomic import write_text
from herbivory.io.project import files_under, source_files
from herbivory.legacy.papers.merge import shipped_file
from herbivory.legacy.papers.rewrite import upgraded_text
from herbivory.model.load import yaml_files
from herbivory.workflow.tasks import RESULTS, read_json

# Runs and figures that the config no longer lists stay behind; what users' rules wrote comes along.
_MANAGED = ("papers/", "figures/", "sweeps/", "logs/")


def run(results: list[Path], sources: list[Path], contents: Path, code: Path, archive: Path) -> None:
    task, folder = read_json(contents), archive.parent
    study = Path(task["study"])
    files = source_files(study, Path(task["rules"]))
    files |= {_place_in(study, Path(path)): Path(path) for path in task["read"]}

    kept = {name: path for name, path in files_under(folder, ".").items() if not name.startswith(_MANAGED)}
    files |= {f"{RESULTS}/{name}": path for name, path in kept.items() if path != archive}
    for path in results:
        is_result = path.is_relative_to(folder)
        files[f"{RESULTS}/{path.relative_to(folder).as_posix()}" if is_result else path.as_posix()] = path

    with tempfile.TemporaryDirectory(dir=contents.parent) as name:
        scratch = Path(name)
        if task["settings"]:  # changed by --config, without which the archive would rebuild something else
            YAML().dump(task["settings"], text := io.StringIO())
            files["config/config.yaml"] = scratch / "config.yaml"
            files["config/config.yaml"].write_text(text.getvalue(), encoding="utf-8")
        files |= _upgraded_papers(study, scratch)
        if task["wheels"]:
            files |= {
                f"wheels/{wheel.name}": wheel for wheel in fetch_wheels(files["locks/run.txt"], scratch)
            }
        files["ro-crate-metadata.json"] = describe(
            files, read_json(folder / "provenance.json")["date"], scratch
        )
        write_archive(files, archive)


def _upgraded_papers(study: Path, scratch: Path) -> dict[str, Path]:
    """A paper file of release 1.0 needs today's beside the package, which in an archive it would replace."""
    files = {}
    for paper in yaml_files(study / "config" / "papers"):
        if text := upgraded_text(paper):
            write_text(scratch / paper.name, text)
            files[f"config/papers/{paper.name}"] = scratch / paper.name
            files[f"config/papers/{paper.stem}.py"] = shipped_file(paper.stem).with_suffix(".py")
    return files


def _place_in(study: Path, path: Path) -> str:
    """Of a file that the config points to."""
    if not path.is_relative_to(study) or ".." in path.relative_to(study).parts:
        raise InputError(
            f"{path}: the config uses this file, but an archive could not find it again. Copy it into "
            "config/, and name it by its relative path."
        )
    return path.relative_to(study).as_posix()
