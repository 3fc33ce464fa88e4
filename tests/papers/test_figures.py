"""Each kind of panel in a paper file shows the right numbers."""

from pathlib import Path

import numpy as np
import pytest
from own_paper import LOGISTIC, OwnPaper
from scipy.special import lambertw

RUNS = """runs:
  cycles: {vary: {tau: [1, 2, 2.5]}, time: {end: 400, sample: 0.1}}
  plane: {vary: {tau: [0.5, 1], K: [1, 2, 3]}, time: {end: 400}}
  line: {space: {length: 20, cells: 40}, parameters: {r: 0}, initial: {N: 2 + cos(pi*x/20)}, time: {end: 50}}
"""
DECAY = 0.5 * (np.pi / 20) ** 2  # of the cosine in `line`


def drawn(panel, head=LOGISTIC + RUNS):
    return OwnPaper(f"{head}figures: {{fig01: {{caption: c, panels: [{panel}]}}}}").panels()[0]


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
