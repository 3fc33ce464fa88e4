"""Describe an archive in RO-Crate metadata, by which repositories and search engines understand it.

RO-Crate (https://www.researchobject.org/ro-crate/) is a JSON file that lists the files of a piece of research
in the vocabulary of schema.org. What it says about the whole, such as the title, the authors and the licence,
comes from the study's CITATION.cff, a YAML file in the Citation File Format. The first half of this module
reads that file, and the second half writes the metadata.
"""

import importlib.metadata
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from herbivory.io.digest import checksum
from herbivory.io.document import Source, read_yaml

# A DOI may be written bare, with "doi:" or as a URL. The group is the bare one.
_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi:)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
# The keys of CITATION.cff that make up a person's name, in their order.
_NAME_PARTS = ("given-names", "name-particle", "family-names", "name-suffix")
# For some keys of an author in CITATION.cff, the property of schema.org that takes their value.
_AUTHOR_PROPERTIES = {"given-names": "givenName", "family-names": "familyName", "email": "email"}
_MEDIA_TYPES = {
    ".nc": "application/x-netcdf",
    ".csv": "text/csv",
    ".png": "image/png",
    ".pdf": "application/pdf",
    ".html": "text/html",
    ".json": "application/json",
    ".yaml": "application/yaml",
    ".whl": "application/zip",
}


@dataclass(frozen=True)
class Author:
    """One author of a study.

    Attributes:
        name: The full name.
        is_person: Whether it is a person, as opposed to a group or an institution.
        keys: The author's entry as it stands in CITATION.cff.
    """

    name: str
    is_person: bool
    keys: dict[str, Any]


@dataclass(frozen=True)
class Citation:
    """What CITATION.cff says about a study.

    Attributes:
        title: The title.
        abstract: The abstract, or the title if there is none.
        authors: The authors in their order.
        licences: At least one SPDX identifier, or the address of a licence.
        version: The version, if one is given.
        doi: The bare DOI, such as 10.5281/zenodo.1234567, if one is given.
        keywords: The keywords, if any.
    """

    title: str
    abstract: str
    authors: list[Author]
    licences: list[str]
    version: str | None
    doi: str | None
    keywords: list[str]


def read_citation(path: Path) -> Citation:
    """Read a CITATION.cff, and refuse one that lacks what an archive needs."""
    # All values are read as text, so that version 1.10 does not become 1.1.
    data, source = read_yaml(path, as_text=True)
    if not isinstance(data, dict):
        raise source.error((), "must be a mapping with `title`, `authors` and `license`.")
    licences = _as_list(data.get("license") or data.get("license-url"))
    for key, value in (("title", data.get("title")), ("license", licences)):
        if not value:
            raise source.error((key,), "is needed for the archive. Add it.")

    authors = []
    for index, keys in enumerate(_as_list(data.get("authors"))):
        authors.append(_read_author(keys, source.under("authors", index)))
    return Citation(
        title=str(data["title"]),
        abstract=str(data.get("abstract") or data["title"]),
        authors=authors,
        licences=[str(licence) for licence in licences],
        version=data.get("version") or None,
        doi=_read_doi(data, source),
        keywords=[str(keyword) for keyword in _as_list(data.get("keywords"))],
    )


def _as_list(value: Any) -> list[Any]:
    """Return the entries of a key that may hold a list, a single value or nothing."""
    if isinstance(value, list):
        return value
    return [value] if value else []


def _read_author(keys: Any, source: Source) -> Author:
    """Read one entry of `authors`. In this format a group has a `name`, and a person has its parts."""
    if isinstance(keys, dict):
        if keys.get("name"):
            return Author(str(keys["name"]), is_person=False, keys=keys)
        full_name = " ".join(str(keys[part]) for part in _NAME_PARTS if keys.get(part))
        name = full_name or keys.get("alias")
        if name:
            return Author(str(name), is_person=True, keys=keys)
    raise source.error((), "needs `given-names` and `family-names`, or the `name` of a group.")


