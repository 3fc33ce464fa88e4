"""One adaptive run of one point, from jump to jump."""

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
from herbivory.progress import meter
from herbivory.solve.adaptive.assemble import Settings, assemble
from herbivory.solve.adaptive.prehistory import make_room, reach_further_back
from herbivory.solve.adaptive.state import (
    AT_THE_STOP,
    BROKEN,
    CHATTERING,
    FUTURE,
    LOST,
    NEEDS_PAST,
    RUNNING,
    STALLED,
    STATE_JUMP,
    TRIGGERED,
    Control,
)
from herbivory.solve.codegen.convolver import step_cost
from herbivory.solve.outcome import breakdown
from herbivory.solve.sampling import Sampling

_STRETCH = 5_000_000  # values computed in one compiled call, during which Ctrl-C must wait
_STEP_OVERHEAD = 20  # in values
_REMNANT, _LAST_MOMENT = 1e-12, 1e-9  # of its size and of the time: what is left of a density that dies out
_AT_ONCE, _LONGEST_CASCADE = 1e-9, 1000  # of the time; and so many jumps with `when` in a row within that
_HOPELESS_STEPS = 1_000_000  # in a row, at a pace that would pass the limit


@dataclass(frozen=True)
class Result:
    recorded: Array  # [variable, row, cell]
    landmarks: Landmarks
    state: Array  # at the end
    size: Array  # the largest of each variable and output
    control: Control
    method: str


class BeyondLogarithmsError(RunError):
    """A jump has met a variable that is zero or negative, and that was followed by its logarithm."""


