"""What the measures need to know about solved points, beyond their landmarks."""

import numpy as np

from herbivory.domain.spectrum import dominant_wavelength
from herbivory.landmarks.table import Findings
from herbivory.problem.problem import Problem
from herbivory.solve.outcome import Solved

_SCATTER = 5  # times the error of the steps: how far the landmarks of an exact cycle may differ
_EULER_FIELD_SCATTER = 2e-4  # from the cubics between two looks at it


def findings(problem: Problem, solved: Solved) -> Findings:
    if solved.method == "euler":
        accuracy = np.full(len(solved.rows), _EULER_FIELD_SCATTER if problem.grid else 0.0)
    else:
        accuracy = _SCATTER * np.where(
            np.isnan(solved.step_error), problem.solver.tolerance, solved.step_error
        )

    wavelength = np.full(solved.size.shape, np.nan)
    for point, variable in np.ndindex(wavelength.shape) if problem.grid else ():
        assert problem.grid
        field = solved.snapshots[point, variable]
        wavelength[point, variable] = dominant_wavelength(
            field[problem.grid.some_frames(len(field))], problem.grid
        )
    return Findings(solved.landmarks, accuracy, solved.size, wavelength)
