"""Branches of equilibria and cycles, and their bifurcations, by pseudo-arclength continuation."""
