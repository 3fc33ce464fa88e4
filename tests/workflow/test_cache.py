import os

import pytest
import xarray as xr


def matching(paths, part):
    return {path for path in paths if part in path}


def append_comment(study, name):
    study.write(name, (study / name).read_text(encoding="utf-8") + "\n# changed\n")


@pytest.mark.release
def test_a_second_run_or_a_touch_does_nothing(editable):
    assert not editable.build()
    for path in editable.folder.rglob("*"):
        if not {"results", ".snakemake"} & set(path.relative_to(editable.folder).parts):
            os.utime(path)
    assert not editable.build()


@pytest.mark.parametrize(
    "module, redone",
    [
        ("plotting/panels.py", "fig01.png"),
        pytest.param("measures/cycles.py", "summaries/", marks=pytest.mark.release),
    ],
)
def test_plotting_or_measuring_code_reruns_no_simulation(editable, module, redone):
    append_comment(editable, f"src/herbivory/{module}")
    planned = editable.planned()
    assert matching(planned, redone) and not matching(planned, "/runs/") and not matching(planned, "refined")


@pytest.mark.release
def test_the_solver_reruns_every_simulation(editable):
    append_comment(editable, "src/herbivory/solve/codegen/templates/rk4.py.jinja")
    planned = editable.planned()
    runs = {
        str(path.relative_to(editable.folder)) for path in editable.folder.glob("results/papers/*/runs/*.nc")
    }
    assert runs <= planned and matching(planned, "sweeps/my sweep (1)/summary.nc")
    assert not matching(planned, "analysis.nc")


@pytest.mark.parametrize(
    "file, old, new",
    [
        ("config/papers/sun2015.yaml", "analysis:", "parameters: {m: 0.011}\nanalysis:"),
        ("src/herbivory/model/builtin/sun2015.yaml", "- m*I*H", "- 1.1*m*I*H"),
    ],
)
@pytest.mark.release
def test_one_papers_config_or_model_reruns_just_that_paper(editable, file, old, new):
    editable.edit(file, old, new)
    planned = editable.planned()
    assert planned - matching(planned, "sun2015") == {
        "results/claims.csv",
        "results/report.html",
        "results/provenance.json",
    }
    assert {f"results/figures/sun2015/fig0{n}.png" for n in range(1, 7)} <= planned


@pytest.mark.release
def test_a_caption_reruns_only_the_report(editable):
    editable.edit("config/papers/lewis1994.yaml", "Null clines", "Nullclines")
    assert set(editable.build()) == {"write_tasks", "write_report", "record_provenance", "all"}


@pytest.mark.release
def test_one_figure_alone(editable):
    before = (figure := editable / "results/figures/sun2014/fig03.png").read_bytes()
    figure.unlink()
    assert editable.build("results/figures/sun2014/fig03.png", cores=1) == {"plot": 1}
    assert figure.read_bytes() == before


@pytest.mark.release
def test_a_new_sweep_touches_nothing_else(editable):
    editable.write("config/sweeps/new.yaml", "model: vaidya2008\ntime: {end: 50}\n")
    planned = editable.planned()
    assert planned - matching(planned, "/new/") == {"results/report.html", "results/provenance.json"}


def test_extending_an_axis_computes_only_the_new_points(study):
    before = xr.load_dataset(study / "results/sweeps/delays/summary.nc")
    study.edit("config/sweeps/delays.yaml", "[1, 3, 4, 5]", "[1, 2, 3.0, 4, 5, 6]")
    assert study.build()["survey_chunk"] == 1
    after = xr.load_dataset(study / "results/sweeps/delays/summary.nc")
    xr.testing.assert_equal(after.sel(tau=before.tau), before)
    assert after.regime.sel(tau=6) == "periodic" and not study.build()


@pytest.mark.release
def test_a_changed_parameter_flips_a_verdict(editable, claims):
    editable.build(
        "results/papers/kaewpradit2005/verdicts.json", "--config", "parameters={kaewpradit2005: {m2: 1.5}}"
    )
    verdicts = editable.verdicts("kaewpradit2005")
    assert claims.verdict["kaewpradit2005", "equilibrium_flowers"] == "reproduced"
    assert (verdicts["equilibrium_flowers"], verdicts["flowers_formula"]) == ("contradicted", "reproduced")
