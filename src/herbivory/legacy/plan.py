"""What a plan must allow for because a study's rules may be those of an earlier release.

`workflow/plan/make.py` calls both functions for every study.
"""

from pathlib import Path
from typing import Any

from herbivory.io.document import Source
from herbivory.io.project import files_under

# The names that the rules of release 1.0 have for some jobs, with today's names.
RENAMED_JOBS = {"survey": "summarise"}


def copy_tasks_of_renamed_jobs(tasks: dict[str, Any]) -> None:
    """Add the fingerprint of each renamed job to `tasks` under the name that old rules have for it."""
    for old, new in RENAMED_JOBS.items():
        tasks[f"code/{old}.json"] = tasks[f"code/{new}.json"]


def require_rule(name: str, folder: Path, source: Source) -> None:
    """Refuse config that needs a rule which the study's copies of the rules do not have yet.

    Args:
        name: The name of the rule.
        folder: The folder that holds the Snakefile and `workflow/`.
        source: The place in the config that needs the rule.
    """
    files = files_under(folder, "workflow/rules").values()
    if files and not any(f"rule {name}:".encode() in path.read_bytes() for path in files):
        raise source.error((), "the rules in this folder are of an earlier release. Run `herbivory upgrade`.")