def _read_doi(data: dict[str, Any], source: Source) -> str | None:
    """Return the bare DOI from the key `doi`, or else from the first of the `identifiers` that is one."""
    key = "doi"
    text = data.get("doi")
    if not text:
        key = "identifiers"
        for identifier in _as_list(data.get("identifiers")):
            if isinstance(identifier, dict) and identifier.get("type") == "doi":
                text = identifier.get("value")
                break
    if not text:
        return None
    doi = _DOI.fullmatch(str(text))
    if not doi:
        raise source.error((key,), f"'{text}' is not a DOI. Write one such as 10.5281/zenodo.1234567.")
    return doi[1]


def write_crate_metadata(files: Mapping[str, Path], date: str, folder: Path) -> Path:
    """Write the file ro-crate-metadata.json, and return its path.

    Args:
        files: The path of each file by its name in the archive. CITATION.cff must be among them.
        date: The date of the build, in ISO format.
        folder: Where to write.
    """
    crate = ROCrate()
    crate.datePublished = date
    _add_citation(crate, read_citation(files["CITATION.cff"]))
    for name, path in sorted(files.items()):
        _add_file(crate, name, path)
    metadata = folder / "ro-crate-metadata.json"
    metadata.write_text(json.dumps(crate.metadata.generate(), indent=1, sort_keys=True), encoding="utf-8")
    return metadata


def _add_file(crate: ROCrate, name: str, path: Path) -> None:
    """List a file with its size and checksum. The Snakefile is marked as the main workflow."""
    properties = {"contentSize": str(path.stat().st_size), "sha256": checksum(path)}
    if path.suffix in _MEDIA_TYPES:
        properties["encodingFormat"] = _MEDIA_TYPES[path.suffix]
    if name == "Snakefile":
        version = importlib.metadata.version("snakemake")
        crate.add_workflow(
            path, name, main=True, lang="snakemake", lang_version=version, properties=properties
        )
    else:
        crate.add_file(path, name, properties=properties)


def _add_citation(crate: ROCrate, citation: Citation) -> None:
    """Describe the archive as a whole."""
    crate.name = citation.title
    crate.description = citation.abstract
    licences = [_add_licence(crate, name) for name in citation.licences]
    if len(licences) == 1:
        crate.license = licences[0]
    else:
        crate.license = licences

    whole = crate.root_dataset
    if citation.authors:
        numbered = enumerate(citation.authors, start=1)
        whole["author"] = [_add_author(crate, author, number) for number, author in numbered]
    if citation.version:
        whole["version"] = citation.version
    if citation.doi:
        whole["identifier"] = f"https://doi.org/{citation.doi}"
    keywords = ", ".join(citation.keywords)
    if keywords:
        whole["keywords"] = keywords


def _add_licence(crate: ROCrate, name: str) -> Any:
    """Add and return the entity of a licence, which is named by its address or its SPDX identifier."""
    address = name
    if "://" not in name:
        address = f"https://spdx.org/licenses/{quote(name)}"
    return crate.add(ContextEntity(crate, address, {"@type": "CreativeWork", "name": name}))


def _add_author(crate: ROCrate, author: Author, number: int) -> Any:
    """Add and return the entity of an author, which is identified by its ORCID or else by its number."""
    keys = author.keys
    properties = {"@type": "Person" if author.is_person else "Organization", "name": author.name}
    for key, schema_property in _AUTHOR_PROPERTIES.items():
        if keys.get(key):
            properties[schema_property] = keys[key]

    identifier = f"#author-{number}"
    if keys.get("orcid"):
        # It may be written bare or as a URL.
        orcid = str(keys["orcid"]).rpartition("/")[2]
        identifier = f"https://orcid.org/{orcid}"
    entity = crate.add(ContextEntity(crate, identifier, properties))

    if keys.get("affiliation"):
        place = str(keys["affiliation"])
        organisation = ContextEntity(crate, f"#{quote(place)}", {"@type": "Organization", "name": place})
        entity["affiliation"] = crate.add(organisation)
    return entity
