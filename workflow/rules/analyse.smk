rule analyse:
    """Compute a paper's equilibria, roots and thresholds."""
    input:
        task="results/.work/papers/{paper}/analysis.json",
        code="results/.work/papers/{paper}/code/analyse.json",
    output:
        analysis="results/papers/{paper}/analysis.nc",
    log:
        "results/logs/papers/{paper}/analyse.log",
    localrule: True
    run:
        run_job("analyse", input, output, log)


rule analyse_sweep:
    """Compute the linear growth rate at each point of a sweep."""
    input:
        setup="results/.work/sweeps/{sweep}/setup.json",
        code="results/.work/code/analyse_sweep.json",
    output:
        stability="results/sweeps/{sweep}/stability.nc",
    log:
        "results/logs/sweeps/{sweep}/analyse.log",
    localrule: True
    run:
        run_job("analyse_sweep", input, output, log)
