"""Plan one Snakemake command while its Snakefile is parsed. All that we know of Snakemake's insides is here.

Parsing happens outside Snakemake's lock, and in dry runs too, so it must not change the results. `plan_build`
therefore only finds the tasks that are out of date. They become the outputs of the rule `write_tasks`, which
writes them under the lock. It takes their text from a private copy of the plan, which is removed when the
command ends, so that a second command with other settings cannot disturb a running build.

The rest of this file has stale results built again, adjusts two of Snakemake's settings, and tells
whether Snakemake holds its lock.

A *stale task* is one that must be written again. A *stale result* is one whose receipt does not fit
(`receipts.py`). A *module* is here our workflow when another one includes it with Snakemake's `module`.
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

from herbivory.errors import HerbivoryError, RunError, StorageError
from herbivory.io.digest import digest
from herbivory.io.project import source_files, template
from herbivory.workflow.plan.cache import (
    current_plan,
    find_changed_tasks,
    find_truncated_results,
    list_results,
    print_notices,
)
from herbivory.workflow.plan.request import Plan, Request
from herbivory.workflow.receipts import Audit
from herbivory.workflow.tasks import RESULTS, WORK, json_text, read_json

# Each running command keeps its copy of the plan in this folder.
PRIVATE_PLANS = Path(".snakemake", "herbivory")
_LOCKS = Path(".snakemake", "locks")
# Snakemake's default for --max-jobs-per-timespan is so many jobs in so many seconds.
_DEFAULT_JOB_RATE = (100, 1)
# The coarsest file systems round the times of files to this many seconds.
_FILE_TIME_RESOLUTION = 2


@dataclass(frozen=True)
class Build:
    """What the Snakefile knows about one command.

    Attributes:
        request: Where the study is, and what the command overrides.
        plan: What there is to build.
        plan_file: This command's private copy of the plan, which is the input of the rule `write_tasks`.
    """

    request: Request
    plan: Plan
    plan_file: Path

    @property
    def stale_tasks(self) -> list[str]:
        """The paths of the tasks that are out of date, which are the outputs of the rule `write_tasks`."""
        return [f"{WORK}/{name}" for name in self.plan["stale"]]

    @property
    def own_rules(self) -> list[Path]:
        """The user's files of rules, which the Snakefile includes."""
        return sorted(path.absolute() for path in self.request.config.glob("rules/*.smk"))

    def sources(self) -> list[str]:
        """Return the files that the archive holds besides the results.

        The paths are absolute, since Snakemake would put a module's prefix before relative ones.
        """
        files = source_files(self.request.study, self.request.rules)
        return [str(path.absolute()) for path in files.values()]


def plan_build(workflow: Any, config: Mapping[str, Any]) -> Build:
    """Check all config and plan the build. Bad input ends the program before any job starts.

    Args:
        workflow: The object of that name in a Snakefile.
        config: The dictionary of that name in a Snakefile.
    """
    request = _make_request(workflow, config)

    # A job that parses the Snakefile again, as on a cluster, must get the plan of the command that started
    # it. It finds the file in its environment, where each folder of results has a variable of its own.
    variable = f"HERBIVORY_PLAN_{digest(str(request.results.resolve())).upper()}"
    inherited = Path(os.environ.get(variable, ""))
    if not workflow.is_main_process and inherited.is_file():
        return Build(request, read_json(inherited), inherited)

    with exit_on_error():
        plan = current_plan(request)
        print_notices(plan)
        plan["stale"] = _find_stale_tasks(plan, request)
        plan_file = _write_private_plan(plan)
        _date_after(plan_file, [request.work / name for name in plan["stale"]])
    os.environ[variable] = str(plan_file)
    return Build(request, plan, plan_file)


@contextmanager
def exit_on_error() -> Iterator[None]:
    """End the program with the message of one of our errors, to which Snakemake would add a traceback."""
    try:
        yield
    except HerbivoryError as error:
        for message in error.messages:
            print(f"error: {message}", file=sys.stderr)
        raise SystemExit(error.exit_status) from None


def _make_request(workflow: Any, config: Mapping[str, Any]) -> Request:
    """Find the folders of the study, the results and the rules, which may all differ when we are a module."""
    add_prefix = workflow.modifier.path_modifier.replace_prefix
    is_module = not workflow.modifier.is_main_snakefile()

    rules = Path(str(workflow.current_basedir)).parent
    # A module that is named by its URL has no folder on this machine.
    if not (rules / "workflow" / "rules").is_dir():
        rules = template()

    study = Path()
    if is_module:
        # A module takes the config under its prefix, or else that in the current folder, or else its own.
        for folder in (Path(add_prefix("config/")).parent, Path(), rules):
            if (folder / "config").is_dir():
                study = folder
                break

    # The path goes into a task. A relative one stays the same when the study is moved.
    if rules.resolve() == Path.cwd().resolve():
        rules = Path()
    return Request(
        overrides=config,
        configfiles=tuple(Path(file) for file in workflow.configfiles),
        typed=workflow.config_settings.config,
        study=study,
        results=Path(add_prefix(f"{RESULTS}/")),
        rules=rules,
        is_module=is_module,
    )


