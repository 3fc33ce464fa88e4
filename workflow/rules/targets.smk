rule sweeps:
    """Your own sweeps."""
    input:
        [sweep["targets"] + sweep["animations"] for sweep in SWEEPS.values()],
    localrule: True


for paper in PAPERS:

    rule:
        name:
            paper
        input:
            PAPERS[paper]["targets"] + PAPERS[paper]["animations"],
        localrule: True


rule archive:
    """One file for Zenodo, with the source, the config and the results."""
    input:
        results=lambda wildcards: TARGETS,
        sources=lambda wildcards: BUILD.sources(),
        contents="results/.work/archive.json",
        code="results/.work/code/archive.json",
    output:
        archive="results/archive.zip",
    log:
        "results/logs/archive.log",
    localrule: True
    run:
        run_job("archive", input, output, log)
