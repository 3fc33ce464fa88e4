"""Runs of some replicates of one parameter point."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.errors import RunError
from herbivory.model.expansion import is_constant
from herbivory.model.formula import Call, Node, names
from herbivory.model.switches import switch_points
from herbivory.problem.jumps import schedule
from herbivory.problem.points import Points
from herbivory.progress import meter
from herbivory.solve.codegen.convolver import step_cost
from herbivory.solve.codegen.kernel import Kernel, load_kernel
from herbivory.solve.codegen.variant import Variant, signatures, variant_of
from herbivory.solve.memory import history_problem
from herbivory.solve.noisy.state import DEEPEST, HIGHEST, LOWEST, Lanes
from herbivory.solve.sampling import Sampling, even_sampling

_STRETCH = 5_000_000  # values computed in one compiled call, during which Ctrl-C must wait
_ROUNDING = 1e-9  # of a step, or of the end
_SWITCH_WINDOWS = 16  # that are searched apart


@dataclass(frozen=True)
class Paths:
    recorded: Array  # [replicate, variable or output, sample, cell]
    extremes: Array  # [replicate, variable or output, kind]
    clipped: Array  # [replicate, variable]: whether it was kept from falling below zero

    @classmethod
    def joined(cls, parts: list["Paths"]) -> "Paths":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__annotations__))


@dataclass(frozen=True)
class Replicates:
    point: Points

    @cached_property
    def variant(self) -> Variant:
        return variant_of(self.point, "noisy", signatures(self.point)[0])

    @cached_property
    def kernel(self) -> Kernel:
        return load_kernel(self.point.problem.model, self.variant)

    @cached_property
    def jumps(self) -> dict[float, list[int]]:
        return schedule(self.point.problem, self.point.one(0))

    @cached_property
    def breaks(self) -> Array:
        """The times that are stepped to: jumps, rows of tables, switches of time, `discard` and `at`."""
        model, time = self.point.problem.model, self.point.problem.time
        known = [*model.file.parameters, "t"]
        timed = {
            part
            for formula in (*model.equations.values(), *model.noise.values())
            for part in _timed(formula, known)
        }
        windows = list(itertools.pairwise(np.linspace(0, time.end, _SWITCH_WINDOWS + 1)))
        found = [
            switch_points(formula, "t", self.point.one(0), *window) for formula in timed for window in windows
        ]
        fixed, others = (
            np.array(list(self.jumps)),
            np.unique(np.concatenate([[time.discard], time.at or [], *found])),
        )
        others = others[np.diff(others, prepend=-np.inf) > _ROUNDING * time.end]
        nearest = np.searchsorted(fixed, others - _ROUNDING * time.end)
        return np.union1d(fixed, others[fixed[nearest] > others + _ROUNDING * time.end])

    @cached_property
    def rests_at_zero(self) -> Array:
        """Per variable, whether it has no noise there and no drift below. Any fall below zero is then an overshoot."""
        lanes = self._lanes(self._points(np.zeros(1, int)), np.array([0.0, self.point.problem.time.end]))
        start, rests = lanes.state.copy(), []
        for row in range(len(start)):
            lanes.state[:] = start
            lanes.state[row] = lanes.ring[:, lanes.delayed == row] = 0
            lanes.is_euler = True
            compiled("herbivory.solve.noisy.steps").advance(lanes, 0, 1, False)
            is_quiet = not lanes.terms[lanes.term_variables == row].any() and row in lanes.term_variables
            rests.append(is_quiet and (lanes.scratch[0, row] >= 0).all() and (start[row] >= 0).all())
        return np.array(rests)

    def nodes(self, step: float) -> Array:
        counts = np.maximum(np.ceil(np.diff(self.breaks) / step - _ROUNDING), 1)
        if counts.sum() > limits.NOISY_STEPS:
            raise RunError(
                f"noise needs steps of {step:.2g} here, so the run would take over {limits.NOISY_STEPS:,}. Lower "
                "time.end, use fewer cells, or look for a rate that is far too large."
            )
        return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), self.breaks)

    def run(self, numbers: Array, nodes: Array, sampling: Sampling, merged: int = 1) -> Paths:
        problem = self.point.problem
        if problem.grid and len(numbers) > 1:
            return Paths.joined([self.run(each, nodes, sampling, merged) for each in numbers[:, None]])
        points = self._points(numbers)
        lanes = self._lanes(points, nodes, sampling)
        lanes.merged, lanes.replicates = merged, numbers.astype(np.int64)
        lanes.keys = np.zeros(len(lanes.kicks) * len(numbers), np.int64)
        lanes.absorbs[:] = self.rests_at_zero | np.isin(
            problem.model.variables, problem.model.file.nonnegative
        )

        due = dict(zip(np.searchsorted(nodes, list(self.jumps)).tolist(), self.jumps.values(), strict=True))
        stops = sorted(
            {*due, *range(0, len(nodes), _STRETCH // (lanes.state.size * step_cost(points)) + 1), len(nodes)}
        )
        meter().begin_pass(problem.time.end)
        for first, last in itertools.pairwise(stops):
            for index in due.get(first, ()):
                points.jump(index, lanes.state, nodes[first])
            compiled("herbivory.solve.noisy.steps").advance(lanes, first, last, first in due)
            meter().reach(nodes[last - 1])
        return _paths(lanes, len(numbers), sampling.count)

    def _points(self, numbers: Array) -> Points:
        points = self.point.take(np.zeros(len(numbers), int))
        return replace(points, values=points.values | {points.problem.replicate or "no replicate": numbers})

    def _lanes(self, points: Points, nodes: Array, sampling: Sampling | None = None) -> Lanes:
        problem, model, functions = points.problem, points.problem.model, self.kernel.functions
        state, delayed = points.initial(), self.variant.delayed(model)
        width, delays = state.shape[1], self.point.delays[0, list(self.variant.acting)]
        sources = sorted({source for _, source in model.noise})
        times, rows = (sampling or even_sampling(problem, 0)).schedule
        after = np.clip(np.searchsorted(nodes, times), 1, len(nodes) - 1)
        is_earlier = (times - nodes[after - 1] < nodes[after] - times) | np.isin(nodes[after], self.breaks)
        nearest = after - (is_earlier & (nodes[after] - times > _ROUNDING * np.diff(nodes)[after - 1]))

        reach, longest = delays.max(initial=0), np.diff(nodes).max()
        before = -longest * np.arange(np.ceil(reach / longest) + 1, -1, -1)
        within = (np.arange(len(nodes)) - np.searchsorted(nodes, nodes - reach)).max()
        room = len(before) + within + min(within, len(self.jumps)) + 4
        if shortage := history_problem(problem, room * len(delayed) * width):
            raise RunError(shortage)
        ring = np.zeros((room, len(delayed), width))
        for row, name in enumerate(delayed):
            ring[: len(before), row] = points.history(
                name, np.clip(before, -reach, -np.finfo(float).tiny)[:, None]
            )

        return Lanes(
            drift=functions.drift.address,
            noise=functions.noise.address,
            outputs=functions.outputs.address if model.outputs else 0,
            constants=self.kernel.constants(points, 1.0),
            convolver=self.kernel.convolver(self.point),
            is_euler=problem.solver.method == "euler",
            times=nodes,
            state=state,
            scratch=np.zeros((4, *state.shape)),
            absorbs=np.zeros(len(state), np.int64),
            clipped=np.zeros(state.shape),
            seed=problem.seed,
            replicates=np.zeros(1, np.int64),
            merged=1,
            keys=np.zeros(len(sources), np.int64),
            kicks=np.zeros((len(sources), width)),
            term_variables=np.array([model.variables.index(name) for name, _ in model.noise], np.int64),
            term_sources=np.array([sources.index(source) for _, source in model.noise], np.int64),
            terms=np.zeros((len(model.noise), width)),
            delays=delays,
            delayed=np.array([model.variables.index(name) for name in delayed], np.int64),
            ring=ring,
            ring_times=np.append(before, np.zeros(room - len(before))),
            stored=len(before),
            cursors=np.zeros(len(delays), np.int64),
            pasts=np.zeros((len(delays), len(delayed), width)),
            begin=problem.time.discard,
            sample_times=times,
            sample_nodes=nearest,
            sample_rows=rows,
            recorded=np.empty((len(times), len(state) + len(model.outputs), width)),
            extremes=np.multiply.outer([np.inf, -np.inf, np.inf], np.ones(state.shape)),
        )


def _timed(node: Node, known: list[str]) -> Iterator[Node]:
    """The largest parts that depend on time alone."""
    if isinstance(node, Call) and "t" in names(node):
        if is_constant(node, known):
            yield node
        else:
            yield from (part for arg in node.args for part in _timed(arg, known))


def _paths(lanes: Lanes, replicates: int, samples: int) -> Paths:
    """The extremes of an output are those of its samples."""
    recorded = lanes.recorded.reshape(*lanes.recorded.shape[:2], replicates, -1).transpose(2, 1, 0, 3)
    low, high = (each(recorded[:, :, :samples], axis=(2, 3)) for each in (np.min, np.max))
    extremes = np.stack([low, high, low], axis=-1)
    own = lanes.extremes.reshape(3, len(lanes.state), replicates, -1)
    for kind, further in ((LOWEST, np.minimum), (HIGHEST, np.maximum), (DEEPEST, np.minimum)):
        extremes[:, : len(lanes.state), kind] = further(
            extremes[:, : len(lanes.state), kind], further.reduce(own[kind], axis=-1).T
        )
    floors = np.where(lanes.absorbs, 0, -np.inf)
    extremes[:, : len(floors), DEEPEST] = np.maximum(
        extremes[:, : len(floors), DEEPEST], np.minimum(floors, extremes[:, : len(floors), LOWEST])
    )
    return Paths(
        recorded, extremes, lanes.clipped.reshape(len(lanes.state), replicates, -1).max(axis=-1).T > 0
    )
