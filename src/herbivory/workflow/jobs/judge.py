"""The job that sets the values which a paper prints beside ours, and gives a verdict on each claim.

Each simulated quantity is computed twice: from the paper's runs, and from the refined copies of those runs
that the job `refine` made. The difference estimates our own numerical error, which the verdict takes into
account. The rules for verdicts are in `papers/claims/`.
"""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

import xarray as xr

from herbivory.io.atomic import write_text
from herbivory.io.netcdf import read_groups, read_netcdf
from herbivory.measures.datasets import measure_dataset
from herbivory.papers.claims.schema import Claim
from herbivory.papers.claims.verdict import Evidence, judge
from herbivory.papers.quantities.compute import exact_value, simulated_value
from herbivory.papers.quantities.values import Values
from herbivory.sweeps.diagnostics import Diagnostics
from herbivory.sweeps.run import require_all
from herbivory.workflow.jobs.paper_task import PaperTask
from herbivory.workflow.tasks import json_text, read_json


def run(task: Path, analysis: Path, evidence: list[Path], refined: Path, code: Path, verdicts: Path) -> None:
    """Judge all claims of one paper.

    Args:
        task: The paper's claims and its simulated quantities.
        analysis: The quantities that need no simulation, from the job `analyse`.
        evidence: The runs and summaries that the claims rest on, in the order of the task's key `evidence`.
        refined: The refined runs, from the job `refine`.
        code: The job's fingerprint.
        verdicts: The JSON file to write, with a row for each claim.
    """
    paper = PaperTask(read_json(task))
    analysed = read_netcdf(analysis)
    results = {name: read_netcdf(path) for name, path in zip(paper["evidence"], evidence, strict=True)}
    found = Evidence(
        exact=paper.exact_values(analysed),
        simulated=_compute_simulated_quantities(paper, analysed, results),
        refined=_compute_simulated_quantities(paper, analysed, _read_refined(refined, results)),
        choices=paper["choices"],
        warnings=_gather_warnings(paper, results),
    )

    rows = []
    for name, keys in paper["claims"].items():
        row = judge(Claim.model_validate(keys), found, paper.source.under("claims", name))
        rows.append({"paper": paper["paper"], "id": name} | row)
    write_text(verdicts, json_text(rows))


def _read_refined(path: Path, results: Iterable[str]) -> dict[str, xr.Dataset]:
    """Return the refined counterpart of each result, which is named "runs/<run>" or "summaries/<run>".

    The file holds only trajectories, so the summaries are measured here.
    """
    run_of = {result: result.partition("/")[2] for result in results}
    runs = read_groups(path, run_of.values())
    found = {}
    for result, name in run_of.items():
        if result.startswith("summaries/"):
            found[result] = require_all(measure_dataset(runs[name]), str(path))
        else:
            found[result] = runs[name]
    return found


def _compute_simulated_quantities(
    paper: PaperTask, analysis: xr.Dataset, results: Mapping[str, xr.Dataset]
) -> Values:
    """Return the quantities that depend on simulations, as these runs and summaries give them."""
    exact = paper.exact_values(analysis)
    observed_from = {name: results[name] for name in paper["observed_from"]}
    found = paper.from_python(observed_from | {"analysis": analysis})
    for name, quantity in paper.quantities.items():
        with paper.source.at("quantities", name):
            if quantity.result:
                found[name] = simulated_value(quantity, results[quantity.result], exact)
            else:
                # This one reads no result itself, but is derived from quantities that do.
                found[name] = exact_value(quantity, paper.model, {**exact, **found})
    return found


def _gather_warnings(paper: PaperTask, results: Mapping[str, xr.Dataset]) -> dict[str, list[str]]:
    """Log the accuracy warnings of the results. Return for each quantity those of the results behind it."""
    by_result = {}
    for name, result in results.items():
        texts = Diagnostics.of(result).describe_warnings()
        for text in texts:
            logging.getLogger("herbivory").warning(f"{paper['paper']}, {name}: {text}")
        # A claim names the run in words, and alike for its trajectories and its summary.
        run = name.rpartition("/")[2].replace("_", " ")
        by_result[name] = [f"in the run {run}: {text}" for text in texts]

    by_quantity = {}
    for quantity, names in paper["read_from"].items():
        by_quantity[quantity] = [text for name in names for text in by_result[name]]
    return by_quantity
