"""What CITATION.cff says about a study."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from herbivory.io.document import Source, read_yaml

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi:)?(10\.\d{4,9}/\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class Author:
    name: str
    is_person: bool
    keys: dict[str, Any]  # as in the file


@dataclass(frozen=True)
class Citation:
    title: str
    abstract: str
    authors: list[Author]
    licences: list[str]  # SPDX identifiers, or the address of a licence
    version: str | None
    doi: str | None
    keywords: list[str]


def read_citation(path: Path) -> Citation:
    """All values are read as text, so that version 1.10 is not 1.1."""
    data, source = read_yaml(path, as_text=True)
    if not isinstance(data, dict):
        raise source.error((), "must be a mapping with `title`, `authors` and `license`.")
    licences = _listed(data.get("license") or data.get("license-url"))
    for key, value in (("title", data.get("title")), ("license", licences)):
        if not value:
            raise source.error((key,), "is needed for the archive. Add it.")
    return Citation(
        title=str(data["title"]),
        abstract=str(data.get("abstract") or data["title"]),
        authors=[
            _author(each, source.under("authors", n)) for n, each in enumerate(_listed(data.get("authors")))
        ],
        licences=list(map(str, licences)),
        version=data.get("version") or None,
        doi=_doi(data, source),
        keywords=list(map(str, _listed(data.get("keywords")))),
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] * bool(value)


def _author(keys: Any, source: Source) -> Author:
    if isinstance(keys, dict):
        parts = [keys.get(key) for key in ("given-names", "name-particle", "family-names", "name-suffix")]
        if person := " ".join(map(str, filter(None, parts))) or keys.get("alias"):
            return Author(str(keys.get("name") or person), not keys.get("name"), keys)
        if keys.get("name"):
            return Author(str(keys["name"]), False, keys)
    raise source.error((), "needs `given-names` and `family-names`, or the `name` of a group.")


def _doi(data: dict[str, Any], source: Source) -> str | None:
    listed = [each for each in _listed(data.get("identifiers")) if isinstance(each, dict)]
    text = data.get("doi") or next((each.get("value") for each in listed if each.get("type") == "doi"), None)
    if not text:
        return None
    if not (doi := _DOI.fullmatch(str(text))):
        key = "doi" if data.get("doi") else "identifiers"
        raise source.error((key,), f"'{text}' is not a DOI. Write one such as 10.5281/zenodo.1234567.")
    return doi[1]
