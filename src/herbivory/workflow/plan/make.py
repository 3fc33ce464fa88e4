"""Read and check all the config of a study, and draw up its plan.

Every mistake that can be found without running anything is raised here, before the first job starts. The
papers and the sweeps are planned by `paper.py` and `sweep.py`. This module adds the tasks that concern the
whole study: the contents of the report, those of the archive, and the fingerprints of the jobs.
`request.py` describes the keys of the plan.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from herbivory.errors import InputError, suggest
from herbivory.io.document import Key, Source
from herbivory.io.mistakes import Mistakes
from herbivory.io.project import PACKAGE
from herbivory.legacy.plan import copy_tasks_of_renamed_jobs, require_rule
from herbivory.model.load import BUILTIN, find_model, read_model, yaml_files
from herbivory.model.model import Model
from herbivory.papers.counts import Counts, read_counts
from herbivory.problem.setup import read_setup
from herbivory.sweeps.check import check_setup
from herbivory.workflow.plan.fingerprint import fingerprint_job
from herbivory.workflow.plan.paper import PAPER_JOBS, check_paper_id, plan_paper
from herbivory.workflow.plan.request import Plan, Request
from herbivory.workflow.plan.settings import Settings, read_settings, select_our_overrides
from herbivory.workflow.plan.sweep import plan_sweep
from herbivory.workflow.tasks import json_text

# The papers that come with the package, in the order of the report.
_OUR_PAPERS = ("sun2014", "sun2015", "lewis1994", "vaidya2008", "kaewpradit2005")
# The name of a config file becomes a part of paths, so it may have only these besides letters and digits.
_PUNCTUATION_IN_NAMES = " _-.+=,()"


@dataclass
class _Draft:
    """What has been gathered so far, while the papers and the sweeps are planned one by one.

    Attributes:
        papers: For each paper, what its rules need.
        sweeps: For each sweep, what its rules need.
        tasks: The data of each task, by its path within the work folder.
        paper_texts: For each paper, the texts that the report shows.
        sweep_setups: For each sweep, the keys that the report shows.
        files_read: The files that the config points to.
    """

    papers: dict[str, Any] = field(default_factory=dict)
    sweeps: dict[str, Any] = field(default_factory=dict)
    tasks: dict[str, Any] = field(default_factory=dict)
    paper_texts: dict[str, Any] = field(default_factory=dict)
    sweep_setups: dict[str, Any] = field(default_factory=dict)
    files_read: list[Path] = field(default_factory=list)

    def add_files_of(self, model: Model) -> None:
        """Note the file of a user's model, and the files of its tables."""
        path = Path(model.source.name)
        if path.parent != BUILTIN and path.is_file():
            self.files_read.append(path)
        self.files_read += model.table_files


def make_plan(request: Request) -> Plan:
    """Check all config and return the plan.

    It still lacks its entries `key` and `stale`, which `cache.py` and `snakefile.py` add.

    Raises:
        InputError: If any config is wrong. It has a message for every file with a mistake.
    """
    config = request.config
    _require_config(config)
    mistakes = Mistakes()
    # If the settings have a mistake, the other files are checked under the defaults.
    settings, source = Settings.check({}, Source()), Source()
    with mistakes.noting():
        settings, source = read_settings(request)
    # A mistake in a model is reported even if nothing uses that model yet.
    for name in _list_config_files(config / "models", mistakes):
        with mistakes.noting():
            read_model(find_model(name, beside=config / "models"))
    paper_files = _list_config_files(config / "papers", mistakes)
    _check_papers_exist(settings, source, paper_files, mistakes)

    draft = _Draft()
    counts = None
    with mistakes.noting():
        counts = _read_field_counts(draft, request, settings, source)
    for id in _choose_papers(settings, paper_files):
        with mistakes.noting():
            _add_paper(draft, id, paper_files[id], settings, source, counts)
    for name, path in _list_config_files(config / "sweeps", mistakes).items():
        with mistakes.noting():
            _add_sweep(draft, name, path, request)
    mistakes.raise_any()

    files_read = sorted({_simplify(path).as_posix() for path in draft.files_read})
    tasks = draft.tasks
    tasks["contents.json"] = {"papers": draft.paper_texts, "sweeps": draft.sweep_setups}
    tasks["archive.json"] = _make_archive_task(request, settings, files_read)
    tasks |= _make_code_tasks()
    # The table of claims has no task of its own, and must notice when a paper joins or leaves it.
    tasks["code/tabulate.json"] = {**tasks["code/tabulate.json"], "papers": list(draft.papers)}
    copy_tasks_of_renamed_jobs(tasks)

    # For each NetCDF result, this names the task that is written again to have it rebuilt.
    task_of: dict[str, str] = {}
    for part in (*draft.papers.values(), *draft.sweeps.values()):
        task_of |= part["task_of"]
    return {
        "papers": draft.papers,
        "sweeps": draft.sweeps,
        "netcdf": list(task_of),
        "task_of": task_of,
        "read": files_read,
        "notices": _describe_unused_files(request, paper_files, built=list(draft.papers)),
        "tasks": {name: json_text(data) for name, data in tasks.items()},
    }


def _simplify(path: Path) -> Path:
    """Remove the steps ".." from a path. After a symbolic link they lead elsewhere than they seem to."""
    simple = Path(os.path.normpath(path))
    if simple.resolve() == path.resolve():
        return simple
    return path.resolve()


def _require_config(config: Path) -> None:
    if (config / "config.yaml").is_file() or yaml_files(config / "papers") or yaml_files(config / "sweeps"):
        return
    raise InputError(
        f"{config.absolute()}: there is no config here, so there is nothing to build. Copy a config folder "
        f"there, or write one with `herbivory init {config.absolute().parent}`."
    )


