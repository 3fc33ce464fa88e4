"""Find out before a run whether it can be trusted to start."""

from typing import Any

import numpy as np

from herbivory.analysis.stability.wellposed import ILL_POSED, ill_posed
from herbivory.problem.jumps import jump_times
from herbivory.problem.points import combinations, make_points
from herbivory.problem.setup import Setup
from herbivory.solve.check import grid_problem, ill_posed_equilibrium, linearised_start, start_problem
from herbivory.sweeps.compatibility import check_combinations, check_tables


def check_setup(setup: Setup) -> None:
    """Refuse a set-up whose movement is ill-posed at a corner of its grid, or that can start nowhere."""
    check_combinations(setup)
    ends = {name: np.unique([axis.min(), axis.max()]) for name, axis in setup.parameter_axes.items()}
    corners = make_points(setup.problem, combinations(ends))
    check_times(setup, list(map(corners.one, range(corners.count))))
    check_tables(setup, list(map(corners.one, range(corners.count))))
    assert setup.levels is not None  # they are checked as they are read
    problems = []
    for row in range(corners.count):
        corner = corners.take(np.array([row]))
        if (problem := start_problem(corner)) is None and setup.problem.grid:
            coefficients = linearised_start(corner)
            if ill_posed(coefficients, setup.problem.grid.spacing) or ill_posed_equilibrium(
                corner, setup.problem.grid.spacing
            ):
                where = ", ".join(f"{name} = {corner.values[name][0]:g}" for name in ends)
                raise setup.source.error(
                    ("vary" if ends else "model",), f"at {where}, " * bool(ends) + ILL_POSED
                )
            problem = grid_problem(corner, coefficients)
        problems.append(problem)
    if all(problems) and problems[0] is not None:
        raise setup.source.error(problems[0].key, problems[0].reason)


def check_times(setup: Setup, corners: list[dict[str, Any]]) -> None:
    for index in range(len(setup.file.jumps)):
        for values in corners:
            with setup.source.at("jumps", index):
                jump_times(setup.problem, index, values)
