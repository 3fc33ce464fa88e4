"""herbivory run: the workflow's own steps, one after another in this process."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from herbivory.errors import InputError, RunError
from herbivory.experiment.setup import read_setup
from herbivory.files.atomic import write_text
from herbivory.files.netcdf import read_parts
from herbivory.solve.check import check_setup
from herbivory.sweeps.run import Progress
from herbivory.workflow.fingerprint import fingerprint
from herbivory.workflow.plan import ticket
from herbivory.workflow.plan_sweep import plan_sweep
from herbivory.workflow.steps import analyse_sweep, collect, expand, measure, plot_sweep, simulate, survey


def run_sweep(file: Path, output: Path) -> None:
    setup = read_setup(file)
    check_setup(setup)
    if any(path.is_file() for path in (output, *output.parents)):
        raise InputError(f"{output}: a file is in the way. Give -o the name of a folder.")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        tickets: dict[str, Any] = {}
        plan = plan_sweep(setup, file.stem, work, tickets)
        for path, content in tickets.items():
            write_text(work / path, ticket(content))

        def code(step: Any) -> Path:
            path = work / f"{step.__name__}.json"
            if not path.exists():
                write_text(path, ticket(fingerprint(step.__name__)))
            return path

        summaries, whole = (
            [Path(path) for path in plan["summaries"]],
            work / "sweeps" / file.stem / "setup.json",
        )
        with _progress(setup.points) as progress:
            for summary in summaries:
                points, trajectories = summary.with_name("points.json"), summary.with_name("trajectories.nc")
                expand.run(summary.with_name("setup.json"), code(expand), points)
                if setup.keeps_trajectories:
                    simulate.run(points, code(simulate), chunk=trajectories, progress=progress)
                    measure.run(trajectories, code(measure), chunk=summary)
                else:
                    survey.run(points, code(survey), summary, progress)
        collect.run(whole, summaries, code(collect), output / "summary.nc", output / "summary.csv")
        if setup.keeps_trajectories:
            collect.run(
                whole,
                [Path(path) for path in plan["trajectories"]],
                code(collect),
                output / "trajectories.nc",
            )
        if setup.axes:
            analyse_sweep.run(whole, code(analyse_sweep), output / "stability.nc")
        data = [output / Path(path).name for path in plan["drawn_from"]]
        plot_sweep.run(data, code(plot_sweep), output / "figure.png", output / "figure.pdf")
    click.echo(f"Wrote {', '.join(Path(path).name for path in plan['targets'])} to {output}")
    if all((part["regime"] == "failed").all() for part in read_parts(output / "summary.nc", "regime")):
        raise RunError(f"{file}: every point failed.")


@contextmanager
def _progress(points: int) -> Iterator[Progress]:
    """A bar that appears after two seconds, and whose clock runs on while one long point is being solved."""
    finished = threading.Event()
    with tqdm(total=points, unit=" points", delay=2, miniters=0, mininterval=0.5, leave=False) as bar:

        def tick() -> None:
            while not finished.wait(1):
                bar.update(0)

        threading.Thread(target=tick, daemon=True).start()
        try:
            yield bar.update
        finally:
            finished.set()
