"""herbivory build: Snakemake, with progress on the terminal and its detail in a log."""

import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
from tqdm import tqdm

from herbivory.errors import HerbivoryError, StorageError
from herbivory.io.origin import read_origin
from herbivory.papers.claims.verdict import VERDICTS
from herbivory.workflow.tasks import RESULTS, WORK, read_json

LOG = Path(RESULTS, "logs", "build.log")
REPORT = Path(RESULTS, "report.html")

_STEPS = re.compile(r"(\d+) of (\d+) steps")
_TIME_LEFT = re.compile(r"(papers|sweeps)/.*: .* (\d\d s|min|h|days) left")  # not for some seconds
_WARNING = "warning: "
# Snakemake's lines that tell nothing about a failure, and those that open such a paragraph.
_ROUTINE = re.compile(
    r"\[\w{3} \w{3} [ \d:]+\]$|\d+ of \d+ steps|warning: |host: |Using |Building DAG|Provided |Rules claiming|"
    r"Select jobs|Execute \d|Finished job|Assuming unrestricted|Complete log|Elapsed time|Shutting down|"
    r"Exiting because|At least one job|WorkflowError:$|(local)?rule \S+:$|"
    r"RuleException:$|WorkflowError in file |\s+File .* in (__rule_\w+|run_job)$|"
    r"\s+(message|jobid|input|output|log|reason|wildcards|resources|threads|priority): "
)
_ROUTINE_PARAGRAPH = re.compile(r"SNAKEMAKE$|Job stats:")
_LINES_OF_CAUSE = 30
_MOST_WARNINGS = 8
_PERCENT_PER_LINE = 10  # where there is no terminal for a bar


def build(cores: str, arguments: Iterable[str]) -> None:
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", cores]
    try:
        LOG.parent.mkdir(parents=True, exist_ok=True)
        log = LOG.open("w", encoding="utf-8", buffering=1)
    except OSError as error:
        raise StorageError(f"{LOG}: could not be written ({error.strerror}). Check the disk.") from None

    click.echo(f"Building. The detail goes to {LOG}.")
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with log, subprocess.Popen(command, encoding="utf-8", errors="replace", **output) as process:  # type: ignore[call-overload]
        lines = []
        for line in _showing_progress(process.stdout):
            log.write(line)
            lines.append(line.rstrip())

    if process.returncode:
        click.echo("\n".join(_cause(lines)), err=True)
        failure = HerbivoryError(f"the build failed. All of its output is in {LOG}.")
        failure.exit_status = max(process.returncode, 1)
        raise failure
    _conclude(lines)


def _showing_progress(lines: Iterable[str]) -> Iterator[str]:
    layout = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} jobs [{elapsed}]"
    told = 0
    with tqdm(total=1, bar_format=layout, delay=1, leave=False, disable=None) as bar:
        for line in lines:
            if steps := _STEPS.match(line):
                done, bar.total = int(steps[1]), int(steps[2])
                bar.update(done - bar.n)
                reached = 100 * done // bar.total // _PERCENT_PER_LINE
                if bar.disable and reached > told:
                    click.echo(f"{done} of {bar.total} jobs")
                    told = reached
            elif _TIME_LEFT.match(line):
                bar.write(line.rstrip())
            yield line


def _cause(lines: list[str]) -> list[str]:
    """All that is not routine, once."""
    kept, in_routine_paragraph = [], False
    for line in lines:
        in_routine_paragraph = bool(line and (in_routine_paragraph or _ROUTINE_PARAGRAPH.match(line)))
        if line and not in_routine_paragraph and not _ROUTINE.match(line):
            kept.append(line)
    return list(dict.fromkeys(kept))[-_LINES_OF_CAUSE:]


def _conclude(lines: list[str]) -> None:
    jobs = max((int(steps[1]) for steps in map(_STEPS.match, lines) if steps), default=0)
    click.echo(f"Ran {jobs} job{'s' * (jobs != 1)}." if jobs else "No job had to run.")

    contents = Path(WORK, "contents.json")
    planned = read_json(contents) if contents.is_file() else {"papers": {}, "sweeps": {}}
    stems = [f"figures/{id}/{name}" for id, paper in planned["papers"].items() for name in paper["figures"]]
    stems += [f"sweeps/{name}/figure" for name in planned["sweeps"]]
    figures = [path for stem in stems if (path := Path(RESULTS, f"{stem}.png")).is_file()]
    tables = [
        path for id in planned["papers"] if (path := Path(RESULTS, "papers", id, "verdicts.json")).is_file()
    ]
    verdicts = Counter(row["verdict"] for path in tables for row in read_json(path))
    click.echo(f"Papers: {len(tables)}. Sweeps: {len(planned['sweeps'])}. Figures: {len(figures)}.")
    if verdicts:
        click.echo(f"Claims: {', '.join(f'{verdicts[name]} {name}' for name in VERDICTS if verdicts[name])}.")

    warnings = _warnings(lines, figures)
    for warning in warnings[:_MOST_WARNINGS]:
        click.echo(_WARNING + warning)
    if len(warnings) > _MOST_WARNINGS:
        click.echo(f"{len(warnings) - _MOST_WARNINGS} more warnings are in the report and in {LOG}.")
    if not warnings:
        click.echo("No warnings.")
    if REPORT.is_file():
        click.echo(f"The report: {REPORT.absolute()}")


def _warnings(lines: list[str], figures: list[Path]) -> list[str]:
    """Those of this build, and those that figures still carry from an earlier one."""
    found = list(dict.fromkeys(line.removeprefix(_WARNING) for line in lines if line.startswith(_WARNING)))
    for path in figures:
        for text in read_origin(path)["remark"].split("Warning: ")[1:]:
            if not any(text.strip() in each for each in found):
                found.append(f"{path}: {text.strip()}")
    return found
