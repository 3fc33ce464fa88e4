"""Write the tasks that are out of date, and keep the plan for the next start."""

from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.workflow.tasks import json_text, read_json


def run(plan: Path, tasks: list[Path]) -> None:
    plan.touch()  # it may have been dated ahead, and no output may be older than its input
    content = read_json(plan)
    names = content.pop("stale")
    for name, path in zip(names, tasks, strict=True):
        write_text(path, content["tasks"][name])
    work = tasks[0].parents[names[0].count("/")]
    write_text(work / "plan.json", json_text(content))
