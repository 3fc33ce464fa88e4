"""A translated kernel computes what the interpreter computes from the same source."""

import numpy as np
import pytest

from herbivory.compiling.cache import translated
from herbivory.model.formula import BINARY_FUNCTIONS, FUNCTIONS
from herbivory.model.parser import parse
from herbivory.model.symbolic import code, to_sympy

SOURCE = """
import numpy as np
from herbivory.arrays import Floats1, Floats2
from herbivory.compiling.language import callback, fma
from herbivory.solve.codegen.functions import choose, table_position, table_value

TABLE = np.array([[0.0, 1.0, 1.5, 4.0], [2.0, 3.0, -1.0, 2.0]])

def prototype(values: Floats1, out: Floats2) -> None: ...

@callback(prototype)
def compute(values, out):
    for i in range(len(values)):
        p_a, p_b = values[i], values[(i + 3) % len(values)]
{lines}
"""
VALUES = np.array([0.0, -0.0, 0.3, -0.7, 1.0, 2.5, -3.0, 1e-300, 1e300, np.inf, np.nan])


def both_ways(expressions):
    lines = "\n".join(f"        out[{n}, i] = {each}" for n, each in enumerate(expressions))
    module, functions = translated("trial", lines, lambda: SOURCE.format(lines=lines))
    compiled, interpreted = np.zeros((2, len(expressions), len(VALUES)))
    functions.compute(VALUES, compiled)
    with np.errstate(all="ignore"):
        module.compute.function(VALUES, interpreted)
    return compiled, interpreted


def test_every_function_of_the_language():
    formulas = [f"{name}(a, b)" if name in BINARY_FUNCTIONS else f"{name}(a)" for name in FUNCTIONS]
    formulas += ["a^b", "a^-3", "-a/b", "1 - exp(a)", "log(1 + a)", "if(a < b or not a == 1, a, b)"]
    expressions = [code(to_sympy(parse(each, ["a", "b"]), lambda _: None)) for each in formulas]
    np.testing.assert_allclose(*both_ways(expressions), rtol=1e-14)


@pytest.mark.parametrize("steps", [False, True])
def test_a_table(steps):
    time = "np.sin(0.7*i)*9.0"
    position = f"table_position(TABLE[0], 4.0, {time})"
    np.testing.assert_allclose(
        *both_ways([f"table_value(TABLE[0], TABLE[1], {steps}, 4.0, {position}, {time})"])
    )


def test_python_beyond_the_kernel_language_is_refused():
    with pytest.raises(NotImplementedError):
        both_ways(["[p_a][0]"])
