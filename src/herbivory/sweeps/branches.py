"""The bifurcation diagram over the range of a sweep."""

import warnings

import pandas as pd

from herbivory.analysis.continuation.diagram import diagram
from herbivory.analysis.continuation.planes import curves
from herbivory.errors import AccuracyWarning
from herbivory.problem.setup import Setup

_MOST_VALUES = 200  # of the axis, at which every branch gets a row


def branches_of(setup: Setup) -> pd.DataFrame:
    """With one axis, as `continuation` gives it; with two, as `bifurcation_curves` does. Doubts stand in its rows."""
    ranges = {name: (float(axis.min()), float(axis.max())) for name, axis in setup.axes.items()}
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        if len(ranges) == 2:
            return curves(setup.model, ranges, setup.file.near)
        ((name, axis),) = setup.axes.items()
        values = axis.tolist() if len(axis) <= _MOST_VALUES else []
        return diagram(setup.model, name, *ranges[name], setup.file.near, values)
