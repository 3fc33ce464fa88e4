"""What follows from the equations without a simulation: equilibria, their stability, and bifurcations."""
