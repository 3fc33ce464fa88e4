rule measure:
    """Measure the regime, period, amplitude, extremes, mean, phase lag and wavelength of a paper's run."""
    input:
        trajectories=rules.simulate.output.run,
        code="results/.work/code/measure.json",
    output:
        summary="results/papers/{paper}/summaries/{run}.nc",
    log:
        "results/logs/papers/{paper}/measure/{run}.log",
    localrule: True
    run:
        run_job("measure", input, output, log)


rule measure_chunk:
    """Measure one chunk of a sweep that keeps its trajectories."""
    input:
        trajectories=rules.simulate_chunk.output.chunk,
        code="results/.work/code/measure.json",
    output:
        chunk="results/.work/sweeps/{sweep}/{chunk}/measured.nc",
    log:
        "results/logs/sweeps/{sweep}/measure/{chunk}.log",
    localrule: True
    run:
        run_job("measure", input, output, log)


rule collect:
    """Join the summaries of a sweep's chunks."""
    input:
        setup="results/.work/sweeps/{sweep}/setup.json",
        chunks=lambda wildcards: SWEEPS[wildcards.sweep]["summaries"],
        code="results/.work/code/collect.json",
    output:
        netcdf="results/sweeps/{sweep}/summary.nc",
        csv="results/sweeps/{sweep}/summary.csv",
    log:
        "results/logs/sweeps/{sweep}/collect.log",
    localrule: True
    resources:
        mem_mb=lambda wildcards: SWEEPS[wildcards.sweep]["collect_mb"],
    run:
        run_job("collect", input, output, log)


rule collect_trajectories:
    """Join the trajectories of a sweep's chunks."""
    input:
        setup="results/.work/sweeps/{sweep}/setup.json",
        chunks=lambda wildcards: SWEEPS[wildcards.sweep]["trajectories"],
        code="results/.work/code/collect.json",
    output:
        netcdf="results/sweeps/{sweep}/trajectories.nc",
    log:
        "results/logs/sweeps/{sweep}/collect_trajectories.log",
    localrule: True
    run:
        run_job("collect", input, output, log)
