"""The command `herbivory build`: run Snakemake, and show only what a user needs of its output.

All of Snakemake's output goes to a log. The terminal shows the progress, and at the end either the cause of a
failure or a summary with the warnings. Progress and cause are found by patterns in that output.
"""

import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from herbivory.errors import HerbivoryError, StorageError
from herbivory.io.origin import read_origin
from herbivory.papers.claims.verdict import VERDICTS
from herbivory.workflow.plan.snakefile import require_unlocked
from herbivory.workflow.tasks import RESULTS, WORK, read_json

_LOG = Path(RESULTS, "logs", "build.log")
_REPORT = Path(RESULTS, "report.html")
# With one of these options, a lock on the current folder does not stop Snakemake.
_OPTIONS_WITHOUT_LOCK = {"--unlock", "--nolock", "-n", "--dry-run", "--dryrun", "-d", "--directory"}

# Snakemake prints this after each job.
_JOBS_DONE = re.compile(r"(?P<done>\d+) of (?P<total>\d+) steps")
# A long job of ours prints how much time it has left. Less than ten seconds is not worth showing.
_TIME_LEFT = re.compile(r"(papers|sweeps)/.*: .* (\d{2,} s|min|h|days) left")
_WARNING_PREFIX = "warning: "
# Lines that start like this tell nothing about a failure.
_ROUTINE_LINE = re.compile(
    # These are time stamps, progress and warnings.
    r"\[\w{3} \w{3} [ \d:]+\]$|\d+ of \d+ steps|warning: |"
    # These come with every build.
    r"host: |Using |Building DAG|Provided |Rules claiming|Select jobs|Execute \d|Finished job|"
    r"Assuming unrestricted|Complete log|Elapsed time|"
    # These come with every failure.
    r"Shutting down|Exiting because|At least one job|WorkflowError:$|RuleException:$|WorkflowError in file |"
    r"\s+File .* in (__rule_\w+|run_job)$|"
    # These describe a job.
    r"(local)?rule \S+:$|\s+(message|jobid|input|output|log|reason|wildcards|resources|threads|priority): "
)
# Nor does a paragraph that starts like this. It ends at the next empty line.
_ROUTINE_PARAGRAPH = re.compile(r"SNAKEMAKE$|Job stats:")

# These limits keep the end of a build on one screen.
_MOST_LINES_OF_CAUSE = 30
_MOST_WARNINGS = 8
# Where there is no terminal for a bar, a line is printed each time that this much more is done.
_PERCENT_PER_LINE = 10


def build(cores: str, arguments: Iterable[str]) -> None:
    """Build the study in the current folder.

    Args:
        cores: The value of Snakemake's `--cores`, which is a number or "all".
        arguments: Further arguments for Snakemake.
    """
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", cores]
    # A second build would otherwise overwrite the log of the first, before Snakemake turns it away.
    if _OPTIONS_WITHOUT_LOCK.isdisjoint(command):
        require_unlocked()
    try:
        _LOG.parent.mkdir(parents=True, exist_ok=True)
        log = _LOG.open("w", encoding="utf-8", buffering=1)
    except OSError as error:
        raise StorageError(f"{_LOG}: could not be written ({error.strerror}). Check the disk.") from None

    click.echo(f"Building. The detail goes to {_LOG}.")
    lines = []
    with (
        log,
        subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
        ) as snakemake,
    ):
        assert snakemake.stdout
        for line in _show_progress(snakemake.stdout):
            log.write(line)
            lines.append(line.rstrip())

    if snakemake.returncode:
        click.echo("\n".join(_find_cause(lines)), err=True)
        failure = HerbivoryError(f"the build failed. All of its output is in {_LOG}.")
        # The return code is negative if Snakemake was ended by a signal.
        failure.exit_status = max(snakemake.returncode, 1)
        raise failure
    _print_summary(lines)


