rule sweeps:
    """Build your own sweeps."""
    input:
        [sweep["targets"] + sweep["animations"] for sweep in SWEEPS.values()],
    localrule: True


# Each paper is a target under its own name.
for paper in PAPERS:

    rule:
        name:
            paper
        input:
            PAPERS[paper]["targets"] + PAPERS[paper]["animations"],
        localrule: True


rule archive:
    """Pack the source, the config and the results into one file for Zenodo."""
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
