"""The standard normal numbers for which the word `noise` stands in a start, a history or a jump.

Each cell and each variable has its own number, and so has each occurrence of each jump. Beyond that, the
numbers depend on the seed and the replicate alone. So all points of a sweep meet the same ones, and so does a
run that is repeated with smaller steps. They come from RandomState, whose numbers numpy promises never to
change. The noise in a model's equations is something else, and is drawn in `solve/noisy/`.
"""

import functools
from typing import NamedTuple

import numpy as np

from herbivory.arrays import Array

# numpy takes seeds below this number.
_SEED_LIMIT = 2**32
# Seeding a generator costs as much as thousands of numbers. So the numbers of a jump are drawn in blocks of
# successive occurrences, with about so many for each replicate. Changing this changes the numbers.
_NUMBERS_PER_BLOCK = 1024
# A run needs one block at a time for each noisy formula of its jumps, and so many are kept.
_REMEMBERED_BLOCKS = 32


class Occurrence(NamedTuple):
    """One of the times that a jump happens.

    Attributes:
        jump: The index of the jump in the problem's list.
        number: How often that jump has happened before in the run.
    """

    jump: int
    number: int


def noise_of_start(seed: int, variable: int, replicates: tuple[int, ...], cells: int) -> Array:
    """Return the numbers for a variable's start and history, for all cells of one replicate after another."""
    draws = []
    for replicate in replicates:
        key = [seed, variable]
        if replicate:  # Replicate 0 has the numbers of a run without replicates.
            key.append(replicate % _SEED_LIMIT)
        # RandomState repeats its key, adding to each number its place. So to it, [3, 2, 1] is the same as
        # [3, 2], and one more number has to tell them apart.
        if key == [seed, seed - 1, seed - 2]:
            key.append(seed)
        draws.append(np.random.RandomState(key).standard_normal(cells))
    return np.concatenate(draws)


def noise_of_jump(
    seed: int, variable: int, replicates: tuple[int, ...], cells: int, occurrence: Occurrence
) -> Array:
    """Return the numbers for a variable at one occurrence of a jump, in the order of `noise_of_start`."""
    block_length = max(_NUMBERS_PER_BLOCK // cells, 1)
    block, place = divmod(occurrence.number, block_length)
    numbers = _draw_block((seed, variable, occurrence.jump, block), replicates, (block_length, cells))
    return np.array(numbers[place])


@functools.lru_cache(maxsize=_REMEMBERED_BLOCKS)
def _draw_block(key: tuple[int, ...], replicates: tuple[int, ...], shape: tuple[int, int]) -> Array:
    """Return the numbers with this key, indexed [occurrence, lane]. `shape` is that of one replicate's."""
    draws = {
        replicate: np.random.RandomState([*key, replicate % _SEED_LIMIT]).standard_normal(shape)
        for replicate in set(replicates)
    }
    return np.concatenate([draws[replicate] for replicate in replicates], axis=1)
