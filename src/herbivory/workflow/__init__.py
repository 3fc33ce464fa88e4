"""What the Snakefile calls. `plan` works out what there is to build, `jobs` builds it, and `runner` runs the jobs."""