class Run:
    """`finish` raises RunError if the run fails."""

    def __init__(self, point: Points, settings: Settings, sampling: Sampling, tracker: Tracker) -> None:
        self.point = point
        self.variables = point.problem.model.variables
        self.due = schedule(point.problem, point.one(0))
        self.solver, self.coordinates = assemble(point, settings, sampling, tracker, self.due)
        self.hopeless_steps = self.cascade = 0
        self.last_fired = -np.inf

    def finish(self) -> Result:
        solver, jumps = self.solver, self.solver.jumps
        progress = meter()
        progress.begin_pass(solver.end)
        try:
            while jumps.next + 1 < len(jumps.times):
                time = float(jumps.times[jumps.next])
                self._jump(time, self.due[time])
                jumps.next += 1
                while solver.status == RUNNING:
                    self.advance()
                    progress.reach(solver.origin + solver.elapsed)
        finally:
            landmarks = collect(solver.output.tracker, len(solver.output.recorded))

        if solver.system.any_immigration:
            own = solver.output.recorded[: len(self.variables)]
            own[~self.coordinates.logarithmic.reshape(len(own), 1, -1) & (np.abs(own) < LOST)] = 0
        size = np.append(solver.control.size, solver.output.largest)
        method = "stiff" if solver.choice.was_implicit else "dopri5"
        return Result(
            solver.output.recorded,
            landmarks,
            self.coordinates.values(solver.state),
            size,
            solver.control,
            method,
        )

    def _jump(self, time: float, numbers: list[int], cells: Array | None = None) -> None:
        """Apply these jumps, each perhaps in some cells only, and take the samples that are due at their time."""
        solver, output, coordinates = self.solver, self.solver.output, self.coordinates
        before = coordinates.values(solver.state)
        fields = before.reshape(len(self.variables), -1).copy()
        for place, number in enumerate(numbers):
            earlier = fields.copy()
            self.point.jump(number, fields, time)
            if cells is not None:
                fields = np.where(cells[place], fields, earlier)
        values = fields.ravel()
        if (
            numbers
            and self.point.problem.has_jumps_of_the_state
            and (coordinates.logarithmic & ~(values > 0)).any()
        ):
            raise BeyondLogarithmsError
        if (changed := values != before).any():
            solver.state[changed] = coordinates.of(values)[changed]
            emptied = changed & (values == 0)
            solver.system.immigration[emptied] = solver.control.emerged[emptied] = 0
            self._check_range(time, solver.state)

        due = max(int(output.times.searchsorted(time * (1 + AT_THE_STOP), "right")), output.sampled)
        output.recorded[: len(fields), output.rows[output.sampled : due]] = fields[:, None]
        output.sampled = due
        solver.status, solver.smoothness = RUNNING, STATE_JUMP

    def _jump_when(self, time: float) -> None:
        fired = self.solver.switches.fired
        self.cascade = self.cascade + 1 if time - self.last_fired <= _AT_ONCE * time else 0
        self.last_fired = time
        if self.cascade > _LONGEST_CASCADE:
            raise RunError(
                f"jumps with `when` set each other off without end at t = {time:.6g}. Make each take the state "
                "well clear of the conditions."
            )
        due = fired.any(axis=1)
        self._jump(time, np.array(list(self.point.problem.conditions))[due].tolist(), fired[due] > 0)
        fired[:] = 0

    def stretch(self) -> int:
        """The most steps in one call of the compiled code."""
        return int(_STRETCH // (self.solver.state.size * step_cost(self.point) + _STEP_OVERHEAD) + 1)

    def advance(self) -> None:
        solver, history = self.solver, self.solver.history
        if history.count + 2 >= len(history.starts):
            make_room(history, self.point.problem)
        steps, start = solver.steps, solver.origin + solver.elapsed
        compiled("herbivory.solve.adaptive.driver").integrate(solver, steps + self.stretch())

        steps, time = solver.steps - steps, solver.origin + solver.elapsed
        too_slow = steps * (solver.end - time) > limits.ADAPTIVE_STEPS * (time - start)
        self.hopeless_steps = self.hopeless_steps + steps if too_slow else 0
        if solver.status == TRIGGERED:
            self._jump_when(time)
        if solver.status == NEEDS_PAST:
            reach_further_back(history, self.point, self.coordinates, solver.bdf.tolerance)
            solver.status, solver.is_cut = RUNNING, True
            solver.origin, solver.elapsed = time, 0.0
        if solver.status == FUTURE:
            raise RunError(
                f"a delay is negative or undefined at t = {history.needed:.6g}, and would look into the future. "
                "Check its formula, or write it as max(..., 0)."
            )
        if solver.status == BROKEN:
            self._check_range(time, solver.new_state)
        if solver.status == STALLED and self._end_extinctions(time):
            solver.status, solver.smoothness = RUNNING, STATE_JUMP
        if solver.status == STALLED:
            raise RunError(self._why_stalled(time))
        if solver.status == CHATTERING:
            raise RunError(
                f"a switch (if, heaviside, sign, floor or mod) flips ever faster near t = {time:.6g}, and the solution "
                "cannot be followed along it. Smooth it, as in (1 + tanh(z/0.01))/2 for heaviside(z)."
            )
        if self.hopeless_steps > _HOPELESS_STEPS:
            raise RunError(
                f"at t = {time:.6g} the steps are {(time - start) / steps:.2g} long, so the run would take over "
                f"{limits.ADAPTIVE_STEPS:,} of them. Lower time.end, or look for a rate that is far too large."
            )

    def _end_extinctions(self, time: float) -> bool:
        """A loss like sqrt(N) takes a density to zero in a finite time, which no relative accuracy can follow."""
        solver = self.solver
        if self.point.problem.grid:
            return False
        state, is_plain = solver.state, ~self.coordinates.logarithmic
        is_tiny = (state > 0) & (state < _REMNANT * solver.control.size)
        dying = is_plain & is_tiny & (state < -solver.slope * _LAST_MOMENT * time)
        state[dying] = solver.control.emerged[dying] = 0
        solver.wanted = _LAST_MOMENT * time
        return bool(dying.any())

    def _check_range(self, time: float, state: Array) -> None:
        control = self.solver.control
        lowest = control.lowest if self.solver.steps else np.where(self._of_densities(), 0, control.lowest)
        outside = ~((state >= lowest) & (state <= control.highest))
        if outside.any():
            element = int(outside.argmax())
            advice = (
                "If the cells are too coarse for it, raise space.cells. " if self.point.problem.grid else ""
            )
            value = self.coordinates.values(state)[element]
            raise RunError(breakdown(self._name(element), value, time, advice))

    def _of_densities(self) -> Array:
        is_density = np.repeat(self.solver.control.is_density > 0, self.solver.system.cells)
        return np.asarray(is_density & ~self.coordinates.logarithmic)

    def _why_stalled(self, time: float) -> str:
        solver, control = self.solver, self.solver.control
        attempted = [solver.bdf.rate] if solver.choice.implicit else solver.explicit.stages
        for rates in (solver.slope, *attempted):
            if np.isnan(rates).any():
                return breakdown(self._name(int(np.isnan(rates).argmax())), np.nan, time)
            if np.isinf(rates).any():
                break
        with np.errstate(all="ignore"):
            speed = np.abs(solver.slope) / (control.relative * np.abs(solver.state) + control.floor)
        fastest = int(speed.argmax())
        return (
            f"{self._name(fastest)} changes too fast to follow at t = {time:.6g}, where it is "
            f"{self.coordinates.values(solver.state)[fastest]:.3g}: the solution probably blows up or becomes "
            "undefined. Check the equations, the parameters and the initial state."
        )

    def _name(self, element: int) -> str:
        return self.variables[element // self.solver.system.cells]
