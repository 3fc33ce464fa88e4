"""The stepping and the search for crossings, which the scan for onsets and continuation have in common."""

import numpy as np
import pytest

import herbivory as hb
from herbivory.analysis.stability.branch import follow_equilibrium
from herbivory.analysis.tracing.corrector import Equations, Point, SparseMatrix
from herbivory.analysis.tracing.crossings import find_crossings
from herbivory.analysis.tracing.tracer import AT_THE_BOUND, CLOSED, Tracer, close_loop
from herbivory.model.load import load_model

SAMPLES = [0.0, 1.0, 2.0, 3.0, 4.0]


def conjugate_pair(real_part):
    return lambda position: real_part(position) + np.array([1j, -1j])


def positions(exponents_at, **options):
    return [each.position for each in find_crossings(exponents_at, SAMPLES, precision=1e-12, **options)]


def test_a_conjugate_pair_is_one_crossing_with_its_direction():
    (crossing,) = find_crossings(conjugate_pair(lambda s: 1.3 - s), SAMPLES, precision=1e-12)
    assert (crossing.position, crossing.exponent, crossing.change) == pytest.approx((1.3, 1j, -1))


def test_two_exponents_that_cross_between_the_same_samples():
    assert positions(lambda s: np.array([s - 1.2, s - 1.7], complex)) == pytest.approx([1.2, 1.7])


@pytest.mark.parametrize("thorough", [False, True])
def test_an_exponent_that_crosses_and_returns_between_two_samples(thorough):
    hump = conjugate_pair(lambda s: 0.01 - (s - 2.3) ** 2)
    assert positions(hump, thorough=thorough) == pytest.approx([2.2, 2.4])


def test_a_thorough_search_looks_next_to_the_ends_and_behind_a_neutral_exponent():
    def exponents_at(s):
        return np.sort(np.array([-1e-9, 0.01 - (s - 0.3) ** 2], complex))[::-1]

    assert positions(exponents_at, thorough=True) == pytest.approx([0.2, 0.4])


def test_rounding_around_the_axis_is_no_crossing():
    assert positions(conjugate_pair(lambda s: 1e-15 * np.cos(3 * s)), neutral=1e-12) == []


class Circle(Equations):
    def weights(self, x):
        return np.ones(2)

    def linearise(self, x, guess):
        return np.array([x @ x - 1]), SparseMatrix.from_dense(2 * x[None])


class CircleTracer(Tracer):
    def __init__(self, highest):
        self.bounds = {-1: (-2, highest)}

    def longest_step(self, point):
        return 0.3

    def check_for_end(self, segments):
        return close_loop(segments)


def trace_circle(highest):
    return CircleTracer(highest).trace_both_ways(Point(Circle(), np.array([1.0, 0]), np.array([0, 1.0])), 0.1)


def test_a_curve_is_followed_round_its_folds_until_it_closes():
    curve = trace_circle(highest=2)
    folds = curve.find_sign_changes(lambda point: point.tangent[-1], curve.nodes)
    assert curve.ends == (CLOSED, CLOSED)
    assert [curve.point(fold).value for fold in folds] == pytest.approx([1, -1])


def test_a_step_lands_exactly_on_a_bound():
    curve = trace_circle(highest=0.6)
    first, last = curve.point(0), curve.point(curve.nodes[-1])
    assert curve.ends == (AT_THE_BOUND, AT_THE_BOUND) and first.value == last.value == 0.6
    assert (first.x[0], last.x[0]) == pytest.approx((-0.8, 0.8))


@pytest.mark.parametrize(
    "rate, nonnegative, exact",
    [
        ("min(a^2, 2) - N", ["N"], lambda a: min(a**2, 2)),  # a kink
        ("(a - 1)^3 - N^3 + (a - 1) - N", [], lambda a: a - 1),  # through zero
        ("N*(1 - N*1e12*a^4)", ["N"], lambda a: 1e-12 / a**4),  # a tiny density
    ],
)
def test_an_equilibrium_is_exact_at_the_samples_and_between_them(rate, nonnegative, exact):
    model = load_model({"parameters": {"a": 2}, "equations": {"N": rate}, "nonnegative": nonnegative})
    branch = follow_equilibrium(model, "a", (0.5, 3), near=None)
    assert (branch.samples[0], branch.samples[-1], branch.ends) == (0.5, 3, [])
    values = [*branch.samples, 0.777, 1.41]
    found = [branch.state_at(value)[0] for value in values]
    np.testing.assert_allclose(found, [exact(value) for value in values], rtol=1e-11)


def test_the_scan_does_not_jump_to_another_branch_at_a_fold():
    model = {"parameters": {"a": 0}, "equations": {"N": "a + 3*(N - 3) - (N - 3)^3"}, "nonnegative": ["N"]}
    with pytest.warns(UserWarning, match="ends near a = 2;"):
        found = hb.onsets(model, "a", (0, 3), near={"N": 1.3})
    assert found.value.tolist() == pytest.approx([2])


def test_the_scan_ends_where_a_density_reaches_zero():
    model = {"parameters": {"a": 0}, "equations": {"N": "1 - a - N"}, "nonnegative": ["N"]}
    with pytest.warns(UserWarning, match="ends near a = 1;"):
        branch = follow_equilibrium(load_model(model), "a", (0, 2), near=None)
    assert branch.states.min() > 0


def test_the_scan_and_continuation_find_the_same_hopf_point():
    model = {"parameters": {"K": 1}, "equations": {"N": "N*(K - N(t - 1))"}, "nonnegative": ["N"]}
    scanned = hb.hopf_points(model, "K", (1, 1.6)).value
    continued = hb.continuation(model, "K", (1, 1.6)).query("bifurcation == 'hopf'").value
    assert [*scanned, *continued] == pytest.approx([np.pi / 2] * 2, rel=1e-10)
