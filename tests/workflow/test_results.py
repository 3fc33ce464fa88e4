import json

import pandas as pd
import pytest
import xarray as xr
from studies import ROOT, SWEEP, Study

import herbivory as hb
from herbivory.archive.record import RULES_KEY, read_record
from herbivory.io.netcdf import read_netcdf

FIGURES = {"sun2014": 12, "sun2015": 6, "lewis1994": 11, "vaidya2008": 8, "kaewpradit2005": 5}


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_all_42_figures(full, kind):
    found = {f"{path.parent.name}/{path.stem}" for path in full.folder.glob(f"results/figures/*/fig*.{kind}")}
    assert found == {f"{paper}/fig{n + 1:02}" for paper, count in FIGURES.items() for n in range(count)}


def test_results_are_small_and_describe_themselves(full):
    assert sum(path.stat().st_size for path in (full / "results").rglob("*")) < 200e6
    for path in full.folder.glob("results/papers/*/*/*.nc"):
        with xr.open_dataset(path) as stored:
            assert stored.format_version == 1 and json.loads(stored.setup)["model"]["equations"]
            assert all("long_name" in variable.attrs for variable in stored.variables.values())


def test_a_stored_setup_runs_again(full):
    stored = xr.load_dataset(full / "results/papers/vaidya2008/runs/base.nc")
    xr.testing.assert_equal(hb.simulate(**json.loads(stored.setup)), stored)


def test_format_1_still_opens():
    run, summary = (
        read_netcdf(ROOT / "tests/fixtures" / f"format1_{name}.nc") for name in ("trajectories", "summary")
    )
    assert summary.regime.values.tolist() == ["steady", "periodic"]
    for found in (summary, hb.measure(run), hb.sweep(**json.loads(summary.setup))):
        assert found.H_period.sel(tau=4) == pytest.approx(13.4772049, rel=1e-5)


def test_the_record_holds(full):
    entries = read_record(ROOT / "config/record.json").keys() - {RULES_KEY}
    assert f"All {len(entries)} recorded" in full.run("herbivory", "verify")


@pytest.mark.release
def test_verify_names_what_moved(editable):
    editable.edit("results/claims.csv", "explained", "reproduced")
    analysis = xr.load_dataset(path := editable / "results/papers/sun2014/analysis.nc")
    analysis.assign(critical_delay=analysis.critical_delay + 1e-4).to_netcdf(path)
    (editable / "results/papers/lewis1994/runs/case1.nc").unlink()
    output = editable.run("herbivory", "verify", status=1)
    assert "sun2014/analysis/critical_delay: was 2.56899896, is 2.56909896" in output
    assert (
        "was explained, is reproduced" in output
        and "lewis1994/runs/case1 u (mean, sd, min, max): is missing" in output
    )
    editable.run("herbivory", "verify", "--renew")
    editable.run("herbivory", "verify")


@pytest.mark.release
def test_same_bytes_elsewhere(full, tmp_path):
    """Another folder, number of cores, time zone, locale and matplotlibrc, and an empty kernel cache."""
    other = Study.new(
        tmp_path / "other",
        FIGURES,
        **{path.stem: path.read_text() for path in full.folder.glob("config/sweeps/*")},
    )
    other.write(
        "matplotlibrc",
        "font.family: monospace\nlines.linewidth: 5\nsavefig.bbox: tight\nimage.cmap: jet\ntimezone: Asia/Tokyo\n",
    )
    other.env = {
        "TZ": "Asia/Tokyo",
        "LC_ALL": "C",
        "HERBIVORY_CACHE": str(tmp_path / "kernels"),
        "MPLCONFIGDIR": str(tmp_path / "mpl"),
    }
    other.build(cores=3)
    assert other.checksums() == full.checksums()


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_a_figure_leads_to_its_origin(full, kind):
    origin = json.loads(full.run("herbivory", "provenance", f"results/figures/sun2015/fig02.{kind}"))
    data = origin["data"][0]
    assert (data["state"], data["seed"], data["setup"]["space"]["boundary"]) == ("unchanged", 0, "fixed")
    assert (
        origin["software"]["herbivory"] == hb.__version__ and "numba" in data["software_simulate"]["packages"]
    )


def test_a_failed_point_is_counted_aloud(study):
    study.write("config/models/fuse.yaml", "parameters: {a: 0}\nequations: {y: a*y^2 - y}\ninitial: {y: 1}\n")
    study.write("config/sweeps/fuse.yaml", "model: fuse\nvary: {a: [0, 0.5, 3]}\ntime: {end: 100}\n")
    assert "1 of 3 points failed" in study.run("snakemake", "--cores", 2)
    assert pd.read_csv(study / "results/sweeps/fuse/summary.csv").regime.tolist() == [
        "steady",
        "steady",
        "failed",
    ]


def test_a_run_that_blows_up_leaves_no_output(study):
    study.write("config/sweeps/fuse.yaml", "model: {equations: {y: y^2}}\ninitial: {y: 1}\ntime: {end: 2}\n")
    assert "sweep fuse: the run failed: y " in study.run("snakemake", "--cores", 2, status=1)
    assert not list(study.folder.glob("results/**/fuse/**/*.nc"))


def test_bad_input_stops_before_any_job(study):
    before = study.checksums()
    study.write("config/sweeps/delays.yaml", SWEEP + "parameters: {kk: 1}\n")
    output = study.run("snakemake", "--cores", 2, status=2)
    assert "config/sweeps/delays.yaml:5: parameters.kk" in output and study.checksums() == before


@pytest.mark.release
def test_made_up_counts_are_fitted(editable):
    rows = "".join(f"{1950 + n};{10 ** (2 - n % 18 / 6):.2f}\n".replace(".", ",") for n in range(30))
    editable.write("config/counts.csv", f"Made-up counts\nYear;Density\n{rows}")
    assert editable.build("--config", "field_counts=config/counts.csv")["plot"] == 1
    assert "Best of 6 delays: 1.5 years" in (editable / "results/report.html").read_text(encoding="utf-8")


def test_a_doubt_reaches_the_summary_the_terminal_the_figure_and_the_report(study):
    study.write("config/sweeps/coarse.yaml", SWEEP + "solver: {step: 1}\n")
    said = study.run("snakemake", "--cores", 2) + study.run(
        "herbivory", "run", "config/sweeps/coarse.yaml", "-o", "own"
    )
    doubt = pd.read_csv(study / "results/sweeps/coarse/summary.csv").warning.dropna().iloc[0]
    assert "solver.step" in doubt and said.count(doubt) >= 2
    assert doubt in (study / "results/report.html").read_text(encoding="utf-8")


def test_the_papers_raise_no_doubt_but_those_about_grids_that_their_pages_name(full):
    doubtful = {}
    for path in full.folder.glob("results/papers/*/summaries/*.nc"):
        warning = xr.load_dataset(path).warning
        if (warning != "").any():
            doubtful[path.parents[1].name, path.stem] = warning.tau[warning != ""].values.tolist()
            assert all(text.startswith("The grid is too coarse") for text in warning.values if text)
    assert doubtful == {("sun2015", "held_cycles"): [4.75, 5, 5.25]}
    assert "The grid is the paper" in (full / "results/report.html").read_text(encoding="utf-8")
