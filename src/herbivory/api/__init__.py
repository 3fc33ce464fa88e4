"""The functions that `import herbivory` offers.

    runs.py           simulate, sweep and measure
    prepared.py       prepare, for solving one problem many times
    analyses.py       equilibria, roots, critical_delay, onsets and hopf_points
    bifurcations.py   continuation and bifurcation_curves

They check their arguments, and issue the warnings. The work is done in `sweeps/`, `solve/`, `measures/` and
`analysis/`.
"""
