"""config/config.yaml, with what `--configfile` and `--config` change in it."""

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from herbivory.errors import InputError
from herbivory.io.document import Key, Source, read_yaml
from herbivory.io.schema import Section
from herbivory.model.schema import Formula
from herbivory.papers.counts import CountsFile
from herbivory.workflow.plan.request import Request

_MISSPELT = 0.85  # the least likeness to a key of ours at which another workflow's key is taken for a slip

Layer = tuple[Any, Source]


class Settings(Section):
    """The settings of the workflow: config/config.yaml."""

    papers: (
        Annotated[list[str], BeforeValidator(lambda ids: [ids] if isinstance(ids, str) else ids)] | None
    ) = Field(None, description="The papers to build; by default all in config/papers.")
    parameters: dict[str, dict[str, Formula]] = Field(
        {}, description="Per paper, values that replace its own."
    )
    field_counts: CountsFile = Field(None, description="A CSV of year and density, for vaidya2008 Fig. 4.")
    wheels: bool = Field(False, description="Add the packages to the archive, so that it rebuilds offline.")


@dataclass(frozen=True)
class _Layers(Source):
    """Sources that lie over one another. An error is blamed on the last one that has most of its key."""

    layers: tuple[Layer, ...] = ()

    def error(self, key: Key, message: str) -> InputError:
        key = self.prefix + key
        _, source = max(reversed(self.layers), key=lambda layer: _depth(layer[0], key))
        return source.error(key, message)


def read_settings(request: Request) -> tuple[Settings, Source]:
    path = request.config / "config.yaml"
    data, source = read_yaml(path, empty={}) if path.exists() else ({}, Source(str(path)))
    stored = Settings.check(data, source)

    layers = _Layers(layers=((data, source), *_overriding_layers(request)))
    given = Settings.check(our_overrides(request), layers)
    changed = {key: getattr(given, key) for key in given.model_fields_set}
    papers = stored.parameters | given.parameters
    changed["parameters"] = {
        id: stored.parameters.get(id, {}) | given.parameters.get(id, {}) for id in papers
    }
    return stored.model_copy(update=changed), layers


def our_overrides(request: Request) -> dict[str, Any]:
    """A module may be handed all the settings of the workflow that uses it."""
    return {
        key: value
        for key, value in request.overrides.items()
        if not request.is_module
        or difflib.get_close_matches(str(key), Settings.model_fields, cutoff=_MISSPELT)
    }


def _overriding_layers(request: Request) -> Iterator[Layer]:
    yield request.overrides, Source("the module's config" if request.is_module else "--config")
    for path in request.configfiles:
        try:
            yield read_yaml(path, empty={})
        except InputError:
            if not request.is_module and path.suffix != ".json":  # those are not ours to judge as YAML
                raise
    yield request.typed, Source("--config")


def _depth(data: Any, key: Key) -> int:
    """How many parts of the key the data has."""
    if key and isinstance(data, Mapping) and key[0] in data:
        return 1 + _depth(data[key[0]], key[1:])
    return 0
