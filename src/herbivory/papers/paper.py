"""A paper file, checked and resolved: its model, runs, quantities, figures and claims."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.errors import InputError, suggest
from herbivory.io.document import Key, Source
from herbivory.legacy.papers.merge import read_current
from herbivory.model.model import Model
from herbivory.papers.claim_check import CheckedClaims, check_claims
from herbivory.papers.figures.check import Needs, check_drawing
from herbivory.papers.inputs import numbers_among, read_inputs
from herbivory.papers.quantities.catalogue import Catalogue
from herbivory.papers.quantities.schema import Quantity
from herbivory.papers.schema import PaperFile
from herbivory.papers.script import Script, read_script
from herbivory.problem.setup import Setup, model_named, resolve
from herbivory.sweeps.check import check_setup

_FINER_TOLERANCE = 16  # what half the step gives a method of fourth order
_FINEST_TOLERANCE = 1e-12
_FEW_SAMPLES = 8  # of a run that is only measured, which its landmarks are enough for


@dataclass(frozen=True)
class PaperSetup:
    id: str
    path: Path
    file: PaperFile
    script: Script | None
    catalogue: Catalogue
    figures: dict[str, Needs]
    claims: CheckedClaims

    @property
    def model(self) -> Model:
        return self.catalogue.model

    @property
    def runs(self) -> Mapping[str, Setup]:
        return self.catalogue.runs

    @property
    def evidence(self) -> list[str]:
        """The results that simulated quantities are read from."""
        read = [quantity.result for quantity in self.catalogue.quantities.values() if quantity.result]
        return list(dict.fromkeys([*self.file.evidence, *read]))

    @property
    def used(self) -> list[str]:
        """All results that a figure or a quantity reads."""
        return sorted({*self.evidence, *(name for needs in self.figures.values() for name in needs.results)})

    @property
    def checked_runs(self) -> list[str]:
        return sorted({name.partition("/")[2] for name in self.evidence})

    def results_behind(self, name: str) -> list[str]:
        """Those that one quantity is read from."""
        sources = self.catalogue.with_sources([name])
        read = {quantity.result for each, quantity in self.catalogue.quantities.items() if each in sources}
        if sources & set(self.catalogue.observed):
            read |= set(self.file.evidence)
        return [result for result in self.evidence if result in read]

    def refined(self, run: str) -> dict[str, Any]:
        """The run with half its step or a sixteenth of its tolerance, and twice its cells or its samples."""
        setup = self.runs[run].plain()
        solver, time = setup["solver"], setup["time"]
        regrid = "space" in setup and not setup["space"].get("prescribed")
        if "step" in solver:
            solver["step"] /= 4 if regrid else 2  # diffusion needs a quarter of the step on half the spacing
        else:
            solver["tolerance"] = max(solver["tolerance"] / _FINER_TOLERANCE, _FINEST_TOLERANCE)
        setup["seed"] += bool(self.runs[run].model.noise)  # so that the error shows the chance in it
        if regrid:
            setup["space"]["cells"] = np.multiply(2, setup["space"]["cells"]).tolist()
        if "at" not in time and f"runs/{run}" not in self.evidence and not self.runs[run].problem.is_random:
            time["sample"] = (time["end"] - time["discard"]) / _FEW_SAMPLES
        elif "space" not in setup and "sample" in time:
            time["sample"] /= 2
        return setup

    def texts(self) -> dict[str, Any]:
        """What the report says about it."""
        file = self.file
        return {
            "title": file.title,
            "citation": file.citation,
            "summary": file.summary,
            "cover": file.cover or next(iter(file.figures), None),
            "model": self.model.file.plain(),
            "figures": {
                name: {"caption": each.caption, "choices": each.choices}
                for name, each in file.figures.items()
            },
            "claims": {
                name: {"figure": self.claims.beside[name], "check": claim.program}
                for name, claim in file.claims.items()
            },
        }


def read_paper(path: Path, overrides: Mapping[str, Any], overridden_at: Source) -> PaperSetup:
    data, source, script_path = read_current(path)
    file = PaperFile.check(data, source)
    script = read_script(script_path)
    model = _model(file, path, source).with_parameters(overrides, overridden_at)
    model.check_values(model.values(), overridden_at)

    runs = {
        name: _run(name, file, model, {**file.parameters, **overrides}, path.parent, source)
        for name in file.runs
    }
    catalogue = _catalogue(file, model, runs, source)
    _check_lists(file, runs, source)
    _check_functions(file, script, script_path, source)

    figures = {}
    for name, figure in file.figures.items():
        _check_name(source, "figures", name)
        figures[name] = check_drawing(figure, catalogue, path.parent, source.under("figures", name))
        if not figure.panels:
            figures[name].results.update(figure.uses)
    return PaperSetup(
        path.stem, path, file, script, catalogue, figures, check_claims(file, catalogue, source)
    )


def _model(file: PaperFile, path: Path, source: Source) -> Model:
    try:
        model = model_named(path.stem if file.model is None else file.model, source, path.parent)
    except InputError as error:
        if file.model is not None or not str(error).startswith(source.name):
            raise
        raise InputError(
            f"{error} Name the paper's model with `model:`; by default it is the file's name."
        ) from None
    model = model.with_parameters(file.parameters, source.under("parameters"))
    model.check_values(model.values(), source.under("parameters"))
    return model


def _run(
    name: str, file: PaperFile, model: Model, changes: Mapping[str, Any], folder: Path, source: Source
) -> Setup:
    """A model of its own gets those `changes` of the paper's parameters that it has a name for."""
    _check_name(source, "runs", name)
    keys = file.runs[name].as_written()
    if keys.get("model"):
        own = model_named(keys["model"], source.under("runs", name), folder)
        model = own.with_parameters(
            {key: text for key, text in changes.items() if key in own.file.parameters}, source
        )
    if file.prescribed_grid and keys.get("space"):
        keys["space"]["prescribed"] = True
    setup = resolve(keys | {"model": model, "keep": "trajectories"}, source.under("runs", name))
    check_setup(setup)
    return setup


