"""The plan of one Snakemake command, from what Snakemake knows while it parses the Snakefile.

Parsing happens outside Snakemake's lock, and in dry runs too. So it only finds the tasks that are out of date.
The rule `write_tasks` writes them, from a private copy of the plan that goes when the command ends.
"""

import atexit
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from herbivory.errors import HerbivoryError, StorageError
from herbivory.io.digest import digest
from herbivory.io.project import source_files, template
from herbivory.workflow.plan.cache import announce, changed_tasks, current_plan, truncated_results
from herbivory.workflow.plan.request import Plan, Request
from herbivory.workflow.tasks import RESULTS, WORK, json_text, read_json

PRIVATE_PLANS = Path(".snakemake", "herbivory")
_DEFAULT_PACE = (100, 1)  # Snakemake's --max-jobs-per-timespan: so many jobs in so many seconds
_COARSEST_CLOCK = 2  # seconds, in the times of files


@dataclass(frozen=True)
class Build:
    request: Request
    plan: Plan
    plan_file: Path

    @property
    def stale_tasks(self) -> list[str]:
        return [f"{WORK}/{name}" for name in self.plan["stale"]]

    @property
    def own_rules(self) -> list[Path]:
        return sorted(path.absolute() for path in self.request.config.glob("rules/*.smk"))

    def sources(self) -> list[str]:
        """What the archive holds besides the results. A module's prefix leaves absolute paths alone."""
        return [
            str(path.absolute()) for path in source_files(self.request.study, self.request.rules).values()
        ]


def plan_build(workflow: Any, config: Mapping[str, Any]) -> Build:
    """Check all config. Bad input ends the program before any job starts.

    A job that parses the Snakefile again, as on a cluster, gets the plan of the command that started it.
    """
    request = _request(workflow, config)
    variable = f"HERBIVORY_PLAN_{digest(str(request.results.resolve())).upper()}"
    inherited = Path(os.environ.get(variable, ""))
    if not workflow.is_main_process and inherited.is_file():
        return Build(request, read_json(inherited), inherited)

    with exit_on_error():
        plan = current_plan(request)
        announce(plan)
        plan["stale"] = _stale(plan, request)
        plan_file = _private_copy(plan, request)
    os.environ[variable] = str(plan_file)
    return Build(request, plan, plan_file)


@contextmanager
def exit_on_error() -> Iterator[None]:
    """Snakemake would add a traceback to the message."""
    try:
        yield
    except HerbivoryError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(error.exit_status) from None


def allow_shadow_rules(workflow: Any) -> None:
    """The default profile runs jobs in threads, but a shadow rule changes the folder of its whole process."""

    def give_up_threads() -> None:
        has_shadow = any(rule.shadow_depth for rule in workflow.rules)
        if has_shadow and workflow.execution_settings and os.name == "posix":  # Windows has only threads
            workflow.execution_settings.use_threads = False

    _after_parsing(workflow, give_up_threads)


def end_without_waiting(workflow: Any) -> None:
    """Snakemake's limit on the pace of jobs protects a cluster's queue, and holds each command for a second at its end.

    It is lifted where the jobs run on this machine, unless the user has chosen another limit.
    """

    def lift_default_limit() -> None:
        settings = workflow.scheduling_settings
        limit = settings.max_jobs_per_timespan if settings else None
        if limit and (limit.max_jobs, limit.timespan) == _DEFAULT_PACE and workflow.local_exec:
            settings.max_jobs_per_timespan = None

    _after_parsing(workflow, lift_default_limit)


def _after_parsing(workflow: Any, action: Callable[[], None]) -> None:
    """Only then does Snakemake settle how it runs jobs. So the action is an input function, which adds no file.

    A module leaves the settings to the workflow that uses it. So does a job's own process: without its threads, it
    would start yet another process for the job, without end.
    """

    def no_files(wildcards: Any) -> list[str]:
        action()
        return []

    if workflow.is_main_process and workflow.modifier.is_main_snakefile():
        for rule in workflow.rules:
            rule.set_input(no_files)


def _request(workflow: Any, config: Mapping[str, Any]) -> Request:
    prefixed = workflow.modifier.path_modifier.replace_prefix
    is_module = not workflow.modifier.is_main_snakefile()
    rules = Path(str(workflow.current_basedir)).parent
    if not (rules / "workflow" / "rules").is_dir():  # a module that is named by its URL
        rules = template()

    studies = [Path(prefixed("config/")).parent, Path(), rules] if is_module else [Path()]
    return Request(
        overrides=config,
        configfiles=tuple(map(Path, workflow.configfiles)),
        typed=workflow.config_settings.config,
        study=next((folder for folder in studies if (folder / "config").is_dir()), Path()),
        results=Path(prefixed(f"{RESULTS}/")),
        rules=Path() if rules.resolve() == Path.cwd().resolve() else rules,
        is_module=is_module,
    )


def _stale(plan: Plan, request: Request) -> list[str]:
    """Writing a task again reruns its jobs, and that is also how a truncated result is replaced."""
    stale = set(changed_tasks(plan, request))
    for path in truncated_results(plan, request):
        print(f"{request.on_disk(path)} is cut short, and will be built again.", file=sys.stderr)
        stale.add(plan["task_of"][path])
    return sorted(stale)


def _private_copy(plan: Plan, request: Request) -> Path:
    """It is newer than the stale tasks, whatever clock dated those, so Snakemake runs the rule that reads it."""
    try:
        PRIVATE_PLANS.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(
            dir=PRIVATE_PLANS, prefix="plan-", suffix=".json", delete=False
        ) as file:
            path = Path(file.name).absolute()
            atexit.register(path.unlink, missing_ok=True)
            file.write(json_text(plan).encode())
    except OSError as error:
        raise StorageError(
            f"{PRIVATE_PLANS}: could not be written ({error.strerror}). Check that the disk has free space and "
            "that you may write there."
        ) from None

    tasks = [request.work / name for name in plan["stale"]]
    latest = max((task.stat().st_mtime for task in tasks if task.exists()), default=0)
    if latest >= path.stat().st_mtime:
        os.utime(path, (latest + _COARSEST_CLOCK,) * 2)
    return path
