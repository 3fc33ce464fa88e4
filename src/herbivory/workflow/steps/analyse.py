"""What a paper derives without simulating: equilibria, roots, thresholds and the curves of its formulas."""

import importlib
import json
from pathlib import Path

from herbivory.files.netcdf import write_netcdf
from herbivory.model.load import load_model
from herbivory.version import __version__
from herbivory.workflow.plan import read_ticket
from herbivory.workflow.stored import stamped


def run(ticket: Path, code: Path, analysis: Path) -> None:
    task = read_ticket(ticket)
    module = importlib.import_module(f"herbivory.papers.{task['paper']}.analysis")
    result = module.analyse(load_model(task["model"]), module.Choices.model_validate(task["choices"]))
    described = {"herbivory_version": __version__, "model": task["paper"], "setup": json.dumps(task)}
    write_netcdf(stamped(result.assign_attrs(described), "analyse", code), analysis)
