"""Stiff problems: scipy's LSODA on the compiled rates, by the method of steps where there is a delay."""

import bisect
import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import LSODA

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.experiment.points import Points
from herbivory.solve.kernel import constants, load_kernel, signatures, variant_of
from herbivory.solve.mesh import echoes
from herbivory.solve.outcome import Solved, breakdown, densities, negligible
from herbivory.solve.sampling import Sampling, sample_counts

# LSODA controls the error of one step, and over a run these add up. Looser steps lose slowly growing waves.
_LOCAL_SHARE = 1e-2
_DEPTHS = (1e-100, 1e-140)  # below these, LSODA's weights would overflow when squared


def solve_stiff(point: Points) -> Solved:
    """Solve one point, or raise RunError.

    A variable that sinks below its absolute tolerance becomes noise. If it rises again, the run is repeated
    with a deeper tolerance, and only counts if that changes nothing.
    """
    sampling = Sampling(point.setup.file.time, int(sample_counts(point.setup, np.array([np.nan]))[0]))
    start = np.abs(point.initial())
    floor = negligible(point, start)
    if point.setup.file.space is None:
        floor = np.where(densities(point), _DEPTHS[0], floor)
    recorded, resurfaced = _Run(point, sampling, floor).finish()
    for depth in [depth for depth in _DEPTHS if depth < floor.max()] if resurfaced else ():
        shallow, (recorded, resurfaced) = recorded, _Run(point, sampling, 0 * floor + depth).finish()
        if np.allclose(
            shallow, recorded, rtol=0, atol=1e-4 * np.abs(recorded).max(axis=(1, 2), keepdims=True)
        ):
            resurfaced = None
        if not resurfaced:
            break
    if resurfaced:
        raise resurfaced
    unknown = np.array([np.nan])
    missed = sampling.error(recorded[None], start.max(axis=1)[None])
    return Solved(np.array([0]), sampling, recorded[None], "stiff", unknown, unknown, missed)


def _lost(variable: str, time: float) -> RunError:
    return RunError(
        f"{variable} falls below {_DEPTHS[0]:g} and grows back near t = {time:.6g}, so rounding would decide the "
        "result. End the run earlier, or write the model for the logarithm of this variable."
    )


@dataclass
class _History:
    """LSODA's own interpolants of the steps that a delay can still reach."""

    longest: float
    ends: list[float] = field(default_factory=list)
    pieces: list[tuple[float, Callable[[float], Array]]] = field(default_factory=list)

    def add(self, origin: float, end: float, piece: Callable[[float], Array]) -> None:
        self.ends.append(end)
        self.pieces.append((origin, piece))
        if len(self.ends) % 256 == 0:
            stale = max(bisect.bisect(self.ends, end - self.longest) - 2, 0)
            del self.ends[:stale], self.pieces[:stale]

    def at(self, time: float, within: float) -> Array:
        """The state at `time`, from the step that contains `within`."""
        origin, piece = self.pieces[min(bisect.bisect(self.ends, within), len(self.ends) - 1)]
        return piece(time - origin)


