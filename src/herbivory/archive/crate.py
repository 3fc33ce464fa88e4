"""RO-Crate metadata, by which repositories and search engines understand an archive."""

import json
from collections.abc import Mapping
from pathlib import Path

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from herbivory.files.digest import checksum
from herbivory.files.document import read_yaml
from herbivory.version import __version__

_FORMATS = {
    ".nc": "application/x-netcdf",
    ".csv": "text/csv",
    ".png": "image/png",
    ".pdf": "application/pdf",
    ".html": "text/html",
    ".json": "application/json",
    ".yaml": "application/yaml",
    ".whl": "application/zip",
}


def describe(files: Mapping[str, Path], date: str, folder: Path) -> Path:
    """Write the metadata of these files into `folder`. The title and licence are those of CITATION.cff."""
    citation, source = read_yaml(files["CITATION.cff"])
    for key in ("title", "license"):
        if key not in citation:
            raise source.error((key,), "is needed for the archive. Add it.")
    crate = ROCrate()
    crate.name, crate.description = citation["title"], citation.get("abstract", citation["title"])
    crate.datePublished, crate.root_dataset["version"] = date, __version__
    licence = citation["license"]
    crate.license = crate.add(
        ContextEntity(
            crate, f"https://spdx.org/licenses/{licence}", {"@type": "CreativeWork", "name": licence}
        )
    )
    for name, path in sorted(files.items()):
        facts = {"contentSize": str(path.stat().st_size), "sha256": checksum(path)}
        facts |= {"encodingFormat": _FORMATS[path.suffix]} if path.suffix in _FORMATS else {}
        if name == "Snakefile":
            crate.add_workflow(path, name, main=True, lang="snakemake", properties=facts)
        else:
            crate.add_file(path, name, properties=facts)
    metadata = folder / "ro-crate-metadata.json"
    metadata.write_text(json.dumps(crate.metadata.generate(), indent=1, sort_keys=True), encoding="utf-8")
    return metadata
