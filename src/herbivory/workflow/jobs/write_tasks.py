"""The first job of a build, which writes the stale tasks and keeps the plan for the next start."""

from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.workflow.tasks import json_text, read_json


def run(plan: Path, tasks: list[Path]) -> None:
    """Write the stale tasks.

    Args:
        plan: The command's private copy of the plan, which holds their text.
        tasks: Their paths, in the order of the plan's key `stale`.
    """
    # The plan may have been dated in the future, and Snakemake accepts no output that is older than its
    # input.
    plan.touch()
    content = read_json(plan)
    names = content.pop("stale")
    for name, path in zip(names, tasks, strict=True):
        write_text(path, content["tasks"][name])

    # A task's name is its path within the work folder, so that folder lies as many levels up as the name has.
    work = tasks[0].parents[names[0].count("/")]
    write_text(work / "plan.json", json_text(content))
