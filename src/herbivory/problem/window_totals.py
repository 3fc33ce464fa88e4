"""An `average` as a sum of positive pieces, which keeps its relative accuracy in any trough.

A model holds the mean of a formula f over a window as a *running sum*, which gains what enters the window and
loses what leaves it (see `model/memories.py`). Such a sum never forgets an error, so after a peak it cannot
follow a deep trough. The solvers with varying steps and with noise therefore use another form. There, the
window's variable is the *total* C of all that has entered, and the mean is read from its history:

    dC/dt = f(t - newest) / width,    mean = C(t) - C(t - width).

Adding a constant to C and to its history changes nothing. The solver uses that freedom to keep the *origin*,
the time at which C is zero, inside the window. Then C(t) is the integral from the origin to the window's one
end, and -C(t - width) that from its other end to the origin. For a positive f both are positive, and nothing
that has left the window is in either. `solve/adaptive/windows.py` and `solve/noisy/windows.py` move the origin.
"""

import functools
from dataclasses import replace

from herbivory.model.formula import Call, Node, Past, is_spatial_operator, names, substituted
from herbivory.model.functions import Effect
from herbivory.model.memories import Total
from herbivory.model.switches import switches_of
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem

# The origin moves to the present once a total is this many times what its present rate would have added since
# the origin. Further increments would otherwise be lost in the error of the total.
LARGEST_FALL_OF_RATE = 64.0

# Within a noisy step the state moves, while delayed values stay as they are. C(t) is read with this delay
# there, so that both ends of a window belong to the same time.
_JUST_NOW = 1e-300
# The rewritten form is cached for this many problems.
_REMEMBERED_PROBLEMS = 64


def with_totals(points: Points) -> Points:
    """Return the same points, with a total in the place of each running sum that can do with one.

    With noise, the mean that each total stands for is also added after the model's outputs. The pilot runs,
    by which `solve/noisy/solve.py` chooses the step, need it.
    """
    if not points.problem.model.windows:
        return points
    return replace(points, problem=_rewrite(points.problem))


@functools.lru_cache(maxsize=_REMEMBERED_PROBLEMS)
def _rewrite(problem: Problem) -> Problem:
    model = problem.model
    must_stay = _sliding_means(problem) | _means_at_fixed_ends(problem)
    totals = {name: window for name, window in model.windows.items() if name not in must_stay}

    means = {}
    for name, window in totals.items():
        present: Node = Past(name, _JUST_NOW) if model.noise else name
        means[name] = Call("-", (present, Past(name, window.width)))
    equations = {name: substituted(rate, means) for name, rate in model.equations.items()}
    history = dict(problem.history)
    for name, window in totals.items():
        equations[name] = Call("/", (window.entering(model.variables), window.width))
        # A solver looks at this formula only to see whether it varies, and where it switches.
        before_start = _before_start(equations[name], problem)
        if "t" in names(before_start):
            history[name] = before_start

    outputs = {name: substituted(formula, means) for name, formula in model.outputs.items()}
    if model.noise:
        outputs |= {f"mean of {name}": mean for name, mean in means.items()}
    model = replace(
        model,
        equations=equations,
        memories=model.memories | {name: Total(window.width) for name, window in totals.items()},
        outputs=outputs,
        noise={key: substituted(formula, means) for key, formula in model.noise.items()},
    )
    return replace(problem, model=model, history=history)


def _sliding_means(problem: Problem) -> set[str]:
    """Return the windows that a condition compares with the present state, as in if(N > average(...), ...).

    A solution may slide along such a switch. That needs the slope of the mean, which only a running sum has.
    """
    model = problem.model
    if model.noise:
        return set()
    found = set()
    for switch in switches_of(tuple(model.equations.values()), model.variables, ()):
        variables = names(switch.argument) & set(model.variables)
        if switch.effect == Effect.JUMP and not variables <= model.windows.keys():
            found |= variables & model.windows.keys()
    return found


def _means_at_fixed_ends(problem: Problem) -> set[str]:
    """Return the windows whose value is needed at a fixed end, where a total has no history."""
    if not problem.end_values:
        return set()
    moved = [names(part) for part in problem.model.parts if is_spatial_operator(part)]
    return set().union(*moved) & problem.model.windows.keys()


def _before_start(node: Node, problem: Problem) -> Node:
    """Return a formula for t < 0, with the history or else the initial state in the place of each variable."""
    if isinstance(node, Call):
        return Call(node.name, tuple(_before_start(arg, problem) for arg in node.args))
    if isinstance(node, Past):
        return substituted(_before_start(node.variable, problem), {"t": Call("-", ("t", node.delay))})
    if isinstance(node, str) and node in problem.initial:
        return problem.history.get(node, problem.initial[node])
    return node
