import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from herbivory import InputError
from herbivory.model.formula import Call, evaluate
from herbivory.model.parser import parse
from herbivory.model.typeset import latex

VALUES = {"a": 1.5, "beta": -0.25, "lambda": 2.0, "E": 3.0, "I": 0.5}
trees = st.recursive(
    st.sampled_from(list(VALUES)),
    lambda parts: (
        st.builds(Call, st.sampled_from("+-*/^"), st.tuples(parts, parts))
        | st.builds(Call, st.sampled_from(["negative", "exp", "sin"]), st.tuples(parts))
    ),
    max_leaves=10,
)


def written(node):
    if isinstance(node, str):
        return node
    args = [written(arg) for arg in node.args]
    return (
        f"({args[0]} {node.name} {args[1]})"
        if args[1:]
        else f"({node.name.replace('negative', '-')}({args[0]}))"
    )


@given(trees)
def test_a_written_tree_is_read_back(tree):
    assert parse(written(tree), VALUES) == tree


@given(trees)
def test_any_formula_can_be_typeset(tree):
    assert MathTextParser("path").parse(f"${latex(tree)}$").width > 0


@given(
    st.lists(
        st.tuples(st.sampled_from(["+", "-", "*", "/", "**", "*-", "**-"]), st.sampled_from("aEI")),
        max_size=5,
    )
)
def test_precedence_is_that_of_python(steps):
    text = "-a" + "".join(operator + name for operator, name in steps)
    try:
        expected = eval(text, dict(VALUES))
    except (OverflowError, ZeroDivisionError):
        return
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(expected)


@given(st.text("aEI 019.,e+-*/^()[]_'\"βτ−²\\\n\0", max_size=25) | st.text(max_size=10))
def test_any_text_is_a_formula_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(evaluate(parse(text, VALUES), VALUES), float)


@pytest.mark.parametrize(
    "text, value",
    [("β·λ", -0.5), ("−a²", -2.25), ("1e-7", 1e-7), ("2^3^2", 512), ("2×π", 2 * math.pi), ("max(a, E)", 3)],
)
def test_formulas_as_people_write_them(text, value):
    assert evaluate(parse(text, VALUES), VALUES) == value


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.real",
        "a[0]",
        "open(a)",
        "lambda: 1",
        "9**9**9**9",
        "(" * 500 + "a" + ")" * 500,
        "a+" * 5000 + "a",
    ],
)
def test_refused(text):
    with pytest.raises(InputError):
        parse(text, VALUES)


@pytest.mark.parametrize(
    "foreign, ours",
    [
        ("ifelse(a > 1, E, 2)", "if(a > 1, E, 2)"),
        ("IF(a>1,E,2)", "if(a > 1, E, 2)"),
        ("np.where(a > 1, np.exp(a), math.pi)", "if(a > 1, exp(a), pi)"),
        ("pmax(a, 0, E) + minimum(a, 2)", "max(a, 0, E) + min(a, 2)"),
        ("EXP(-a)*LN(E)/SQRT(arctan(a))", "exp(-a)*ln(E)/sqrt(atan(a))"),
        ("max(1.5,200.0,3.0)", "200"),
        ("max(0,1.5,a)", "max(0, 1.5, a)"),
        ("min(a,E,I)*if(a>1,0,1)", "min(a, E, I)*if(a > 1, 0, 1)"),
    ],
)
def test_the_habits_of_other_languages(foreign, ours):
    assert parse(foreign, VALUES) == parse(ours, VALUES)


@pytest.mark.parametrize(
    "text", ["max(0,5, a)", "max(1,2,3)", "MAX(a,1,000.5)", "min(1.250,75, a)", "max(a, 1,5e-3)"]
)
def test_a_comma_that_may_belong_to_a_number_is_refused(text):
    with pytest.raises(InputError, match="may be one number or two"):
        parse(text, VALUES)


def test_a_declared_name_wins_over_that_of_another_language():
    known = ["where", "pmax", "t"]
    assert parse("where(t - 1)", known, delayable=["where"]).name == "where"
    assert parse("where_(pmax, 1, t)", known) == parse("if(pmax, 1, t)", known)
    with pytest.raises(InputError, match=r"To multiply, write pmax\*"):
        parse("pmax(1 - t)", known)
    with pytest.raises(InputError, match=r"L\*N\(t - delay\).*write ln\("):
        parse("LN(t - 1)", ["L", "N", "t"], delayable=["N"])
    with pytest.raises(InputError, match="log10"):
        parse("LOG(2)")
