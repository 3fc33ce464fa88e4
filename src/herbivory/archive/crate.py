"""RO-Crate metadata, by which repositories and search engines understand an archive."""

import importlib.metadata
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from herbivory.archive.citation import Author, Citation, read_citation
from herbivory.io.digest import checksum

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
_PERSON = {
    "given-names": "givenName",
    "family-names": "familyName",
    "email": "email",
}  # their names, and ours


def describe(files: Mapping[str, Path], date: str, folder: Path) -> Path:
    """Write the metadata of these files into `folder`. What it says of the whole is from CITATION.cff."""
    crate = ROCrate()
    crate.datePublished = date
    _cite(crate, read_citation(files["CITATION.cff"]))
    for name, path in sorted(files.items()):
        facts = {"contentSize": str(path.stat().st_size), "sha256": checksum(path)}
        facts |= {"encodingFormat": _FORMATS[path.suffix]} if path.suffix in _FORMATS else {}
        if name == "Snakefile":
            version = importlib.metadata.version("snakemake")
            crate.add_workflow(
                path, name, main=True, lang="snakemake", lang_version=version, properties=facts
            )
        else:
            crate.add_file(path, name, properties=facts)
    metadata = folder / "ro-crate-metadata.json"
    metadata.write_text(json.dumps(crate.metadata.generate(), indent=1, sort_keys=True), encoding="utf-8")
    return metadata


def _cite(crate: ROCrate, citation: Citation) -> None:
    crate.name = citation.title
    crate.description = citation.abstract
    licences = [_licence(crate, name) for name in citation.licences]
    crate.license = licences if len(licences) > 1 else licences[0]
    optional = {
        "author": [_author(crate, author, number) for number, author in enumerate(citation.authors, 1)],
        "version": citation.version,
        "identifier": citation.doi and f"https://doi.org/{citation.doi}",
        "keywords": ", ".join(citation.keywords),
    }
    for key, value in optional.items():
        if value:
            crate.root_dataset[key] = value


def _licence(crate: ROCrate, name: str) -> Any:
    address = name if "://" in name else f"https://spdx.org/licenses/{quote(name)}"
    return crate.add(ContextEntity(crate, address, {"@type": "CreativeWork", "name": name}))


def _author(crate: ROCrate, author: Author, number: int) -> Any:
    keys = author.keys
    facts = {"@type": "Person" if author.is_person else "Organization", "name": author.name}
    facts |= {ours: keys[theirs] for theirs, ours in _PERSON.items() if keys.get(theirs)}
    orcid = keys.get("orcid") and f"https://orcid.org/{str(keys['orcid']).rpartition('/')[2]}"
    entity = crate.add(ContextEntity(crate, orcid or f"#author-{number}", facts))
    if place := keys.get("affiliation"):
        organisation = {"@type": "Organization", "name": str(place)}
        entity["affiliation"] = crate.add(ContextEntity(crate, f"#{quote(str(place))}", organisation))
    return entity
