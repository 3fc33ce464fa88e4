import json

import pytest
import xarray as xr
from click.testing import CliRunner
from studies import SWEEP, Study

from herbivory import __version__
from herbivory.cli.main import main

LABELLED = r"""
model:
  parameters: {a: 1, b: 1, c: 1, d: 1}
  equations: {y: a - b*y(t - c) + 0*d}
  labels: {y: '$\bad{ =x'}
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_version_and_help():
    assert __version__ in call("--version")
    assert all("Usage" in call(command, "--help") for command in main.commands)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    assert "Kept your Snakefile" in call("init", ".")
    assert (tmp_path / "Snakefile").read_text() == "mine" and (
        tmp_path / "config/papers/sun2014.yaml"
    ).is_file()


def test_run_writes_the_same_files_as_the_workflow(small, tmp_path):
    (tmp_path / "delays.yaml").write_text(SWEEP)
    call("run", "delays.yaml", "-o", "out")
    assert Study(tmp_path).checksums("out") == small.checksums("results/sweeps/delays")


@pytest.mark.parametrize(
    "keys",
    [
        "",
        "space: {length: 5, cells: 8}",
        "vary: {a: [1]}",
        "vary: {b: [0.1, 1, 10]}\nkeep: trajectories",
        "vary: {b: [1, 2], c: [1]}\nspace: {length: 5, cells: 8}",
        "vary: {a: [1, 2], b: [1, 2], c: [1]}",
        pytest.param(
            "vary: {a: [1, 2], b: [1, 2], c: [0.5, 1], d: [1, 2, 3, 4, 5, 6, 7]}", marks=pytest.mark.release
        ),
    ],
)
def test_every_shape_of_sweep_gets_a_figure(tmp_path, keys):
    (tmp_path / "sweep.yaml").write_text(f"{LABELLED}time: {{end: 20}}\n{keys}\n")
    call("run", "sweep.yaml", "-o", "out")
    assert (tmp_path / "out/figure.pdf").read_bytes().startswith(b"%PDF")


def test_an_axis_keeps_a_name_that_we_use_too(tmp_path):
    (tmp_path / "sweep.yaml").write_text(
        "model: {parameters: {N_max: 1, N_mean: 1, growth: 1, regime_characters: 1}, equations: {N: N_max - N}}\n"
        "vary: {N_max: [2, 3], N_mean: [1], growth: [1], regime_characters: [1]}\ntime: {end: 50}\n"
    )
    call("run", "sweep.yaml", "-o", "out")
    summary = xr.load_dataset(tmp_path / "out/summary.nc").squeeze()
    assert [summary[name].values.round(6).tolist() for name in ("N_max", "N_max_", "N_mean_")] == [[2, 3]] * 3


def test_exit_status(tmp_path):
    (tmp_path / "fuse.yaml").write_text("model: {equations: {y: y^2}}\ninitial: {y: 1}\ntime: {end: 2}\n")
    assert "the run failed" in call("run", "fuse.yaml", "-o", "out", status=1)
    assert "none.yaml: cannot be read" in call("run", "none.yaml", "-o", "out", status=2)
    assert not (tmp_path / "out").exists()


def test_stability(tmp_path):
    output = call(
        "stability", "sun2014", "--set", "tau=2", "--vary", "tau=0:10", "--json", "s.json", "--plot", "s.png"
    )
    assert "H = 3.92978362: stable" in output and "2.56899896" in output and "supercritical" in output
    assert json.loads((tmp_path / "s.json").read_text())["hopf_points"][0]["value"] == pytest.approx(
        2.56899896
    )
    assert (tmp_path / "s.png").is_file()


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["--set", "taus=1"], "Did you mean 'tau'"),
        (["--set", "tau"], "NAME=VALUE"),
        (["--set", "tau=-1"], "negative"),
        (["--vary", "tau=5:1"], "empty range"),
        (["--vary", "tau=-1:1"], "negative"),
        (["--plot", "a.doc"], ".png or .pdf"),
    ],
)
def test_stability_refuses(arguments, message):
    assert message in call("stability", "sun2014", *arguments, status=2)


def test_stability_finds_a_stationary_pattern(tmp_path):
    (tmp_path / "brusselator.yaml").write_text(
        "parameters: {b: 5}\n"
        "equations: {u: 3 - (b + 1)*u + u^2*v + laplace(u), v: b*u - u^2*v + 10*laplace(v)}\n"
    )
    said = call("stability", "brusselator.yaml", "--length", "10", "--vary", "b=1:12", "--json", "b.json")
    first = json.loads((tmp_path / "b.json").read_text())["onsets"][0]
    assert ": unstable" in said and (first["kind"], round(first["value"], 6)) == ("turing", 3.801476)


def test_stability_in_a_stream_with_two_kinds_of_end(tmp_path):
    (tmp_path / "stream.yaml").write_text(
        "parameters: {r: 0.1}\nequations: {u: laplace(u) - grad(u) + r*u*(1 - u)}\n"
    )
    options = ["--length", "4", "--boundary", "zero-flux,fixed", "--near", "u=0", "--vary", "r=0:1"]
    said = call("stability", "stream.yaml", *options, "--json", "s.json", "--plot", "s.png")
    found = json.loads((tmp_path / "s.json").read_text())
    needed = 0.25 + (2.288929728103404 / 4) ** 2  # The number is the first root of tan(z) = -z/2.
    assert found["onsets"][0]["value"] == pytest.approx(needed)
    empty, full = found["equilibria"]
    assert empty["roots"][0] == pytest.approx([0.1 - needed, 0]) and not full["roots"]
    assert "u = 0: stable" in said and "drifts against a zero-flux end" in said
    assert "--boundary" in call("stability", "stream.yaml", "--length", "4", "--boundary", "open", status=2)


def test_stability_shows_a_root_that_has_no_conjugate(tmp_path):
    (tmp_path / "river.yaml").write_text("equations: {u: 1 - u - 2*grad(u)}")
    assert "-1 - 6i" in call("stability", "river.yaml", "--wavenumber", "3")
