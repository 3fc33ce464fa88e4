"""Read a paper file, and check all of it before anything is computed.

`read_paper` resolves the model and the runs, has the quantities, figures and claims checked by their own
packages, and makes sure that the file and the script fit together. A mistake anywhere is so reported at once,
with its line, and not after minutes of simulation. The workflow plans its jobs from the resulting
`PaperSetup`.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.legacy.papers.merge import read_current
from herbivory.model.model import Model
from herbivory.papers.claims.check import CheckedClaims, check_claims
from herbivory.papers.figures.check import Needs, check_drawing
from herbivory.papers.inputs import read_inputs, select_numbers
from herbivory.papers.quantities.catalogue import Catalogue
from herbivory.papers.quantities.schema import Quantity
from herbivory.papers.schema import PaperFile
from herbivory.papers.script import Script, read_script
from herbivory.problem.setup import Setup, model_named, resolve
from herbivory.sweeps.check import check_setup

# A refined run divides its tolerance by this, which is what half the step gives a method of fourth order.
_TOLERANCE_DIVISOR = 16

# A finer tolerance than this would be lost in rounding errors.
_FINEST_TOLERANCE = 1e-12

# A refined run that is only measured keeps this many samples. Its measures come from its landmarks: the
# maxima, minima and half-way points of rises that the solver locates between the samples.
_SAMPLES_IF_ONLY_MEASURED = 8


@dataclass(frozen=True)
class PaperSetup:
    """A paper that has been checked.

    Attributes:
        id: The name of its file, without the suffix.
        path: Its file.
        file: The keys of that file.
        script: Its script, or None if it has none.
        catalogue: Its quantities, with its model and its runs.
        figures: For each figure, the results and the tables that it reads.
        claims: What the check has found out about its claims.
    """

    id: str
    path: Path
    file: PaperFile
    script: Script | None
    catalogue: Catalogue
    figures: dict[str, Needs]
    claims: CheckedClaims

    @property
    def model(self) -> Model:
        """The model, with the paper's parameters."""
        return self.catalogue.model

    @property
    def runs(self) -> Mapping[str, Setup]:
        """The runs, by name."""
        return self.catalogue.runs

    @property
    def evidence(self) -> list[str]:
        """The results that simulated quantities are read from, by the script's `observe` or by their keys."""
        read = [quantity.result for quantity in self.catalogue.quantities.values() if quantity.result]
        return list(dict.fromkeys([*self.file.evidence, *read]))

    @property
    def used(self) -> list[str]:
        """All results that a figure or a quantity reads."""
        results = set(self.evidence)
        for needs in self.figures.values():
            results |= needs.results
        return sorted(results)

    @property
    def checked_runs(self) -> list[str]:
        """The names of the runs in the evidence, each of which is checked by a refined run."""
        return sorted({result.partition("/")[2] for result in self.evidence})

    def results_behind(self, name: str) -> list[str]:
        """Return the results that one quantity is read from, directly or through other quantities."""
        catalogue = self.catalogue
        origins = catalogue.with_dependencies([name])
        read = {catalogue.quantities[origin].result for origin in origins if origin in catalogue.quantities}
        if origins.intersection(catalogue.observed):
            read.update(self.file.evidence)
        return [result for result in self.evidence if result in read]

    def refined(self, run: str) -> dict[str, Any]:
        """Return the keys of a sweep that repeats a run more finely, to estimate its error.

        - In space it has twice the cells along each axis, unless the paper prescribes its grid.
        - A fixed step is halved, or quartered if the cells are doubled. Otherwise the tolerance is divided by
          sixteen.
        - If its samples are not needed, it keeps only a few. If they are needed and the run is well mixed,
          the time between them is halved.
        """
        setup = self.runs[run]
        keys = setup.plain()
        is_in_space = "space" in keys
        doubles_cells = is_in_space and not keys["space"].get("prescribed")
        if doubles_cells:
            keys["space"]["cells"] = np.multiply(2, keys["space"]["cells"]).tolist()

        solver = keys["solver"]
        if "step" not in solver:
            solver["tolerance"] = max(solver["tolerance"] / _TOLERANCE_DIVISOR, _FINEST_TOLERANCE)
        elif doubles_cells:
            solver["step"] /= 4  # On half the spacing, diffusion is stable only with a quarter of the step.
        else:
            solver["step"] /= 2

        if setup.model.noise:
            keys["seed"] += 1  # With other random numbers, the estimate includes the part that is chance.

        # The samples matter if the run lists their times under `at`, if its trajectories are read, or if it
        # has noise or replicates, for which the summary holds statistics of the samples.
        time = keys["time"]
        needs_samples = "at" in time or f"runs/{run}" in self.evidence or setup.problem.is_random
        if not needs_samples:
            time["sample"] = (time["end"] - time["discard"]) / _SAMPLES_IF_ONLY_MEASURED
        elif not is_in_space and "sample" in time:
            time["sample"] /= 2
        return keys

    def texts(self) -> dict[str, Any]:
        """Return what the report takes from the paper file, as plain data."""
        file = self.file
        first_figure = next(iter(file.figures), None)
        figures = {
            name: {"caption": figure.caption, "choices": figure.choices}
            for name, figure in file.figures.items()
        }
        claims = {
            name: {"figure": self.claims.beside[name], "check": claim.program}
            for name, claim in file.claims.items()
        }
        return {
            "title": file.title,
            "citation": file.citation,
            "summary": file.summary,
            "cover": file.cover or first_figure,
            "model": self.model.file.plain(),
            "figures": figures,
            "claims": claims,
        }


