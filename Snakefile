# Rebuild the five papers and your own sweeps. docs/getting-started.md lists the targets.

import re
from pathlib import Path

from herbivory.files.project import source_files
from herbivory.workflow.launch import launch
from herbivory.workflow.plan import load_plan

PLAN = load_plan(config)
PAPERS, SWEEPS = PLAN["papers"], PLAN["sweeps"]
# Rules in config/rules may add to this list.
TARGETS = ["results/report.html", "results/claims.csv", "results/provenance.json"]
TARGETS += [path for part in (*PAPERS.values(), *SWEEPS.values()) for path in part["targets"]]


wildcard_constraints:
    paper="|".join(PAPERS) or "(?!)",
    run=r"\w+",
    figure=r"\w+",
    sweep="|".join(map(re.escape, SWEEPS)) or "(?!)",
    chunk=r"[0-9a-f]{16}",


rule all:
    """Everything: figures, sweeps, claims and the report."""
    input:
        lambda wildcards: TARGETS,
    localrule: True


include: "workflow/rules/expand.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/measure.smk"
include: "workflow/rules/plot.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"


for own_rules in sorted(Path("config/rules").glob("*.smk")):

    include: own_rules.absolute()
