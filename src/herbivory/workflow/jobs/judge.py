"""Set a paper's printed values beside ours."""

import importlib
from pathlib import Path

from herbivory.claims.schema import Claim
from herbivory.claims.verdict import judge
from herbivory.files.atomic import write_text
from herbivory.files.document import Source
from herbivory.files.netcdf import read_netcdf
from herbivory.measurement.datasets import measure_dataset
from herbivory.papers.results import Results
from herbivory.sweeps.run import require_all
from herbivory.workflow.tasks import json_text, read_json


def run(task: Path, analysis: Path, evidence: list[Path], refined: Path, code: Path, verdicts: Path) -> None:
    wanted, derived = read_json(task), read_netcdf(analysis)
    observe = importlib.import_module(f"herbivory.papers.{wanted['paper']}.claims").observe
    stored = dict(zip(wanted["evidence"], map(read_netcdf, evidence), strict=True))
    finer = {name: read_netcdf(refined, group=name.partition("/")[2]) for name in stored}
    finer |= {
        name: require_all(measure_dataset(run), str(refined))
        for name, run in finer.items()
        if name.startswith("summaries/")
    }
    simulated, again = (observe(Results(datasets | {"analysis": derived})) for datasets in (stored, finer))
    exact = wanted["parameters"] | {name: value.item() for name, value in derived.items() if not value.ndim}

    rows = []
    for name, claim in wanted["claims"].items():
        source = Source(f"config/papers/{wanted['paper']}.yaml", prefix=("claims", name))
        rows.append(
            {"paper": wanted["paper"], "id": name}
            | judge(Claim.check(claim, source), exact, simulated, again, source)
        )
    write_text(verdicts, json_text(rows))
