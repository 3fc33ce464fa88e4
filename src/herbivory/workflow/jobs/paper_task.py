"""What the jobs of a paper read from their tasks."""

import contextlib
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import xarray as xr

from herbivory.errors import InputError
from herbivory.io.document import Source, read_yaml
from herbivory.io.text import read_text
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.papers.access import Paper
from herbivory.papers.claims.values import Values
from herbivory.papers.findings import as_values
from herbivory.papers.inputs import read_inputs
from herbivory.papers.quantities.exact import parameter_values
from herbivory.papers.quantities.schema import Quantity
from herbivory.papers.script import Result, call

_PATHS = ("file", "script")  # they depend on where the study is, so no result holds them


class PaperTask(dict[str, Any]):
    @cached_property
    def model(self) -> Model:
        return load_model(self["model"])

    @cached_property
    def source(self) -> Source:
        """A task holds no line numbers, or a new comment would rerun it."""
        with contextlib.suppress(InputError):
            return _source(path := Path(self["file"]), read_text(path))
        return Source(self["file"])

    @property
    def quantities(self) -> dict[str, Quantity]:
        """Each comes after those that it uses."""
        return {name: Quantity.model_validate(keys) for name, keys in self["quantities"].items()}

    @property
    def portable(self) -> dict[str, Any]:
        return {key: value for key, value in self.items() if key not in _PATHS}

    def exact_values(self, analysis: xr.Dataset | None) -> Values:
        stored = {str(name): value for name, value in analysis.items()} if analysis is not None else {}
        return stored | parameter_values(self.model)

    def call(self, results: Mapping[str, xr.Dataset], accept: Callable[[Any], Result]) -> Result:
        paper = Paper(self.model, read_inputs(self["inputs"], Source()), self.get("counts"), results)
        return call(Path(self["script"]), self["python"]["function"], paper, accept)

    def from_python(self, results: Mapping[str, xr.Dataset]) -> dict[str, xr.DataArray]:
        """What `analyse` or `observe` gives, if the paper has that function."""
        if "python" not in self:
            return {}
        return self.call(results, lambda returned: as_values(returned, self["promised"]))


@lru_cache(maxsize=16)
def _source(path: Path, text: str) -> Source:
    """Remembered by its text, since a worker draws many figures of one paper."""
    return read_yaml(path)[1]
