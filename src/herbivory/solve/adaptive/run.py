"""Carry out one run of one point, from t = 0 to the end.

The compiled loop in `stepping.py` takes the steps. `Run` calls it again and again, and sees to whatever made
it return: it applies jumps, gives the history more room, reports the progress, or turns a failure into a
message for the user. `refinement.py` decides which runs are made.
"""

from dataclasses import dataclass

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.errors import RunError
from herbivory.landmarks.collect import collect
from herbivory.landmarks.table import Landmarks
from herbivory.landmarks.tracker import Tracker
from herbivory.problem.jumps import schedule
from herbivory.problem.points import Points
from herbivory.problem.window_totals import with_totals
from herbivory.progress import meter
from herbivory.solve.adaptive.assembly import RunSettings, assemble_solver
from herbivory.solve.adaptive.history_storage import extend_backwards, make_room
from herbivory.solve.adaptive.state import (
    CHATTERING,
    JUMP_TRIGGERED,
    NEAR_UNDERFLOW,
    NEEDS_OLDER_HISTORY,
    NEGATIVE_DELAY,
    OUT_OF_RANGE,
    RUNNING,
    STATE_JUMP,
    STEP_TOO_SMALL,
    STOP_MARGIN,
    ErrorControl,
    Sliding,
)
from herbivory.solve.codegen.rhs import step_cost
from herbivory.solve.outcome import describe_breakdown
from herbivory.solve.sampling import Sampling

# Ctrl-C and the progress report must wait for a compiled call, so its steps times components are limited.
_WORK_PER_CALL = 5_000_000
# The fixed cost of a step, counted in components.
_STEP_OVERHEAD = 20
# A run is given up after this many steps in a row at a pace that would pass the limit on all steps.
_MAX_SLOW_STEPS = 1_000_000

# A density is dying out if it is below _EXTINCTION_SIZE times its largest size, and at its present slope
# would reach zero within _EXTINCTION_TIME * t.
_EXTINCTION_SIZE = 1e-12
_EXTINCTION_TIME = 1e-9

# Triggered jumps form a cascade if each follows the last within this fraction of the time. A cascade that is
# longer than the limit is taken to be endless.
_CASCADE_GAP = 1e-9
_MAX_CASCADE_LENGTH = 1000


@dataclass(frozen=True)
class RunResult:
    """What a finished run has found. A series is a variable or one of the model's outputs.

    Attributes:
        recorded: The samples, indexed [series, row, cell].
        landmarks: The extrema and level crossings of the series.
        final_values: The value of each component at the end.
        largest_sizes: The largest magnitude of each series.
        control: The error control, with what it has noticed about tails and underflow.
        method: "stiff" if BDF has been used at any time, and otherwise "dopri5".
        deepest_fall: The smallest fraction of its earlier size to which a running sum has fallen.
        sliding: What the solver has noticed about the sliding.
    """

    recorded: Array
    landmarks: Landmarks
    final_values: Array
    largest_sizes: Array
    control: ErrorControl
    method: str
    deepest_fall: float
    sliding: Sliding


class NoLogarithmError(RunError):
    """A jump has left a variable zero or negative that is followed by its logarithm."""


