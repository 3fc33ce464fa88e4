"""Each kind of panel in a paper file shows the right numbers, and a new kind needs only its record."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from own_paper import LOGISTIC, OwnPaper
from scipy.special import lambertw

from herbivory import InputError
from herbivory.papers.figures.kinds.trajectories import label_formula
from herbivory.papers.figures.panel_kind import RUN_KEYS, PanelKind
from herbivory.papers.figures.registry import PANEL_KINDS
from herbivory.papers.figures.schema import Layer
from herbivory.papers.schema import PaperFile
from herbivory.workflow.plan import fingerprint

RUNS = """runs:
  cycles: {vary: {tau: [1, 2, 2.5]}, time: {end: 400, sample: 0.1}}
  plane: {vary: {tau: [0.5, 1], K: [1, 2, 3]}, time: {end: 400}}
  line: {space: {length: 20, cells: 40}, parameters: {r: 0}, initial: {N: 2 + cos(pi*x/20)}, time: {end: 50}}
"""
DECAY = 0.5 * (np.pi / 20) ** 2  # The cosine in the run `line` decays at this rate, D k^2.


def paper_with(panel, head=LOGISTIC + RUNS):
    """Check and plan a paper file whose one figure has this one panel."""
    return OwnPaper(f"{head}figures: {{fig01: {{caption: c, panels: [{panel}]}}}}")


def drawn(panel, head=LOGISTIC + RUNS):
    """Build what the panel needs, draw it, and return its matplotlib axes."""
    return paper_with(panel, head).panels()[0]


def test_series_of_a_formula_with_a_curve_per_value():
    panel = drawn("{kind: series, run: cycles, show: log(N), at: {tau: [1, 2], time: {to: 1}}}")
    for line, tau in zip(panel.lines, "12", strict=True):
        assert tau in line.get_label() and line.get_ydata() == pytest.approx(line.get_xdata() / 2, abs=1e-5)
    assert "years" in panel.get_xlabel()


def test_a_field_and_its_profile():
    x = np.arange(40) / 2 + 0.25
    last = pytest.approx(2 + np.exp(-50 * DECAY) * np.cos(np.pi * x / 20), abs=1e-3)
    assert drawn("{kind: field, run: line}").images[0].get_array().data[-1] == last
    assert drawn("{kind: series, run: line, at: {time: 50}}").lines[0].get_ydata() == last


def test_an_orbit_with_a_delayed_term():
    orbit, *_, equilibrium = drawn("{kind: orbit, run: cycles, show: [N, N(t - tau)], at: {tau: 2}}").lines
    now, earlier = orbit.get_data()
    assert earlier[20:] == pytest.approx(now[:-20]) and equilibrium.get_xydata() == pytest.approx(2)


def test_a_measure_with_a_mark_and_data():
    Path("config/papers").mkdir(parents=True)
    Path("config/papers/seen.csv").write_text("Made up\nDelay;Period\n2;4,5\n2,5;5\n")
    curve, mark, data = drawn(
        "{kind: measure, run: cycles, show: N_period/tau, marks: [{x: N_eq}], y: {label: L, range: [0, 9]}, "
        "data: {file: seen.csv, x: delay, y: period}}"
    ).lines
    assert curve.get_ydata()[1] == pytest.approx(8.80549 / 2) and mark.get_xdata()[0] == pytest.approx(2)
    assert data.get_xydata().tolist() == [[2, 4.5], [2.5, 5]]
    assert (curve.axes.get_ylabel(), curve.axes.get_ylim()) == ("L", (0, 9))


def test_a_map():
    mesh = drawn("{kind: map, run: plane, show: N_mean*tau}").collections[0]
    np.testing.assert_allclose(mesh.get_array(), np.outer([1, 2, 3], [0.5, 1]), rtol=1e-5)


@pytest.mark.parametrize(
    "panel, exact",
    [
        ("{kind: curve, show: z*N_eq, over: {z: [1, 2]}}", lambda z: 2 * z),
        ("{kind: threshold, show: tau, over: {r: [1, 2, 3]}}", lambda r: np.pi / 2 / r),
        ("{kind: threshold, show: r, range: [0.1, 2], over: {tau: [1, 2]}}", lambda tau: np.pi / 2 / tau),
        ("{kind: dispersion, label: L}", lambda k: lambertw(-2 * np.exp(k**2)).real / 2 - k**2 / 2),
    ],
)
def test_exact_curves(panel, exact):
    across, up = drawn(panel).lines[-1].get_data()
    assert up[:50] == pytest.approx(exact(across[:50]), abs=1e-6)


def test_branches_turn_dashed_at_the_onset():
    lines = drawn("{kind: branches, run: cycles}").lines
    (stable,) = [line.get_xydata() for line in lines if line.get_label() == "stable equilibrium"]
    assert stable[np.isfinite(stable[:, 1])][-1] == pytest.approx([np.pi / 2, 2])
    cycle, *_, simulated = drawn("{kind: branches, run: cycles, show: period/tau}").lines
    assert cycle.get_xydata()[-2] == pytest.approx(simulated.get_xydata()[-1], rel=1e-5)


def test_nullclines():
    head = "title: t\nmodel: {equations: {u: 1 - u*v, v: u - v}}\n"
    for line in drawn("{kind: nullclines}", head).lines:
        u, v = line.get_xydata()[np.isfinite(line.get_xdata())].T
        assert ((1 - u * v) if "du" in line.get_label() else (u - v)) == pytest.approx(0, abs=1e-3)
        assert "equilibrium" not in line.get_label() or line.get_label().startswith("stable") == (u > 0)


def check_histogram(checker, layer):
    if "time" not in checker.axes:
        raise checker.wrong_axes(layer, "several times")
    return checker.check_run_formulas(layer)


def draw_histogram(canvas, layer):
    (formula,) = canvas.formulas(layer)
    values = canvas.run_values(layer, formula)
    colour = canvas.next_style(layer)["color"]
    canvas.axes.hist(values.values.ravel(), bins=20, color=colour, label=layer.label)
    canvas.axes.set_xlabel(label_formula(values, formula))
    canvas.add_y_label(layer, "samples")
    canvas.add_settings(values)


HISTOGRAM = PanelKind(
    name="histogram",
    keys=RUN_KEYS | {"label", "colour"},
    reads="runs",
    shows_one_formula=True,
    check=check_histogram,
    draw=draw_histogram,
)


@pytest.fixture
def histogram_kind(monkeypatch):
    monkeypatch.setitem(PANEL_KINDS, HISTOGRAM.name, HISTOGRAM)


def test_a_new_kind_is_planned_and_drawn_from_its_record(histogram_kind):
    paper = paper_with("{kind: Histogram, run: cycles, show: N/N_eq, at: {tau: 1, time: {from: 300}}}")
    assert paper.tasks["figures/fig01"]["uses"] == ["analysis", "runs/cycles"]

    (panel,) = paper.panels()
    assert sum(bar.get_height() for bar in panel.patches) == 1001
    fullest = max(panel.patches, key=lambda bar: bar.get_height())
    assert fullest.get_x() == pytest.approx(1, abs=0.06)  # The run has settled at its equilibrium.
    assert panel.get_ylabel() == "samples" and "tau" in panel.get_title()


@pytest.mark.parametrize(
    "panel, message",
    [
        ("{kind: histogram}", "a histogram needs a `run`"),
        ("{kind: histogram, run: cycles, dashes: dotted}", "does not go with the kind histogram"),
        ("{kind: histogram, run: cycles, show: [N, 2*N]}", "shows one formula"),
        ("{kind: histogram, run: cycles, show: M}", "unknown name 'M'"),
        ("{kind: histogram, run: cycles, at: {time: 5}}", "needs several times, but this is over tau"),
        ("{kind: histogramme}", "'histogram'.*, not 'histogramme'"),
        ("{kind: threshold, show: tau}", "a threshold needs `over`"),
    ],
)
def test_a_kind_is_checked_by_its_record(histogram_kind, panel, message):
    with pytest.raises(InputError, match=message):
        paper_with(panel)


def test_the_json_schema_lists_the_registered_kinds(histogram_kind):
    listed = PaperFile.model_json_schema()["$defs"]["Panel"]["properties"]["kind"]["enum"]
    assert listed == list(PANEL_KINDS) and "histogram" in listed


@pytest.mark.parametrize("kind", PANEL_KINDS.values(), ids=PANEL_KINDS)
def test_each_record_is_consistent(kind):
    assert set(kind.required) <= kind.keys <= set(Layer.model_fields)
    assert ("run" in kind.keys) == (kind.reads is not None)


def test_a_paper_file_is_checked_without_loading_matplotlib():
    paper_with("{kind: orbit, run: cycles}, {kind: branches, run: cycles}, {kind: dispersion}")
    program = (
        "import pathlib, sys\n"
        "from herbivory.io.document import Source\n"
        "from herbivory.papers.paper import read_paper\n"
        "read_paper(pathlib.Path('config/papers/own.yaml'), {}, Source())\n"
        "assert not {'matplotlib', 'contourpy'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("job", ["plot", "simulate", "measure", "analyse", "refine", "judge"])
def test_only_drawing_depends_on_the_code_that_draws(job):
    packages = fingerprint.fingerprint(f"herbivory.workflow.jobs.{job}")["packages"]
    # The kinds of panel alone import contourpy, and the modules of `plotting` import matplotlib.
    assert ("contourpy" in packages) == (job == "plot")
    assert ("matplotlib" in packages) == (job == "plot")
