rule animate_paper_run:
    """Animate a paper's run in the plane."""
    input:
        data="results/papers/{paper}/runs/{run}.nc",
        code="results/.work/code/animate.json",
    output:
        animation="results/papers/{paper}/animations/{run}.webp",
    log:
        "results/logs/papers/{paper}/animate/{run}.log",
    localrule: True
    run:
        run_job("animate", input, output, log)


rule animate_sweep_run:
    """Animate a sweep that is a single run in the plane."""
    input:
        data="results/sweeps/{sweep}/trajectories.nc",
        code="results/.work/code/animate.json",
    output:
        animation="results/sweeps/{sweep}/animation.webp",
    log:
        "results/logs/sweeps/{sweep}/animate.log",
    localrule: True
    run:
        run_job("animate", input, output, log)
