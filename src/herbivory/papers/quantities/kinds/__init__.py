"""The kinds of quantity. The module of a kind says which keys it takes, checks them, and computes its value.

    Kind           Module            The value is
    measure        runs.py           a formula of a run's measures
    show           runs.py           a formula of a run's variables
    equilibrium    equilibrium.py    a formula of the variables at the equilibrium
    root           equilibrium.py    a part of the leading characteristic root there
    onset          onset.py          where a root first crosses the imaginary axis, as a parameter grows
    cycle          continuation.py   a formula of the period or the size of a cycle on a branch
    bifurcation    continuation.py   the place of a bifurcation on a branch
    formula        formula.py        a formula of parameters and other quantities

`kind.py` defines the record of a kind, and `registry.py` lists all records. `pointwise.py` has what the kinds
from `equilibrium` to `bifurcation` share: they analyse the model at one set of parameter values at a time.

To add a kind, write its record in a module here, list it in `registry.py`, and give `Quantity` in
`../schema.py` a key with its name. That schema and the catalogue import the kinds, so the kinds import those
two only for type annotations.
"""
