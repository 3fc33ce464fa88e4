"""The extremes and crossings of a solution. Solvers find them as they go, and the measures are read from them."""