class Run:
    """One run of one point. Create it, and call `finish`.

    Attributes:
        point: The point that is solved.
        solver: The record that the compiled code advances.
        coordinates: The map between its components and the model's values.
    """

    def __init__(self, point: Points, settings: RunSettings, sampling: Sampling, tracker: Tracker) -> None:
        point = with_totals(point)
        self.point = point
        self._variables = point.problem.model.variables
        self._jump_schedule = schedule(point.problem, point.values_at(0))
        self.solver, self.coordinates = assemble_solver(
            point, settings, sampling, tracker, self._jump_schedule
        )
        self._times_jumped = [0] * len(point.problem.jumps)  # This counts the jumps that Python applies.
        self._slow_steps = 0
        self._cascade_length = 0
        self._last_trigger_time = -np.inf

    @property
    def time(self) -> float:
        """The time that the run has reached."""
        return self.solver.clock_origin + self.solver.elapsed

    def finish(self) -> RunResult:
        """Run from stop to stop until the end.

        Raises:
            NoLogarithmError: If the run must be repeated without logarithms.
            RunError: If the run fails.
        """
        solver = self.solver
        stops = solver.stops
        progress = meter()
        progress.begin_pass(solver.end)
        try:
            # The last stop only repeats the end. Each round applies a stop's jumps and runs to the next.
            while stops.next_stop + 1 < len(stops.times):
                time = float(stops.times[stops.next_stop])
                self._apply_jumps(time, self._jump_schedule[time])
                stops.next_stop += 1
                while solver.status == RUNNING:
                    self.advance()
                    progress.reach(self.time)
        finally:
            # This also resets the tracker, which the next run needs even if this one has failed.
            landmarks = collect(solver.output.tracker, len(solver.output.recorded))

        if solver.system.any_immigration:
            self._erase_immigrants()
        final_values = self.coordinates.to_values(solver.state).reshape(len(self._variables), -1)
        # A total stands for the mean of its window, which at rest is its rate times the width.
        is_total = solver.windows.is_total > 0
        final_values[is_total] = (
            solver.slope.reshape(final_values.shape)[is_total] * solver.windows.widths[:, None]
        )
        return RunResult(
            recorded=solver.output.recorded,
            landmarks=landmarks,
            final_values=final_values.ravel(),
            largest_sizes=np.append(solver.control.largest_sizes, solver.output.output_sizes),
            control=solver.control,
            method="stiff" if solver.choice.has_used_bdf else "dopri5",
            deepest_fall=solver.windows.deepest_fall,
            sliding=solver.sliding,
        )

    def advance(self) -> None:
        """Call the compiled loop once, and see to whatever made it return."""
        solver = self.solver
        history = solver.history
        # The compiled loop returns at this same condition, which keeps room for the next step and its end.
        if history.piece_count + 2 >= len(history.starts):
            make_room(history, self.point.problem)

        steps_before = solver.step_count
        time_before = self.time
        stepping = compiled("herbivory.solve.adaptive.stepping")
        stepping.integrate(solver, steps_before + self.count_steps_per_call())
        self._handle_status()
        self._check_pace(solver.step_count - steps_before, self.time - time_before)

    def count_steps_per_call(self) -> int:
        """Return the most steps that one call of the compiled loop may take."""
        work_per_step = self.solver.state.size * step_cost(self.point) + _STEP_OVERHEAD
        return int(_WORK_PER_CALL // work_per_step + 1)

    def _handle_status(self) -> None:
        """Remove the obstacle at which the compiled loop has stopped, or raise RunError."""
        solver = self.solver
        status = solver.status
        time = self.time
        if status == JUMP_TRIGGERED:
            self._apply_triggered_jumps(time)
        elif status == NEEDS_OLDER_HISTORY:
            extend_backwards(solver.history, self.point, self.coordinates, solver.bdf.tolerance)
            solver.status = RUNNING
            solver.needs_restart = True
            solver.clock_origin = time
            solver.elapsed = 0.0
        elif status == NEGATIVE_DELAY:
            raise RunError(
                f"a delay is negative or undefined at t = {solver.history.failure_time:.6g}, and would look "
                "into the future. Check its formula, or write it as max(..., 0)."
            )
        elif status == OUT_OF_RANGE:
            self._check_range(time, solver.new_state)
        elif status == STEP_TOO_SMALL:
            if not self._complete_extinctions(time):
                raise RunError(self._explain_tiny_step(time))
            solver.status = RUNNING
            solver.smoothness = STATE_JUMP
        elif status == CHATTERING:
            raise RunError(
                f"a switch (if, heaviside, sign, floor or mod) flips ever faster near t = {time:.6g}, and "
                "the solution cannot be followed along it. Smooth it, as in (1 + tanh(z/0.01))/2 for "
                "heaviside(z)."
            )

    def _check_pace(self, steps: int, duration: float) -> None:
        """Count the steps that the last call took over a span of time, and give up a run that crawls."""
        remaining = self.solver.end - self.time
        if steps * remaining > limits.ADAPTIVE_STEPS * duration:
            self._slow_steps += steps
        else:
            self._slow_steps = 0
        if self._slow_steps > _MAX_SLOW_STEPS:
            raise RunError(
                f"at t = {self.time:.6g} the steps are {duration / steps:.2g} long, so the run would take "
                f"over {limits.ADAPTIVE_STEPS:,} of them. Lower time.end, or look for a rate that is far too "
                "large."
            )

    def _apply_jumps(self, time: float, jumps: list[int], affected_cells: Array | None = None) -> None:
        """Apply jumps, take the samples that are due at their time, and let the run go on.

        Args:
            time: The present time.
            jumps: The indices of the jumps, in the order in which they happen. There may be none.
            affected_cells: Where each applies, indexed [place in `jumps`, cell]. None means everywhere.
        """
        solver = self.solver
        before = self.coordinates.to_values(solver.state)
        fields = before.reshape(len(self._variables), -1).copy()
        for place, jump in enumerate(jumps):
            unchanged = fields.copy()
            self.point.jump(jump, fields, time, self._times_jumped[jump])
            self._times_jumped[jump] += 1
            if affected_cells is not None:
                fields = np.where(affected_cells[place], fields, unchanged)
        after = fields.ravel()

        # All other jumps were checked when the logarithms were chosen.
        if jumps and self.point.problem.has_unforeseen_jumps:
            lacks_logarithm = self.coordinates.is_logarithm & ~(after > 0)
            if lacks_logarithm.any():
                raise NoLogarithmError

        is_changed = after != before
        if is_changed.any():
            solver.state[is_changed] = self.coordinates.to_state(after)[is_changed]
            # A component that is set to zero must stay there, so it gets no immigration.
            is_emptied = is_changed & (after == 0)
            solver.system.immigration[is_emptied] = 0
            solver.control.has_left_zero[is_emptied] = 0
            self._check_range(time, solver.state)

        self._take_samples_at_stop(time, fields)
        solver.status = RUNNING
        solver.smoothness = STATE_JUMP

    def _take_samples_at_stop(self, time: float, fields: Array) -> None:
        """Record the variables, indexed [variable, cell], for all samples that are due up to this time."""
        output = self.solver.output
        due_count = int(output.sample_times.searchsorted(time * (1 + STOP_MARGIN), "right"))
        due_count = max(due_count, output.samples_taken)
        # A jump with `when` may follow one at a set time, or the end, and then its samples are taken again.
        first = min(int(output.sample_times.searchsorted(time * (1 - STOP_MARGIN))), output.samples_taken)
        output.output_samples_taken = min(output.output_samples_taken, first)
        rows = output.sample_rows[first:due_count]
        output.recorded[: len(fields), rows] = fields[:, None]
        output.samples_taken = due_count

    def _apply_triggered_jumps(self, time: float) -> None:
        """Apply the jumps with `when` in the cells where their conditions have turned true."""
        if time - self._last_trigger_time <= _CASCADE_GAP * time:
            self._cascade_length += 1
        else:
            self._cascade_length = 0
        self._last_trigger_time = time
        if self._cascade_length > _MAX_CASCADE_LENGTH:
            raise RunError(
                f"jumps with `when` set each other off without end at t = {time:.6g}. Make each take the "
                "state well clear of the conditions."
            )

        has_fired = self.solver.switches.has_fired
        is_due = has_fired.any(axis=1)
        conditional_jumps = np.array(list(self.point.problem.conditions))
        self._apply_jumps(time, conditional_jumps[is_due].tolist(), affected_cells=has_fired[is_due] > 0)
        has_fired[:] = 0

    def _complete_extinctions(self, time: float) -> bool:
        """Set well-mixed densities to zero that are about to die out, and return whether there were any.

        A loss like sqrt(N) takes a density to zero in a finite time, which no relative accuracy can follow.
        Any positive component that is no logarithm counts here, whether or not it is listed as `nonnegative`.
        """
        solver = self.solver
        if self.point.problem.grid:
            return False
        state = solver.state
        is_tiny = (state > 0) & (state < _EXTINCTION_SIZE * solver.control.largest_sizes)
        with np.errstate(invalid="ignore"):  # A rate may be infinite at t = 0.
            vanishes_soon = state < -solver.slope * _EXTINCTION_TIME * time
        is_dying = ~self.coordinates.is_logarithm & is_tiny & vanishes_soon
        state[is_dying] = 0
        solver.control.has_left_zero[is_dying] = 0
        solver.proposed_step = _EXTINCTION_TIME * time
        return bool(is_dying.any())

    def _erase_immigrants(self) -> None:
        """Report as zero the samples that are near underflow, where they are only the solver's immigrants."""
        samples = self.solver.output.recorded[: len(self._variables)]
        is_plain = ~self.coordinates.is_logarithm.reshape(len(samples), 1, -1)
        samples[is_plain & (np.abs(samples) < NEAR_UNDERFLOW)] = 0

    def _check_range(self, time: float, state: Array) -> None:
        """Raise RunError if a component of this state is NaN, vast, or negative where it must not be."""
        solver = self.solver
        lower_bounds = solver.control.lower_bounds
        if solver.step_count == 0:
            # The compiled code may not have set the bounds of the densities yet, and has made no error.
            is_density = np.repeat(solver.control.is_density > 0, solver.system.cells)
            lower_bounds = np.where(is_density & ~self.coordinates.is_logarithm, 0, lower_bounds)
        is_in_range = (state >= lower_bounds) & (state <= solver.control.upper_bounds)
        if is_in_range.all():
            return

        component = int(is_in_range.argmin())
        value = self.coordinates.to_values(state)[component]
        advice = ""
        if self.point.problem.grid:
            advice = "If the cells are too coarse for it, raise space.cells. "
        raise RunError(describe_breakdown(self._name_variable(component), value, time, advice))

    def _explain_tiny_step(self, time: float) -> str:
        """Return the message for a step that has shrunk to nothing, with the variable that is to blame."""
        solver = self.solver
        attempted_rates = [solver.bdf.rates] if solver.choice.uses_bdf else solver.explicit.stages
        for rates in (solver.slope, *attempted_rates):
            is_undefined = np.isnan(rates)
            if is_undefined.any():
                return describe_breakdown(self._name_variable(int(is_undefined.argmax())), np.nan, time)
            if np.isinf(rates).any():
                # A NaN in a later stage would only be a consequence of this overflow.
                break

        with np.errstate(all="ignore"):
            sizes = solver.control.relative_factors * np.abs(solver.state) + solver.control.floors
            relative_rates = np.abs(solver.slope) / sizes
        fastest = int(relative_rates.argmax())
        value = self.coordinates.to_values(solver.state)[fastest]
        return (
            f"{self._name_variable(fastest)} changes too fast to follow at t = {time:.6g}, where it is "
            f"{value:.3g}: the solution probably blows up or becomes undefined. Check the equations, the "
            "parameters and the initial state."
        )

    def _name_variable(self, component: int) -> str:
        return self._variables[component // self.solver.system.cells]
