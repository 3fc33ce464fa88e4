"""What the Snakefile calls: the plan of the work, and the steps that do it."""
