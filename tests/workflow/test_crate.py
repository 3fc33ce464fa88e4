import json
from pathlib import Path

import pytest
import rocrate
from studies import ROOT, tool

from herbivory import InputError
from herbivory.archive.crate import write_crate_metadata

CITATION = """
title: Made-up study
version: 1.10
identifiers: [{type: doi, value: 10.5281/zenodo.1234567}]
license: [MIT, CC-BY-4.0]
authors:
  - {given-names: Given, name-particle: van, family-names: Family, affiliation: A Lab, orcid: "https://orcid.org/0000-0000-0000-0000"}
  - name: A Group
"""


def graph(folder, citation):
    (folder / "CITATION.cff").write_text(citation)
    metadata = write_crate_metadata(
        {"CITATION.cff": folder / "CITATION.cff", "Snakefile": ROOT / "Snakefile"}, "2026-01-01", folder
    )
    return {entity["@id"]: entity for entity in json.loads(metadata.read_text())["@graph"]}


def test_the_users_citation_reaches_the_crate(tmp_path):
    root = (entities := graph(tmp_path, CITATION))["./"]
    person, group = (entities[author["@id"]] for author in root["author"])
    assert (root["version"], root["identifier"]) == ("1.10", "https://doi.org/10.5281/zenodo.1234567")
    assert [entities[licence["@id"]]["name"] for licence in root["license"]] == ["MIT", "CC-BY-4.0"]
    assert (person["@id"], person["name"]) == ("https://orcid.org/0000-0000-0000-0000", "Given van Family")
    assert entities[person["affiliation"]["@id"]]["name"] == "A Lab" and group["@type"] == "Organization"
    assert entities[entities["Snakefile"]["programmingLanguage"]["@id"]]["version"]


@pytest.mark.parametrize(
    "old, new, message",
    [("10.5281/", "", ":4: identifiers: .*not a DOI"), ("name: A Group", "A Group", ":8: authors.1: needs")],
)
def test_a_mistake_in_it_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        graph(tmp_path, CITATION.replace(old, new))


def test_the_archive_passes_roc_validator(study):
    study.write("CITATION.cff", CITATION)
    study.build("archive")
    context = Path(rocrate.__file__).parent / "data/ro-crate.jsonld"
    validator = tool("python"), Path(__file__).with_name("validate_crate.py"), context, "-y", "validate"
    options = "--no-paging", "--cache-path", "cache", "-f", "json", "-o", "checks.json"
    study.run(*validator, *options, "results/archive.zip")
    checks = json.loads((study / "checks.json").read_text())
    assert checks["passed"] and not checks["issues"]
