rule expand:
    """Work out the parameter values at every point of a paper's run."""
    input:
        setup="results/.work/papers/{paper}/runs/{run}.json",
        code="results/.work/code/expand.json",
    output:
        points="results/.work/papers/{paper}/points/{run}.json",
    log:
        "results/logs/papers/{paper}/expand/{run}.log",
    localrule: True
    run:
        run_job("expand", input, output, log)


rule expand_chunk:
    """Work out the parameter values at every point of one chunk of a sweep."""
    input:
        setup="results/.work/sweeps/{sweep}/{chunk}/setup.json",
        code="results/.work/code/expand.json",
    output:
        points="results/.work/sweeps/{sweep}/{chunk}/points.json",
    log:
        "results/logs/sweeps/{sweep}/expand/{chunk}.log",
    localrule: True
    run:
        run_job("expand", input, output, log)
