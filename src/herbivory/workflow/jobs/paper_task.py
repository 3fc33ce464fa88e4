"""Read the task of one of a paper's jobs, and call the paper's Python for it.

The jobs `analyse`, `judge` and `plot` never see the whole paper file. Each gets the part that it needs, which
`plan/paper.py` has cut out. These are the keys:

    in every task    `paper` (its id), `file` (its path) and `model` (the keys of its model).
    with Python      `script` (its path), `python` (the function to call, and what identifies its code) and
                     `inputs` (the paper's key `analysis`), if the paper has a function for this job.
    analyse, judge   `quantities` (the keys of each) and `promised` (the names that the function must return).
    judge            `claims`, `evidence` (the results that they rest on), `observed_from` (those that the
                     function is given), `read_from` (those behind each quantity) and `choices` (for each
                     quantity or parameter, what we chose for it where the paper is silent).
    plot             `figure` (its name), `uses` (the results it shows), `drawing` (its keys) and `tables`
                     (for each entry under a panel's `data`, its points as rows of [x, y]).
    judge, plot      `counts` (the user's field counts, where they are used).
"""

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
from herbivory.papers.inputs import read_inputs
from herbivory.papers.quantities.compute import parameter_values
from herbivory.papers.quantities.schema import Quantity
from herbivory.papers.quantities.values import Values
from herbivory.papers.script import Result, call
from herbivory.papers.script_interface import Paper, check_findings

# The values of these keys depend on where the study is, so no result may hold them.
_KEYS_WITH_PATHS = ("file", "script")


class PaperTask(dict[str, Any]):
    """The data of a task, with the objects that are built from it."""

    @cached_property
    def model(self) -> Model:
        return load_model(self["model"])

    @cached_property
    def source(self) -> Source:
        """The paper file with its line numbers, for error messages.

        They are read from the file itself. If the task held them, a new comment would rerun the job. If the
        file cannot be read, messages name it without a line.
        """
        path = Path(self["file"])
        try:
            return _read_line_numbers(path, read_text(path))
        except InputError:
            return Source(self["file"])

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The quantities that the job computes. Each comes after those that it uses."""
        return {name: Quantity.model_validate(keys) for name, keys in self["quantities"].items()}

    @property
    def portable(self) -> dict[str, Any]:
        """The task without its paths, as it is stored in results."""
        return {key: value for key, value in self.items() if key not in _KEYS_WITH_PATHS}

    def exact_values(self, analysis: xr.Dataset | None) -> Values:
        """Return the model's parameters by name, with the quantities in `analysis` if it is given.

        These values are called exact because they need no simulation.
        """
        stored = {}
        if analysis is not None:
            stored = {str(name): value for name, value in analysis.items()}
        return stored | parameter_values(self.model)

    def call(self, results: Mapping[str, xr.Dataset], accept: Callable[[Any], Result]) -> Result:
        """Call the task's function in the paper's Python.

        Args:
            results: The results that the function may read, by names such as "runs/<run>".
            accept: A function that checks and converts what the paper's function returns.
        """
        paper = Paper(self.model, read_inputs(self["inputs"], Source()), self.get("counts"), results)
        return call(Path(self["script"]), self["python"]["function"], paper, accept)

    def from_python(self, results: Mapping[str, xr.Dataset]) -> dict[str, xr.DataArray]:
        """Return the quantities from the paper's function `analyse` or `observe`, if it has one."""
        if "python" not in self:
            return {}
        return self.call(results, lambda returned: check_findings(returned, self["promised"]))


@lru_cache(maxsize=16)
def _read_line_numbers(path: Path, text: str) -> Source:
    """Parse a paper file once for all the figures that a worker draws. `text` is only the cache's key."""
    _, source = read_yaml(path)
    return source