def _find_stale_tasks(plan: Plan, request: Request) -> list[str]:
    """Return the names of the tasks that must be written.

    To write a task again reruns its jobs, so that is also how a truncated result is replaced.
    """
    stale = set(find_changed_tasks(plan, request))
    for path in find_truncated_results(plan, request):
        print(f"{request.on_disk(path)} is cut short, and will be built again.", file=sys.stderr)
        stale.add(plan["task_of"][path])
    return sorted(stale)


def _write_private_plan(plan: Plan) -> Path:
    """Write the plan to a new file that is removed when this process ends, and return its path."""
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
            f"{PRIVATE_PLANS}: could not be written ({error.strerror}). Check that the disk has free space "
            "and that you may write there."
        ) from None
    return path


def _date_after(plan_file: Path, tasks: list[Path]) -> None:
    """Make the plan newer than the stale tasks, so that Snakemake runs the rule that writes them.

    A task may be dated in the future if it was copied from a machine whose clock is wrong.
    """
    latest = max((task.stat().st_mtime for task in tasks if task.exists()), default=0)
    if latest >= plan_file.stat().st_mtime:
        later = latest + _FILE_TIME_RESOLUTION
        os.utime(plan_file, (later, later))


def rebuild_stale_results(workflow: Any, build: Build) -> None:
    """Have Snakemake make a result again if its receipt shows it to be stale, however new its file is.

    Snakemake's option --forcerun would also make those files targets. So they are entered into its graph of
    jobs directly, and only those that the command needs are built.
    """
    if not workflow.is_main_process:
        return
    results = build.request.results
    stale = Audit(results, build.plan["tasks"]).find_stale([*list_results(build.plan), "report.html"])
    files = {(results / name).as_posix() for name in stale}
    _call_while_graph_is_built(workflow, lambda: workflow.dag.forcefiles.update(files))


def allow_shadow_rules(workflow: Any) -> None:
    """Give each job a process of its own if any rule is a `shadow` rule.

    Our default profile runs jobs in threads, but a shadow rule changes the folder of its whole process.
    """

    def give_up_threads() -> None:
        has_shadow = any(rule.shadow_depth for rule in workflow.rules)
        # On Windows, Snakemake can only use threads.
        if has_shadow and workflow.execution_settings and os.name == "posix":
            workflow.execution_settings.use_threads = False

    _call_after_parsing(workflow, give_up_threads)


def end_without_waiting(workflow: Any) -> None:
    """Lift Snakemake's default limit on the rate of jobs if they run on this machine.

    The limit protects a cluster's queue, but its timer holds each command for a second at its end. Any other
    limit is the user's choice, and stays.
    """

    def lift_default_limit() -> None:
        settings = workflow.scheduling_settings
        limit = settings.max_jobs_per_timespan if settings else None
        if limit and (limit.max_jobs, limit.timespan) == _DEFAULT_JOB_RATE and workflow.local_exec:
            settings.max_jobs_per_timespan = None

    _call_after_parsing(workflow, lift_default_limit)


def _call_after_parsing(workflow: Any, action: Callable[[], None]) -> None:
    """Have Snakemake call `action` once it has settled how it runs jobs, if those settings are ours to change."""
    # A module leaves the settings to the workflow that uses it. A job's own process must leave them too:
    # without its threads it would start yet another process for the job, and so on without end.
    if workflow.is_main_process and workflow.modifier.is_main_snakefile():
        _call_while_graph_is_built(workflow, action)


def _call_while_graph_is_built(workflow: Any, action: Callable[[], None]) -> None:
    """Have Snakemake call `action` after parsing, and before it decides which jobs must run.

    The action is hidden in an input function of every rule, which adds no file. So it may be called many
    times.
    """

    def call_action(wildcards: Any) -> list[str]:
        action()
        return []

    for rule in workflow.rules:
        rule.set_input(call_action)


def is_locked() -> bool:
    """Return whether Snakemake holds its lock on the current folder. A killed build leaves it behind."""
    return any(_LOCKS.glob("*.lock"))


def require_unlocked() -> None:
    """Raise a RunError if a build may be at work in the current folder."""
    if is_locked():
        raise RunError(
            f"{Path.cwd()}: a build holds the lock on this folder. Wait for it to end. If it was killed, run "
            "snakemake --unlock."
        )
