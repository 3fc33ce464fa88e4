"""One adaptive run of one point, from jump to jump."""

from dataclasses import dataclass

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.experiment.points import Points
from herbivory.files.codecache import compiled
from herbivory.landmarks.collect import collect
from herbivory.landmarks.table import Landmarks
from herbivory.landmarks.tracker import Tracker
from herbivory.progress import meter
from herbivory.solve.adaptive.assemble import Settings, assemble
from herbivory.solve.adaptive.prehistory import make_room
from herbivory.solve.adaptive.state import (
    AT_THE_STOP,
    BROKEN,
    CHATTERING,
    LOST,
    RUNNING,
    STALLED,
    STATE_JUMP,
    Control,
)
from herbivory.solve.outcome import breakdown
from herbivory.solve.sampling import Sampling

_STRETCH = 5_000_000  # values computed in one compiled call, during which Ctrl-C must wait
_STEP_OVERHEAD = 20  # in values
_REMNANT, _LAST_MOMENT = 1e-12, 1e-9  # of its size and of the time: what is left of a density that dies out
_HOPELESS_STEPS = 1_000_000  # in a row, at a pace that would pass the limit


@dataclass(frozen=True)
class Result:
    recorded: Array  # [variable, row, cell]
    landmarks: Landmarks
    state: Array  # at the end
    control: Control
    method: str


class Run:
    """`finish` raises RunError if the run fails."""

    def __init__(self, point: Points, settings: Settings, sampling: Sampling, tracker: Tracker) -> None:
        self.point = point
        self.variables = point.setup.model.variables
        self.solver, self.coordinates = assemble(point, settings, sampling, tracker)
        self.hopeless_steps = 0

    def finish(self) -> Result:
        solver, jumps = self.solver, self.point.setup.file.jumps
        jumps_at: dict[float, list[int]] = {0.0: [], solver.end: []}
        for number, jump in enumerate(jumps):
            if jump.at <= solver.end:
                jumps_at.setdefault(jump.at, []).append(number)

        progress = meter()
        progress.begin_pass(solver.end)
        times = sorted(jumps_at)
        try:
            for start, stop in zip(times, [*times[1:], solver.end], strict=True):
                self._jump(start, jumps_at[start])
                solver.status, solver.smoothness = RUNNING, STATE_JUMP
                while solver.status == RUNNING:
                    self.advance(stop)
                    progress.reach(solver.origin + solver.elapsed)
        finally:
            landmarks = collect(solver.output.tracker, len(self.variables))

        recorded = solver.output.recorded
        if solver.system.any_immigration:
            is_plain = ~self.coordinates.logarithmic.reshape(len(recorded), 1, -1)
            recorded[is_plain & (np.abs(recorded) < LOST)] = 0
        method = "stiff" if solver.choice.was_implicit else "dopri5"
        return Result(recorded, landmarks, self.coordinates.values(solver.state), solver.control, method)

    def _jump(self, time: float, numbers: list[int]) -> None:
        """Apply these jumps, and take the samples that are due at their time."""
        solver, output = self.solver, self.solver.output
        before = self.coordinates.values(solver.state)
        values = before.copy()
        for number in numbers:
            self.point.jump(number, values.reshape(len(self.variables), -1))
        if (changed := values != before).any():
            solver.state[changed] = self.coordinates.of(values)[changed]
            emptied = changed & (values == 0)
            solver.system.immigration[emptied] = solver.control.emerged[emptied] = 0
            self._check_range(time, solver.state)

        due = int(np.searchsorted(output.times, time * (1 + AT_THE_STOP), "right"))
        output.recorded[:, output.rows[output.sampled : due]] = values.reshape(len(self.variables), 1, -1)
        output.sampled = due

    def stretch(self) -> int:
        """The most steps in one call of the compiled code."""
        return int(_STRETCH // (self.solver.state.size + _STEP_OVERHEAD) + 1)

    def advance(self, stop: float) -> None:
        solver, history = self.solver, self.solver.history
        if history.count + 2 >= len(history.starts):
            make_room(history, solver.system.cells)
        steps, start = solver.steps, solver.origin + solver.elapsed
        compiled("herbivory.solve.adaptive.driver").integrate(solver, stop, steps + self.stretch())

        steps, time = solver.steps - steps, solver.origin + solver.elapsed
        too_slow = steps * (solver.end - time) > limits.ADAPTIVE_STEPS * (time - start)
        self.hopeless_steps = self.hopeless_steps + steps if too_slow else 0
        if solver.status == BROKEN:
            self._check_range(time, solver.new_state)
        if solver.status == STALLED and self._end_extinctions(time):
            solver.status, solver.smoothness = RUNNING, STATE_JUMP
        if solver.status == STALLED:
            raise RunError(self._why_stalled(time))
        if solver.status == CHATTERING:
            raise RunError(
                f"a switch (heaviside, sign, floor or mod) flips ever faster near t = {time:.6g}, and the solution "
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
        if self.point.setup.grid:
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
                "If the cells are too coarse for it, raise space.cells. " if self.point.setup.grid else ""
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
