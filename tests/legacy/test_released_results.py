"""Sweep files give the results that `herbivory run` wrote for them in earlier releases.

The folder format1 is from release 1.0 (commit cd40dd5), and release1.2 from release 1.2 (commit a3bec63).
"""

import json
from pathlib import Path

import pytest
import xarray as xr
from click.testing import CliRunner

import herbivory as hb
from herbivory.cli.main import main
from herbivory.io.netcdf import read_netcdf

FIXTURES = Path(__file__).parents[1] / "fixtures"
WITH_TRAJECTORIES = ["format1/cycles", "format1/field", "release1.2/harvest", "release1.2/plane"]
WITH_SUMMARY_ONLY = ["release1.2/noisy"]


def assert_same_summary(found, name):
    stored = read_netcdf(FIXTURES / name / "summary.nc")
    assert set(stored) <= set(found)
    measures = [each for each in stored if not each.startswith("solver_")]
    if name == "release1.2/noisy":
        # That release took these two from the samples. The extremes show that the paths are still the same.
        sampled = ["N_mean", "N_variance"]
        xr.testing.assert_allclose(found[sampled], stored[sampled], rtol=0.01)
        measures = [each for each in measures if each not in sampled]
    xr.testing.assert_allclose(found[measures], stored[measures], rtol=1e-4)


@pytest.mark.parametrize("name", WITH_TRAJECTORIES)
def test_a_stored_run_is_measured_as_before(name):
    assert_same_summary(hb.measure(read_netcdf(FIXTURES / name / "trajectories.nc")), name)


@pytest.mark.parametrize("name", WITH_TRAJECTORIES)
def test_a_stored_setup_replays(name):
    stored = read_netcdf(FIXTURES / name / "trajectories.nc")
    again = hb.simulate(**json.loads(stored.attrs["setup"]))
    series = [each for each in stored if "time" in stored[each].dims]
    assert again.sizes == stored.sizes
    xr.testing.assert_allclose(again[series], stored[series], rtol=2e-4)


@pytest.mark.parametrize("name", WITH_SUMMARY_ONLY)
def test_the_setup_of_a_stored_summary_replays(name):
    stored = read_netcdf(FIXTURES / name / "summary.nc")
    assert_same_summary(hb.sweep(**json.loads(stored.attrs["setup"])), name)


@pytest.mark.parametrize("name", WITH_TRAJECTORIES + WITH_SUMMARY_ONLY)
def test_a_sweep_file_gives_the_same_summary(name, tmp_path):
    result = CliRunner().invoke(main, ["run", str(FIXTURES / f"{name}.yaml"), "-o", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert_same_summary(read_netcdf(tmp_path / "summary.nc"), name)
