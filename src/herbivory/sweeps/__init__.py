"""Many parameter points: their chunks, trajectories and summaries."""
