"""The functions that the Snakefile and the rules of release 1.0 call, built on today's plan and jobs.

They import them under old names, which `imports.py` leads here. That release called a task a ticket.

Its folders have no rule that writes the tasks, so the tasks are written while the Snakefile is parsed. That
is never done while a build holds Snakemake's lock, since it would change that build's settings under its
feet.
"""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herbivory.errors import RunError
from herbivory.io.atomic import write_if_changed
from herbivory.legacy.plan import RENAMED_JOBS
from herbivory.workflow import tasks
from herbivory.workflow.plan.cache import (
    current_plan,
    find_changed_tasks,
    find_truncated_results,
    print_notices,
)
from herbivory.workflow.plan.request import Plan, Request
from herbivory.workflow.plan.snakefile import exit_on_error, is_locked
from herbivory.workflow.runner.pool import run_job

# Users' rules may import these four names, in the form that they had in release 1.0.
RESULTS = Path(tasks.RESULTS)
WORK = Path(tasks.WORK)
ticket = tasks.json_text
read_ticket = tasks.read_json

# The names that those rules have for some inputs, with today's names.
_RENAMED_INPUTS = {"ticket": "task"}
# With such an argument, Snakemake starts no new build. It makes a dry run (the option -n, perhaps joined with
# others), removes the lock, or is a job of the running build that parses the Snakefile again (--mode).
_STARTS_NO_BUILD = re.compile(r"-[a-zA-Z]*n[a-zA-Z]*|--dry-?run|--unlock|--mode")


def load_plan(overrides: Mapping[str, Any]) -> Plan:
    """Check all config, write the tasks and return the plan. Bad input ends the program at once.

    Args:
        overrides: The dictionary `config` of the Snakefile.
    """
    request = Request(overrides)
    with exit_on_error():
        plan = current_plan(request)
        print_notices(plan)
        if not is_locked():
            _write_tasks(plan)
            _remove_truncated_results(plan, request)
        elif find_changed_tasks(plan, request):
            plan = _read_plan_of_running_build()
    # In release 1.0, the plan held the tasks under the key "tickets".
    return {"tickets": plan.get("tasks")} | plan


def launch(step: str, input: Any, output: Any, log: Any) -> None:
    """Run a job as `run_job` does, by the names that release 1.0 has for it and for its inputs."""
    inputs = {_RENAMED_INPUTS.get(name, name): value for name, value in input.items()}
    run_job(RENAMED_JOBS.get(step, step), inputs, output, log)


def _write_tasks(plan: Plan) -> None:
    """Write the tasks that have changed, and keep the plan for the next start."""
    for name, text in plan["tasks"].items():
        write_if_changed(WORK / name, text)
    write_if_changed(WORK / "plan.json", tasks.json_text(plan))


def _remove_truncated_results(plan: Plan, request: Request) -> None:
    for path in find_truncated_results(plan, request):
        print(f"{path} is cut short, so it is removed and will be built again.", file=sys.stderr)
        Path(path).unlink()


def _read_plan_of_running_build() -> Plan:
    """Return the plan of the build that holds the lock, unless this command would start another."""
    starts_no_build = any(_STARTS_NO_BUILD.fullmatch(argument) for argument in sys.argv[1:])
    if not starts_no_build or not (WORK / "plan.json").is_file():
        raise RunError(
            "another build holds the lock on this folder, and has other settings. Wait for it to end. "
            "If it was killed, run snakemake --unlock."
        )
    print(
        "warning: this folder is locked, so the settings of the build that locked it apply.", file=sys.stderr
    )
    return dict(tasks.read_json(WORK / "plan.json"))