def _show_progress(lines: Iterable[str]) -> Iterator[str]:
    """Yield Snakemake's lines as they come, and meanwhile show the progress that they tell of."""
    layout = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} jobs [{elapsed}]"
    last_stage_printed = 0
    # With disable=None, the bar turns itself off if there is no terminal.
    with tqdm(total=1, bar_format=layout, delay=1, leave=False, disable=None) as bar:
        for line in lines:
            jobs = _JOBS_DONE.match(line)
            if jobs:
                done = int(jobs["done"])
                bar.total = int(jobs["total"])
                bar.update(done - bar.n)
                stage = 100 * done // bar.total // _PERCENT_PER_LINE
                if bar.disable and stage > last_stage_printed:
                    click.echo(f"{done} of {bar.total} jobs")
                    last_stage_printed = stage
            elif _TIME_LEFT.match(line):
                bar.write(line.rstrip())
            yield line


def _find_cause(lines: list[str]) -> list[str]:
    """Return the last lines of a failed build that are not routine, without repetitions."""
    telling = []
    is_in_routine_paragraph = False
    for line in lines:
        if not line:
            is_in_routine_paragraph = False
        elif _ROUTINE_PARAGRAPH.match(line):
            is_in_routine_paragraph = True
        elif not is_in_routine_paragraph and not _ROUTINE_LINE.match(line):
            telling.append(line)
    return list(dict.fromkeys(telling))[-_MOST_LINES_OF_CAUSE:]


def _print_summary(lines: list[str]) -> None:
    """Tell what a successful build did, what results there are, and which warnings they carry."""
    counts = [int(jobs["done"]) for jobs in map(_JOBS_DONE.match, lines) if jobs]
    job_count = max(counts, default=0)
    if job_count == 0:
        click.echo("No job had to run.")
    elif job_count == 1:
        click.echo("Ran 1 job.")
    else:
        click.echo(f"Ran {job_count} jobs.")

    contents: dict[str, Any] = {"papers": {}, "sweeps": {}}
    if Path(WORK, "contents.json").is_file():
        contents = read_json(Path(WORK, "contents.json"))
    figures = _find_built_figures(contents)
    tables = [Path(RESULTS, "papers", id, "verdicts.json") for id in contents["papers"]]
    tables = [path for path in tables if path.is_file()]
    click.echo(f"Papers: {len(tables)}. Sweeps: {len(contents['sweeps'])}. Figures: {len(figures)}.")
    verdicts = Counter(row["verdict"] for path in tables for row in read_json(path))
    if verdicts:
        tally = ", ".join(f"{verdicts[name]} {name}" for name in VERDICTS if verdicts[name])
        click.echo(f"Claims: {tally}.")

    warnings = _gather_warnings(lines, figures)
    for warning in warnings[:_MOST_WARNINGS]:
        click.echo(_WARNING_PREFIX + warning)
    if len(warnings) > _MOST_WARNINGS:
        click.echo(f"{len(warnings) - _MOST_WARNINGS} more warnings are in the report and in {_LOG}.")
    if not warnings:
        click.echo("No warnings.")
    if _REPORT.is_file():
        click.echo(f"The report: {_REPORT.absolute()}")


def _find_built_figures(contents: dict[str, Any]) -> list[Path]:
    """Return those figures of the report's contents that exist. The command may have asked for only some."""
    figures = []
    for id, paper in contents["papers"].items():
        figures += [Path(RESULTS, "figures", id, f"{name}.png") for name in paper["figures"]]
    figures += [Path(RESULTS, "sweeps", name, "figure.png") for name in contents["sweeps"]]
    return [path for path in figures if path.is_file()]


def _gather_warnings(lines: list[str], figures: list[Path]) -> list[str]:
    """Return the warnings of this build, and those that the figures still carry from an earlier one."""
    printed = [line.removeprefix(_WARNING_PREFIX) for line in lines if line.startswith(_WARNING_PREFIX)]
    warnings = list(dict.fromkeys(printed))
    for path in figures:
        # A figure's remark is one text, in which each warning follows the word "Warning: ".
        _, *carried = read_origin(path)["remark"].split("Warning: ")
        for text in map(str.strip, carried):
            if not any(text in known for known in warnings):
                warnings.append(f"{path}: {text}")
    return warnings
