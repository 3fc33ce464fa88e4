"""The bifurcation diagram over the range of a sweep that has `bifurcations: true`."""

import warnings

import pandas as pd

from herbivory.analysis.continuation.bifurcation_curves import follow_bifurcation_curves
from herbivory.analysis.continuation.diagram import compute_diagram
from herbivory.errors import AccuracyWarning
from herbivory.problem.setup import Setup

# Every branch gets a row at each value of the sweep's axis, unless there are more values than this.
_MOST_VALUES = 200


def branches_of(setup: Setup) -> pd.DataFrame:
    """Return a table of the branches along one axis, or of the bifurcation curves over two.

    These are the tables that `herbivory.continuation` and `herbivory.bifurcation_curves` give the user.
    No AccuracyWarning is raised, since each stands in its row of the table.
    """
    ranges = {name: (float(values.min()), float(values.max())) for name, values in setup.axes.items()}
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        if len(ranges) == 2:
            return follow_bifurcation_curves(setup.model, ranges, setup.file.near)

        (parameter,) = setup.axes
        values = setup.axes[parameter].tolist()
        if len(values) > _MOST_VALUES:
            values = []
        return compute_diagram(setup.model, parameter, *ranges[parameter], setup.file.near, values)