def _list_config_files(folder: Path, mistakes: Mistakes) -> dict[str, Path]:
    """Return the YAML files of a folder by their names. A file with a bad name is a mistake, and left out."""
    found: dict[str, Path] = {}
    for path in yaml_files(folder):
        with mistakes.noting():
            _check_file_name(path, found.values())
            found[path.stem] = path
    return found


def _check_file_name(path: Path, others: Iterable[Path]) -> None:
    """Refuse a name that cannot serve in the path of a result."""
    name = path.stem
    is_plain = all(character.isalnum() or character in _PUNCTUATION_IN_NAMES for character in name)
    if not is_plain or name != name.strip():
        raise InputError(f"{path}: rename it. A name may have letters, digits, spaces and _ - . + = , ( ).")
    # Some file systems ignore case, and the two would then share their results.
    for other in others:
        if other.stem.lower() == name.lower():
            raise InputError(f"{path}: has the same name as {other}. Rename one of them.")


def _check_papers_exist(
    settings: Settings, source: Source, paper_files: dict[str, Path], mistakes: Mistakes
) -> None:
    """Note a mistake for each paper that the settings mention, and that has no file."""
    mentions: list[tuple[Key, str]] = [(("papers",), id) for id in settings.papers or []]
    mentions += [(("parameters", id), id) for id in settings.parameters]
    for key, id in mentions:
        if id not in paper_files:
            mistakes.add(source.error(key, f"there is no paper '{id}'. {suggest(id, paper_files)}"))


def _read_field_counts(draft: _Draft, request: Request, settings: Settings, source: Source) -> Counts | None:
    """Return the user's table of field counts, or None if the settings name none."""
    if not settings.field_counts:
        return None
    path = request.study / Path(settings.field_counts.file).expanduser()
    draft.files_read.append(path)
    with source.at("field_counts"):
        return read_counts(path, settings.field_counts)


def _choose_papers(settings: Settings, paper_files: dict[str, Path]) -> list[str]:
    """Return the papers to build, in the order of the report. By default the user's own come first."""
    if settings.papers is not None:
        return [id for id in settings.papers if id in paper_files]
    users = [id for id in paper_files if id not in _OUR_PAPERS]
    ours = [id for id in _OUR_PAPERS if id in paper_files]
    return users + ours


def _add_paper(
    draft: _Draft, id: str, path: Path, settings: Settings, source: Source, counts: Counts | None
) -> None:
    """Check and plan one paper. `source` locates mistakes in the parameters that the settings give it."""
    # This imports xarray and scipy, which a study that has only sweeps can do without.
    from herbivory.papers.paper import read_paper

    check_paper_id(id, path)
    paper = read_paper(path, settings.parameters.get(id, {}), source.under("parameters", id))
    draft.papers[id] = plan_paper(paper, counts, draft.tasks)
    draft.paper_texts[id] = paper.texts()
    draft.add_files_of(paper.model)
    for run in paper.runs.values():
        draft.add_files_of(run.model)
    for needs in paper.figures.values():
        draft.files_read += needs.files


def _add_sweep(draft: _Draft, name: str, path: Path, request: Request) -> None:
    """Check and plan one sweep."""
    setup = read_setup(path)
    check_setup(setup)
    if setup.file.bifurcations:
        require_rule("follow_branches", request.rules, setup.source.under("bifurcations"))
    draft.sweeps[name] = plan_sweep(setup, name, request.work, draft.tasks)
    draft.sweep_setups[name] = setup.plain()
    draft.add_files_of(setup.model)


def _make_archive_task(request: Request, settings: Settings, files_read: list[str]) -> dict[str, Any]:
    """Return the task of the job `archive`.

    If the command overrides settings that bear on the results, the archive gets a config.yaml with the
    settings in force. With the study's own file it would rebuild something else. The setting `wheels` only
    says what is packed, and so is not one of those.
    """
    settings_in_force = None
    if select_our_overrides(request).keys() - {"wheels"}:
        settings_in_force = settings.plain() | {"wheels": False}
    return {
        "settings": settings_in_force,
        "wheels": settings.wheels,
        "read": files_read,
        "study": request.study.as_posix(),
        "rules": request.rules.as_posix(),
    }


def _make_code_tasks() -> dict[str, Any]:
    """Return the tasks that hold the jobs' fingerprints. A job is a module of `jobs/` that defines `run`.

    The jobs of a paper have theirs among that paper's tasks. The job that writes the tasks cannot wait for
    one.
    """
    tasks = {}
    for path in sorted((PACKAGE / "workflow" / "jobs").glob("[a-z]*.py")):
        job = path.stem
        if job not in (*PAPER_JOBS, "write_tasks") and b"\ndef run(" in path.read_bytes():
            tasks[f"code/{job}.json"] = fingerprint_job(job)
    return tasks


def _describe_unused_files(request: Request, paper_files: dict[str, Path], built: list[str]) -> list[str]:
    """Return a notice for each of the user's files in config/papers that the build leaves out.

    To leave out one of our papers is a choice, but a file of the user's own may have been forgotten.
    """
    setting = "`papers` in config/config.yaml"
    if "papers" in request.overrides:
        setting = "`papers` of this command"

    notices = []
    for id, path in paper_files.items():
        if id not in built and id not in _OUR_PAPERS:
            notices.append(f"{path} is not built. Add {id} to {setting}.")
    for path in sorted((request.config / "papers").glob("*.py")):
        if path.stem not in paper_files and path.stem not in _OUR_PAPERS:
            notices.append(f"{path} is not used: there is no {path.stem}.yaml beside it.")
    return notices
