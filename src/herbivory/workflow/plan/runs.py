"""What the runs of papers and those of sweeps have in common."""

from herbivory.problem.setup import Setup
from herbivory.solve.fixed.shares import most_threads

_MOST_THREADS = 16


def threads_of(setup: Setup) -> int:
    """What its job asks for. Snakemake gives it no more than `--cores`."""
    return min(most_threads(setup.problem), _MOST_THREADS)


def is_animated(setup: Setup) -> bool:
    return setup.problem.is_plane and not setup.axes
