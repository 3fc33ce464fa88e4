"""Plan the jobs of one paper: cut its file into tasks, and list the results that its rules make.

Each task holds only what its job reads, so an edit reruns only the jobs that it bears on. A new caption, for
example, changes none of them. These are the tasks in `papers/<id>/` of the work folder:

    runs/<name>      The keys of one run, for the job `expand`.
    analysis         The quantities that need no simulation, for `analyse`.
    refined          The runs behind the claims with finer settings, for `refine`.
    claims           The claims and the simulated quantities, for `judge`.
    figures/<name>   One figure, for `plot`.
    code/<job>       The fingerprints of `analyse`, `plot` and `judge`.

`analyse`, `plot` and `judge` read their tasks through `jobs/paper_task.py`, which explains the keys.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from herbivory.errors import InputError
from herbivory.io.project import files_under, template
from herbivory.papers.counts import Counts
from herbivory.workflow.plan.fingerprint import fingerprint, fingerprint_job
from herbivory.workflow.plan.sweep import count_threads, is_animated

if TYPE_CHECKING:
    from herbivory.papers.paper import PaperSetup

# The jobs whose fingerprints the rules look for among each paper's tasks.
PAPER_JOBS = ("analyse", "plot", "judge")
# These keys of a claim do not bear on its verdict.
_KEYS_NOT_JUDGED = ("figure", "check")


def check_paper_id(id: str, path: Path) -> None:
    """Refuse an id that cannot be the name of a rule, since each paper is a target. `path` is its file."""
    if not re.fullmatch(r"[^\W_][\w-]*", id):
        raise InputError(
            f"{path}: rename it. A paper's name may have letters, digits, _ and -, as in smith2020."
        )
    rule_files = files_under(template(), "workflow").values()
    rules = "".join(file.read_text(encoding="utf-8") for file in rule_files)
    if re.search(rf"^rule {id}:", rules, re.MULTILINE):
        raise InputError(f"{path}: rename it, since the workflow has a rule called {id}.")


def plan_paper(paper: PaperSetup, counts: Counts | None, tasks: dict[str, Any]) -> dict[str, Any]:
    """Add the paper's tasks to `tasks`, and return what its rules need.

    Args:
        paper: The checked paper file.
        counts: The user's field counts, if the settings name a table of them.
        tasks: The data of the study's tasks, by their paths within the work folder.

    Returns:
        A dictionary with these keys:
            animations: The animations to make, one for each single run in the plane that a figure uses.
            threads: The number of threads that each run asks for.
            figures: For each figure, the results that it is drawn from.
            evidence: The results from which the claims are judged.
            netcdf: All NetCDF results.
            task_of: For each of those, the task that it is made from.
            targets: All that the paper's target builds, except the animations.
    """
    id = paper.id
    for name, data in _make_tasks(paper, counts).items():
        tasks[f"papers/{id}/{name}.json"] = data

    def locate(result: str) -> str:
        return f"results/papers/{id}/{result}.nc"

    def locate_all(results: Iterable[str]) -> list[str]:
        return [locate(result) for result in results]

    results = ["analysis", "refined", *(f"runs/{run}" for run in paper.runs)]
    task_of = {locate(result): f"papers/{id}/{result}.json" for result in results}
    # A summary has no task of its own: it is measured from the run of the same name.
    for result in paper.used:
        if result.startswith("summaries/"):
            task_of[locate(result)] = f"papers/{id}/{result.replace('summaries/', 'runs/')}.json"

    images = [f"results/figures/{id}/{name}.{suffix}" for name in paper.figures for suffix in ("png", "pdf")]
    drawn = {result for needs in paper.figures.values() for result in needs.results}
    animated = [name for name, setup in paper.runs.items() if is_animated(setup) and f"runs/{name}" in drawn]
    return {
        "animations": [f"results/papers/{id}/animations/{name}.webp" for name in animated],
        "threads": {name: count_threads(setup) for name, setup in paper.runs.items()},
        "figures": {name: locate_all(sorted(needs.results)) for name, needs in paper.figures.items()},
        "evidence": locate_all(paper.evidence),
        "netcdf": list(task_of),
        "task_of": task_of,
        "targets": [*images, *task_of, f"results/papers/{id}/verdicts.json"],
    }


def _make_tasks(paper: PaperSetup, counts: Counts | None) -> dict[str, Any]:
    """Return the data of the paper's tasks, by the names that are listed at the top of this module."""
    tasks: dict[str, Any] = {f"runs/{name}": setup.plain() for name, setup in paper.runs.items()}
    tasks["analysis"] = _describe_paper(paper, "analyse") | _describe_quantities(paper, simulated=False)
    tasks["refined"] = {name: paper.refined(name) for name in paper.checked_runs}
    tasks["claims"] = _make_claims_task(paper, counts)
    for name in paper.figures:
        tasks[f"figures/{name}"] = _make_figure_task(paper, name, counts)
    for job in PAPER_JOBS:
        tasks[f"code/{job}"] = fingerprint_job(job)
    return tasks


def _describe_paper(paper: PaperSetup, function: str) -> dict[str, Any]:
    """Return the keys with which the tasks of `analyse`, `judge` and `plot` all begin.

    Args:
        paper: The checked paper file.
        function: The function that the job calls, if the paper's Python defines it. The task then holds the
            code that this function uses, so that an edit of another function does not rerun the job.
    """
    task: dict[str, Any] = {
        "paper": paper.id,
        "file": paper.path.as_posix(),
        "model": paper.model.file.plain(),
    }
    if paper.script and function in paper.script.functions:
        own_code, modules = paper.script.dependencies(function)
        task["script"] = paper.script.path.as_posix()
        task["python"] = {"function": function, "code": own_code, "software": fingerprint(*modules)}
        task["inputs"] = paper.file.analysis
    return task


def _describe_quantities(paper: PaperSetup, *, simulated: bool) -> dict[str, Any]:
    """Return the keys of a task that list either the quantities that need a simulation, or the others."""
    catalogue = paper.catalogue
    quantities = {}
    for name, quantity in catalogue.quantities.items():
        if catalogue.is_simulated(name) == simulated:
            quantities[name] = quantity.as_written()
    return {"promised": catalogue.observed if simulated else catalogue.analysed, "quantities": quantities}


def _make_claims_task(paper: PaperSetup, counts: Counts | None) -> dict[str, Any]:
    """Return the task of the job `judge`. A claim about field counts is left out if there are none."""
    claims = {}
    uses_counts = False
    for name, claim in paper.file.claims.items():
        if claim.field_counts:
            if not counts:
                continue
            uses_counts = True
        claims[name] = {
            key: value for key, value in claim.as_written().items() if key not in _KEYS_NOT_JUDGED
        }

    task = _describe_paper(paper, "observe") | _describe_quantities(paper, simulated=True)
    return task | {
        "evidence": paper.evidence,
        "observed_from": paper.file.evidence,
        "counts": counts if uses_counts else None,
        "choices": paper.claims.choices,
        "read_from": {name: paper.results_behind(name) for name in paper.catalogue.own_names},
        "claims": claims,
    }


def _make_figure_task(paper: PaperSetup, name: str, counts: Counts | None) -> dict[str, Any]:
    """Return the task of the job `plot` for one figure. A function of the same name may draw it."""
    figure = paper.file.figures[name]
    needs = paper.figures[name]
    return _describe_paper(paper, name) | {
        "figure": name,
        "uses": sorted(needs.results),
        "drawing": figure.drawing,
        "tables": needs.tables,
        "counts": counts if figure.field_counts else None,
    }
