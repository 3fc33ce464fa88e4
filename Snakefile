"""Rebuild the five papers and your own sweeps. docs/getting-started.md lists the targets."""

from pathlib import Path

from herbivory.workflow.launch import launch
from herbivory.workflow.plan import load_plan

PLAN = load_plan(config)
PAPERS, SWEEPS = PLAN["papers"], PLAN["sweeps"]


wildcard_constraints:
    paper=r"\w+",
    run=r"\w+",
    figure=r"\w+",
    sweep=r"[^/]+",
    chunk=r"[0-9a-f]{16}",


include: "workflow/rules/expand.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/measure.smk"
include: "workflow/rules/plot.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"


for own_rules in sorted(Path("config/rules").glob("*.smk")):

    include: own_rules.absolute()
