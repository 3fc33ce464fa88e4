"""The jobs of one user's sweep. A chunk is named by its content, so an unchanged one is never run again."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.io.digest import digest
from herbivory.problem.setup import Setup
from herbivory.solve.sampling import sampling_without_step
from herbivory.sweeps.chunks import Box, chunk_size, count, cover
from herbivory.workflow.plan.runs import is_animated, threads_of
from herbivory.workflow.tasks import WORK, read_json


def plan_sweep(setup: Setup, name: str, work: Path, tasks: dict[str, Any]) -> dict[str, Any]:
    """Add the sweep's tasks, and return what its rules need. `work` is where finished chunks may be."""
    whole = {key: value for key, value in setup.plain().items() if key not in ("description", "chunk")}
    whole.pop("bifurcations", None)  # they change no point
    shared = whole | {"vary": list(setup.axes)}
    # Chunks that are to be joined must share their times.
    if setup.axes and setup.problem.keeps_trajectories and setup.problem.time.at is None:
        samples = sampling_without_step(setup.problem).count
        shared["time"] = whole["time"] | {"sample": setup.problem.time.span / (samples - 1)}
    folder = f"sweeps/{name}"
    product = "trajectories" if setup.problem.keeps_trajectories else "summary"
    boxes = cover(setup.axes, chunk_size(setup), list(_finished(work / folder, shared, product)))

    summaries, trajectories, task_of = [], [], {}
    for box in boxes:
        chunk = shared | {"vary": {axis: values.tolist() for axis, values in box.items()}}
        place = f"{folder}/{digest(chunk)}"
        tasks[f"{place}/setup.json"] = chunk
        summaries.append(f"{WORK}/{place}/{'measured' if setup.problem.keeps_trajectories else 'summary'}.nc")
        task_of[summaries[-1]] = f"{place}/setup.json"
        if setup.problem.keeps_trajectories:
            trajectories.append(f"{WORK}/{place}/trajectories.nc")
            task_of[trajectories[-1]] = f"{place}/setup.json"
    tasks[f"{folder}/setup.json"] = whole
    tasks[f"{folder}/figure.json"] = {"title": setup.file.description}

    results = [
        "summary",
        *["trajectories"] * setup.problem.keeps_trajectories,
        *["stability"] * bool(setup.axes),
    ]
    results = [f"results/sweeps/{name}/{stem}.nc" for stem in results]
    examples = [f"results/sweeps/{name}/examples.nc"] * bool(setup.axes)
    branches = [f"results/sweeps/{name}/branches.csv"] * bool(setup.file.bifurcations)
    return {
        "branches": branches,
        "threads": threads_of(setup),
        "animations": [f"results/sweeps/{name}/animation.webp"] * is_animated(setup),
        "summaries": summaries,
        "trajectories": trajectories,
        "targets": [
            *results,
            *branches,
            *(f"results/sweeps/{name}/{file}" for file in ("summary.csv", "figure.png", "figure.pdf")),
        ],
        "drawn_from": [results[0], results[-1]],
        "examples": examples,  # not among the targets, since the rules of older folders cannot make them
        "netcdf": [*summaries, *trajectories, *results],
        "task_of": task_of | dict.fromkeys(results + examples, f"{folder}/setup.json"),
        # Several times what a core needs for the largest chunk of a model like the papers'.
        "minutes": 10
        + math.ceil(max(map(count, boxes)) * setup.problem.cells * setup.problem.time.end / 2e7),
        "collect_mb": 1000 + 10 * len(setup.model.variables),
    }


def _finished(folder: Path, shared: dict[str, Any], product: str) -> Iterator[Box]:
    """The boxes that were already run with this same set-up."""
    for result in sorted(folder.glob(f"*/{product}.nc")):
        with contextlib.suppress(OSError, ValueError):
            chunk = read_json(result.with_name("setup.json"))
            if chunk | {"vary": list(chunk["vary"])} == shared:
                yield {axis: np.array(values) for axis, values in chunk["vary"].items()}
