"""Each record in the registry of functions agrees with itself, and a function needs only its record."""

import math
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser

import herbivory as hb
from herbivory.model import derivatives
from herbivory.model.differentiation import variation
from herbivory.model.formula import evaluate
from herbivory.model.functions import FUNCTIONS, Effect, Function, SwitchRule, has_jumps, register
from herbivory.model.parser import parse
from herbivory.model.switches import switch_points, switches_of
from herbivory.model.typeset import latex

# Every function is tried at these arguments, at which it must be defined and smooth.
ARGUMENTS = {"u": 0.7, "v": 0.3, "w": 0.45, "z": 0.55}
NUDGE = 1e-6
CALLS = {
    name: f"{name}({', '.join(list(ARGUMENTS)[: len(function.arguments)])})"
    for name, function in FUNCTIONS.items()
}


def value_of(text, **changed):
    return evaluate(parse(text, ARGUMENTS), ARGUMENTS | changed)


def difference_quotient(text, name):
    above = value_of(text, **{name: ARGUMENTS[name] + NUDGE})
    below = value_of(text, **{name: ARGUMENTS[name] - NUDGE})
    return (above - below) / (2 * NUDGE)


@pytest.fixture(scope="module")
def all_calls():
    """A model whose first variables are the constant arguments, and whose other rates are the calls."""
    equations = dict.fromkeys(ARGUMENTS, 0) | {f"of_{name}": text for name, text in CALLS.items()}
    return hb.load_model({"equations": equations, "initial": dict.fromkeys(equations, 0) | ARGUMENTS})


@pytest.fixture(scope="module")
def run_of_all_calls(all_calls):
    """With fixed steps, compiled code computes the step functions too, and no solver holds their levels."""
    with pytest.warns(hb.AccuracyWarning, match="have switches"):
        return hb.simulate(all_calls, time={"end": 1}, solver={"method": "euler", "step": 0.5})


@pytest.mark.parametrize("name", CALLS)
def test_compiled_code_gives_the_value_that_numpy_does(name, run_of_all_calls):
    assert run_of_all_calls[f"of_{name}"][-1] == pytest.approx(value_of(CALLS[name]), rel=1e-13)


@pytest.mark.parametrize("name", CALLS)
def test_the_derivatives_agree_with_difference_quotients(name, all_calls):
    expected = pytest.approx([difference_quotient(CALLS[name], each) for each in ARGUMENTS], abs=1e-7)

    formula = parse(CALLS[name], ARGUMENTS)
    variations = [variation(formula, {each: "change"}) for each in ARGUMENTS]
    assert [evaluate(each, ARGUMENTS | {"change": 1.0}) for each in variations] == expected

    state = np.array(list(all_calls.file.initial.values()))
    row = all_calls.variables.index(f"of_{name}")
    assert derivatives.rates(all_calls, state, {})[row] == pytest.approx(value_of(CALLS[name]), rel=1e-13)
    assert derivatives.jacobians(all_calls, state, {})[0, 0, row, : len(ARGUMENTS)] == expected


@pytest.mark.parametrize("name", CALLS)
def test_every_jump_and_kink_is_a_switch(name):
    """Along each argument, a second difference is large only next to a switch."""
    formula = parse(CALLS[name], ARGUMENTS)
    places, spacing = np.linspace(-0.9, 0.9, 18000, retstep=True)
    for argument in ARGUMENTS:
        values = evaluate(formula, ARGUMENTS | {argument: places}) + 0 * places
        with np.errstate(invalid="ignore"):
            bends = np.abs(np.diff(values, 2))
            # Near a pole, the bends grow gradually. At a jump or a kink, one stands out from its neighbours.
            stands_out = bends[2:-2] > 100 * np.maximum(bends[:-4], bends[4:]) + 1e-3 * spacing
        rough = places[3:-3][stands_out]
        if name == "mod":  # Its jumps are dense where the period is near 0.
            rough = rough[np.abs(rough) > 0.1]
        for place in rough:
            assert len(switch_points(formula, argument, ARGUMENTS, place - 2 * spacing, place + 2 * spacing))


