"""The quantities of a paper: the named numbers and arrays that its claims and figures refer to.

    quantities:
      onset: {onset: tau}                                        # of the kind `onset`
      period: {run: cycles, measure: N_period, at: {tau: 2}}     # of the kind `measure`
      ratio: period/onset                                        # of the kind `formula`

A quantity goes through three stages:

1. `schema.py` reads its keys. One of them says which *kind* it is.
2. `catalogue.py` checks it against the model and the runs, and sorts all quantities so that each comes after
   those that it uses. This happens before anything is computed.
3. `compute.py` gives its value, as a DataArray that `values.py` describes.

These three do only what is common to all kinds. Everything about one kind is in one module of `kinds/`.
`selection.py` and `reductions.py` carry out the keys `at` and `take`.

Terms:

- An *exact* quantity follows from the equations alone, like an equilibrium. A *simulated* one is read from a
  run, or is computed from one that is.
- An *absent* quantity does not exist, like the period of a run that comes to rest. That is a result and not a
  failure, so the value carries the reason.
- The *axes* of a quantity are the dimensions of its array: those under `over`, or those of its run that `at`
  and `take` leave.
"""