def _catalogue(file: PaperFile, model: Model, runs: Mapping[str, Setup], source: Source) -> Catalogue:
    """The numbers among the inputs are quantities too."""
    numbers = numbers_among(read_inputs(file.analysis, source.under("analysis")))
    for name in numbers.keys() & file.quantities.keys():
        raise source.error(("quantities", name), "is also under `analysis`. Keep one.")
    quantities = {name: Quantity.model_validate({"formula": value}) for name, value in numbers.items()}
    places = {name: source.under("analysis", name) for name in numbers}
    places |= {name: source.under("quantities", name) for name in file.quantities}

    catalogue = Catalogue(
        model, runs, quantities | file.quantities, file.from_python.analyse, file.from_python.observe
    )
    catalogue.check(places)
    return catalogue


def _check_name(source: Source, *key: str) -> None:
    if not re.fullmatch(r"\w+", key[-1]):
        raise source.error(key, "is not a name. Use letters, digits and _.")


def _check_lists(file: PaperFile, runs: Mapping[str, Setup], source: Source) -> None:
    stored = [f"{kind}/{name}" for kind in ("runs", "summaries") for name in runs]
    lists: dict[Key, tuple[list[str], list[str]]] = {
        ("evidence",): (file.evidence, stored),
        ("sensitive",): (file.sensitive, list(runs)),
        ("cover",): ([file.cover] if file.cover else [], list(file.figures)),
    }
    lists |= {
        ("figures", name, "uses"): (each.uses, [*stored, "analysis"]) for name, each in file.figures.items()
    }
    for key, (names, known) in lists.items():
        for name in names:
            if name not in known:
                raise source.error(key, f"there is no '{name}'. {suggest(name, known)}")


def _check_functions(file: PaperFile, script: Script | None, path: Path, source: Source) -> None:
    functions = script.functions if script else []
    for name, figure in file.figures.items():
        if not figure.panels and name not in functions:
            raise source.error(
                ("figures", name), f"nothing draws it. Add `panels`, or `def {name}(paper)` to {path}."
            )
        if figure.panels and name in functions:
            raise source.error(("figures", name), f"has `panels`, and also a function in {path}. Keep one.")
    for name, promised in file.from_python:
        if promised and name not in functions:
            raise source.error(
                ("from_python", name), f"nothing gives these. Add `def {name}(paper)` to {path}."
            )
