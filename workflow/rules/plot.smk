rule plot:
    """Draw one figure of a paper."""
    input:
        task="results/.work/papers/{paper}/figures/{figure}.json",
        data=lambda wildcards: PAPERS[wildcards.paper]["figures"].get(wildcards.figure, []),
        code="results/.work/papers/{paper}/code/plot.json",
    output:
        png=report("results/figures/{paper}/{figure}.png", category="{paper}", labels={"figure": "{figure}"}),
        pdf="results/figures/{paper}/{figure}.pdf",
    log:
        "results/logs/papers/{paper}/plot/{figure}.log",
    localrule: True
    run:
        run_job("plot", input, output, log)


rule plot_sweep:
    """Draw the figure that suits a sweep's number of axes."""
    input:
        data=lambda wildcards: SWEEPS[wildcards.sweep]["drawn_from"],
        examples=lambda wildcards: SWEEPS[wildcards.sweep]["examples"],
        branches=lambda wildcards: SWEEPS[wildcards.sweep]["branches"],
        task="results/.work/sweeps/{sweep}/figure.json",
        code="results/.work/code/plot_sweep.json",
    output:
        png=report("results/sweeps/{sweep}/figure.png", category="sweeps", labels={"sweep": "{sweep}"}),
        pdf="results/sweeps/{sweep}/figure.pdf",
    log:
        "results/logs/sweeps/{sweep}/plot.log",
    localrule: True
    run:
        run_job("plot_sweep", input, output, log)
