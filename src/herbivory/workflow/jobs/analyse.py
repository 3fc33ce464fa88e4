"""What a paper derives without simulating: equilibria, roots, thresholds and the curves of its formulas."""

import importlib
import json
from pathlib import Path

from herbivory.files.netcdf import write_netcdf
from herbivory.model.load import load_model
from herbivory.version import __version__
from herbivory.workflow.jobs.stored import stamped
from herbivory.workflow.tasks import read_json


def run(task: Path, code: Path, analysis: Path) -> None:
    wanted = read_json(task)
    module = importlib.import_module(f"herbivory.papers.{wanted['paper']}.analysis")
    result = module.analyse(load_model(wanted["model"]), module.Choices.model_validate(wanted["choices"]))
    described = {"herbivory_version": __version__, "model": wanted["paper"], "setup": json.dumps(wanted)}
    write_netcdf(stamped(result.assign_attrs(described), "analyse", code), analysis)
