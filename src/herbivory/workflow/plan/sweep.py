"""Plan the jobs of one sweep: split its points into chunks, and list the results that its rules make.

A chunk is a box of the sweep's grid, which one job computes. Its folder is named by a digest of its task, so
an unchanged chunk is never run again, and a sweep that is extended keeps the chunks that it has. These are
the files in `sweeps/<name>/` of the work folder:

    setup.json                 The task with the whole sweep, for the jobs that need all of its points.
    figure.json                The task with the figure's title.
    <digest>/setup.json        The task of one chunk.
    <digest>/points.json       The values at its points, from the job `expand`.
    <digest>/summary.nc        Its summary, from `summarise`, if the sweep keeps no trajectories.
    <digest>/trajectories.nc   Otherwise its trajectories, from `simulate`,
    <digest>/measured.nc       and their summary, from `measure`.

The runs of a paper are set up as sweeps are, so `paper.py` uses `count_threads` and `is_animated` too.
"""

import contextlib
import math
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.io.digest import digest
from herbivory.problem.setup import Setup
from herbivory.solve.fixed.batch import most_threads
from herbivory.solve.sampling import sampling_without_step
from herbivory.sweeps.chunks import Box, chunk_size, count, cover
from herbivory.workflow.tasks import WORK, read_json

# These keys of a sweep file change no point, so an edit of them must not rerun one.
_KEYS_WITHOUT_EFFECT_ON_POINTS = ("description", "chunk", "bifurcations")

# The constants below set the threads, the time and the memory that a job asks Snakemake for.
_MOST_THREADS = 16
# The time limit is several times what one core needs for a model like those of our papers. The work of a
# chunk is counted as points times cells times units of the model's time.
_BASE_MINUTES = 10
_WORK_PER_MINUTE = 2e7
# Chunks are joined some rows at a time, so the memory for that does not grow with the number of points.
_BASE_MEGABYTES = 1000
_MEGABYTES_PER_VARIABLE = 10


def plan_sweep(setup: Setup, name: str, work: Path, tasks: dict[str, Any]) -> dict[str, Any]:
    """Add the sweep's tasks to `tasks`, and return what its rules need.

    Args:
        setup: The checked sweep file.
        name: The name of the sweep.
        work: The work folder, in which earlier builds may have left finished chunks.
        tasks: The data of the study's tasks, by their paths within the work folder.

    Returns:
        A dictionary with these keys. A result that the sweep may lack is a list of one path or none.
            branches: The table of the bifurcation diagram, if the sweep asks for it.
            threads: The number of threads that a chunk asks for.
            animations: The animation, if the sweep is a single run in the plane.
            summaries: The summary of each chunk.
            trajectories: The trajectories of each chunk, if they are kept.
            targets: All that the sweep's target builds, except the examples and the animation.
            drawn_from: The two results that the job `plot_sweep` takes as its `data`. They are the summary,
                and the growth rates of a sweep with axes or else the trajectories of its single run.
            examples: The file with a trajectory from each regime, if the sweep varies anything.
            netcdf: The NetCDF results of the chunks and of the whole, except the examples.
            task_of: For each NetCDF result, the task that it is made from.
            minutes: The time limit of a chunk on a cluster.
            collect_mb: The memory that joining the chunks asks for.
    """
    folder = f"sweeps/{name}"
    keeps_trajectories = setup.problem.keeps_trajectories
    whole = {key: value for key, value in setup.plain().items() if key not in _KEYS_WITHOUT_EFFECT_ON_POINTS}
    common = _make_common_keys(setup, whole)
    finished = _find_finished_chunks(work / folder, common, keeps_trajectories)
    boxes = cover(setup.axes, chunk_size(setup), finished)

    summaries = []
    trajectories = []
    task_of = {}
    for box in boxes:
        chunk = common | {"vary": {axis: values.tolist() for axis, values in box.items()}}
        chunk_folder = f"{folder}/{digest(chunk)}"
        task = f"{chunk_folder}/setup.json"
        tasks[task] = chunk
        summary_file = "measured.nc" if keeps_trajectories else "summary.nc"
        summaries.append(f"{WORK}/{chunk_folder}/{summary_file}")
        task_of[summaries[-1]] = task
        if keeps_trajectories:
            trajectories.append(f"{WORK}/{chunk_folder}/trajectories.nc")
            task_of[trajectories[-1]] = task
    tasks[f"{folder}/setup.json"] = whole
    tasks[f"{folder}/figure.json"] = {"title": setup.file.description}

    output = f"results/{folder}"
    results = [f"{output}/summary.nc"]
    examples = []
    if keeps_trajectories:
        results.append(f"{output}/trajectories.nc")
    if setup.axes:
        results.append(f"{output}/stability.nc")
        # The examples stay out of the targets, since the rules of earlier releases cannot make them.
        examples.append(f"{output}/examples.nc")
    for path in results + examples:
        task_of[path] = f"{folder}/setup.json"
    branches = [f"{output}/branches.csv"] if setup.file.bifurcations else []
    animations = []
    if is_animated(setup):
        animations.append(f"{output}/animation.webp")

    return {
        "branches": branches,
        "threads": count_threads(setup),
        "animations": animations,
        "summaries": summaries,
        "trajectories": trajectories,
        "targets": [
            *results,
            *branches,
            f"{output}/summary.csv",
            f"{output}/figure.png",
            f"{output}/figure.pdf",
        ],
        "drawn_from": [results[0], results[-1]],
        "examples": examples,
        "netcdf": [*summaries, *trajectories, *results],
        "task_of": task_of,
        "minutes": _estimate_minutes(setup, boxes),
        "collect_mb": _BASE_MEGABYTES + _MEGABYTES_PER_VARIABLE * len(setup.model.variables),
    }


