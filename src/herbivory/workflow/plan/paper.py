"""The jobs of one paper. Each task holds only what its job reads, so an edit reruns only what it bears on."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from herbivory.errors import InputError
from herbivory.io.project import files_under, template
from herbivory.papers.counts import Counts
from herbivory.workflow.plan.fingerprint import fingerprint
from herbivory.workflow.plan.runs import is_animated, threads_of

if TYPE_CHECKING:
    from herbivory.papers.paper import PaperSetup

PAPER_JOBS = ("analyse", "plot", "judge")


def check_paper_id(id: str, path: Path) -> None:
    """It is also the name of a target, and so of a rule."""
    if not re.fullmatch(r"[^\W_][\w-]*", id):
        raise InputError(
            f"{path}: rename it. A paper's name may have letters, digits, _ and -, as in smith2020."
        )
    rules = "".join(file.read_text(encoding="utf-8") for file in files_under(template(), "workflow").values())
    if re.search(rf"^rule {id}:", rules, re.MULTILINE):
        raise InputError(f"{path}: rename it, since the workflow has a rule called {id}.")


def plan_paper(paper: PaperSetup, counts: Counts | None, tasks: dict[str, Any]) -> dict[str, Any]:
    """Add the paper's tasks, and return the paths that its rules need."""
    id = paper.id

    def data(results: Any) -> list[str]:
        return [f"results/papers/{id}/{name}.nc" for name in results]

    own: dict[str, Any] = {f"runs/{name}": setup.plain() for name, setup in paper.runs.items()}
    own["analysis"] = _common(paper, "analyse") | _quantities(paper, simulated=False)
    own["refined"] = {name: paper.refined(name) for name in paper.checked_runs}
    own["claims"] = _claims(paper, counts)
    own |= {f"figures/{name}": _figure(paper, name, counts) for name in paper.figures}
    own |= {f"code/{job}": fingerprint(f"herbivory.workflow.jobs.{job}") for job in PAPER_JOBS}
    tasks |= {f"papers/{id}/{name}.json": content for name, content in own.items()}

    made_from = {name: name for name in ("analysis", "refined", *(f"runs/{run}" for run in paper.runs))}
    made_from |= {
        name: name.replace("summaries/", "runs/") for name in paper.used if name.startswith("summaries/")
    }
    netcdf = data(made_from)
    images = [f"results/figures/{id}/{name}.{kind}" for name in paper.figures for kind in ("png", "pdf")]
    drawn = {name for needs in paper.figures.values() for name in needs.results}
    animated = [name for name, setup in paper.runs.items() if is_animated(setup) and f"runs/{name}" in drawn]
    return {
        "animations": [f"results/papers/{id}/animations/{name}.webp" for name in animated],
        "threads": {name: threads_of(setup) for name, setup in paper.runs.items()},
        "figures": {name: data(sorted(needs.results)) for name, needs in paper.figures.items()},
        "evidence": data(paper.evidence),
        "netcdf": netcdf,
        "task_of": {
            path: f"papers/{id}/{task}.json" for path, task in zip(netcdf, made_from.values(), strict=True)
        },
        "targets": [*images, *netcdf, f"results/papers/{id}/verdicts.json"],
    }


def _common(paper: PaperSetup, function: str) -> dict[str, Any]:
    """With the function of the paper's Python that the job calls, if there is one."""
    task = {"paper": paper.id, "file": paper.path.as_posix(), "model": paper.model.file.plain()}
    if not (paper.script and function in paper.script.functions):
        return task
    own_code, modules = paper.script.dependencies(function)
    return task | {
        "script": paper.script.path.as_posix(),
        "python": {"function": function, "code": own_code, "software": fingerprint(*modules)},
        "inputs": paper.file.analysis,
    }


def _quantities(paper: PaperSetup, *, simulated: bool) -> dict[str, Any]:
    catalogue = paper.catalogue
    return {
        "promised": catalogue.observed if simulated else catalogue.analysed,
        "quantities": {
            name: quantity.as_written()
            for name, quantity in catalogue.quantities.items()
            if catalogue.is_simulated(name) == simulated
        },
    }


def _claims(paper: PaperSetup, counts: Counts | None) -> dict[str, Any]:
    claims = {name: claim for name, claim in paper.file.claims.items() if counts or not claim.field_counts}
    return (
        _common(paper, "observe")
        | _quantities(paper, simulated=True)
        | {
            "evidence": paper.evidence,
            "observed_from": paper.file.evidence,
            "counts": counts if any(claim.field_counts for claim in claims.values()) else None,
            "choices": paper.claims.choices,
            "read_from": {name: paper.results_behind(name) for name in paper.catalogue.own_names},
            "claims": {
                name: {
                    key: value for key, value in claim.as_written().items() if key not in ("figure", "check")
                }
                for name, claim in claims.items()
            },
        }
    )


def _figure(paper: PaperSetup, name: str, counts: Counts | None) -> dict[str, Any]:
    figure, needs = paper.file.figures[name], paper.figures[name]
    return _common(paper, name) | {
        "figure": name,
        "uses": sorted(needs.results),
        "drawing": figure.drawing,
        "tables": needs.tables,
        "counts": counts if figure.field_counts else None,
    }