class _Run:
    def __init__(self, point: Points, sampling: Sampling, floor: Array) -> None:
        setup = point.setup
        self.point, self.variables = point, setup.model.variables
        variant = variant_of(point, "stiff", signatures(point)[0])
        self.kernel = load_kernel(setup.model, variant)
        self.table = constants(self.kernel, point, 1.0)
        self.delays = [float(point.delays[0, index]) for index in variant.acting]
        self.delayed = np.array(
            [self.variables.index(name) for name in variant.delayed(setup.model)], np.int64
        )
        self.history = _History(max(self.delays, default=0.0))

        # Variables are interleaved, and a ring of cells is folded flat, to keep the Jacobian in a narrow band.
        size, cells = len(self.variables), np.arange(setup.cells)
        ring = variant.boundary == "periodic"
        place = np.minimum(2 * cells, 2 * (setup.cells - cells) - 1) if ring else cells
        self.index = place * size + np.arange(size)[:, None]
        reaches = [
            2 * abs(far) * size + abs(rows) if ring else abs(far * size + rows)
            for far, rows in self.kernel.COUPLINGS
        ]
        band = min(max(reaches, default=0), self.index.size - 1)
        self.floor = self.flat(floor)
        self.lowest = self.flat(
            np.where(densities(point), -np.maximum(1e-3 * floor, np.minimum(1e3 * floor, 1e-97)), -1e150)
        )
        relative = max(_LOCAL_SHARE * setup.file.solver.tolerance, 3e-14)
        self.options = {"rtol": relative, "atol": relative * self.floor} | (
            {"lband": band, "uband": band} if variant.boundary else {}
        )
        self.longest_step = min([*self.delays, setup.file.solver.step or np.inf])
        if setup.model.uses("t"):  # or a long quiet step could pass over a season
            self.longest_step = min(self.longest_step, setup.file.time.end / 2000)

        self.work, self.pasts = (
            np.zeros((2 + len(self.delays), size, setup.cells)),
            np.zeros((len(self.delays), self.index.size)),
        )
        self.times, self.rows = sampling.schedule
        self.recorded = np.empty((size, len(self.times), setup.cells))
        self.sampled = self.steps = 0
        self.stride = 4 if variant.boundary else 1  # steps between inspections
        self.sunk, self.seen = np.zeros(size, int), np.zeros(size, bool)
        self.resurfaced: RunError | None = None

    def flat(self, state: Array) -> Array:
        vector = np.empty(self.index.size)
        vector[self.index] = state
        return vector

    def finish(self) -> tuple[Array, RunError | None]:
        """The samples, indexed [variable, row, cell], and a complaint if a variable sank and rose again."""
        jumps, end = self.point.setup.file.jumps, self.point.setup.file.time.end
        if end / self.longest_step > limits.STIFF_STEPS:
            raise RunError(
                f"the stiff solver cannot step further than the shortest delay or solver.step ({self.longest_step:g}). "
                "Set so short a delay to 0, or use `method: rk4`."
            )
        origins = sorted({0.0, end, *(jump.at for jump in jumps if jump.at < end)})
        stops = list(origins)
        for echo in echoes(origins, self.delays, 2):
            if echo < end and min(abs(echo - stop) for stop in stops) > 1e-9 * end:
                stops.append(echo)
        state = self.point.initial()
        for start, stop in itertools.pairwise([*sorted(stops), None]):
            assert start is not None
            for number, jump in enumerate(jumps):
                if jump.at == start:
                    self.point.jump(number, state)
            self.inspect(start, self.flat(state))
            if stop is not None:
                state = self.integrate(start, stop, self.flat(state))[self.index]
        self.recorded[:, self.rows[self.sampled :]] = state[:, None]
        return self.recorded, self.resurfaced

    def integrate(self, start: float, stop: float, state: Array) -> Array:
        """Between two discontinuities. The clock restarts, so that tiny first steps are not lost to rounding."""
        margin = 1e-10 * stop
        self.record(start + margin, lambda _: state[:, None])

        def rates(elapsed: float, state: Array) -> Array:
            for row, delay in enumerate(self.delays):
                # Look just inside the interval, to land on the right side of a jump.
                within = min(max(start + elapsed, start + margin), stop - margin) - delay
                self.pasts[row] = self.past(start + elapsed - delay, within)
            out = np.empty_like(state)
            self.kernel.banded_rates(
                start + elapsed, state, self.pasts, self.work, self.table, self.index, self.delayed, out
            )
            return out

        first = 1e-12 * min(stop - start, self.longest_step)
        solver = LSODA(
            rates, 0.0, state, stop - start, first_step=first, max_step=self.longest_step, **self.options
        )
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", "lsoda")  # the status below says the same
            while solver.status == "running":
                before = solver.t
                solver.step()
                self.steps += 1
                now = stop if solver.status == "finished" else start + solver.t
                stuck = solver.status == "failed" or solver.t == before or self.steps > limits.STIFF_STEPS
                if stuck or self.steps % self.stride == 0:
                    self.inspect(now, solver.y)
                if stuck:
                    raise self.stalled(now, solver.y, rates(solver.t, solver.y))
                if self.delays:
                    self.history.add(start, now, solver.dense_output())
                self.record(min(now, stop - margin), lambda times: solver.dense_output()(times - start))
        return np.asarray(solver.y)

    def record(self, before: float, curve: Callable[[Array], Array]) -> None:
        """Take the samples that are due from a curve that gives [element, time]."""
        if self.sampled < len(self.times) and self.times[self.sampled] < before:
            due = slice(self.sampled, int(np.searchsorted(self.times, before)))
            self.recorded[:, self.rows[due]] = curve(self.times[due])[self.index].transpose(0, 2, 1)
            self.sampled = due.stop

    def past(self, time: float, within: float) -> Array:
        if within > 0 and self.history.ends:
            return self.history.at(time, within)
        return self.flat(
            np.array([self.point.history(name, np.array(min(time, 0.0))) for name in self.variables])
        )

    def inspect(self, time: float, state: Array) -> None:
        if not ((state >= self.lowest).all() and state.max() <= 1e150):
            bad = ~((state >= self.lowest) & (state <= 1e150))
            variable, cell = np.argwhere(bad[self.index])[0]
            if (
                self.sunk[variable] > 2
                and -1e6 * self.floor[self.index[variable, cell]] < state[self.index[variable, cell]] < 0
            ):
                raise _lost(self.variables[variable], time)
            raise RunError(breakdown(self.variables[variable], state[self.index[variable, cell]], time))
        if len(state) == len(self.variables):
            size = np.abs(state)
            self.seen |= size > self.floor
            self.sunk += self.seen & (size < 1e-2 * self.floor)
            if (back := (self.sunk > 2) & (size > 1e3 * self.floor)).any():
                self.resurfaced = self.resurfaced or _lost(self.variables[back.argmax()], time)

    def stalled(self, time: float, state: Array, rate: Array) -> RunError:
        fastest = np.nan_to_num(np.abs(rate) / (np.abs(state) + self.floor), nan=np.inf)[self.index]
        variable, cell = np.unravel_index(fastest.argmax(), fastest.shape)
        return RunError(
            f"{self.variables[variable]} changes too fast to follow at t = {time:.6g}, where it is "
            f"{state[self.index[variable, cell]]:.3g}: the solution probably blows up or becomes undefined. "
            "Check the equations, the parameters and the initial state."
        )
