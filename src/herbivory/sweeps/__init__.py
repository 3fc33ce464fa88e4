"""Running the points of a set-up, and turning their solutions into stored results.

    check.py          refuses a set-up before anything runs
    chunks.py         splits a large sweep into the pieces that one job computes
    run.py            solves the points of one set-up, and records how each was solved
    summarise.py      keeps only the measures of each point
    trajectories.py   keeps the samples of each point
    collect.py        joins the chunks into the sweep's result
    diagnostics.py    words the failed and doubtful points of a result for the user

The other modules compute what the figure of a sweep shows: `overview.py` the measures, `examples.py` a
trajectory of each regime, `growth.py` the stability boundary, and `branches.py` the bifurcation diagram.
`axes.py` lays out its axes. They stand apart because each is a job of its own in the workflow, which is
rerun when a module that it imports changes.

Terms:
    set-up: All that the user asked for, checked and with its defaults filled in (`problem/setup.py`).
    axis: A parameter that is varied, with its values. The numbers of the replicates form an axis too.
    point: One value of each axis. A *sweep* is all such combinations, and a single run has no axes.
    row: The place of a point among all points.
    measure: A number that describes a solution, such as its period or its range.
    regime: The kind of long-term behaviour, such as steady or periodic.
    summary: A result that holds the regime and the measures of each point, but no samples.
    trajectories: A result that holds the samples of each point.
    doubtful point: One that was solved, but has a warning.
    workflow: The Snakemake jobs that compute and store sweeps and their figures.
"""
