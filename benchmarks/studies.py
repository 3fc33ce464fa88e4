"""Throw-away workflow folders, and what their logs say."""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.timing import timed

_BIN = Path(sys.executable).parent


@contextmanager
def study() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([_BIN / "herbivory", "init", folder], check=True, capture_output=True)
        yield Path(folder)


def build(folder: Path, *targets: str, cores: int = 2, environment: dict[str, str] | None = None) -> float:
    command = [str(_BIN / "snakemake"), "--cores", str(cores), *targets]
    whole = os.environ | (environment or {})
    return timed(lambda: subprocess.run(command, cwd=folder, env=whole, check=True, capture_output=True))[0]


def costs(folder: Path) -> tuple[dict[str, float], dict[str, int]]:
    """Per step, the seconds of all its jobs and the megabytes of its largest."""
    seconds: Counter[str] = Counter()
    megabytes: dict[str, int] = {}
    for log in (folder / "results/logs").rglob("*.log"):
        for step, took, size in re.findall(r"(\w+) took ([\d.]+) s and (\d+) MB", log.read_text()):
            seconds.update({step: float(took)})
            megabytes[step] = max(megabytes.get(step, 0), int(size))
    return dict(seconds.most_common()), megabytes
