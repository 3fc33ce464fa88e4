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
"""
