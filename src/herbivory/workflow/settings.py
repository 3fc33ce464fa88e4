"""config/config.yaml, with what `--config` changes in it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from herbivory.files.document import Source, read_yaml
from herbivory.files.schema import Section
from herbivory.model.schema import Formula

CONFIG = Path("config")


class Settings(Section):
    """The settings of the workflow: config/config.yaml."""

    papers: (
        Annotated[list[str], BeforeValidator(lambda ids: [ids] if isinstance(ids, str) else ids)] | None
    ) = Field(None, description="The papers to build; by default all in config/papers.")
    parameters: dict[str, dict[str, Formula]] = Field(
        {}, description="Per paper, values that replace its own."
    )
    field_counts: str | None = Field(None, description="A CSV of year and density, for vaidya2008 Fig. 4.")
    wheels: bool = Field(False, description="Add the packages to the archive, so that it rebuilds offline.")


def read_settings(overrides: Mapping[str, Any]) -> tuple[Settings, dict[str, Source]]:
    """The settings, and for each key where it was set."""
    path = CONFIG / "config.yaml"
    data, source = read_yaml(path, empty={}) if path.exists() else ({}, Source(str(path)))
    stored, given = Settings.check(data, source), Settings.check(overrides, Source("--config"))
    changed = {key: getattr(given, key) for key in given.model_fields_set}
    papers = stored.parameters | given.parameters
    changed["parameters"] = {
        id: stored.parameters.get(id, {}) | given.parameters.get(id, {}) for id in papers
    }
    sources = {key: Source("--config") if key in overrides else source for key in Settings.model_fields}
    return stored.model_copy(update=changed), {key: source.under(key) for key, source in sources.items()}
