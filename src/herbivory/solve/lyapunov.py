"""Compute the largest Lyapunov exponent of a run, which is positive if the run is chaotic.

The exponent is the mean rate at which an infinitesimal perturbation d of the solution grows:

    |d(t)| ~ exp(exponent * t).

The perturbation obeys the variational equations, which are the model linearised along its solution. They are
added to the model as further variables, and the adaptive solver follows both together. With delays the state
includes its past, so |d| is the largest magnitude over the longest delay. The variational equations are
linear, so d can be scaled back whenever it has become very large or very small. The exponent is the slope of
a straight line that is fitted to log |d(t)| over the output.

See Benettin, Galgani, Giorgilli and Strelcyn (1980), Lyapunov characteristic exponents for smooth dynamical
systems and for Hamiltonian systems; a method for computing all of them.
"""

import math
from dataclasses import replace

import numpy as np

from herbivory.landmarks.collect import new_tracker
from herbivory.model.differentiation import variation
from herbivory.model.formula import Node
from herbivory.model.model import Model
from herbivory.model.names import our_name
from herbivory.model.structure import running_totals
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.adaptive.assembly import RunSettings
from herbivory.solve.adaptive.run import Run
from herbivory.solve.sampling import even_sampling

# The line is fitted to this many evenly spaced times, and the output is covered by at least as many steps.
_FIT_TIMES = 400
# The size of the perturbation is measured at intervals of so many steps, which grow as the run goes on.
_MIN_STEPS_PER_MEASUREMENT = 4
_MAX_STEPS_PER_MEASUREMENT = 100
# The perturbation is scaled back to 1 once it is larger or smaller by this factor.
_RESCALE_FACTOR = 2.0**20
# An exponent is known to few digits in any case, so the tolerance is loosened by this factor, up to a limit.
_TOLERANCE_FACTOR = 100
_MAX_TOLERANCE = 1e-4


def lyapunov_exponent(point: Points) -> float:
    """Return the largest Lyapunov exponent of one point, per unit of time.

    Raises:
        RunError: If the run fails.
    """
    run = _PerturbedRun(point)
    run.finish()
    time = point.problem.time
    fit_times = np.linspace(time.discard, time.end, _FIT_TIMES)
    log_sizes = np.interp(fit_times, run.measured_times, run.log_sizes)
    slope, _ = np.polyfit(fit_times - time.discard, log_sizes, 1)
    return float(slope)


def _add_perturbations(problem: Problem) -> Problem:
    """Return the problem with the perturbations as further variables, and without the model's outputs."""
    model = problem.model
    perturbation_of = _name_perturbations(model)
    equations = dict(model.equations)
    initial: dict[str, Node] = dict(problem.initial)
    end_values = dict(problem.end_values)
    memories = dict(model.memories)
    for index, (variable, perturbation) in enumerate(perturbation_of.items()):
        equations[perturbation] = variation(model.equations[variable], perturbation_of)
        if variable in model.windows:
            # The perturbation of a mean is the mean of the perturbation. With a start of its own, a running
            # sum would keep a constant error for ever, and so give an exponent of zero.
            window = model.windows[variable]
            memories[perturbation] = replace(window, formula=variation(window.formula, perturbation_of))
            continue
        if problem.grid:
            initial[perturbation] = "noise"
        else:
            # The square roots of 2, 3, 4 and so on give a direction that is unlikely to be special. The
            # solver may replace a positive variable by its logarithm, which the negative sign prevents.
            initial[perturbation] = -math.sqrt(index + 2)
        if problem.end_values:
            end_values[perturbation] = (0.0, 0.0)

    jumps = []
    for jump in problem.jumps:
        # A jump that sets a variable to a given value wipes out its perturbation.
        wiped_out = {perturbation_of[variable]: 0.0 for variable in jump.set if variable in perturbation_of}
        jumps.append(replace(jump, set={**jump.set, **wiped_out}))
    return replace(
        problem,
        model=replace(model, equations=equations, outputs={}, memories=memories),
        initial=initial,
        jumps=tuple(jumps),
        end_values=end_values,
    )


