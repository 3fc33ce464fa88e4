"""A translated module computes what the interpreter computes from the same source."""

import time

import numpy as np
import pytest
from llvmlite import binding

from herbivory.compiling.cache import translated
from herbivory.model.functions import FUNCTIONS
from herbivory.model.parser import parse
from herbivory.model.symbolic import code, to_sympy

SOURCE = """
import numpy as np
from herbivory.arrays import Floats1, Floats2
from herbivory.compiling.language import callback, fma, independent
from herbivory.solve.codegen.runtime import choose, table_position, table_value

TABLE = np.array([[0.0, 1.0, 1.5, 4.0], [2.0, 3.0, -1.0, 2.0]])

def count_pairs_above(values, level):
    count = 0
    for i in range(len(values)):
        for j in range(0, i):
            if values[i] > level and values[j] > level:
                count = count + 1
    return 1.0 * count

def prototype(values: Floats1, out: Floats2) -> None: ...

@callback(prototype)
def compute(values, out):
    for i in independent(0, len(values)):
        p_a, p_b = values[i], values[(i + 3) % len(values)]
{lines}
"""
VALUES = np.array([0.0, -0.0, 0.3, -0.7, 1.0, 2.5, -3.0, 1e-300, 1e300, np.inf, np.nan])


def both_ways(expressions, values=VALUES):
    """Return the compiled and the interpreted results, each indexed [expression, value].

    In the expressions, `p_a` is each of the values in turn, and `p_b` is the one three places later.
    """
    lines = "\n".join(f"        out[{n}, i] = {each}" for n, each in enumerate(expressions))
    module, functions = translated("trial", [SOURCE, lines], lambda: SOURCE.format(lines=lines))
    compiled, interpreted = np.zeros((2, len(expressions), len(values)))
    functions.compute(values, compiled)
    with np.errstate(all="ignore"):
        module.compute.function(values, interpreted)
    return compiled, interpreted


def test_every_function_of_the_language():
    formulas = [
        f"{name}({', '.join(('ab' * 5)[: len(function.arguments)])})" for name, function in FUNCTIONS.items()
    ]
    formulas += ["a^b", "a^-3", "-a/b", "1 - exp(a)", "log(1 + a)", "if(a < b or not a == 1, a, b)"]
    expressions = [code(to_sympy(parse(each, ["a", "b"]), lambda _: None)) for each in formulas]
    np.testing.assert_allclose(*both_ways(expressions), rtol=1e-14)


def test_our_exponentials_are_right_to_the_last_places_over_their_whole_range():
    random = np.random.default_rng(0)
    sizes = np.concatenate([10 ** random.uniform(-320, 3, 5000), random.uniform(0, 3, 5000)])
    edges = np.concatenate([np.linspace(36, 44, 200), np.linspace(700, 750, 2000), [np.inf]])
    values = np.concatenate([sizes, -sizes, edges, -edges])
    ours, numpys = both_ways(["np.exp(p_a)", "np.expm1(p_a)"], values)
    np.testing.assert_array_max_ulp(ours, numpys, maxulp=3)


def compiled_formula(formula, values):
    """Return what the compiled code of a model's formula gives for each of these values of `a`."""
    expression = code(to_sympy(parse(formula, ["a"]), lambda _: None))
    compiled, _ = both_ways([expression], np.array(values))
    return compiled[0]


@pytest.mark.parametrize("power", [-13, -10, -1, 0, 1, 2, 10, 2.5])
@pytest.mark.parametrize(
    "formula, sign",
    [
        ("(1 + a)^({})-1", 1),
        ("1 - (a + 1)^({})", -1),
        ("1 - 1/(1 + a)^(-({}))", -1),
        ("1 - (1 - -a)^({})", -1),
    ],
)
def test_a_power_near_one_keeps_its_digits(formula, sign, power):
    values = [1e-30, -1e-12, 0.3, -0.5, 1e20]
    expected = sign * np.expm1(power * np.log1p(values))
    np.testing.assert_allclose(compiled_formula(formula.format(power), values), expected, rtol=1e-13)


@pytest.mark.parametrize(
    "formula, value, expected",
    [
        ("1 - 1/(1 + a)", 1e-30, 1e-30),
        ("log(1 - a)", 1e-30, -1e-30),
        ("(1 + a)^-3 - 1", -3.0, -1.125),
        ("(1 + a)^14 - 1", -3.0, 16383),
        ("1 - 1/(1 + exp(a))", 1000.0, 1),
        ("1 - (1 + 1/a)^-2", 0.0, 1),
        ("1 - (1 - a)^2.5", 1.0, 1),
    ],
)
def test_rewritten_differences_are_defined_wherever_the_written_ones_are(formula, value, expected):
    assert compiled_formula(formula, [value]).item() == pytest.approx(expected, rel=1e-14, abs=0)


def test_a_loop_over_many_rows_is_made_of_vectors(monkeypatch):
    """LLVM cannot prove by itself that rows of unknown length do not overlap."""
    modules, parse_assembly = [], binding.parse_assembly

    def parse_and_keep(text):
        modules.append(parse_assembly(text))
        return modules[-1]

    monkeypatch.setattr(binding, "parse_assembly", parse_and_keep)
    # The present time makes these formulas new to the cache.
    formulas = [f"{n}.5*values[i] + {time.time()}" for n in range(40)]
    np.testing.assert_array_equal(*both_ways(formulas, np.arange(50.0)))
    # IR writes the type of a vector of four floats as <4 x double>.
    assert any(" x double>" in str(module) for module in modules)


@pytest.mark.parametrize("steps", [False, True])
def test_a_table(steps):
    when = "np.sin(0.7*i)*9.0"
    position = f"table_position(TABLE[0], 4.0, {when})"
    np.testing.assert_allclose(
        *both_ways([f"table_value(TABLE[0], TABLE[1], {steps}, 4.0, {position}, {when})"])
    )


def test_a_name_carries_its_value_out_of_nested_loops_and_an_if():
    compiled, interpreted = both_ways(["count_pairs_above(values, p_a)"], np.array([1.0, 4.0, 2.0, 3.0]))
    assert compiled.tolist() == interpreted.tolist() == [[3, 0, 1, 0]]


def test_python_beyond_the_subset_is_refused():
    with pytest.raises(NotImplementedError):
        both_ways(["[p_a][0]"])
