"""Stiff problems: implicit steps from one discontinuity to the next, none longer than the shortest delay."""

import itertools

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.experiment.points import Points
from herbivory.files.codecache import compiled
from herbivory.solve.batches import HUGE
from herbivory.solve.history import early_history, with_room
from herbivory.solve.implicit import BROKE, RUNNING, STALLED, Output, Problem, Progress, Work
from herbivory.solve.kernel import constants, load_kernel, signatures, variant_of
from herbivory.solve.mesh import echoes
from herbivory.solve.outcome import Solved, breakdown, densities, negligible
from herbivory.solve.sampling import Sampling, sample_counts

_DEPTHS = (1e-100, 1e-140)  # to which a density is followed: at first, and to check that
_STRETCH = 10_000_000  # values computed in one compiled call, during which Ctrl-C must wait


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


def _step_tolerance(tolerance: float) -> float:
    """The errors of the steps add up, and at fifth order their sum goes as the 5/6th power of each.

    Looser steps also lose slowly growing waves.
    """
    return max(0.015 * tolerance**1.2, min(0.03 * tolerance, 3e-13))  # below that, rounding takes over


def _lost(variable: str, time: float) -> RunError:
    return RunError(
        f"{variable} falls below {_DEPTHS[0]:g} and grows back near t = {time:.6g}, so rounding would decide the "
        "result. End the run earlier, or write the model for the logarithm of this variable."
    )


class _Run:
    def __init__(self, point: Points, sampling: Sampling, floor: Array) -> None:
        setup = point.setup
        self.point, self.variables, self.shape = point, setup.model.variables, floor.shape
        variant = variant_of(point, "stiff", signatures(point)[0])
        kernel = load_kernel(setup.model, variant)
        delays, delayed = point.delays[0, list(variant.acting)], variant.delayed(setup.model)
        elements = np.arange(floor.size).reshape(floor.shape)
        banded, band = _banded(elements, kernel.COUPLINGS, variant.boundary == "periodic")
        longest_step = min([*delays, setup.file.solver.step or np.inf])
        if setup.model.uses("t"):  # or a long quiet step could pass over a season
            longest_step = min(longest_step, setup.file.time.end / 2000)
        tolerance, start = _step_tolerance(setup.file.solver.tolerance), np.abs(point.initial())
        lowest = np.where(densities(point), -np.maximum(1e-3 * floor, np.minimum(1e3 * floor, 1e-97)), -HUGE)
        self.problem = problem = Problem(
            rates=kernel.flat_rates.address,
            constants=constants(kernel, point, 1.0),
            delays=delays,
            delayed=elements[[self.variables.index(name) for name in delayed]].ravel(),
            banded=banded,
            tolerance=tolerance,
            floor=floor.ravel(),
            slack=1e-10 * np.where(start > 0, start, 1).ravel(),
            lowest=lowest.ravel(),
            longest_step=float(longest_step),
        )
        self.work = Work.empty(problem, band)
        self.state = self.work.terms[0].reshape(floor.shape)
        self.reach = delays.max(initial=0)
        self.history = early_history(point, delayed, self.reach, tolerance, problem.floor[problem.delayed])
        times, rows = sampling.schedule
        recorded, size = np.empty((len(floor), len(times), setup.cells)), len(floor)
        self.output = Output(times, rows, recorded, np.full(size, -1), np.full(size, np.inf))
        self.progress = Progress(RUNNING, 0.0, 0.0, 1, 0, 0, len(self.history.ends))

    def finish(self) -> tuple[Array, RunError | None]:
        """The samples, indexed [variable, row, cell], and a complaint if a variable sank and rose again."""
        jumps, end = self.point.setup.file.jumps, self.point.setup.file.time.end
        if end / self.problem.longest_step > limits.STIFF_STEPS:
            raise RunError(
                "the stiff solver cannot step further than the shortest delay or solver.step "
                f"({self.problem.longest_step:g}). Set so short a delay to 0, or use `method: rk4`."
            )
        origins = sorted({0.0, end, *(jump.at for jump in jumps if jump.at < end)})
        stops = list(origins)
        for echo in echoes(origins, self.problem.delays.tolist(), 2):
            if echo < end and min(abs(echo - stop) for stop in stops) > 1e-9 * end:
                stops.append(echo)
        self.state[:] = self.point.initial()
        for start, stop in itertools.pairwise([*sorted(stops), np.inf]):
            for number, jump in enumerate(jumps):
                if jump.at == start:
                    self.point.jump(number, self.state)
            self.inspect(start, self.state)
            due = int(np.searchsorted(self.output.times, start + 1e-10 * stop))
            self.output.recorded[:, self.output.rows[self.progress.sampled : due]] = self.state[:, None]
            self.progress = self.progress._replace(status=RUNNING, elapsed=0.0, step=0.0, sampled=due)
            while stop < np.inf and self.progress.status == RUNNING:
                self.advance(start, stop)
        back = self.output.resurfaced
        complaint = _lost(self.variables[back.argmin()], back.min()) if back.min() < np.inf else None
        return self.output.recorded, complaint

    def advance(self, start: float, stop: float) -> None:
        progress = self.progress
        if progress.curves == len(self.history.ends):
            self.history, curves = with_room(
                self.history, progress.curves, start + progress.elapsed - self.reach
            )
            progress = progress._replace(curves=curves)
        most = progress.steps + _STRETCH // (self.state.size + 20) + 100
        parts = self.problem, self.work, self.history, self.output
        integrate = compiled("herbivory.solve.bdf").integrate
        self.progress = progress = Progress(*integrate(*parts, progress, start, stop, most))
        if progress.status == BROKE:
            self.inspect(start + progress.elapsed, self.work.trial.reshape(self.shape))
        if progress.status == STALLED or progress.steps > limits.STIFF_STEPS:
            raise self.stalled(start + progress.elapsed)

    def inspect(self, time: float, state: Array) -> None:
        bad = ~((state >= self.problem.lowest.reshape(self.shape)) & (state <= HUGE))
        if not bad.any():
            return
        variable, cell = np.argwhere(bad)[0]
        value, floor = state[variable, cell], self.problem.floor.reshape(self.shape)[variable, cell]
        if self.output.sunk[variable] > 2 and -1e6 * floor < value < 0:
            raise _lost(self.variables[variable], time)
        raise RunError(breakdown(self.variables[variable], value, time))

    def stalled(self, time: float) -> RunError:
        state, rate = self.state.ravel(), self.work.rate
        if np.isnan(rate).any():
            return RunError(breakdown(self.variables[np.isnan(rate).argmax() // self.shape[1]], np.nan, time))
        with np.errstate(all="ignore"):
            fastest = np.nan_to_num(np.abs(rate) / (np.abs(state) + self.problem.floor), nan=np.inf).argmax()
        return RunError(
            f"{self.variables[fastest // self.shape[1]]} changes too fast to follow at t = {time:.6g}, where it is "
            f"{state[fastest]:.3g}: the solution probably blows up or becomes undefined. "
            "Check the equations, the parameters and the initial state."
        )


def _banded(elements: Array, couplings: list[tuple[int, int]], ring: bool) -> tuple[Array, int]:
    """The elements with their variables interleaved and a ring of cells folded flat, and the band that leaves."""
    size, cells = len(elements), np.arange(elements.shape[1])
    place = np.minimum(2 * cells, 2 * (len(cells) - cells) - 1) if ring else cells
    reaches = [2 * abs(far) * size + abs(rows) if ring else abs(far * size + rows) for far, rows in couplings]
    return elements[:, np.argsort(place)].T.ravel(), min(max(reaches, default=0), elements.size - 1)
