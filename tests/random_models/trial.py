"""One structure at some parameter sets."""

import numpy as np

from random_models.judge import judge
from random_models.structures import random_structure

DISGUISED = 4  # every so many sets have their variables renamed and reordered


def try_structure(seed, sets):
    return {(seed, number): try_set(seed, number) for number in range(sets)}


def try_set(seed, number):
    structure, random = random_structure(seed), np.random.default_rng([seed, number])
    return judge(structure, structure.draw(random), random, disguised=number % DISGUISED == 1)
