"""Set a paper's printed values beside ours."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

import xarray as xr

from herbivory.io.atomic import write_text
from herbivory.io.netcdf import read_groups, read_netcdf
from herbivory.measures.datasets import measure_dataset
from herbivory.papers.claims.schema import Claim
from herbivory.papers.claims.values import Values
from herbivory.papers.claims.verdict import Evidence, judge
from herbivory.papers.quantities.exact import exact_value
from herbivory.papers.quantities.simulated import simulated_value
from herbivory.sweeps.remarks import Remarks
from herbivory.sweeps.run import require_all
from herbivory.workflow.jobs.paper_task import PaperTask
from herbivory.workflow.tasks import json_text, read_json


def run(task: Path, analysis: Path, evidence: list[Path], refined: Path, code: Path, verdicts: Path) -> None:
    paper, derived = PaperTask(read_json(task)), read_netcdf(analysis)
    stored = dict(zip(paper["evidence"], map(read_netcdf, evidence), strict=True))
    found = Evidence(
        exact=paper.exact_values(derived),
        simulated=_simulated(paper, derived, stored),
        refined=_simulated(paper, derived, _refined(refined, stored)),
        choices=paper["choices"],
        doubts=_doubts(paper, stored),
    )

    rows = []
    for name, keys in paper["claims"].items():
        row = judge(Claim.model_validate(keys), found, paper.source.under("claims", name))
        rows.append({"paper": paper["paper"], "id": name} | row)
    write_text(verdicts, json_text(rows))


def _refined(path: Path, results: Iterable[str]) -> dict[str, xr.Dataset]:
    """Each result is runs/<name> or summaries/<name>."""
    run_of = {result: result.partition("/")[2] for result in results}
    runs = read_groups(path, run_of.values())
    found = {}
    for result, name in run_of.items():
        is_summary = result.startswith("summaries/")
        found[result] = require_all(measure_dataset(runs[name]), str(path)) if is_summary else runs[name]
    return found


def _simulated(paper: PaperTask, analysis: xr.Dataset, results: Mapping[str, xr.Dataset]) -> Values:
    exact = paper.exact_values(analysis)
    found = paper.from_python(
        {name: results[name] for name in paper["observed_from"]} | {"analysis": analysis}
    )
    for name, quantity in paper.quantities.items():
        with paper.source.at("quantities", name):
            if quantity.result:
                found[name] = simulated_value(quantity, results[quantity.result], exact)
            else:
                found[name] = exact_value(quantity, paper.model, {**exact, **found})
    return found


def _doubts(paper: PaperTask, results: Mapping[str, xr.Dataset]) -> dict[str, list[str]]:
    """By quantity, the warnings of the results that it is read from."""
    warnings = {
        name: [f"{name}: {text}" for text in Remarks.of(result).on_doubts()]
        for name, result in results.items()
    }
    for texts in warnings.values():
        for text in texts:
            logging.getLogger("herbivory").warning(f"{paper['paper']}, {text}")
    return {
        name: [text for result in read for text in warnings[result]]
        for name, read in paper["read_from"].items()
    }
