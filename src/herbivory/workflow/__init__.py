"""What the Snakemake rules call: the plan, and one module per step."""
