"""The jobs of one paper."""

from typing import Any

from herbivory.errors import suggest
from herbivory.papers.counts import Counts
from herbivory.papers.paper import Paper
from herbivory.workflow.plan.fingerprint import fingerprint, functions_of

PAPER_CODE = {"analyse": "analysis", "plot": "figures", "judge": "claims"}  # by job, the module that it runs


def plan_paper(paper: Paper, counts: Counts | None, tasks: dict[str, Any]) -> dict[str, Any]:
    """Add the paper's tasks, and return the paths that its rules need."""
    id, file = paper.id, paper.file

    def data(uses: list[str]) -> list[str]:
        return [f"results/papers/{id}/{name}.nc" for name in uses]

    own: dict[str, Any] = {f"runs/{name}": setup.plain() for name, setup in paper.runs.items()}
    own["analysis"] = {"paper": id, "model": paper.model.file.plain(), "choices": paper.choices.plain()}
    own["refined"] = {name: paper.refined(name) for name in paper.checked_runs}
    own["claims"] = {
        "paper": id,
        "parameters": paper.model.parameters,
        "evidence": file.evidence,
        "claims": {name: claim.plain() for name, claim in file.claims.items()},
    }
    drawn = functions_of(f"herbivory.papers.{id}.figures")
    for name, figure in file.figures.items():
        if name not in drawn:
            raise paper.source.error(("figures", name), f"no code draws this figure. {suggest(name, drawn)}")
        overlay = {"counts": counts} if figure.field_counts else {}
        own[f"figures/{name}"] = {"paper": id, "figure": name, "uses": figure.uses, "arguments": overlay}
    for job, module in PAPER_CODE.items():
        own[f"code/{job}"] = fingerprint(f"herbivory.workflow.jobs.{job}", f"herbivory.papers.{id}.{module}")
    tasks |= {f"papers/{id}/{name}.json": content for name, content in own.items()}

    made_from = {"analysis": "analysis", "refined": "refined"} | {
        f"runs/{name}": f"runs/{name}" for name in paper.runs
    }
    made_from |= {
        name: name.replace("summaries/", "runs/") for name in paper.used if name.startswith("summaries/")
    }
    netcdf = data(list(made_from))
    images = [f"results/figures/{id}/{name}.{kind}" for name in file.figures for kind in ("png", "pdf")]
    return {
        "figures": {name: data(figure.uses) for name, figure in file.figures.items()},
        "evidence": data(file.evidence),
        "netcdf": netcdf,
        "task_of": {
            path: f"papers/{id}/{task}.json" for path, task in zip(netcdf, made_from.values(), strict=True)
        },
        "targets": [*images, *netcdf, f"results/papers/{id}/verdicts.json"],
    }
