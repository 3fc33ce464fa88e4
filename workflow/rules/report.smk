# The report shows these figures, and so it waits for them.
FIGURES = [f"results/figures/{paper}/{name}.png" for paper in PAPERS for name in PAPERS[paper]["figures"]]
FIGURES += [f"results/sweeps/{sweep}/figure.png" for sweep in SWEEPS]


rule judge:
    """Give a verdict on each of a paper's claims."""
    input:
        task="results/.work/papers/{paper}/claims.json",
        analysis=rules.analyse.output.analysis,
        evidence=lambda wildcards: PAPERS[wildcards.paper]["evidence"],
        refined=rules.refine.output.refined,
        code="results/.work/papers/{paper}/code/judge.json",
    output:
        verdicts="results/papers/{paper}/verdicts.json",
    log:
        "results/logs/papers/{paper}/judge.log",
    localrule: True
    run:
        run_job("judge", input, output, log)


rule tabulate:
    """Join the claims of all papers into one table."""
    input:
        verdicts=expand(rules.judge.output.verdicts, paper=PAPERS),
        code="results/.work/code/tabulate.json",
    output:
        csv=report("results/claims.csv", category="claims"),
    log:
        "results/logs/tabulate.log",
    localrule: True
    run:
        run_job("tabulate", input, output, log)


rule write_report:
    """Write one page with every finding, figure and claim."""
    input:
        contents="results/.work/contents.json",
        verdicts=rules.tabulate.input.verdicts,
        figures=FIGURES,
        animations=[path for part in (*PAPERS.values(), *SWEEPS.values()) for path in part["animations"]],
        code="results/.work/code/report.json",
    output:
        html="results/report.html",
    log:
        "results/logs/report.log",
    localrule: True
    run:
        run_job("report", input, output, log)


rule record_provenance:
    """Note when, where and with which packages the results were built."""
    input:
        report=rules.write_report.output.html,
        code="results/.work/code/provenance.json",
    output:
        record="results/provenance.json",
    log:
        "results/logs/provenance.log",
    localrule: True
    run:
        run_job("provenance", input, output, log)