def _name_perturbations(model: Model) -> dict[str, str]:
    """Return an unused name for the perturbation of each variable.

    A running total gets none. It would keep any perturbation for ever, and so hide a negative exponent. Nor
    does the mean of a formula that no perturbation affects.
    """
    totals = running_totals(model)
    names: dict[str, str] = {}
    for variable in model.variables:
        is_unaffected = variable in model.windows and variation(model.windows[variable].formula, names) == 0.0
        if variable not in totals and not is_unaffected:
            taken = {*model.written, *model.file.parameters, *names.values()}
            names[variable] = our_name(f"d_{variable}", taken)
    return names


class _PerturbedRun(Run):
    """A run of the model with its perturbation, whose size is measured after each call of the compiled loop.

    Attributes:
        measured_times: The times of those measurements.
        log_sizes: The logarithm of the size that the perturbation would have had there without any scaling.
    """

    def __init__(self, point: Points) -> None:
        problem = _add_perturbations(point.problem)
        time = problem.time
        # Neither samples nor landmarks are needed, so the tracker is given only the very end of the run.
        no_samples = even_sampling(problem, 0)
        tracker_begin = time.end * (1 - 1 / _FIT_TIMES)
        tracker = new_tracker(tracker_begin, time.end, len(problem.model.variables), problem.cells)
        settings = RunSettings(min(_TOLERANCE_FACTOR * problem.solver.tolerance, _MAX_TOLERANCE))
        super().__init__(replace(point, problem=problem), settings, no_samples, tracker)
        self.solver.max_step = min(self.solver.max_step, time.span / _FIT_TIMES)

        # These select the perturbation among the variables, the components, and the stored components.
        model_variable_count = len(point.problem.model.variables)
        first_component = model_variable_count * problem.cells
        self._perturbation_variables = slice(model_variable_count, None)
        self._perturbation = slice(first_component, None)
        stored_components = self.solver.history.stored_components
        self._stored_perturbation = stored_components >= first_component
        # The size leaves out the totals of windows, whose values depend on their origins.
        self._is_measured = np.repeat(self.solver.windows.is_total == 0, problem.cells)
        self._is_measured[:first_component] = False
        self._is_measured_in_history = self._is_measured[stored_components]

        self._log_of_removed_growth = 0.0
        self.measured_times: list[float] = []
        self.log_sizes: list[float] = []

    def count_steps_per_call(self) -> int:
        """Return the number of steps until the next measurement."""
        steps = self.solver.step_count // _FIT_TIMES
        return min(max(steps, _MIN_STEPS_PER_MEASUREMENT), _MAX_STEPS_PER_MEASUREMENT)

    def advance(self) -> None:
        """Take some steps, measure the perturbation, and scale it back if need be."""
        super().advance()
        size = self._measure_perturbation()
        self.measured_times.append(self.time)
        self.log_sizes.append(self._log_of_removed_growth + math.log(size))
        if not 1 / _RESCALE_FACTOR < size < _RESCALE_FACTOR:
            self._scale_perturbation(1 / size)

    def _measure_perturbation(self) -> float:
        """Return its largest magnitude, now and at the starts of the steps within the longest delay."""
        history = self.solver.history
        oldest_time = self.time - history.delays.max(initial=0)
        oldest_piece = np.searchsorted(history.starts[: history.piece_count], oldest_time)
        # The coefficient of the power 0 is the state at the start of a piece.
        past = history.pieces[oldest_piece : history.piece_count, 0, self._is_measured_in_history]
        present = self.solver.state[self._is_measured]
        return float(max(np.abs(present).max(), np.abs(past).max(initial=0), np.finfo(float).tiny))

    def _scale_perturbation(self, factor: float) -> None:
        """Multiply the perturbation by a factor, wherever the solver holds it."""
        solver = self.solver
        solver.state[self._perturbation] *= factor
        solver.slope[self._perturbation] *= factor
        solver.control.rate_rounding[self._perturbation] *= factor
        if solver.choice.uses_bdf:
            # The polynomial has order + 1 differences, and two more judge the next higher order.
            differences_in_use = solver.bdf.order + 3
            solver.bdf.differences[:differences_in_use, self._perturbation] *= factor
        solver.history.pieces[: solver.history.piece_count, :, self._stored_perturbation] *= factor
        solver.control.largest_sizes[self._perturbation_variables] = 1
        self._log_of_removed_growth -= math.log(factor)
