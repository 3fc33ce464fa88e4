# snakemake --profile workflow/profiles/slurm      docs/clusters.md says more.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
retries: 1  # a chunk that ran out of time gets twice as much
