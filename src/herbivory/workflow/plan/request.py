"""The input and the output of planning: the request of one command, and the plan that answers it.

A plan is a plain dictionary, since it is stored as JSON and the rules index it. Its paths are spelt as in the
rules, so they start with "results/" whatever the real folder is. Tasks are named by their path within the
work folder. These are its keys:

    papers    For each paper to build, what its rules need (see `paper.py`).
    sweeps    The same for each sweep (see `sweep.py`).
    tasks     The text of every task, by its name.
    netcdf    The NetCDF results, which are checked for truncation at each start.
    task_of   For each of those, the task that is written again to have it rebuilt.
    read      The files that the config points to, such as models and tables.
    notices   Warnings about files in the config that are not used.
    key       A digest of all that the plan depends on, which `cache.py` adds.
    stale     The names of the tasks that this command must write, which `snakefile.py` adds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from herbivory.workflow.tasks import RESULTS

Plan = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """Where the study is, and what the command changes in its config. By default it is the current folder.

    Attributes:
        overrides: Snakemake's `config`, which holds all that `--configfile` and `--config` set.
        configfiles: The files from which some of the overrides came. They serve to locate a mistake.
        typed: The overrides that came from `--config`, for the same purpose.
        study: The folder that holds `config/`.
        results: The folder of the results.
        rules: The folder that holds the Snakefile and `workflow/`.
        is_module: Whether ours is a module of another workflow, whose own settings are in `overrides` too.
    """

    overrides: Mapping[str, Any] = field(default_factory=dict)
    configfiles: tuple[Path, ...] = ()
    typed: Mapping[str, Any] = field(default_factory=dict)
    study: Path = Path()
    results: Path = Path(RESULTS)
    rules: Path = Path()
    is_module: bool = False

    @property
    def config(self) -> Path:
        return self.study / "config"

    @property
    def work(self) -> Path:
        """The work folder, which holds the tasks and the intermediate results."""
        return self.results / ".work"

    def on_disk(self, path: str) -> Path:
        """Return the real place of a path in the plan, which starts with "results/"."""
        return self.results / Path(path).relative_to(RESULTS)
