# Rebuild the five papers and your own sweeps. docs/getting-started.md lists the targets.

# As `include:`, except that the first rule there stays the default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
