"""Build the `Solver` record for one run of one point.

This loads the model's compiled right-hand side, decides which variables are followed by their logarithms,
turns the user's tolerance into those of single steps, and allocates every array that the compiled code will
use. `state.py` explains the fields, and `run.py` uses the result.
"""

import functools
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import WELL_MIXED
from herbivory.domain.jacobian import band
from herbivory.landmarks.tracker import Tracker
from herbivory.model.formula import names
from herbivory.model.switches import EQUALITY, STEP_FUNCTIONS
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.adaptive.history_storage import create_history
from herbivory.solve.adaptive.sparse_lu import create_sparse_matrix
from herbivory.solve.adaptive.state import (
    DEGREE,
    EPSILON,
    LEFT_TO_PYTHON,
    NOT_SLIDING,
    OUTPUT_POSITIONS,
    STAGES,
    TIMED_SEARCH_INTERVALS,
    Bdf,
    Coordinates,
    DormandPrince,
    ErrorControl,
    History,
    MethodChoice,
    Output,
    Replay,
    Sliding,
    Solver,
    Stops,
    Switches,
    System,
)
from herbivory.solve.adaptive.window_start import create_windows
from herbivory.solve.codegen.interface import Inputs
from herbivory.solve.codegen.rhs import CompiledRhs, load_rhs
from herbivory.solve.codegen.variant import Equations, Variant, signatures, variant_of
from herbivory.solve.memory import can_be_implicit
from herbivory.solve.outcome import HUGE
from herbivory.solve.sampling import Sampling

# The first step that is tried, as a fraction of the run. The error control soon corrects it.
_FIRST_STEP = 1e-6

# The tolerance of one step is chosen so that the errors of ten cycles add up to less than the user's.
_EXPLICIT_TOLERANCE_FACTOR = 0.005
# At order 5, the error of a whole BDF run is proportional to the 5/6th power of the tolerance of one step.
# The exponent 6/5 undoes that. Looser steps would also damp waves that grow slowly.
_BDF_TOLERANCE_FACTOR = 0.01
_BDF_TOLERANCE_EXPONENT = 1.2
# Below this tolerance of one step, rounding takes over.
_MIN_STEP_TOLERANCE = 100 * EPSILON

# The unit of a logarithm is kept between these, so that value / unit can represent all values that matter.
_MIN_LOG_UNIT = 1e-100
_MAX_LOG_UNIT = 1e100
# The history is checked at this many times, for a value that has no logarithm.
_HISTORY_CHECKS = 257

# Gradients are compared along this many directions, so that no two surfaces look parallel by chance.
_PROBE_COUNT = 4


@dataclass(frozen=True)
class RunSettings:
    """What may differ between the runs of one point. `refinement.py` varies these to test a result.

    Attributes:
        tolerance: The relative error that is allowed in the results of the whole run.
        allows_logarithms: Whether densities may be followed by their logarithms.
        tail_depth: A component that starts at zero has only an absolute accuracy, until it exceeds this
            fraction of the largest value in the state.
        immigrants: How much a component would be given over the whole run, if it were always near underflow.
    """

    tolerance: float
    allows_logarithms: bool = True
    tail_depth: float = 1e-30
    immigrants: float = 1e-270


