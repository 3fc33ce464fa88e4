"""Add to the landmarks of solved points what else is needed to classify them: accuracy, size and wavelength.

A summary uses the result at once, and a trajectory stores it (`landmarks/stored.py`), so both give the same
measures.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.spectrum import dominant_wavelength
from herbivory.landmarks.table import TrackedRuns
from herbivory.problem.problem import Problem
from herbivory.solve.outcome import Solved

# The landmarks of an exact cycle may differ from cycle to cycle by this many times the error of the steps.
_SCATTER = 5
# Euler's method hands a field to the tracker of landmarks only now and then. The tracker joins those fields
# by cubics in time, which err by this fraction of the range.
_EULER_FIELD_SCATTER = 2e-4


def tracked_runs(problem: Problem, solved: Solved) -> TrackedRuns:
    """Return the landmarks of some solved points of a problem, with the numbers that go with them."""
    return TrackedRuns(
        landmarks=solved.landmarks,
        accuracy=_landmark_accuracy(problem, solved),
        size=solved.size,
        wavelength=_wavelengths(problem, solved),
    )


def _landmark_accuracy(problem: Problem, solved: Solved) -> Array:
    """Return how far the landmarks of each point may scatter, as a fraction of a series' range."""
    if solved.method == "euler":
        # The user has asked for this method, so its steps count as the exact solution.
        scatter = _EULER_FIELD_SCATTER if problem.grid else 0.0
        return np.full(len(solved.rows), scatter)
    step_error = np.where(np.isnan(solved.step_error), problem.solver.tolerance, solved.step_error)
    return _SCATTER * step_error


def _wavelengths(problem: Problem, solved: Solved) -> Array:
    """Return the wavelength in the snapshots of the last quarter [point, variable], or NaN if well mixed."""
    wavelengths = np.full(solved.size.shape, np.nan)
    grid = problem.grid
    if grid is None:
        return wavelengths
    for point, variable in np.ndindex(wavelengths.shape):
        snapshots = solved.snapshots[point, variable]
        judged = snapshots[grid.choose_frames_to_judge(len(snapshots))]
        wavelengths[point, variable] = dominant_wavelength(judged, grid)
    return wavelengths
