"""Splitting a sweep into chunks, each of which is computed by one job.

The points of a chunk form a *box*: some values of each axis, in all their combinations. The whole sweep is a
box too. When a sweep is changed, the chunks that exist and still hold wanted points are kept, and only what
they do not cover is cut into new boxes.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from herbivory.arrays import Array
from herbivory.io.regions import regions
from herbivory.problem.setup import Setup
from herbivory.solve.sampling import SAMPLES_WITHOUT_STEP

Box = Mapping[str, Array]

_MOST_POINTS = 25_000
# The work of a chunk, in cells times units of time. It takes some seconds, so start-up does not dominate.
_WORK_PER_CHUNK = 25_000_000
# A cell in space needs shorter steps than a well-mixed point, and noise needs them too.
_COST_OF_SPACE = 10
_COST_OF_NOISE = 4
# Implicit steps treat one point at a time, so such chunks are kept small.
_MOST_STIFF_POINTS = 200
_MOST_STIFF_POINTS_IN_SPACE = 8
# Each set of parameters of a noisy model has pilot runs, which its replicates share.
_MOST_NOISY_PARAMETER_SETS = 100
# A chunk that keeps its trajectories holds at most this many values.
_MOST_STORED_VALUES = 10_000_000


def chunk_size(setup: Setup) -> int:
    """Return how many points one job takes: the user's `chunk`, or else a number that suits their cost."""
    if setup.file.chunk is not None:
        return setup.file.chunk
    problem, model, time = setup.problem, setup.model, setup.problem.time

    cost_of_a_cell = _COST_OF_SPACE if problem.grid else 1
    size = min(_MOST_POINTS, _WORK_PER_CHUNK / (time.end * problem.cells * cost_of_a_cell))

    is_stiff = problem.solver.method == "stiff"
    # Derivatives in space above the second make any model stiff.
    if problem.grid and (is_stiff or model.movement_order > 2):
        size = min(size, _MOST_STIFF_POINTS_IN_SPACE)
    elif is_stiff:
        size = min(size, _MOST_STIFF_POINTS)

    if model.noise:
        size = min(size / _COST_OF_NOISE, _MOST_NOISY_PARAMETER_SETS * (setup.file.replicates or 1))
    if problem.keeps_trajectories:
        samples = time.requested_samples or SAMPLES_WITHOUT_STEP
        size = min(size, _MOST_STORED_VALUES / (samples * problem.cells * len(model.results)))
    return max(int(size), 1)


def cover(sweep: Box, size: int, earlier: Sequence[Box] = ()) -> list[Box]:
    """Return boxes that together hold every point of a sweep once.

    Args:
        sweep: All values of each axis.
        size: The largest number of points in a new box.
        earlier: The boxes of finished chunks. Each that holds any wanted point is used as it is.
    """
    kept = [box for box in earlier if _overlaps(box, sweep)]
    uncovered = [sweep]
    for box in kept:
        uncovered = [rest for part in uncovered for rest in _subtract(part, box)]
    return kept + [new for part in uncovered for new in _split(part, size)]


def count(box: Box) -> int:
    """Return the number of points in a box."""
    return math.prod(len(values) for values in box.values())


def _overlaps(box: Box, other: Box) -> bool:
    return all(np.isin(box[name], other[name]).any() for name in other)


def _subtract(box: Box, other: Box) -> Iterator[Box]:
    """Yield boxes that hold the points of one box which are not in the other, each of them once.

    One axis after another, the slab that lies outside the other box is cut off and yielded. What remains at
    the end is the part that the two have in common.
    """
    if not _overlaps(other, box):
        yield box
        return
    remainder = dict(box)
    for name, values in box.items():
        is_shared = np.isin(values, other[name])
        if not is_shared.all():
            yield remainder | {name: values[~is_shared]}
        remainder[name] = values[is_shared]


def _split(box: Box, size: int) -> Iterator[Box]:
    lengths = {name: len(values) for name, values in box.items()}
    for region in regions(lengths, size):
        yield {name: values[region[name]] for name, values in box.items()}
