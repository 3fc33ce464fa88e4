"""Set up the adaptive solver for one point."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import WELL_MIXED
from herbivory.domain.jacobian import band
from herbivory.landmarks.tracker import Tracker
from herbivory.model.switches import STEP_FUNCTIONS
from herbivory.problem.points import Points
from herbivory.solve.adaptive.coordinates import Coordinates, choose_coordinates
from herbivory.solve.adaptive.prehistory import start_history
from herbivory.solve.adaptive.sparse import new_sparse
from herbivory.solve.adaptive.state import (
    DEGREE,
    EPSILON,
    SEARCH_SAMPLES,
    STAGES,
    Bdf,
    Choice,
    Control,
    DormandPrince,
    Jumps,
    Output,
    Solver,
    Switches,
    System,
)
from herbivory.solve.codegen.interface import Inputs
from herbivory.solve.codegen.kernel import Kernel, load_kernel
from herbivory.solve.codegen.variant import Equations, signatures, variant_of
from herbivory.solve.memory import can_be_implicit
from herbivory.solve.outcome import HUGE, densities
from herbivory.solve.sampling import Sampling

_OUTPUT_SCRATCH = 7  # rows: the points of a part of a step, and two more
_FIRST_STEP = 1e-6  # of the end
_LEAST_TOLERANCE = 100 * EPSILON  # of one step: below it, rounding takes over


@dataclass(frozen=True)
class Settings:
    """How one attempt at a point is run."""

    tolerance: float
    logarithms: bool = True
    tail_depth: float = 1e-30  # see Control
    immigrants: float = 1e-270  # that a lost element gets during the whole run


def _explicit_tolerance(tolerance: float) -> float:
    """Of one step, so that the errors of ten cycles add up to less than `tolerance`."""
    return max(0.005 * tolerance, _LEAST_TOLERANCE)


def _implicit_tolerance(tolerance: float) -> float:
    """The same for BDF, whose errors add up to the 5/6th power of each. Looser steps also lose slowly growing waves."""
    return max(0.01 * tolerance**1.2, _LEAST_TOLERANCE)


def assemble(
    point: Points, settings: Settings, sampling: Sampling, tracker: Tracker, due: dict[float, list[int]]
) -> tuple[Solver, Coordinates]:
    problem, model = point.problem, point.problem.model
    variant = variant_of(point, "adaptive", signatures(point)[0])
    kernel = load_kernel(model, variant)
    coordinates = choose_coordinates(
        point, [settings.logarithms and may for may in kernel.equations.per_capita]
    )
    initial = point.initial()
    size, end = initial.size, problem.time.end

    delays, tolerance = point.delays[0, list(variant.acting)], _implicit_tolerance(settings.tolerance)
    history = start_history(point, coordinates, variant.delayed(model), delays, tolerance)
    times, rows = sampling.schedule
    solver = Solver(
        jumps=_jumps(point, kernel, due, size),
        system=_system(point, kernel, coordinates, (len(delays), len(history.elements))),
        history=history,
        switches=_switches(kernel.equations, initial.shape),
        control=_control(point, settings, coordinates, initial),
        explicit=DormandPrince(
            tolerance=_explicit_tolerance(settings.tolerance), stages=np.zeros((STAGES, size))
        ),
        bdf=_bdf(point, kernel, tolerance),
        choice=Choice(
            implicit=problem.solver.method == "stiff",
            automatic=problem.solver.method == "auto" and can_be_implicit(problem),
        ),
        output=Output(
            times=times,
            rows=rows,
            recorded=np.empty((len(initial) + len(model.outputs), len(times), problem.cells)),
            tracker=tracker,
            highest=np.zeros(len(initial)),
            largest=np.zeros(len(model.outputs)),
            scratch=np.zeros((_OUTPUT_SCRATCH, len(model.outputs) * problem.cells)),
        ),
        end=end,
        longest_step=problem.solver.step or np.inf,
        wanted=_FIRST_STEP * end,
        state=coordinates.of(initial.ravel()),
        slope=np.zeros(size),
        new_state=np.zeros(size),
        new_slope=np.zeros(size),
        piece=np.zeros((DEGREE + 1, size)),
        scratch=np.zeros((4, size)),
    )
    return solver, coordinates


def _jumps(point: Points, kernel: Kernel, due: dict[float, list[int]], size: int) -> Jumps:
    compiled, end = list(point.problem.repeated_jumps), point.problem.time.end
    blocks = [
        compiled.index(numbers[0]) if time < end and len(numbers) == 1 and numbers[0] in compiled else -1
        for time, numbers in due.items()
    ]
    return Jumps(
        times=np.array([*due, end]),
        blocks=np.array([*blocks, -1], np.int64),
        address=kernel.functions.jumps.address if compiled else 0,
        results=np.zeros(len(compiled) * size),
    )


def _system(point: Points, kernel: Kernel, coordinates: Coordinates, pasts: tuple[int, int]) -> System:
    equations, cells = kernel.equations, point.problem.cells
    levels, arguments, slopes = np.zeros((3, len(equations.switches), cells))
    constants = kernel.constants(point, 1.0)
    return System(
        rates=kernel.functions.rates.address,
        switches=kernel.functions.switches.address if equations.switches else 0,
        lags=kernel.functions.lags.address if equations.lags else 0,
        outputs=kernel.functions.outputs.address if equations.outputs else 0,
        inputs=Inputs(
            constants=constants,
            pasts=np.zeros(pasts),
            lags=np.zeros(pasts[0]),
            levels=levels,
            arguments=arguments,
            argument_slopes=slopes,
            convolver=kernel.convolver(point),
        ),
        cells=cells,
        any_per_capita=any(equations.per_capita),
        per_capita=np.array(equations.per_capita, np.int64),
        logarithmic=coordinates.logarithmic.astype(np.int64),
        unit=coordinates.unit,
        immigration=np.zeros(len(coordinates.unit)),
        values=np.zeros(len(coordinates.unit)),
    )


def _switches(equations: Equations, state: tuple[int, ...]) -> Switches:
    switches, triggered = equations.switches, (len(equations.triggers), state[1])
    shape = len(switches), state[1]
    return Switches(
        function=np.array([STEP_FUNCTIONS.index(switch.function) for switch in switches], np.int64),
        smoothness=np.array([switch.effect for switch in switches], np.int64),
        timed=np.array([switch.timed for switch in switches], np.int64),
        any_timed=any(switch.timed for switch in switches),
        any_of_state=not all(switch.timed for switch in switches),
        sliding=np.zeros(shape, np.int64),
        grip=np.zeros(shape),
        share=np.zeros(shape),
        triggers=np.array(equations.triggers, np.int64),
        armed=np.zeros(triggered, np.int64),
        fired=np.zeros(triggered, np.int64),
        earlier_levels=np.zeros(shape),
        earlier_arguments=np.full(shape, np.nan),
        margins=np.zeros((SEARCH_SAMPLES + 2, *shape)),
        scratch=np.zeros((3, state[0] * state[1])),
    )


def _control(point: Points, settings: Settings, coordinates: Coordinates, initial: Array) -> Control:
    logarithmic, size = coordinates.logarithmic, initial.size
    return Control(
        weight=np.zeros(size),
        floor=np.ones(size),
        relative=np.where(logarithmic, EPSILON, 1.0),
        rounding=np.zeros(size),
        lowest=np.where(logarithmic, -np.inf, -HUGE),
        highest=coordinates.of(np.full(size, HUGE)),
        negligible=np.zeros(size),
        is_density=densities(point.problem.model).ravel().astype(np.int64),
        is_signed=np.zeros(len(initial), np.int64),
        size=np.zeros(len(initial)),
        emerged=np.repeat(initial.all(axis=1), initial.shape[1]).astype(np.int64),
        row=(point.problem.grid or WELL_MIXED).shape[-1],
        tail_depth=settings.tail_depth,
        immigration=settings.immigrants / point.problem.time.end,
    )


def _bdf(point: Points, kernel: Kernel, tolerance: float) -> Bdf:
    grid, variables, couplings = (
        point.problem.grid or WELL_MIXED,
        len(point.problem.model.variables),
        kernel.module.COUPLINGS,
    )
    if grid.is_plane:
        order, width = np.arange(variables * grid.cells), 0
    else:
        order, width = band(grid.axes[0], variables, couplings)
        if kernel.equations.switches:  # sliding can couple all variables of a cell
            width = max(width, variables - 1)
    size, differences = len(order), DEGREE + 3
    return Bdf(
        tolerance=tolerance,
        ages=np.zeros(differences),
        differences=np.zeros((differences, size)),
        scales=np.zeros(differences),
        correction=np.zeros(size),
        rate=np.zeros(size),
        order_in_band=order,
        matrix=np.zeros((size, 3 * width + 1)),
        pivots=np.zeros((size, 2), np.int64),
        sparse=new_sparse(grid, variables, couplings),
        basis=np.zeros((DEGREE + 1, DEGREE + 1)),
    )