def read_paper(path: Path, overrides: Mapping[str, Any], overridden_at: Source) -> PaperSetup:
    """Read and check a paper file and its script.

    Args:
        path: The paper file.
        overrides: Parameters from the workflow's settings, which replace the paper's own.
        overridden_at: The place of those in the settings.

    Raises:
        InputError: For the first mistake, with its file, line and key.
    """
    data, source, script_path = read_current(path)
    file = PaperFile.check(data, source)
    script = read_script(script_path)
    folder = path.parent

    model = _load_model(file, path, source)
    model = _change_parameters(model, file.parameters, source.under("parameters"))
    model = _change_parameters(model, overrides, overridden_at)

    changes = {**file.parameters, **overrides}
    runs = {name: _resolve_run(name, file, model, changes, folder, source) for name in file.runs}
    catalogue = _check_quantities(file, model, runs, source)
    _check_references(file, source)
    _check_script(file, script, script_path, source)
    figures = _check_figures(file, catalogue, folder, source)
    claims = check_claims(file, catalogue, source)
    return PaperSetup(
        id=path.stem, path=path, file=file, script=script, catalogue=catalogue, figures=figures, claims=claims
    )


def _load_model(file: PaperFile, path: Path, source: Source) -> Model:
    """Load the model that a paper names, or else the one that has the name of its file."""
    if file.model is not None:
        return model_named(file.model, source, path.parent)
    try:
        return model_named(path.stem, source, path.parent)
    except InputError as error:
        # An error that names another file is about a model that was found, and needs no hint.
        if not str(error).startswith(source.name):
            raise
        raise InputError(
            f"{error} Name the paper's model with `model:`; by default it is the file's name."
        ) from None


def _change_parameters(model: Model, changes: Mapping[str, Any], source: Source) -> Model:
    """Return the model with other parameters. Any value that is then invalid is blamed on `source`."""
    changed = model.with_parameters(changes, source)
    changed.check_values(changed.values(), source)
    return changed


