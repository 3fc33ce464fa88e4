"""The functions that `import herbivory` offers.

    runs.py           simulate, sweep and measure
    prepared.py       prepare, for solving one problem many times
    analyses.py       equilibria, roots, onsets and Hopf points
    bifurcations.py   continuation and bifurcation curves

They check their arguments, call the packages below, and raise the warnings. The work is done elsewhere.
"""
