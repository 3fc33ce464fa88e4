"""Checks that need no reference solver, because two parts of the product must agree with each other.

| File | What must agree |
|---|---|
| `summary.py` | A summary, and its own finely sampled trajectory |
| `onset.py` | An onset, and simulations on both sides of it |
| `equilibrium.py` | The listed equilibria, and runs that start or end on one |
| `spelling.py` | A model, and the same model spelt in another way or in other units of time |
| `noise.py` | A run with very little noise, and one with none |
| `grid.py` | A measure in space, and that on four times the cells |

Each of these has a function `check`, which takes a `Trial` of `trial.py` and returns a `Verdict`.
`grazing.py` draws the models that most of them use, and `checks.py` runs a check from its name and seed.
"""
