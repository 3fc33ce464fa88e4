import numpy as np
import plain_solver
import pytest

import herbivory as hb


def log_bees(tau):
    """For log Y, in which the crashes of the flowers are easy to follow."""

    def visits(X, Y, Z):
        return 0.25 * 23 * X * Y / (1 + 3.86e-5 * 0.25 * 23**2 * Y) / (1 + Z)

    def rates(t, y, past):
        (X, log_y, Z), (old_x, old_log, old_z) = y, past(t - tau)
        Y = np.exp(log_y)
        births = 3.95 * visits(old_x, np.exp(old_log), old_z) / Y
        return [
            X * (0.0765 - X / 8) + 5e-5 * 23 * visits(X, Y, Z),
            births - 0.0111 - 7.5 * Z / (500 + Y),
            (1.6 * Y / (500 + Y) - 0.05) * Z,
        ]

    return rates


def test_auto_takes_the_stiff_solver_when_it_is_needed():
    model = {"equations": {"y": "-1e7*(y - cos(t)) - sin(t) + y(t - 1) - cos(t - 1)"}}
    run = hb.simulate(model, initial={"y": 1}, history={"y": "cos(t)"}, time={"end": 20})
    assert run.solver_method == "stiff"
    np.testing.assert_allclose(run.y, np.cos(run.time), atol=1e-6)


def test_bees_through_a_crash_agree_with_a_solver_for_log_flowers():
    run = hb.simulate("kaewpradit2005", initial={"X": 1, "Y": 5, "Z": 5}, time={"end": 150, "sample": 0.5})
    exact = plain_solver.solve(log_bees(1), lambda t: [1, np.log(5), 5], 1, run.time.values)
    assert run.Y.min() < 1e-6 * run.Y.max()
    np.testing.assert_allclose(run.Z, exact[:, 2], rtol=1e-4)
    np.testing.assert_allclose(np.log(run.Y), exact[:, 1], atol=1e-3)


@pytest.mark.slow
def test_the_large_bee_cycle():
    run = hb.simulate(
        "kaewpradit2005", parameters={"tau": 10}, time={"end": 6000, "discard": 3000, "sample": 0.1}
    )
    rises = run.time.values[1:][np.diff(1.0 * (run.Y.values > 1)) > 0]
    rises = rises[np.diff(rises, prepend=-np.inf) > 200]
    assert np.diff(rises)[-1] == pytest.approx(566, abs=1)
    assert np.log10(run.Y.min()) == pytest.approx(-52, abs=1)
    assert run.Y.max() == pytest.approx(2e5, rel=0.25)


def test_a_run_that_rounding_would_decide_fails_clearly():
    with pytest.raises(hb.RunError, match="Y falls below 1e-100 and grows back"):
        hb.simulate(
            "kaewpradit2005",
            parameters={"tau": 1.1},
            initial={"X": 0.65, "Y": 50, "Z": 30},
            time={"end": 8000},
        )
