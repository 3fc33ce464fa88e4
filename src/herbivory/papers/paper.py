"""A paper's config: its runs, figures and claims, and all that we chose where it is silent."""

import importlib
import importlib.util
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from herbivory.claims.schema import Claim
from herbivory.errors import InputError, suggest
from herbivory.experiment.setup import Setup, resolve
from herbivory.files.document import Source, read_yaml
from herbivory.files.schema import Section
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.schema import Formula
from herbivory.solve.check import check_setup


class FigureEntry(Section):
    """A figure. The function of the same name in the paper's figures.py draws it."""

    caption: str = Field(description="What it shows, in our words.")
    choices: str = Field("", description="What the paper leaves open, and what we took.")
    uses: list[str] = Field(["analysis"], description="Its data: analysis, runs/<name> or summaries/<name>.")
    field_counts: bool = Field(False, description="Whether it overlays the user's counts.")


class PaperFile(Section):
    """A paper: config/papers/<id>.yaml."""

    title: str = Field(description="A heading for the report.")
    citation: str = Field(description="Authors, year and journal.")
    parameters: dict[str, Formula] = Field({}, description="Values that replace the model's, throughout.")
    analysis: dict[str, Any] = Field({}, description="Inputs of the paper's analysis.py.")
    prescribed_grid: bool = Field(False, description="The grid is the paper's own, so refined runs keep it.")
    runs: dict[str, dict[str, Any]] = Field(description="Each has the keys of a sweep file, except model.")
    sensitive: list[str] = Field([], description="Runs whose detail depends on rounding.")
    figures: dict[str, FigureEntry] = Field(description="By name: fig01, or extra_<name> for a companion.")
    evidence: list[str] = Field([], description="The runs and summaries that the paper's claims.py reads.")
    claims: dict[str, Claim] = Field({}, description="By name, the statements to check.")


@dataclass(frozen=True)
class Paper:
    id: str
    file: PaperFile
    model: Model
    choices: Section
    runs: dict[str, Setup]
    source: Source

    @property
    def used(self) -> list[str]:
        """All results that a figure or a claim reads."""
        return sorted(
            {*self.file.evidence, *(name for figure in self.file.figures.values() for name in figure.uses)}
        )

    @property
    def checked_runs(self) -> list[str]:
        return sorted({name.partition("/")[2] for name in self.file.evidence})

    def refined(self, run: str) -> dict[str, Any]:
        """The run with half its step or a sixteenth of its tolerance, and twice its cells or its samples."""
        setup = self.runs[run].plain()
        solver, time, regrid = (
            setup["solver"],
            setup["time"],
            "space" in setup and not self.file.prescribed_grid,
        )
        if "step" in solver:
            solver["step"] /= 4 if regrid else 2  # diffusion needs a quarter of the step on half the spacing
        else:
            solver["tolerance"] /= 16
        if regrid:
            setup["space"]["cells"] *= 2
        elif "space" not in setup and "sample" in time:
            time["sample"] /= 2
        return setup

    def texts(self) -> dict[str, Any]:
        """What the report says about it."""
        plain = self.file.plain()
        return {key: plain[key] for key in ("title", "citation", "figures")} | {
            "model": self.model.file.plain()
        }


def read_paper(path: Path, overrides: Mapping[str, Any], overridden_at: Source) -> Paper:
    id, (data, source) = path.stem, read_yaml(path)
    if not id.isidentifier() or importlib.util.find_spec(f"herbivory.papers.{id}") is None:
        raise InputError(
            f"{path}: herbivory has no code for this paper. Your own runs belong in config/sweeps."
        )
    file = PaperFile.check(data, source)
    model = load_model(id).with_parameters(file.parameters, source.under("parameters"))
    model.check_values(model.values(), source.under("parameters"))
    model = model.with_parameters(overrides, overridden_at)
    model.check_values(model.values(), overridden_at)
    choices = importlib.import_module(f"herbivory.papers.{id}.analysis").Choices
    runs = {}
    for name, keys in file.runs.items():
        if not name.isidentifier():
            raise source.error(("runs", name), "is not a name. Use letters, digits and _.")
        if file.prescribed_grid and isinstance(keys.get("space"), dict):
            keys = keys | {"space": keys["space"] | {"prescribed": True}}
        runs[name] = resolve(keys | {"model": model, "keep": "trajectories"}, source.under("runs", name))
        check_setup(runs[name])
    paper = Paper(id, file, model, choices.check(file.analysis, source.under("analysis")), runs, source)
    stored = [f"{kind}/{name}" for kind in ("runs", "summaries") for name in runs]
    lists = {
        ("figures", name, "uses"): (figure.uses, [*stored, "analysis"])
        for name, figure in file.figures.items()
    }
    others = {("evidence",): (file.evidence, stored), ("sensitive",): (file.sensitive, list(runs))}
    for key, (names, known) in [*others.items(), *lists.items()]:
        for name in names:
            if name not in known:
                raise source.error(key, f"there is no result '{name}'. {suggest(name, known)}")
    return paper
