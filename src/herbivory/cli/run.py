"""herbivory run: the workflow's own jobs, one after another in this process."""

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
from herbivory.problem.setup import read_setup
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
    setup = read_setup(file)
    check_setup(setup)
    if any(path.is_file() for path in (output, *output.parents)):
        raise InputError(f"{output}: a file is in the way. Give -o the name of a folder.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Request(results=Path(name))
        tasks: dict[str, Any] = {}
        plan = plan_sweep(setup, file.stem, scratch.work, tasks)
        for path, content in tasks.items():
            write_text(scratch.work / path, json_text(content))

        def code(job: ModuleType) -> Path:
            path = scratch.work / f"{job.__name__}.json"
            if not path.exists():
                write_text(path, json_text(fingerprint(job.__name__)))
            return path

        summaries = list(map(scratch.on_disk, plan["summaries"]))
        with _progress_bar(setup.points):
            for summary in summaries:
                points, trajectories = summary.with_name("points.json"), summary.with_name("trajectories.nc")
                expand.run(summary.with_name("setup.json"), code(expand), points)
                if setup.problem.keeps_trajectories:
                    simulate.run(points, code(simulate), chunk=trajectories)
                    measure.run(trajectories, code(measure), chunk=summary)
                else:
                    summarise.run(points, code(summarise), summary)

        whole = scratch.work / "sweeps" / file.stem / "setup.json"
        collect.run(whole, summaries, code(collect), output / "summary.nc", output / "summary.csv")
        if setup.problem.keeps_trajectories:
            chunks = list(map(scratch.on_disk, plan["trajectories"]))
            collect.run(whole, chunks, code(collect), output / "trajectories.nc")
        examples = [output / Path(path).name for path in plan["examples"]]
        if setup.axes:
            analyse_sweep.run(whole, code(analyse_sweep), output / "stability.nc")
            simulate_examples.run(whole, output / "summary.nc", code(simulate_examples), *examples)
        branches = [output / Path(path).name for path in plan["branches"]]
        for table in branches:
            follow_branches.run(whole, code(follow_branches), table)
        data = [output / Path(path).name for path in plan["drawn_from"]]
        images = output / "figure.png", output / "figure.pdf"
        plot_sweep.run(data, code(plot_sweep), *images, whole.with_name("figure.json"), examples, branches)
        for path in plan["animations"]:
            animate.run(output / "trajectories.nc", code(animate), output / Path(path).name)
    written = plan["targets"] + plan["examples"] + plan["animations"]
    click.echo(f"Wrote {', '.join(Path(path).name for path in written)} to {output}")
    if all((part["regime"] == "failed").all() for part in read_parts(output / "summary.nc", "regime")):
        raise RunError(f"{file}: every point failed.")


@contextmanager
def _progress_bar(points: int) -> Iterator[None]:
    """It appears after two seconds, and its clock runs on while a model is being compiled."""
    finished = threading.Event()
    layout = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} points [{elapsed}{postfix}]"
    with tqdm(total=points, bar_format=layout, delay=2, miniters=0, mininterval=0.5, leave=False) as bar:

        def show(meter: Meter) -> None:
            bar.set_postfix_str(meter.estimate()[1], refresh=False)
            bar.update(meter.done - bar.n)

        def tick() -> None:
            while not finished.wait(1):
                bar.update(0)

        threading.Thread(target=tick, daemon=True).start()
        try:
            with reporting(show, points):
                yield
        finally:
            finished.set()
