"""The command `herbivory schemas`: write JSON schemas, by which editors check and complete config files."""

import json
from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.io.schema import Section
from herbivory.model.schema import ModelFile
from herbivory.papers.schema import PaperFile
from herbivory.problem.schema import SweepFile
from herbivory.workflow.plan.settings import Settings

# The class that checks each kind of config file, by the name of its schema.
SCHEMAS: dict[str, type[Section]] = {
    "config": Settings,
    "model": ModelFile,
    "sweep": SweepFile,
    "paper": PaperFile,
}


def write_schemas(folder: Path) -> None:
    """Write a file <name>.json into `folder` for each kind of config file."""
    for name, section in SCHEMAS.items():
        schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | section.model_json_schema()
        write_text(folder / f"{name}.json", json.dumps(schema, indent=1) + "\n")