def assemble_solver(
    point: Points,
    settings: RunSettings,
    sampling: Sampling,
    tracker: Tracker,
    jump_schedule: dict[float, list[int]],
) -> tuple[Solver, Coordinates]:
    """Return the solver at t = 0, and the map between its components and the model's values.

    Args:
        point: The one point that is solved.
        settings: How it is run.
        sampling: The times at which the state is recorded.
        tracker: What finds the landmarks. It must be new, or have been reset by `collect`.
        jump_schedule: The indices of the jumps that are due at each time, in the order of time. The start and
            the end are among the times.
    """
    problem = point.problem
    # The right-hand side is specialised for this point. Only the delays that are not zero are `acting` in it.
    variant = variant_of(point, "adaptive", signatures(point)[0])
    rhs = load_rhs(problem.model, variant)
    initial = point.initial()
    size = initial.size
    coordinates = _choose_coordinates(point, settings, rhs.equations, initial)

    explicit_tolerance = max(_EXPLICIT_TOLERANCE_FACTOR * settings.tolerance, _MIN_STEP_TOLERANCE)
    bdf_tolerance = max(
        _BDF_TOLERANCE_FACTOR * settings.tolerance**_BDF_TOLERANCE_EXPONENT, _MIN_STEP_TOLERANCE
    )
    history = create_history(
        point,
        coordinates,
        delayed_variables=variant.delayed(problem.model),
        delays=point.delays[0, list(variant.acting)],
        tolerance=bdf_tolerance,
        twin_count=len(rhs.equations.twins),
    )
    choice = MethodChoice(
        uses_bdf=problem.solver.method == "stiff",
        is_automatic=problem.solver.method == "auto" and can_be_implicit(problem),
    )
    state = coordinates.to_state(initial.ravel())
    solver = Solver(
        stops=_create_stops(problem, rhs, jump_schedule, size),
        system=_create_system(point, rhs, coordinates, history),
        history=history,
        switches=_create_switches(rhs.equations, problem.cells),
        sliding=_create_sliding(problem, rhs.equations),
        replay=_create_replay(problem, variant, rhs.equations),
        windows=create_windows(point, history, state),
        control=_create_error_control(problem, settings, coordinates, initial),
        explicit=DormandPrince(tolerance=explicit_tolerance, stages=np.zeros((STAGES, size))),
        bdf=_create_bdf(problem, rhs, bdf_tolerance),
        choice=choice,
        output=_create_output(problem, sampling, tracker),
        end=problem.time.end,
        max_step=problem.solver.step or np.inf,
        proposed_step=_FIRST_STEP * problem.time.end,
        state=state,
        slope=np.zeros(size),
        new_state=np.zeros(size),
        new_slope=np.zeros(size),
        dense_output=np.zeros((DEGREE + 1, size)),
        previous_iterate=np.zeros(size),
        scratch_state=np.zeros(size),
        scratch_rates=np.zeros(size),
    )
    return solver, coordinates


def _choose_coordinates(
    point: Points, settings: RunSettings, equations: Equations, initial: Array
) -> Coordinates:
    """Take the logarithm of each variable whose rate is per capita, and which nothing else makes zero."""
    is_logarithm = []
    for variable, is_per_capita in zip(point.problem.model.variables, equations.per_capita, strict=True):
        is_logarithm.append(
            settings.allows_logarithms and is_per_capita and _is_kept_positive(point, variable)
        )
    return Coordinates(
        is_logarithm=np.repeat(is_logarithm, point.problem.cells),
        log_units=np.clip(initial.ravel(), _MIN_LOG_UNIT, _MAX_LOG_UNIT),
    )


def _is_kept_positive(point: Points, variable: str) -> bool:
    """Return whether the start, the history and the jumps leave a variable positive, as far as is known."""
    model = point.problem.model
    if variable in model.memories:
        return False
    longest_delay = np.nan_to_num(point.delays).max(initial=0)
    past_times = np.linspace(-longest_delay, 0, _HISTORY_CHECKS)
    for source in point.problem.state_formulas:
        if source.variable != variable or source.role == "end":
            continue
        used_names = names(source.formula)
        if source.is_jump and used_names & {"t", "noise", *model.variables}:
            # Such a jump is checked when it happens.
            continue
        if model.varying_delays and "t" in used_names:
            # It is not known how far back this formula will be read.
            return False

        lowest = point.field(variable, source.formula, past_times).min()
        is_positive = lowest >= 0 if source.role == "add" else lowest > 0
        if not is_positive:
            return False
    return True


def _create_stops(
    problem: Problem, rhs: CompiledRhs, jump_schedule: dict[float, list[int]], size: int
) -> Stops:
    compilable = list(problem.repeated_jumps)
    compiled_jumps = []
    for time, due in jump_schedule.items():
        # Python applies jumps that coincide, and those at the very end.
        if time < problem.time.end and len(due) == 1 and due[0] in compilable:
            compiled_jumps.append(compilable.index(due[0]))
        else:
            compiled_jumps.append(LEFT_TO_PYTHON)
    return Stops(
        times=np.array([*jump_schedule, problem.time.end]),
        compiled_jumps=np.array([*compiled_jumps, LEFT_TO_PYTHON], np.int64),
        jumps_address=rhs.functions.jumps.address if compilable else 0,
        jump_results=np.zeros(len(compilable) * size),
    )


