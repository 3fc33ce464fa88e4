"""Make temporary studies, which are folders made by `herbivory init`, build them, and read their logs."""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.timing import time_once

_PROGRAMS = Path(sys.executable).parent  # The commands are those of the environment that runs the benchmark.
_COST_IN_LOG = re.compile(r"(\w+) took ([\d.]+) s and (\d+) MB")


@contextmanager
def temporary_study() -> Iterator[Path]:
    """Yield the folder of a new study, and delete it afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([_PROGRAMS / "herbivory", "init", folder], check=True, capture_output=True)
        yield Path(folder)


def time_build(
    folder: Path, *arguments: str, cores: int = 2, environment: dict[str, str] | None = None
) -> float:
    """Run Snakemake in a folder, and return the seconds that it took.

    Args:
        folder: The folder with the Snakefile.
        arguments: Targets and further options for Snakemake.
        cores: The number of cores that it may use.
        environment: Environment variables to set besides those of this process.
    """
    command = [str(_PROGRAMS / "snakemake"), "--cores", str(cores), *arguments]
    variables = os.environ | (environment or {})
    return time_once(
        lambda: subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
    )


def read_costs(folder: Path) -> tuple[dict[str, float], dict[str, int]]:
    """Read from a study's logs what each step of the workflow has cost.

    Returns:
        By the name of the step: the seconds of all its jobs together, with the slowest step first, and the
        megabytes of its largest job.
    """
    seconds: Counter[str] = Counter()
    megabytes: dict[str, int] = {}
    for log in (folder / "results/logs").rglob("*.log"):
        for step, job_seconds, job_megabytes in _COST_IN_LOG.findall(log.read_text()):
            seconds.update({step: float(job_seconds)})
            megabytes[step] = max(megabytes.get(step, 0), int(job_megabytes))
    return dict(seconds.most_common()), megabytes