@pytest.mark.parametrize("name", CALLS)
def test_a_call_can_be_typeset(name):
    assert MathTextParser("path").parse(f"${latex(parse(CALLS[name], ARGUMENTS))}$").width > 0


# Two new functions, one of each kind. Both rise, and are 1/2 at 1.
SATURATION = Function("saturation", arguments=("x", "h", "n"), formula="x^n/(h^n + x^n)")
SIGMOID = Function(
    "sigmoid",
    arguments=("x", "slope"),
    evaluate=lambda x, slope: 1 / (1 + np.exp(slope * (1 - x))),
    derivatives=(
        "slope*sigmoid(x, slope)*(1 - sigmoid(x, slope))",
        "(x - 1)*sigmoid(x, slope)*(1 - sigmoid(x, slope))",
    ),
    code="1.0/(1.0 + np.exp($slope*(1.0 - $x)))",
    spellings=("expit",),
    latex=r"S_{$slope}\left($x\right)",
)


@pytest.fixture(autouse=True)
def new_functions():
    before = dict(FUNCTIONS)
    register(SATURATION)
    register(SIGMOID)
    yield
    FUNCTIONS.clear()
    FUNCTIONS.update(before)


def delayed_feedback(feedback, **keys):
    """With a feedback that is 1/2 at N = 1 and has the slope 1 there, cycles begin at tau = pi/2."""
    equations = {"N": f"0.5 - {feedback}"}
    return {"parameters": {"tau": 1, "k": 4}, "equations": equations, "initial": {"N": 1.1}, **keys}


new_and_written_out = pytest.mark.parametrize(
    "new, written_out",
    [
        ("saturation(N(t - tau), 1, k)", "N(t - tau)^k/(1 + N(t - tau)^k)"),
        ("sigmoid(N(t - tau), k)", "1/(1 + exp(k*(1 - N(t - tau))))"),
    ],
    ids=["formula", "primitive"],
)


@new_and_written_out
@pytest.mark.parametrize(
    "method, model_keys, solver",
    [
        ("rk4", {}, {"method": "rk4", "step": 0.01}),
        ("euler", {}, {"method": "euler", "step": 0.01}),
        ("dopri5", {"outputs": {"twice": "2*N"}}, {}),
        ("stiff", {}, {"method": "stiff"}),
        ("heun", {"noise": {"N": "1e-9*N"}}, {"step": 0.01}),
    ],
)
def test_a_new_function_runs_by_every_method(new, written_out, method, model_keys, solver):
    run = hb.simulate(delayed_feedback(new, **model_keys), time={"end": 5}, solver=solver)
    assert run.solver_method == method
    expected = hb.simulate(delayed_feedback(written_out), time={"end": 5})
    assert run.N[-1] == pytest.approx(expected.N[-1].item(), abs=1e-3 if method == "euler" else 1e-5)


@new_and_written_out
def test_a_new_function_has_equilibria_roots_and_hopf_points(new, written_out):
    model = delayed_feedback(new)
    assert hb.equilibria(model).N.max() == pytest.approx(1)
    assert hb.roots(model, parameters={"tau": math.pi / 2})[0] == pytest.approx(1j, abs=1e-8)

    hopf, expected = (hb.hopf_points(delayed_feedback(each), "tau", (1, 2)) for each in (new, written_out))
    assert hopf.value[0] == pytest.approx(math.pi / 2)
    # This needs the second and the third derivatives.
    assert hopf.lyapunov[0] == pytest.approx(expected.lyapunov[0])


@new_and_written_out
def test_a_new_function_can_be_continued_in_one_of_its_arguments(new, written_out):
    branches = hb.continuation(delayed_feedback(new), "k", (4, 7))
    assert branches[branches.bifurcation == "hopf"].value.iloc[0] == pytest.approx(2 * math.pi, rel=1e-6)


