"""The largest Lyapunov exponent, from the variational equations solved beside the model (Benettin et al. 1980)."""

import math
from dataclasses import replace

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.collect import new_tracker
from herbivory.model.formula import Node
from herbivory.model.names import our_name
from herbivory.model.structure import running_totals
from herbivory.model.variation import variation
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.adaptive.assemble import Settings
from herbivory.solve.adaptive.run import Run
from herbivory.solve.sampling import even_sampling

_READINGS = 400  # of the perturbation's size, at least, during the output
_STEPS_PER_READING = 4, 100
_WIDEST = 2.0**20  # the perturbation is scaled back to 1 once it is this much larger or smaller
_LOOSER = 100  # times the tolerance; an exponent is known to few digits in any case


def lyapunov_exponent(point: Points) -> float:
    """The slope of a line through the logarithm of the perturbation's size during the output. It may raise RunError."""
    run, time = _Perturbed(point), point.problem.time
    run.finish()
    times = np.linspace(time.discard, time.end, _READINGS)
    return float(np.polyfit(times - time.discard, np.interp(times, run.times, run.logarithms), 1)[0])


def _with_perturbations(problem: Problem) -> Problem:
    """A running total gets none: it would keep any perturbation for ever."""
    model = problem.model
    names: dict[str, str] = {}
    for variable in model.variables:
        if variable not in running_totals(model):
            names[variable] = our_name(
                f"d_{variable}", {*model.written, *model.file.parameters, *names.values()}
            )
    rates = {name: variation(model.equations[variable], names) for variable, name in names.items()}

    # A negative start keeps it from being followed by its logarithm.
    starts: dict[str, Node] = {
        name: "noise" if problem.grid else -math.sqrt(n + 2) for n, name in enumerate(names.values())
    }
    jumps = [
        replace(jump, set={**jump.set, **{names[v]: 0.0 for v in jump.set if v in names}})
        for jump in problem.jumps
    ]
    end_values = dict(problem.end_values)
    if end_values:
        end_values |= dict.fromkeys(starts, (0.0, 0.0))
    return replace(
        problem,
        model=replace(model, equations=model.equations | rates, outputs={}),
        initial={**problem.initial, **starts},
        jumps=tuple(jumps),
        end_values=end_values,
    )


class _Perturbed(Run):
    def __init__(self, point: Points) -> None:
        problem, time = _with_perturbations(point.problem), point.problem.time
        sampling = even_sampling(problem, 0)
        tracker = new_tracker(
            time.end * (1 - 1 / _READINGS), time.end, len(problem.model.variables), problem.cells
        )
        settings = Settings(min(_LOOSER * problem.solver.tolerance, 1e-4))
        super().__init__(replace(point, problem=problem), settings, sampling, tracker)

        self.solver.longest_step = min(self.solver.longest_step, time.span / _READINGS)
        self.own = len(point.problem.model.variables)
        self.first = self.own * problem.cells  # the first element of the perturbation
        self.stored = self.solver.history.elements >= self.first
        self.removed = 0.0  # the logarithm of all scaling so far
        self.times: list[float] = []
        self.logarithms: list[float] = []

    def stretch(self) -> int:
        return int(np.clip(self.solver.steps // _READINGS, *_STEPS_PER_READING))

    def advance(self) -> None:
        super().advance()
        solver, history = self.solver, self.solver.history
        now = solver.origin + solver.elapsed
        oldest = np.searchsorted(history.starts[: history.count], now - history.delays.max(initial=0))
        past = history.pieces[oldest : history.count, 0, self.stored]
        size = max(
            np.abs(solver.state[self.first :]).max(), np.abs(past).max(initial=0), np.finfo(float).tiny
        )
        self.times.append(now)
        self.logarithms.append(self.removed + math.log(size))
        if not 1 / _WIDEST < size < _WIDEST:
            self._scale(1 / size)

    def _scale(self, factor: float) -> None:
        solver = self.solver
        parts: list[Array] = [solver.state, solver.slope, solver.control.rounding]
        for part in parts + [solver.bdf.differences[: solver.bdf.order + 3]] * solver.choice.implicit:
            part[..., self.first :] *= factor
        solver.history.pieces[: solver.history.count, :, self.stored] *= factor
        solver.control.size[self.own :] = 1
        self.removed -= math.log(factor)
