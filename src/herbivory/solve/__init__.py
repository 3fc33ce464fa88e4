"""Solving a `Problem` in time.

Start at `prepare.py`, through which every run goes. It asks `methods.py` which method serves the features
that `features.py` finds in the problem, and hands the points to that method:

    fixed/      Runge-Kutta or Euler steps of equal length, for many points at once
    adaptive/   steps of varying length, explicit or implicit, which stop at every switch and jump
    noisy/      equal steps for models with noise
    codegen/    the model's right-hand side as machine code, which all three call

Every method returns the records of `outcome.py`, with samples at the times that `sampling.py` chooses.
`check.py` and `memory.py` refuse a run before it starts, and `grid_error.py` judges the grid afterwards,
with `other_grid.py`, `grid_differences.py` and `resolution.py`.
`running_sums.py` says when an `average` has fallen too far for equal steps, and `rounding_check.py` warns
of a rate that is decided by rounding. `agreement.py` measures how far two runs of one point differ, so that
a method can tell when to stop refining. `tracked_runs.py` adds to a run's landmarks what else is needed to
classify it, and `lyapunov.py` computes its largest Lyapunov exponent. `shared.py` lists the compiled modules
that are the same for every model.

A *point* is one set of parameter values. A *pass* is one run over the whole time at one step or tolerance;
a method repeats its passes until the error is small enough. *Landmarks* are the extrema and level crossings
that a solver notes between its samples, and from which the measures are taken. The *tracker* is the compiled
code that notes them. A *switch* is a place where a formula is discontinuous or has a kink, as with `if` or
`max`. A *field* is one variable in all cells, and a *frame* is a field at one recorded time.
"""
