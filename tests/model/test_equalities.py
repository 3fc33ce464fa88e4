"""An `==` in a rate is refused where it would hold only for an instant, and allowed elsewhere."""

import pytest

import herbivory as hb

TABLES = {
    "warmth": {"rows": [[0, 0], [5, 1], [10, 0.5]]},
    "rain": {"rows": [[0, 0], [5, 0], [10, 2]]},
}


def load(rate, **keys):
    equations = {"N": rate, "P": "N(t - 1) - P", "stage": "0", "store": "if(store > 0, -1, 0)"}
    return hb.load_model({"parameters": {"a": 3}, "tables": TABLES, "equations": equations} | keys)


@pytest.mark.parametrize(
    "rate, advice",
    [
        ("if(t == 3, 100, 0)", "the time .* `jumps`"),
        ("if(t != a, 0, 100)", "the time .* `jumps`"),
        ("100*(mod(t, 365) == 200) - N", "the time .* `jumps`"),
        ("if(N > 1 and 2*t == 0, 1, N/(1 + t))", "the time .* `jumps`"),
        ("if(warmth(t) == 0.7, 1, 0)", "the time .* `jumps`"),
        ("gamma_delay(t == 3, 1, 2)", "the time .* `jumps`"),
        ("if(N == 80, -100, N)", "the state .* `jumps`"),
        ("if(N(t - 1) != P, 1, 0)", "the state .* `jumps`"),
        ("if(N - 80 == 0, 1, 0)", "the state .* `jumps`"),
        ("if(store == 0, -N, N)", "the state .* <="),
        ("laplace(N) + if(x == 5, 1, 0)", "the position .* width"),
    ],
)
def test_an_equality_that_holds_for_an_instant_is_refused(rate, advice):
    with pytest.raises(hb.InputError, match=f"equations.N.*{advice}"):
        load(rate)


def test_it_is_found_in_a_definition_and_in_noise():
    with pytest.raises(hb.InputError, match="jumps"):
        load("release(t - 1)", definitions={"release": "if(t == 3, 100, 0)"})
    with pytest.raises(hb.InputError, match=r"noise.N.*jumps"):
        load("-N", noise={"N": "t == 3"})


@pytest.mark.parametrize(
    "rate",
    [
        "if(a == 3, N, -N)",
        "if(mod(floor(t), 7) != 0, N, -N)",
        "if(floor(N) == 3, 1, 2)",
        "if(stage == 2, N, -N)",
        "if(rain(t) == 0, N, -N)",
        "if(max(0, sin(t)) == 0, N, -N)",
        "if(P == 0, N, -N)",
        "if(N == 0, 0, -N)",
        "if(t == 0, 1, sin(t)/t)",
        "if(N == 0, 1, P/N)",
        "if(N + P == 0, 1, P/(N + P))",
        "if(N != a, log(N/a)/(N - a), 1/a)",
    ],
)
def test_other_equalities_are_allowed(rate):
    assert "N" in load(rate).variables


def test_an_equality_of_whole_days_acts_for_a_day():
    model = {"parameters": {"on": 1}, "equations": {"N": "if(floor(t) == 3 and on == 1, 100, 0)"}}
    assert hb.simulate(model, initial={"N": 1}, time={"end": 10}).N[-1] == pytest.approx(101, rel=1e-9)
