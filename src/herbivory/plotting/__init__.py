"""Everything that turns arrays into pictures, in one style.

A figure is made in four steps, each with its own files:

1. `style.py` holds the colours and fonts. A figure is made and saved inside its `journal_style()`.
2. `layout.py` makes an empty figure of lettered panels, and at the end places the legends.
3. The panels are filled: by `panels.py` with curves, by `images.py` with fields and maps, and by
   `branches.py` with bifurcation diagrams. `replicates.py` sums up the replicates of a noisy run, and
   `labels.py` writes the text of axes and legends.
4. `save.py` writes the files, with a record of the data behind them.

The other files put these steps together into whole figures. `sweep.py` draws the figure of a user's sweep,
from the panels of `sweep_measures.py` and `sweep_runs.py`, and `heading.py` gives it a title. `stability.py`
draws the figures of `herbivory stability`, and `animation.py` a film of a run in the plane. The figures of a
paper are put together in `herbivory.papers.figures`.

Terms:
    panel: One pair of axes, which matplotlib calls `Axes`.
    run: The trajectories of a simulation, as a Dataset over `time` and perhaps `x` and `y`.
    summary: The measures of a sweep, such as `N_period`, as a Dataset over the varied parameters.
    point: One set of parameter values in a summary.
    regime: What a point does in the long term: "steady", "periodic", "irregular", "transient" (it has not
        settled yet) or "failed".
    replicates: Repetitions of one point with other random numbers.
    on a line, in the plane: In a space of one dimension, `x`, or of two, `x` and `y`.
    remark: A sentence about a figure that is found while drawing it. Remarks are kept in the figure's
        matplotlib label, from which they go into the saved file and on into the report.

`style.py` and the files of step 3 load without matplotlib, which is slow to load. They draw on the panels
that they are given, and the few functions that need more import it themselves. The kinds of panel of a paper
file use these files, and are loaded whenever a build is planned.
"""