def _create_system(point: Points, rhs: CompiledRhs, coordinates: Coordinates, history: History) -> System:
    equations = rhs.equations
    cells = point.problem.cells
    size = len(coordinates.log_units)
    per_switch_and_cell = (len(equations.switches), cells)
    inputs = Inputs(
        # The adaptive solver counts time in the model's own unit, and not in steps.
        constants=rhs.constants(point, 1.0),
        pasts=np.zeros((len(history.delays), len(history.stored_components))),
        lags=np.zeros(len(history.delays)),
        levels=np.zeros(per_switch_and_cell),
        arguments=np.zeros(per_switch_and_cell),
        argument_slopes=np.zeros(per_switch_and_cell),
        convolver=rhs.convolver(point),
    )
    return System(
        rates_address=rhs.functions.rates.address,
        event_functions_address=rhs.functions.switches.address if equations.switches else 0,
        delays_address=rhs.functions.lags.address if equations.lags else 0,
        outputs_address=rhs.functions.outputs.address if equations.outputs else 0,
        inputs=inputs,
        cells=cells,
        any_per_capita=any(equations.per_capita),
        is_per_capita=np.array(equations.per_capita, np.int64),
        is_logarithm=coordinates.is_logarithm.astype(np.int64),
        log_units=coordinates.log_units,
        immigration=np.zeros(size),
        value_buffer=np.zeros(size),
    )


def _create_switches(equations: Equations, cells: int) -> Switches:
    switches = equations.switches
    is_timed = [switch.timed for switch in switches]
    per_switch_and_cell = (len(switches), cells)
    per_trigger_and_cell = (len(equations.triggers), cells)
    # A search has one more sample than intervals, and there is one spare row.
    margin_rows = TIMED_SEARCH_INTERVALS + 2
    return Switches(
        step_functions=np.array([STEP_FUNCTIONS.index(switch.function) for switch in switches], np.int64),
        smoothness=np.array([switch.effect for switch in switches], np.int64),
        is_timed=np.array(is_timed, np.int64),
        any_timed=any(is_timed),
        any_state_dependent=not all(is_timed),
        any_equality=any(switch.function == EQUALITY for switch in switches),
        reads_past=np.array([bool(switch.delays) for switch in switches], np.int64),
        is_nested=np.array(equations.nested, np.int64),
        any_nested=any(equations.nested),
        is_replayed=np.zeros(len(switches), np.int64),
        slacks=np.zeros(per_switch_and_cell),
        levels_before=np.zeros(per_switch_and_cell),
        # NaN equals nothing, so the start counts as a jump of every event function and begins no sliding.
        event_values_before=np.full(per_switch_and_cell, np.nan),
        margins=np.zeros((margin_rows, *per_switch_and_cell)),
        trigger_switches=np.array(equations.triggers, np.int64),
        is_armed=np.zeros(per_trigger_and_cell, np.int64),
        has_fired=np.zeros(per_trigger_and_cell, np.int64),
    )


def _create_sliding(problem: Problem, equations: Equations) -> Sliding:
    size = len(problem.model.variables) * problem.cells
    per_switch_and_cell = (len(equations.switches), problem.cells)
    has_rate = tuple(rate != 0.0 for rate in problem.model.equations.values())
    lacks_twin = [switch.jumps_with_state and bool(switch.delays) for switch in equations.switches]
    for twin in equations.twins:
        lacks_twin[twin.delayed] = False
    return Sliding(
        leaders=np.full(per_switch_and_cell, NOT_SLIDING, np.int64),
        level_changes=np.zeros(per_switch_and_cell),
        weights=np.zeros(per_switch_and_cell),
        conditions=np.zeros(per_switch_and_cell),
        pushes=np.zeros(per_switch_and_cell),
        contacts=np.zeros(per_switch_and_cell, np.int64),
        probes=_choose_probes(has_rate),
        gradients=np.zeros((*per_switch_and_cell, _PROBE_COUNT)),
        roundings=np.zeros(per_switch_and_cell),
        state_direction=np.zeros(size),
        lower_rates=np.zeros(size),
        upper_rates=np.zeros(size),
        lower_slopes=np.zeros(per_switch_and_cell),
        saved_levels=np.zeros(per_switch_and_cell),
        saved_event_values=np.zeros(per_switch_and_cell),
        lacks_twin=np.array(lacks_twin, np.int64),
        summed_effects=_room_for_results(problem),
        summed_sizes=_room_for_results(problem),
    )


def _room_for_results(problem: Problem) -> Array:
    """Return an array that can hold the rates or the outputs in all cells."""
    return np.zeros(max(len(problem.model.variables), len(problem.model.outputs)) * problem.cells)


@functools.lru_cache(maxsize=64)
def _choose_probes(has_rate: tuple[bool, ...]) -> Array:
    """Return unrelated directions, indexed [direction, variable], which are the same in every run.

    A variable without a rate is like a parameter between the jumps, so no direction changes it.
    """
    directions = np.random.RandomState(0).standard_normal((_PROBE_COUNT, len(has_rate)))
    return directions * np.array(has_rate)


