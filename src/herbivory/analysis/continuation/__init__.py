"""Bifurcation diagrams of a smooth, well-mixed model, by pseudo-arclength continuation.

The stepping, the correcting and the search for crossings are in `tracing/`, whose terms are used here too.
This package supplies the equations, says where their curves end, and names the bifurcations.

- `system.py` turns a model into a function of its delayed states and its free parameters.
- `span.py` holds the range of a free parameter.
- `equilibria.py` follows branches of equilibria, and finds their folds, branch points and Hopf points.
- `mesh.py`, `collocation.py` and `floquet.py` give a cycle's form, its equations and its multipliers.
- `cycle_totals.py` adds the conditions for conserved totals and for `average` to those equations.
- `cycles.py` follows a branch of cycles from a Hopf point or a period doubling, and finds its bifurcations.
- `diagram.py` is the entry for one parameter. It follows every branch that it can reach, and makes the table.
- `bifurcation_curves.py` is the entry for two parameters. It follows the folds and Hopf points of equilibria.
- `accuracy.py` turns the warnings in either table into sentences.

Terms:
    free parameter: A parameter that changes along a branch.
    seed: A point from which a curve is followed in both directions.
    birth: The Hopf point or period doubling at which a branch of cycles starts.
    profile: The values of a cycle over one period, at the points of a mesh.
    density: A variable that the model lists as `nonnegative`.
    floor: The size below which the changes of a variable are measured absolutely, and not relatively.
    pivot: The variable whose equation gives way to, or is altered for, the condition on a conserved total.
    window: The interval of past times over which an `average` takes the mean of its formula.
"""