def _resolve_run(
    name: str, file: PaperFile, model: Model, changes: Mapping[str, Any], folder: Path, source: Source
) -> Setup:
    """Resolve and check one run, as a sweep that keeps its trajectories.

    Args:
        name: The name of the run.
        file: The paper file.
        model: The paper's model, which serves unless the run names its own.
        changes: The parameters that the paper and the settings have changed. A run's own model gets those
            that it has too.
        folder: The folder of the paper file.
        source: The place of the whole paper file.
    """
    run_source = source.under("runs", name)
    _require_plain_name(name, run_source)
    keys = file.runs[name].as_written()
    if keys.get("model"):
        own_model = model_named(keys["model"], run_source, folder)
        shared = {key: value for key, value in changes.items() if key in own_model.file.parameters}
        model = own_model.with_parameters(shared, source)
    if file.prescribed_grid and keys.get("space"):
        keys["space"]["prescribed"] = True

    setup = resolve(keys | {"model": model, "keep": "trajectories"}, run_source)
    check_setup(setup)
    return setup


def _check_quantities(file: PaperFile, model: Model, runs: Mapping[str, Setup], source: Source) -> Catalogue:
    """Make the catalogue from the entries under `quantities` and the numbers under `analysis`."""
    quantities = {}
    sources = {}
    inputs = read_inputs(file.analysis, source.under("analysis"))
    for name, number in select_numbers(inputs).items():
        quantities[name] = Quantity.model_validate({"formula": number})
        sources[name] = source.under("analysis", name)
    for name, quantity in file.quantities.items():
        if name in quantities:
            raise source.error(("quantities", name), "is also under `analysis`. Keep one.")
        quantities[name] = quantity
        sources[name] = source.under("quantities", name)

    catalogue = Catalogue(
        model=model,
        runs=runs,
        quantities=quantities,
        analysed=file.from_python.analyse,
        observed=file.from_python.observe,
    )
    catalogue.check(sources)
    return catalogue


def _check_references(file: PaperFile, source: Source) -> None:
    """Check the keys that name results, runs or figures of the paper."""
    run_results = [f"{folder}/{name}" for folder in ("runs", "summaries") for name in file.runs]
    _require_known(file.evidence, run_results, source.under("evidence"))
    _require_known(file.sensitive, file.runs, source.under("sensitive"))
    if file.cover:
        _require_known([file.cover], file.figures, source.under("cover"))
    for name, figure in file.figures.items():
        _require_known(figure.uses, [*run_results, "analysis"], source.under("figures", name, "uses"))


def _check_script(file: PaperFile, script: Script | None, script_path: Path, source: Source) -> None:
    """Require that each figure is drawn in exactly one way, and that the promised functions exist."""
    functions = script.functions if script else []
    for name, figure in file.figures.items():
        if not figure.panels and name not in functions:
            raise source.error(
                ("figures", name), f"nothing draws it. Add `panels`, or `def {name}(paper)` to {script_path}."
            )
        if figure.panels and name in functions:
            raise source.error(
                ("figures", name), f"has `panels`, and also a function in {script_path}. Keep one."
            )

    promised_by_function = {"analyse": file.from_python.analyse, "observe": file.from_python.observe}
    for name, promised in promised_by_function.items():
        if promised and name not in functions:
            raise source.error(
                ("from_python", name), f"nothing gives these. Add `def {name}(paper)` to {script_path}."
            )


def _check_figures(file: PaperFile, catalogue: Catalogue, folder: Path, source: Source) -> dict[str, Needs]:
    """Check each figure, and return what it reads."""
    figures = {}
    for name, figure in file.figures.items():
        figure_source = source.under("figures", name)
        _require_plain_name(name, figure_source)
        needs = check_drawing(figure, catalogue, folder, figure_source)
        if not figure.panels:
            # The script draws it, so only its `uses` can say what it reads.
            needs.results.update(figure.uses)
        figures[name] = needs
    return figures


def _require_plain_name(name: str, source: Source) -> None:
    """Refuse a name of a run or a figure that could not safely be the name of a file."""
    if not re.fullmatch(r"\w+", name):
        raise source.error((), "is not a name. Use letters, digits and _.")


def _require_known(names: Iterable[str], known: Collection[str], source: Source) -> None:
    for name in names:
        if name not in known:
            raise source.error((), f"there is no '{name}'. {suggest(name, known)}")
