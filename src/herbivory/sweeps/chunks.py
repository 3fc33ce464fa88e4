"""Split a sweep into jobs. A box is a list of values per axis, and holds all their combinations."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from herbivory.arrays import Array
from herbivory.io.regions import regions
from herbivory.problem.setup import Setup

Box = Mapping[str, Array]

_MOST_POINTS = 25_000
_WORK = 25_000_000  # cells x time units in a chunk: some seconds, so that start-up does not dominate
_COST_OF_NOISE, _NOISY_POINTS = 4, 100
_STORED = 10_000_000  # values in a chunk that keeps its trajectories


def chunk_size(setup: Setup) -> int:
    """How many points one job takes."""
    file, time = setup.file, setup.problem.time
    if file.chunk is not None:
        return file.chunk
    size = min(_MOST_POINTS, _WORK / (time.end * setup.problem.cells * (10 if file.space else 1)))
    if file.solver.method == "stiff" or (setup.model.movement_order > 2 and file.space):
        size = min(size, 8 if file.space else 200)
    if setup.model.noise:  # each parameter point has pilot runs
        size = min(size / _COST_OF_NOISE, _NOISY_POINTS * (file.replicates or 1))
    if setup.problem.keeps_trajectories:
        samples = len(time.at) if time.at else time.span / time.sample if time.sample else 20_000
        size = min(size, _STORED / (samples * setup.problem.cells * len(setup.model.results)))
    return max(int(size), 1)


def cover(grid: Box, size: int, earlier: Sequence[Box] = ()) -> list[Box]:
    """Boxes that hold every point of the grid once: earlier ones where they serve, new ones for the rest."""
    kept = [box for box in earlier if all(np.isin(box[name], grid[name]).any() for name in grid)]
    missing = [grid]
    for box in kept:
        missing = [part for rest in missing for part in _subtract(rest, box)]
    return kept + [part for rest in missing for part in _split(rest, size)]


def count(box: Box) -> int:
    return math.prod(len(values) for values in box.values())


def _subtract(box: Box, other: Box) -> Iterator[Box]:
    shared = {name: np.isin(values, other[name]) for name, values in box.items()}
    if not all(mask.any() for mask in shared.values()):
        yield box
        return
    inside = dict(box)
    for name, mask in shared.items():
        if not mask.all():
            yield inside | {name: box[name][~mask]}
        inside[name] = box[name][mask]


def _split(box: Box, size: int) -> Iterator[Box]:
    for region in regions({name: len(values) for name, values in box.items()}, size):
        yield {name: values[region[name]] for name, values in box.items()}
