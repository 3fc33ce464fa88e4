"""What a build is asked for: where the study is, and what the command changes in its config."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from herbivory.workflow.tasks import RESULTS

Plan = dict[str, Any]


@dataclass(frozen=True)
class Request:
    overrides: Mapping[str, Any] = field(default_factory=dict)  # Snakemake's `config`
    configfiles: tuple[Path, ...] = ()  # from which some of these came
    typed: Mapping[str, Any] = field(default_factory=dict)  # those that came from --config
    study: Path = Path()  # holds config/
    results: Path = Path(RESULTS)
    rules: Path = Path()  # holds the Snakefile and workflow/
    is_module: bool = False  # of another workflow, whose own settings are in `overrides` too

    @property
    def config(self) -> Path:
        return self.study / "config"

    @property
    def work(self) -> Path:
        return self.results / ".work"

    def on_disk(self, path: str) -> Path:
        """Where a path of the plan really is."""
        return self.results / Path(path).relative_to(RESULTS)
