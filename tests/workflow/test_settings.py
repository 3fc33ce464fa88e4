from pathlib import Path

import pytest
from studies import ROOT, Study

from herbivory import InputError
from herbivory.io.document import read_yaml
from herbivory.workflow.plan.make import make_plan
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.settings import read_settings

GOOD, BAD = {"sun2015": {"m": 0.02}}, {"sun2014": {"mm": 1}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Study(tmp_path)


@pytest.mark.parametrize("wrong, place", [(0, "config/config.yaml:2"), (1, "own.yaml:2"), (2, "--config")])
def test_a_mistake_is_blamed_on_the_layer_that_has_it(folder, wrong, place):
    for name in ("sun2014", "sun2015"):
        folder.write(f"config/papers/{name}.yaml", (ROOT / f"config/papers/{name}.yaml").read_text("utf-8"))
    layers = [BAD if n == wrong else GOOD for n in range(3)]
    for name, layer in zip(("config/config.yaml", "own.yaml"), layers, strict=False):
        folder.write(name, f"wheels: false\nparameters: {layer}\n")
    request = Request({"parameters": layers[1] | layers[2]}, (Path("own.yaml"),), {"parameters": layers[2]})
    with pytest.raises(InputError, match=f"^{place}: parameters.sun2014.mm: "):
        make_plan(request)


def test_a_module_ignores_the_settings_of_its_host_but_not_a_slip(folder):
    assert read_settings(Request({"samples": "a.tsv", "wheels": True}, is_module=True))[0].wheels
    with pytest.raises(InputError, match="Did you mean 'parameters'"):
        read_settings(Request({"paramters": {}}, is_module=True))


def test_the_layout_of_the_workflow_catalog():
    assert (ROOT / "workflow/Snakefile").is_file() and (ROOT / "config/README.md").is_file()
    assert read_yaml(ROOT / ".snakemake-workflow-catalog.yml")[0]["usage"]["report"] is True
