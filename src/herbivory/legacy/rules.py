"""What a folder made by release 1.0 imports: it holds its own copies of the Snakefile and the rules.

Such a folder has no rule that writes the tasks, so they are written while its Snakefile is parsed.
That is never done while a build holds Snakemake's lock. `herbivory upgrade` replaces the copies.
"""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herbivory.errors import RunError
from herbivory.io.atomic import write_if_changed
from herbivory.workflow import tasks
from herbivory.workflow.plan.cache import announce, changed_tasks, current_plan, truncated_results
from herbivory.workflow.plan.request import Plan, Request
from herbivory.workflow.plan.snakefile import exit_on_error
from herbivory.workflow.runner.locks import is_locked
from herbivory.workflow.runner.pool import run_job

RESULTS, WORK = Path(tasks.RESULTS), Path(tasks.WORK)
ticket, read_ticket = tasks.json_text, tasks.read_json

_JOBS = {"survey": "summarise"}
_ARGUMENTS = {"ticket": "task"}
# A dry run, --unlock, or a job that parses the Snakefile again.
_BUILDS_NOTHING_NEW = re.compile(r"-[a-zA-Z]*n[a-zA-Z]*|--dry-?run|--unlock|--mode")
_LOCKED = (
    "another build holds the lock on this folder, and has other settings. Wait for it to end. "
    "If it was killed, run snakemake --unlock."
)


def load_plan(overrides: Mapping[str, Any]) -> Plan:
    """Check all config, and write the tasks. Bad input ends the program before any job starts."""
    request = Request(overrides)
    with exit_on_error():
        plan = current_plan(request)
        announce(plan)
        if not is_locked():
            _write(plan, request)
        elif changed_tasks(plan, request):
            plan = _plan_of_the_running_build()
    return {"tickets": plan.get("tasks")} | plan


def launch(step: str, input: Any, output: Any, log: Any) -> None:
    """Run a job by the names that release 1.0 has for it and for its inputs."""
    inputs = {_ARGUMENTS.get(name, name): value for name, value in input.items()}
    run_job(_JOBS.get(step, step), inputs, output, log)


def _write(plan: Plan, request: Request) -> None:
    for name, text in (*plan["tasks"].items(), ("plan.json", ticket(plan))):
        write_if_changed(WORK / name, text)
    for path in truncated_results(plan, request):
        print(f"{path} is cut short, so it is removed and will be built again.", file=sys.stderr)
        Path(path).unlink()


def _plan_of_the_running_build() -> Plan:
    if not any(map(_BUILDS_NOTHING_NEW.fullmatch, sys.argv[1:])) or not (WORK / "plan.json").is_file():
        raise RunError(_LOCKED)
    print(
        "warning: this folder is locked, so the settings of the build that locked it apply.", file=sys.stderr
    )
    return dict(read_ticket(WORK / "plan.json"))
