"""Sweep files and their results, as `herbivory run` wrote them at commit cd40dd5."""

import json
from pathlib import Path

import pytest
import xarray as xr
from click.testing import CliRunner

import herbivory as hb
from herbivory.cli.main import main
from herbivory.io.netcdf import read_netcdf

FOLDER = Path(__file__).parents[1] / "fixtures/format1"
pytestmark = pytest.mark.parametrize("name", ["cycles", "field"])


def assert_same_summary(found, name):
    stored = read_netcdf(FOLDER / name / "summary.nc")
    assert set(stored) <= set(found)
    measures = [each for each in stored if not each.startswith("solver_")]
    xr.testing.assert_allclose(found[measures], stored[measures], rtol=1e-4)


def test_a_stored_run_is_measured_as_before(name):
    assert_same_summary(hb.measure(read_netcdf(FOLDER / name / "trajectories.nc")), name)


def test_a_stored_setup_replays(name):
    stored = read_netcdf(FOLDER / name / "trajectories.nc")
    again = hb.simulate(**json.loads(stored.attrs["setup"]))
    series = [each for each in stored if "time" in stored[each].dims]
    assert again.sizes == stored.sizes
    xr.testing.assert_allclose(again[series], stored[series], rtol=2e-4)


def test_a_sweep_file_gives_the_same_summary(name, tmp_path):
    assert CliRunner().invoke(main, ["run", str(FOLDER / f"{name}.yaml"), "-o", str(tmp_path)]).exit_code == 0
    assert_same_summary(read_netcdf(tmp_path / "summary.nc"), name)
