# Rebuild the five papers and your own sweeps. docs/getting-started.md lists the targets.

# This acts like `include:`, except that the first rule of that file stays the default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
