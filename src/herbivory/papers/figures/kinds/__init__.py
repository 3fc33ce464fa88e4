"""The kinds of panel, grouped by what they are drawn from.

    trajectories.py    series, field, orbit           the variables along a run
    measures.py        measure, map                   the summary of a run
    exact.py           curve, dispersion, threshold   an exact quantity over an axis
    equilibria.py      nullclines, branches           all equilibria of the model

Each module has a check and a drawing function for each of its kinds, and ends with their records in `KINDS`.
To add a kind, write those two functions in the module that fits, and add a `PanelKind` to its `KINDS`.

These modules are loaded whenever a build is planned, so they must load without matplotlib, which is slow to
load. The methods of `canvas.axes` need no import, and `herbivory.plotting` says which of its files are safe.
Anything else from matplotlib is imported inside the function that uses it.
"""