def _create_replay(problem: Problem, variant: Variant, equations: Equations) -> Replay:
    model = problem.model
    twins = equations.twins
    return Replay(
        switches=np.array([twin.delayed for twin in twins], np.int64),
        twins=np.array([twin.present for twin in twins], np.int64),
        delays=np.array([variant.acting.index(model.delays.index(twin.delay)) for twin in twins], np.int64),
        pieces_read=np.zeros(len(twins), np.int64),
        weights_before=np.zeros((len(twins), problem.cells)),
        # A polynomial has DEGREE + 1 nodes, and is tested at one more position.
        weight_samples=np.zeros((len(twins), problem.cells, DEGREE + 2)),
        lower_results=_room_for_results(problem),
        upper_results=_room_for_results(problem),
        saved_levels=np.zeros((len(equations.switches), problem.cells)),
    )


def _create_error_control(
    problem: Problem, settings: RunSettings, coordinates: Coordinates, initial: Array
) -> ErrorControl:
    """Return the error control for an initial state that is indexed [variable, cell]."""
    size = initial.size
    variable_count = len(initial)
    is_nowhere_zero = initial.all(axis=1)
    grid = problem.grid or WELL_MIXED
    return ErrorControl(
        weights=np.zeros(size),
        # Logarithms keep this floor. Those of the other components are set before the first step.
        floors=np.ones(size),
        relative_factors=np.where(coordinates.is_logarithm, EPSILON, 1.0),
        rate_rounding=np.zeros(size),
        lower_bounds=np.where(coordinates.is_logarithm, -np.inf, -HUGE),
        upper_bounds=coordinates.to_state(np.full(size, HUGE)),
        negligible_sizes=np.zeros(size),
        is_density=problem.model.is_density.astype(np.int64),
        is_signed=np.zeros(variable_count, np.int64),
        largest_sizes=np.zeros(variable_count),
        has_left_zero=np.repeat(is_nowhere_zero, problem.cells).astype(np.int64),
        row_length=grid.shape[-1],
        tail_depth=settings.tail_depth,
        immigration_rate=settings.immigrants / problem.time.end,
    )


def _create_bdf(problem: Problem, rhs: CompiledRhs, tolerance: float) -> Bdf:
    grid = problem.grid or WELL_MIXED
    variable_count = len(problem.model.variables)
    couplings = rhs.module.COUPLINGS
    if grid.is_plane:
        # The sparse matrix takes the place of the band, and keeps the components in their own order.
        band_order = np.arange(variable_count * grid.cells)
        half_width = 0
    else:
        band_order, half_width = band(grid.axes[0], variable_count, couplings)
        if rhs.equations.switches:
            # Sliding can couple all variables of a cell.
            half_width = max(half_width, variable_count - 1)

    size = len(band_order)
    # The polynomial has up to DEGREE + 1 differences, and two more judge the next higher order.
    difference_count = DEGREE + 3
    return Bdf(
        tolerance=tolerance,
        ages=np.zeros(difference_count),
        differences=np.zeros((difference_count, size)),
        basis_at_end=np.zeros(difference_count),
        basis_coefficients=np.zeros((DEGREE + 1, DEGREE + 1)),
        correction=np.zeros(size),
        rates=np.zeros(size),
        band_order=band_order,
        # Exchanges of rows add half_width diagonals to the 2 * half_width + 1 of the matrix.
        band_factors=np.zeros((size, 3 * half_width + 1)),
        pivots=np.zeros((size, 2), np.int64),
        row_scales=np.zeros(size),
        sparse=create_sparse_matrix(grid, variable_count, couplings),
    )


def _create_output(problem: Problem, sampling: Sampling, tracker: Tracker) -> Output:
    variable_count = len(problem.model.variables)
    output_count = len(problem.model.outputs)
    output_size = output_count * problem.cells
    times, rows = sampling.schedule
    return Output(
        sample_times=times,
        sample_rows=rows,
        recorded=np.empty((variable_count + output_count, len(times), problem.cells)),
        tracker=tracker,
        highest_values=np.zeros(variable_count),
        output_sizes=np.zeros(output_count),
        output_values=np.zeros((OUTPUT_POSITIONS, output_size)),
        output_slopes=np.zeros(output_size),
        lower_outputs=np.zeros(output_size),
        upper_outputs=np.zeros(output_size),
    )
