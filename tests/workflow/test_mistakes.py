"""One build tells the mistakes of all config files, each once."""

import pytest

import herbivory as hb
from herbivory.workflow.plan.make import make_plan
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.snakefile import exit_on_error


def errors_of_build(files, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    for name, text in files.items():
        path = folder / "config" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    with pytest.raises(SystemExit, match="2"), exit_on_error():
        make_plan(Request())
    return capsys.readouterr().err.splitlines()


def test_every_file_with_a_mistake_is_told_once(tmp_path, monkeypatch, capsys):
    files = {
        "config.yaml": "wheel: true\n",
        "models/broken.yaml": "equations:\n  N: r*N\n",
        "papers/mine.yaml": "- a list\n",
        "sweeps/a?.yaml": "model: sun2014\ntime: {end: 1}\n",
        "sweeps/by_name.yaml": "model: broken\ntime: {end: 1}\n",
        "sweeps/by_path.yaml": "model: ../models/broken.yaml\ntime: {end: 1}\n",
        "sweeps/late.yaml": "model: sun2014\ntime: {end: -1}\n",
    }
    errors = errors_of_build(files, tmp_path, monkeypatch, capsys)
    assert [line.split(": ")[:2] for line in errors] == [
        ["error", "config/config.yaml:1"],
        ["error", "config/models/broken.yaml:2"],
        ["error", "config/papers/mine.yaml:1"],
        ["error", "config/sweeps/a?.yaml"],
        ["error", "config/sweeps/late.yaml:2"],
    ]


def test_the_mistakes_in_the_keys_of_one_file_are_told_together(tmp_path, monkeypatch, capsys):
    text = "modle: sun2014\ntime: {end: -1}\nsolver: {metod: rk4, tolerance: 0}\nsead: 1\n"
    errors = errors_of_build({"sweeps/a.yaml": text}, tmp_path, monkeypatch, capsys)
    keys = sorted(line.split(": ")[2] for line in errors)
    assert keys == ["modle", "sead", "solver.metod", "solver.tolerance", "time.end"]


def test_so_are_those_in_the_formulas_of_a_model():
    with pytest.raises(
        hb.InputError, match=r"equations.N: unknown name 'r'.*\nmodel.equations.P: .*ends too early"
    ):
        hb.load_model({"equations": {"N": "r*N", "P": "(N - P"}})
