"""The command `herbivory run`: run one sweep file without Snakemake or a workflow folder.

The sweep is planned as the workflow plans it, in a temporary work folder. The workflow's own jobs then run
one after another in this process, so the files are the same as those of a build. `workflow/plan/sweep.py`
explains the keys of the plan and the files of the work folder.
"""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import click
from tqdm import tqdm

from herbivory.errors import InputError, RunError
from herbivory.io.atomic import write_text
from herbivory.io.netcdf import read_parts
from herbivory.problem.setup import Setup, read_setup
from herbivory.progress import Meter, reporting
from herbivory.sweeps.check import check_setup
from herbivory.workflow.jobs import (
    analyse_sweep,
    animate,
    collect,
    expand,
    follow_branches,
    measure,
    plot_sweep,
    simulate,
    simulate_examples,
    summarise,
)
from herbivory.workflow.plan.fingerprint import fingerprint
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.sweep import plan_sweep
from herbivory.workflow.tasks import json_text


def run_sweep(file: Path, output: Path) -> None:
    """Run the sweep in `file`, and write its results and its figure into the folder `output`.

    Raises:
        RunError: If every point fails. The results are written all the same.
    """
    setup = read_setup(file)
    check_setup(setup)
    if any(path.is_file() for path in (output, *output.parents)):
        raise InputError(f"{output}: a file is in the way. Give -o the name of a folder.")

    with tempfile.TemporaryDirectory() as scratch:
        jobs = _SweepJobs(setup, file.stem, Path(scratch), output)
        with _progress_bar(setup.point_count):
            jobs.solve_chunks()
        jobs.join_chunks()
        jobs.analyse()
        jobs.draw()

    written = jobs.plan["targets"] + jobs.plan["examples"] + jobs.plan["animations"]
    click.echo(f"Wrote {', '.join(Path(path).name for path in written)} to {output}")
    parts = read_parts(output / "summary.nc", "regime")
    if all((part["regime"] == "failed").all() for part in parts):
        raise RunError(f"{file}: every point failed.")


class _SweepJobs:
    """The jobs of one sweep, in four stages that must run in their order. Making it writes the tasks.

    Attributes:
        setup: The checked sweep file.
        output: The folder for the final results.
        scratch: The request whose work folder takes the tasks and the chunks.
        plan: What the rules would need to know about the sweep.
        whole: The task with the whole sweep.
    """

    def __init__(self, setup: Setup, name: str, scratch: Path, output: Path) -> None:
        self.setup = setup
        self.output = output
        self.scratch = Request(results=scratch)
        tasks: dict[str, Any] = {}
        self.plan = plan_sweep(setup, name, self.scratch.work, tasks)
        for task, data in tasks.items():
            write_text(self.scratch.work / task, json_text(data))
        self.whole = self.scratch.work / "sweeps" / name / "setup.json"

    def solve_chunks(self) -> None:
        """Solve and measure the points of each chunk."""
        for summary in self._in_scratch("summaries"):
            points = summary.with_name("points.json")
            expand.run(summary.with_name("setup.json"), self._code(expand), points)
            if self.setup.problem.keeps_trajectories:
                trajectories = summary.with_name("trajectories.nc")
                simulate.run(points, self._code(simulate), chunk=trajectories)
                measure.run(trajectories, self._code(measure), chunk=summary)
            else:
                summarise.run(points, self._code(summarise), summary)

    def join_chunks(self) -> None:
        """Write the summary, and the trajectories if they are kept."""
        code = self._code(collect)
        summaries = self._in_scratch("summaries")
        collect.run(self.whole, summaries, code, self.output / "summary.nc", self.output / "summary.csv")
        if self.setup.problem.keeps_trajectories:
            collect.run(self.whole, self._in_scratch("trajectories"), code, self.output / "trajectories.nc")

    def analyse(self) -> None:
        """Write the growth rates, the examples of the regimes and the branches, where they apply."""
        if self.setup.axes:
            analyse_sweep.run(self.whole, self._code(analyse_sweep), self.output / "stability.nc")
        for examples in self._in_output("examples"):
            summary = self.output / "summary.nc"
            simulate_examples.run(self.whole, summary, self._code(simulate_examples), examples)
        for branches in self._in_output("branches"):
            follow_branches.run(self.whole, self._code(follow_branches), branches)

    def draw(self) -> None:
        """Write the figure, and the animation if the sweep has one."""
        plot_sweep.run(
            data=self._in_output("drawn_from"),
            code=self._code(plot_sweep),
            png=self.output / "figure.png",
            pdf=self.output / "figure.pdf",
            task=self.whole.with_name("figure.json"),
            examples=self._in_output("examples"),
            branches=self._in_output("branches"),
        )
        for animation in self._in_output("animations"):
            animate.run(self.output / "trajectories.nc", self._code(animate), animation)

    def _in_scratch(self, key: str) -> list[Path]:
        """Return the real places of the chunks' files that the plan lists under this key."""
        return [self.scratch.on_disk(path) for path in self.plan[key]]

    def _in_output(self, key: str) -> list[Path]:
        """Return the real places of the final results that the plan lists under this key."""
        return [self.output / Path(path).name for path in self.plan[key]]

    def _code(self, job: ModuleType) -> Path:
        """Return the task with a job's fingerprint, which is written when it is first needed."""
        path = self.scratch.work / f"{job.__name__}.json"
        if not path.exists():
            write_text(path, json_text(fingerprint(job.__name__)))
        return path


@contextmanager
def _progress_bar(points: int) -> Iterator[None]:
    """Show how many of so many points are solved, if the block takes longer than two seconds."""
    finished = threading.Event()
    layout = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} points [{elapsed}{postfix}]"
    with tqdm(total=points, bar_format=layout, delay=2, miniters=0, mininterval=0.5, leave=False) as bar:

        def show(meter: Meter) -> None:
            _, time_left = meter.estimate()
            bar.set_postfix_str(time_left, refresh=False)
            bar.update(meter.done - bar.n)

        def keep_clock_running() -> None:
            """Redraw the bar each second, since nothing reports progress while a model is compiled."""
            while not finished.wait(1):
                bar.update(0)

        threading.Thread(target=keep_clock_running, daemon=True).start()
        try:
            with reporting(show, points):
                yield
        finally:
            finished.set()
