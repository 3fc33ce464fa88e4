"""Pack the study into one file."""

import io
import tempfile
from pathlib import Path

from ruamel.yaml import YAML

from herbivory.archive.crate import describe
from herbivory.archive.package import write_archive
from herbivory.archive.wheels import fetch_wheels
from herbivory.errors import InputError
from herbivory.files.project import files_under, source_files
from herbivory.workflow.plan import RESULTS, read_ticket


def run(results: list[Path], sources: list[Path], contents: Path, code: Path, archive: Path) -> None:
    task, files = read_ticket(contents), source_files()
    for path in map(Path, task["read"]):
        if path.is_absolute() or ".." in path.parts:
            raise InputError(
                f"{path}: the config uses this file, but an archive could not find it again. Copy it into "
                "config/, and name it by its relative path."
            )
        files[path.as_posix()] = path
    # Runs and figures that the config no longer lists stay behind; what users' rules wrote comes along.
    managed = tuple(f"{RESULTS}/{name}" for name in ("papers/", "figures/", "sweeps/", "logs/", archive.name))
    files |= {
        name: path for name, path in files_under(Path(), str(RESULTS)).items() if not name.startswith(managed)
    }
    files |= {path.as_posix(): path for path in results}
    with tempfile.TemporaryDirectory(dir=contents.parent) as name:
        scratch = Path(name)
        if task["settings"]:  # changed by --config, without which the archive would rebuild something else
            YAML().dump(task["settings"], text := io.StringIO())
            files["config/config.yaml"] = scratch / "config.yaml"
            files["config/config.yaml"].write_text(text.getvalue(), encoding="utf-8")
        if task["wheels"]:
            files |= {
                f"wheels/{wheel.name}": wheel for wheel in fetch_wheels(files["locks/run.txt"], scratch)
            }
        files["ro-crate-metadata.json"] = describe(
            files, read_ticket(RESULTS / "provenance.json")["date"], scratch
        )
        write_archive(files, archive)
