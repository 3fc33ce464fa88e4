"""Read and check all config, and draw up the plan."""

import os
from pathlib import Path
from typing import Any

from herbivory.errors import InputError, suggest
from herbivory.io.document import Key, Source
from herbivory.io.project import PACKAGE, files_under
from herbivory.legacy.papers.merge import SHIPPED
from herbivory.model.load import BUILTIN, find_model, read_model, yaml_files
from herbivory.papers.counts import read_counts
from herbivory.problem.setup import read_setup
from herbivory.sweeps.check import check_setup
from herbivory.workflow.plan.fingerprint import fingerprint, functions_of
from herbivory.workflow.plan.paper import PAPER_JOBS, check_paper_id, plan_paper
from herbivory.workflow.plan.request import Plan, Request
from herbivory.workflow.plan.settings import our_overrides, read_settings
from herbivory.workflow.plan.sweep import plan_sweep
from herbivory.workflow.tasks import json_text


def make_plan(request: Request) -> Plan:
    """Its paths are as the rules spell them, and its tasks are named by their place in the work folder."""
    config = request.config
    _require_config(config)
    settings, source = read_settings(request)
    for name in _by_name(config / "models"):
        read_model(find_model(name, beside=config / "models"))

    known = _by_name(config / "papers")
    places: list[tuple[Key, str]] = [(("papers",), id) for id in settings.papers or []]
    places += [(("parameters", id), id) for id in settings.parameters]
    for key, id in places:
        if id not in known:
            raise source.error(key, f"there is no paper '{id}'. {suggest(id, known)}")

    counts, read = None, []
    if settings.field_counts:
        read.append(request.study / Path(settings.field_counts.file).expanduser())
        with source.at("field_counts"):
            counts = read_counts(read[-1], settings.field_counts)

    tasks: dict[str, Any] = {}
    contents: dict[str, Any] = {"papers": {}, "sweeps": {}}
    papers, sweeps = {}, {}
    models = []
    for id in _in_report_order(known) if settings.papers is None else settings.papers:
        from herbivory.papers.paper import read_paper  # and with it xarray and scipy, which sweeps do without

        check_paper_id(id, known[id])
        paper = read_paper(known[id], settings.parameters.get(id, {}), source.under("parameters", id))
        papers[id] = plan_paper(paper, counts, tasks)
        contents["papers"][id] = paper.texts()
        models += [paper.model, *(run.model for run in paper.runs.values())]
        read += [path for needs in paper.figures.values() for path in needs.files]
    for name, path in _by_name(config / "sweeps").items():
        setup = read_setup(path)
        check_setup(setup)
        if setup.file.bifurcations:
            _require_rule("follow_branches", request, setup.source.under("bifurcations"))
        sweeps[name] = plan_sweep(setup, name, request.work, tasks)
        contents["sweeps"][name] = setup.plain()
        models.append(setup.model)

    model_files = [Path(model.source.name) for model in models]
    read += [path for path in model_files if path.parent != BUILTIN and path.is_file()]
    read += [path for model in models for path in model.table_files]
    files = sorted({Path(os.path.normpath(path)).as_posix() for path in read})
    is_overridden = bool(our_overrides(request).keys() - {"wheels"})
    tasks["contents.json"] = contents
    tasks["archive.json"] = {
        "settings": settings.plain() | {"wheels": False} if is_overridden else None,
        "wheels": settings.wheels,
        "read": files,
        "study": request.study.as_posix(),
        "rules": request.rules.as_posix(),
    }
    tasks |= _code_tasks()
    task_of = {
        path: task for part in (*papers.values(), *sweeps.values()) for path, task in part["task_of"].items()
    }
    return {
        "papers": papers,
        "sweeps": sweeps,
        "netcdf": list(task_of),
        "task_of": task_of,
        "read": files,
        "notices": _on_unbuilt(known, list(papers), config / "papers", request),
        "tasks": {name: json_text(data) for name, data in tasks.items()},
    }


def _in_report_order(papers: dict[str, Path]) -> list[str]:
    """The user's own come first."""
    return [id for id in papers if id not in SHIPPED] + [id for id in SHIPPED if id in papers]


def _on_unbuilt(known: dict[str, Path], built: list[str], folder: Path, request: Request) -> list[str]:
    """Leaving out one of our papers is a choice. A file of the user's own may have been forgotten."""
    setting = (
        "`papers` of this command" if "papers" in request.overrides else "`papers` in config/config.yaml"
    )
    notices = [
        f"{path} is not built. Add {id} to {setting}."
        for id, path in known.items()
        if id not in (*built, *SHIPPED)
    ]
    scripts = [path for path in sorted(folder.glob("*.py")) if path.stem not in (*known, *SHIPPED)]
    return notices + [f"{path} is not used: there is no {path.stem}.yaml beside it." for path in scripts]


def _require_config(config: Path) -> None:
    if not (config / "config.yaml").is_file() and not any(
        yaml_files(config / folder) for folder in ("papers", "sweeps")
    ):
        raise InputError(
            f"{config.absolute()}: there is no config here, so there is nothing to build. Copy a config folder "
            f"there, or write one with `herbivory init {config.absolute().parent}`."
        )


def _require_rule(name: str, request: Request, source: Source) -> None:
    rules = files_under(request.rules, "workflow/rules").values()
    if rules and not any(f"rule {name}:".encode() in path.read_bytes() for path in rules):
        raise source.error((), "the rules in this folder are of an earlier release. Run `herbivory upgrade`.")


def _code_tasks() -> dict[str, Any]:
    """A paper's jobs have theirs beside its other tasks."""
    tasks = {}
    for path in sorted((PACKAGE / "workflow" / "jobs").glob("[a-z]*.py")):
        module = f"herbivory.workflow.jobs.{path.stem}"
        if path.stem not in (*PAPER_JOBS, "write_tasks") and "run" in functions_of(module):
            tasks[f"code/{path.stem}.json"] = fingerprint(module)
    return tasks | {"code/survey.json": tasks["code/summarise.json"]}  # as the rules of release 1.0 call it


def _by_name(folder: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in yaml_files(folder):
        if not all(c.isalnum() or c in " _-.+=,()" for c in path.stem) or path.stem != path.stem.strip():
            raise InputError(
                f"{path}: rename it. A name may have letters, digits, spaces and _ - . + = , ( )."
            )
        for other in found.values():
            if other.stem.lower() == path.stem.lower():
                raise InputError(f"{path}: has the same name as {other}. Rename one of them.")
        found[path.stem] = path
    return found
