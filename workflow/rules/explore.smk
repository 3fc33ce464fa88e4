rule simulate_sweep_examples:
    """Simulate one point from each regime of a sweep, for its figure."""
    input:
        setup="results/.work/sweeps/{sweep}/setup.json",
        summary="results/sweeps/{sweep}/summary.nc",
        code="results/.work/code/simulate_examples.json",
    output:
        examples="results/sweeps/{sweep}/examples.nc",
    log:
        "results/logs/sweeps/{sweep}/examples.log",
    localrule: True
    run:
        run_job("simulate_examples", input, output, log)


rule follow_branches:
    """Compute the bifurcation diagram over a sweep's range."""
    input:
        setup="results/.work/sweeps/{sweep}/setup.json",
        code="results/.work/code/follow_branches.json",
    output:
        branches="results/sweeps/{sweep}/branches.csv",
    log:
        "results/logs/sweeps/{sweep}/branches.log",
    localrule: True
    run:
        run_job("follow_branches", input, output, log)