@new_and_written_out
def test_a_new_function_has_a_lyapunov_exponent(new, written_out):
    found = hb.sweep(delayed_feedback(new), time={"end": 600, "discard": 100}, lyapunov=True)
    assert found.lyapunov_exponent == pytest.approx(hb.roots(delayed_feedback(new))[0].real, abs=1e-3)


def test_a_new_function_is_typeset_as_it_was_called():
    assert latex(parse("saturation(a, 1, 2)", ["a"])) == r"\mathrm{saturation}\left(a, 1, 2\right)"
    assert latex(parse("expit(a, 2)", ["a"])) == r"S_{2}\left(a\right)"
    assert latex(parse("ln(a)", ["a"])) == r"\mathrm{ln}\left(a\right)"


def test_the_switches_of_a_new_function_are_found():
    register(Function("ramp", formula="max(a - 1, 0)"))
    register(
        Function(
            "nearest_whole",
            evaluate=lambda a: np.floor(a + 0.5),
            derivatives=("0",),
            code="np.floor($a + 0.5)",
            switch=SwitchRule(Effect.JUMP, "floor", "a + 0.5"),
        )
    )
    formula = parse("ramp(N) + nearest_whole(N)", ["N"])
    assert [switch.effect for switch in switches_of((formula,), ("N",), ())] == [Effect.KINK, Effect.JUMP]
    assert switch_points(formula, "N", {}, 0.0, 2.0) == pytest.approx([0.5, 1, 1.5])
    assert has_jumps(formula.args[1].name)


@pytest.mark.parametrize("name, arguments", [("saturation", "1, 1, 2"), ("sigmoid", "1, 2")])
def test_a_name_that_the_user_declares_wins(name, arguments):
    ours = f"{name}_({arguments.replace('1', 'N', 1)})"
    as_parameter = {"parameters": {name: 0.5}, "equations": {"N": f"{name} - {ours}"}}
    assert hb.equilibria(as_parameter).N.max() == pytest.approx(1)

    as_variable = hb.load_model({"equations": {"N": f"0.5 - {ours}", name: f"3 - {name}(t - 2)"}})
    assert as_variable.delays == (2.0,)
    assert hb.equilibria(as_variable)[name].max() == pytest.approx(3)
    assert latex(as_variable.written[name]) == rf"3 - \mathrm{{{name}}}\left(t - 2\right)"

    with pytest.raises(hb.InputError, match=rf"write {name}_\(\.\.\.\)"):
        parse(f"{name}({arguments})", [name])


def test_a_wrong_call_of_a_new_function_is_explained():
    with pytest.raises(hb.InputError, match=r"takes 3 arguments, not 1. Write saturation\(x, h, n\)"):
        parse("saturation(a)", ["a"])
    with pytest.raises(hb.InputError, match="Did you mean 'saturation'"):
        parse("saturaton(a)", ["a"])
    with pytest.raises(hb.InputError, match=r"terms once saturation\(\) is written out"):
        parse("saturation(" * 18 + "a" + ", 1, 2)" * 18, ["a"])


def test_an_incomplete_or_repeated_record_is_refused():
    with pytest.raises(ValueError, match="needs a formula, or else"):
        Function("half_done", evaluate=np.exp, code="np.exp($a)")
    with pytest.raises(ValueError, match="has a formula"):
        Function("overdone", formula="2*a", derivatives=("2",))
    with pytest.raises(ValueError, match="already is a function called ln"):
        register(Function("ln", formula="a"))


def test_variational_equations_need_no_sympy():
    script = (
        "import sys, herbivory.model.load, herbivory.model.derivatives, herbivory.solve.codegen.rhs\n"
        "from herbivory.model.differentiation import variation\n"
        "from herbivory.model.parser import parse\n"
        "variation(parse('sin(N)^N', ['N']), {'N': 'dN'})\n"
        "assert 'sympy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
