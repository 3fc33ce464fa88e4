"""What follows from a model's equations without a simulation: equilibria, their stability, and bifurcations.

- `stability/` studies one spatially uniform equilibrium: its characteristic roots, and the values of a
  parameter at which they cross the imaginary axis. It serves every model, also one with movement, or with
  switches, which are formulas that jump or have a kink.
- `continuation/` follows all the branches of equilibria and cycles of a smooth, well-mixed model, and its
  curves of folds and Hopf points in two parameters.
- `tracing/` holds the numerical methods that both use, and knows nothing of models: stepping along a curve of
  solutions, correcting each step by Newton's method, and finding where the stability changes on the way.

The terms are those of Kuznetsov (2004), Elements of Applied Bifurcation Theory.
"""
