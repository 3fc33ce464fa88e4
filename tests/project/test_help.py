import doctest
import inspect

import pytest

import herbivory as hb
from herbivory import authoring
from herbivory.problem.schema import SweepFile

PUBLIC = [getattr(module, name) for module in (hb, authoring) for name in module.__all__]
FUNCTIONS = list(filter(inspect.isfunction, PUBLIC))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_help_explains_each_argument_and_its_example_runs(function):
    assert all(f"{name}: " in function.__doc__ for name in inspect.signature(function).parameters)
    (example,) = doctest.DocTestFinder().find(function, globs={} if function.__name__ in hb.__all__ else None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed and "Returns:" in function.__doc__


def test_every_key_of_a_sweep_that_changes_the_result_is_a_keyword():
    assert set(SweepFile.model_fields) - set(inspect.signature(hb.sweep).parameters) == {
        "description",
        "chunk",
        "bifurcations",
    }
    with pytest.raises(hb.InputError, match="Did you mean 'parameters'"):
        hb.simulate("sun2014", time={"end": 1}, paramters={})