def count_threads(setup: Setup) -> int:
    """Return the number of threads that a job of this set-up asks for. It gets no more than `--cores`."""
    return min(most_threads(setup.problem), _MOST_THREADS)


def is_animated(setup: Setup) -> bool:
    """Return whether a set-up gets an animation, which is so for a single run in the plane."""
    return setup.problem.is_plane and not setup.axes


def _make_common_keys(setup: Setup, whole: dict[str, Any]) -> dict[str, Any]:
    """Return the keys that all chunks of a sweep have in common. Under `vary` are only the axes' names."""
    common = whole | {"vary": list(setup.axes)}
    problem = setup.problem
    # Trajectories that are to be joined must have the same times, so the chunks may not each choose theirs.
    # If the sweep lists its times under `at`, they have the same ones anyway.
    if setup.axes and problem.keeps_trajectories and problem.time.at is None:
        samples = sampling_without_step(problem).count
        common["time"] = whole["time"] | {"sample": problem.time.span / (samples - 1)}
    return common


def _find_finished_chunks(folder: Path, common: dict[str, Any], keeps_trajectories: bool) -> list[Box]:
    """Return the boxes in the sweep's work folder that were already run with the same common keys."""
    product = "trajectories.nc" if keeps_trajectories else "summary.nc"
    boxes: list[Box] = []
    for result in sorted(folder.glob(f"*/{product}")):
        # A chunk whose task is missing or damaged counts as not run.
        with contextlib.suppress(OSError, ValueError):
            chunk = read_json(result.with_name("setup.json"))
            if chunk | {"vary": list(chunk["vary"])} == common:
                boxes.append({axis: np.array(values) for axis, values in chunk["vary"].items()})
    return boxes


def _estimate_minutes(setup: Setup, boxes: list[Box]) -> int:
    """Return a generous time limit for the largest chunk."""
    most_points = max(count(box) for box in boxes)
    work = most_points * setup.problem.cells * setup.problem.time.end
    return _BASE_MINUTES + math.ceil(work / _WORK_PER_MINUTE)
