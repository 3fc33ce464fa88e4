"""Formulas mean what they say, in the kernels too."""

import math

import numpy as np
import pytest

import herbivory as hb
from herbivory.io.document import Source
from herbivory.model.formula import evaluate
from herbivory.model.parser import parse

FUNCTIONS = {
    "log10(a)": math.log10(3), "log2(a)": math.log2(3), "ln(a)": math.log(3), "log(a)": math.log(3),
    "min(a, 5)": 3, "max(a, 5)": 5, "min(7, 5, a, 4)": 3, "mod(-a, 2)": 1, "floor(a/2)": 1, "sign(-a)": -1,
    "abs(-a)": 3, "heaviside(a - 4)": 0, "tan(a)": math.tan(3), "asin(1/a)": math.asin(1 / 3),
    "acos(1/a)": math.acos(1 / 3), "atan(a)": math.atan(3), "sinh(a)": math.sinh(3), "cosh(a)": math.cosh(3),
    "tanh(a)": math.tanh(3), "sqrt(a)": math.sqrt(3), "[a - 1]*{a + 1}": 8,
}  # fmt: skip


def test_each_function_of_a_number_and_of_a_variable():
    assert [evaluate(parse(text, ["a"]), {"a": 3.0}) for text in FUNCTIONS] == pytest.approx(
        list(FUNCTIONS.values())
    )
    equations = {f"y{n}": text for n, text in enumerate(FUNCTIONS)}
    run = hb.simulate(
        {"equations": equations | {"a": 0}}, initial=dict.fromkeys(equations, 0) | {"a": 3}, time={"end": 1}
    )
    assert [run[name][-1] for name in equations] == pytest.approx(list(FUNCTIONS.values()))


def test_a_delayed_definition_shifts_its_delays_and_its_time():
    """With u = t at all times, the rates are t - 3 and t - 2."""
    model = {
        "definitions": {"earlier": "u[t - 1]", "clock": "t"},
        "equations": {"du/dt": 1, "y'": "earlier(t - 2)", "z": "clock(t - 2)"},
    }
    run = hb.simulate(model, initial={"u": 0, "y": 0, "z": 0}, history={"u": "t"}, time={"end": 10})
    assert (run.y[-1], run.z[-1]) == pytest.approx((20, 30))


def test_each_variable_has_its_own_noise():
    keys = {"space": {"length": 400, "cells": 400, "prescribed": True}, "time": {"end": 0.01, "sample": 0.01}}
    start = hb.simulate("sun2014", initial={"I": "50 + 0.01*noise", "H": "4 + 0.01*noise"}, **keys).isel(
        time=0
    )
    assert abs(np.corrcoef(start.I, start.H)[0, 1]) < 0.2 and start.H.std() == pytest.approx(0.01, rel=0.2)


def test_another_shape_of_a_gamma_delay_gives_the_model_that_was_written_with_it():
    def model(shape):
        return hb.load_model({"parameters": {"n": shape}, "equations": {"N": "1 - gamma_delay(N, 2, n)"}})

    changed = model(2).with_parameters({"n": 4}, Source())
    assert len(changed.variables) == 5
    assert (changed.structure, changed.memories) == (model(4).structure, model(4).memories)
    with pytest.raises(hb.InputError, match="whole number"):
        model(2).with_parameters({"n": 2.5}, Source())
