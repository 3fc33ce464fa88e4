# Snakemake reads this profile by itself, and looks for it beside the Snakefile.
force-use-threads: true  # our rules start their own processes, so a second Snakemake per job is not needed
rerun-incomplete: true  # go on after a crash
scheduler: greedy  # the default solves an integer programme before every job
