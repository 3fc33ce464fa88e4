"""Equilibria, characteristic roots, Hopf points and the normal form."""
