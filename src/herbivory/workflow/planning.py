"""Read and check all config, and draw up the plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herbivory.errors import InputError, suggest
from herbivory.experiment.setup import read_setup
from herbivory.files.project import PACKAGE
from herbivory.model.load import BUILTIN, find_model, read_model, yaml_files
from herbivory.papers.counts import read_counts
from herbivory.papers.paper import read_paper
from herbivory.solve.check import check_setup
from herbivory.workflow.fingerprint import fingerprint
from herbivory.workflow.plan import WORK, Plan, ticket
from herbivory.workflow.plan_paper import PAPER_CODE, plan_paper
from herbivory.workflow.plan_sweep import plan_sweep
from herbivory.workflow.settings import CONFIG, read_settings


def make_plan(overrides: Mapping[str, Any]) -> Plan:
    settings, sources = read_settings(overrides)
    for name in _by_name(CONFIG / "models"):
        read_model(find_model(name))
    known = _by_name(CONFIG / "papers")
    for key, ids in (("papers", settings.papers or []), ("parameters", settings.parameters)):
        for id in ids:
            if id not in known:
                raise sources[key].error((), f"there is no paper '{id}'. {suggest(id, known)}")
    counts, read = None, []
    if settings.field_counts:
        with sources["field_counts"].at():
            counts = read_counts(Path(settings.field_counts).expanduser())
        read.append(Path(settings.field_counts).expanduser())

    tickets: dict[str, Any] = {}
    contents: dict[str, Any] = {"papers": {}, "sweeps": {}}
    papers, sweeps = {}, {}
    for id in known if settings.papers is None else settings.papers:
        paper = read_paper(known[id], settings.parameters.get(id, {}), sources["parameters"].under(id))
        papers[id] = plan_paper(paper, counts, tickets)
        contents["papers"][id] = paper.texts()
    for name, path in _by_name(CONFIG / "sweeps").items():
        setup = read_setup(path)
        check_setup(setup)
        sweeps[name] = plan_sweep(setup, name, WORK, tickets)
        contents["sweeps"][name] = setup.plain()
        if (model := Path(setup.model.source.name)).parent != BUILTIN and model.is_file():
            read.append(model)

    tickets["contents.json"] = contents
    tickets["archive.json"] = {
        "settings": settings.plain() | {"wheels": False} if overrides.keys() - {"wheels"} else None,
        "wheels": settings.wheels,
        "read": sorted(set(map(str, read))),
    }
    for step in (path.stem for path in (PACKAGE / "workflow" / "steps").glob("[a-z]*.py")):
        if step not in PAPER_CODE:
            tickets[f"code/{step}.json"] = fingerprint(f"herbivory.workflow.steps.{step}")
    return {
        "papers": papers,
        "sweeps": sweeps,
        "netcdf": [path for part in (*papers.values(), *sweeps.values()) for path in part["netcdf"]],
        "read": sorted(set(map(str, read))),
        "tickets": {path: ticket(data) for path, data in tickets.items()},
    }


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
