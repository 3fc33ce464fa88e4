"""Read the settings of a study: config/config.yaml, with what the command changes in it.

The settings come in layers. The file is at the bottom, each `--configfile` lies over it, and `--config` is on
top. Snakemake hands us the upper layers already merged, so they are read again one by one for the sole
purpose of naming the file and the line of a mistake.
"""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from herbivory.errors import InputError
from herbivory.io.document import Key, Source, read_yaml
from herbivory.io.schema import Section
from herbivory.model.schema import Formula
from herbivory.papers.counts import CountsFile
from herbivory.workflow.plan.request import Request

# A key of another workflow that is at least this similar to one of ours is taken for a misspelling of ours.
_MISSPELLING_SIMILARITY = 0.85

# The data of one layer of settings, and where it came from.
_Layer = tuple[Any, Source]


def _wrap_single_id(ids: Any) -> Any:
    """Let `papers: sun2014` stand for a list of one paper."""
    return [ids] if isinstance(ids, str) else ids


class Settings(Section):
    """The settings of the workflow: config/config.yaml."""

    papers: Annotated[list[str], BeforeValidator(_wrap_single_id)] | None = Field(
        None, description="The papers to build; by default all in config/papers."
    )
    parameters: dict[str, dict[str, Formula]] = Field(
        {}, description="Per paper, values that replace its own."
    )
    field_counts: CountsFile = Field(None, description="A CSV of year and density, for vaidya2008 Fig. 4.")
    wheels: bool = Field(False, description="Add the packages to the archive, so that it rebuilds offline.")


@dataclass(frozen=True)
class _LayeredSource(Source):
    """The origin of settings that were merged from several layers, which are listed from the bottom up."""

    layers: tuple[_Layer, ...] = ()

    def error(self, key: Key, message: str) -> InputError:
        """Blame the layer that has the longest part of the key, and of several such the uppermost."""
        key = self.prefix + key
        _, source = max(reversed(self.layers), key=lambda layer: _count_parts_present(layer[0], key))
        return source.error(key, message)


def read_settings(request: Request) -> tuple[Settings, Source]:
    """Return the settings in force, and a source that blames a mistake in them on the right layer.

    An override replaces the whole value of a key, except that `parameters` are replaced one by one.
    """
    path = request.config / "config.yaml"
    if path.exists():
        data, file_source = read_yaml(path, empty={})
    else:
        data, file_source = {}, Source(str(path))
    stored = Settings.check(data, file_source)

    source = _LayeredSource(layers=((data, file_source), *_read_upper_layers(request)))
    given = Settings.check(select_our_overrides(request), source)
    changes = {key: getattr(given, key) for key in given.model_fields_set}
    changes["parameters"] = {
        id: stored.parameters.get(id, {}) | given.parameters.get(id, {})
        for id in stored.parameters | given.parameters
    }
    return stored.model_copy(update=changes), source


def select_our_overrides(request: Request) -> dict[str, Any]:
    """Return the overrides that are meant for us.

    A module may be handed all the settings of the workflow that uses it. Of those, only our keys are kept,
    and their near misses, so that a misspelling is still refused.
    """
    if not request.is_module:
        return dict(request.overrides)
    ours = {}
    for key, value in request.overrides.items():
        if difflib.get_close_matches(str(key), Settings.model_fields, cutoff=_MISSPELLING_SIMILARITY):
            ours[key] = value
    return ours


def _read_upper_layers(request: Request) -> list[_Layer]:
    """Return the layers above config.yaml. The merged overrides come first, for keys of no other origin."""
    origin = "the module's config" if request.is_module else "--config"
    layers: list[_Layer] = [(request.overrides, Source(origin))]
    for path in request.configfiles:
        try:
            layers.append(read_yaml(path, empty={}))
        except InputError:
            # JSON, and the files of another workflow, need not follow our rules for YAML.
            if not request.is_module and path.suffix != ".json":
                raise
    layers.append((request.typed, Source("--config")))
    return layers


def _count_parts_present(data: Any, key: Key) -> int:
    """Return how many of the leading parts of a key are found in nested mappings."""
    if key and isinstance(data, Mapping) and key[0] in data:
        return 1 + _count_parts_present(data[key[0]], key[1:])
    return 0
