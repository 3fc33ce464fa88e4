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
from herbivory.workflow import plan


def run(
    ticket: Path, analysis: Path, evidence: list[Path], refined: Path, code: Path, verdicts: Path
) -> None:
    task, derived = plan.read_ticket(ticket), read_netcdf(analysis)
    observe = importlib.import_module(f"herbivory.papers.{task['paper']}.claims").observe
    stored = dict(zip(task["evidence"], map(read_netcdf, evidence), strict=True))
    finer = {name: read_netcdf(refined, group=name.partition("/")[2]) for name in stored}
    finer |= {
        name: require_all(measure_dataset(run), str(refined))
        for name, run in finer.items()
        if name.startswith("summaries/")
    }
    simulated, again = (observe(Results(datasets | {"analysis": derived})) for datasets in (stored, finer))
    exact = task["parameters"] | {name: value.item() for name, value in derived.items() if not value.ndim}

    rows = []
    for name, claim in task["claims"].items():
        source = Source(f"config/papers/{task['paper']}.yaml", prefix=("claims", name))
        rows.append(
            {"paper": task["paper"], "id": name}
            | judge(Claim.check(claim, source), exact, simulated, again, source)
        )
    write_text(verdicts, plan.ticket(rows))
