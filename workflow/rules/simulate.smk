rule simulate:
    """Compute the trajectories of a paper's run."""
    input:
        points=rules.expand.output.points,
        code="results/.work/code/simulate.json",
    output:
        run="results/papers/{paper}/runs/{run}.nc",
    log:
        "results/logs/papers/{paper}/simulate/{run}.log",
    localrule: True
    threads: lambda wildcards: PAPERS[wildcards.paper]["threads"].get(wildcards.run, 1)
    run:
        run_job("simulate", input, output, log, threads)


rule refine:
    """Repeat the runs behind a paper's claims with finer settings, to estimate their error."""
    input:
        task="results/.work/papers/{paper}/refined.json",
        code="results/.work/code/refine.json",
    output:
        refined="results/papers/{paper}/refined.nc",
    log:
        "results/logs/papers/{paper}/refine.log",
    localrule: True
    run:
        run_job("refine", input, output, log, threads)


rule simulate_chunk:
    """Compute the trajectories of one chunk of a sweep that keeps them."""
    input:
        points=rules.expand_chunk.output.points,
        code="results/.work/code/simulate.json",
    output:
        chunk="results/.work/sweeps/{sweep}/{chunk}/trajectories.nc",
    log:
        "results/logs/sweeps/{sweep}/simulate/{chunk}.log",
    threads: lambda wildcards: SWEEPS[wildcards.sweep]["threads"]
    resources:
        mem_mb=1500,
        runtime=lambda wildcards, attempt: attempt * SWEEPS[wildcards.sweep]["minutes"],
    run:
        run_job("simulate", input, output, log, threads)


rule survey_chunk:
    """Compute the summary of one chunk of a sweep. Each point is measured as soon as it is simulated."""
    input:
        points=rules.expand_chunk.output.points,
        code="results/.work/code/summarise.json",
    output:
        summary="results/.work/sweeps/{sweep}/{chunk}/summary.nc",
    log:
        "results/logs/sweeps/{sweep}/summarise/{chunk}.log",
    threads: lambda wildcards: SWEEPS[wildcards.sweep]["threads"]
    resources:
        mem_mb=1000,
        runtime=lambda wildcards, attempt: attempt * SWEEPS[wildcards.sweep]["minutes"],
    run:
        run_job("summarise", input, output, log, threads)
