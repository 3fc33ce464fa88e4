"""The state of the adaptive solver: the records that Python sets up and the compiled code advances.

`Solver`, at the end of this module, is the record that nearly every function receives. It holds the time, the
state and the step that is being tried, and one smaller record for each concern. All are `Struct`s, whose
memory Python and compiled code share. `assembly.py` fills them in. The package's docstring defines the terms.

A `Struct` has no arrays of booleans, so arrays of flags hold the integers 0 and 1.
"""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array, Floats1, Floats2, Floats3, Floats4, Ints1, Ints2
from herbivory.compiling.struct import Struct
from herbivory.landmarks.tracker import Tracker
from herbivory.solve.codegen.interface import Inputs

# The relative spacing of floating-point numbers.
EPSILON = 2.0**-52
# The degree of the dense output. It is also the highest order of BDF that is stable enough.
DEGREE = 5
# The stages of the explicit method. The last stage of one step is the first of the next.
STAGES = 7
# The intervals into which a search for a timed switch divides its range. No other search takes more.
TIMED_SEARCH_INTERVALS = 16
# The evenly spaced positions at which the model's outputs are evaluated in one part of a step.
OUTPUT_POSITIONS = 5
# A sample that lies within this fraction of the time of a stop counts as coming after its jump.
STOP_MARGIN = 1e-10

# The values of `Solver.status`. All but the first make the compiled loop return to Python.
RUNNING = 0
REACHED_STOP = 1  # The run is at its end, or at a jump that Python must apply.
OUT_OF_RANGE = 2  # A component is NaN, vast, or negative where it must not be.
STEP_TOO_SMALL = 3  # The step has shrunk to the rounding of the time.
CHATTERING = 4  # Switches change so often that the run would never end.
JUMP_TRIGGERED = 5  # The condition of a jump with `when` has turned true.
NEEDS_OLDER_HISTORY = 6  # A delay that varies reaches back beyond the first piece.
NEGATIVE_DELAY = 7  # A delay that varies would look into the future.

# The values of a smoothness, which is the order of the lowest derivative of the solution that jumps.
STATE_JUMP = 0
RATE_JUMP = 1
KINK = 2  # The rates are continuous but have a corner, as under max, min or abs.
SMOOTH = 9  # Nothing jumps that either method could notice.

# The values of `Switches.step_functions`, in the order of `STEP_FUNCTIONS` in the model's switches.
HEAVISIDE, SIGN, FLOOR, EQUALITY = range(4)
# The value of `Sliding.leaders` where the solution does not slide along a switch.
NOT_SLIDING = -1
# The rows of a record in `History.records`. The first DEGREE + 1 hold the coefficients of the weight. The
# others hold the twin's level, and its entries in `Sliding.level_changes` and `Sliding.leaders`.
LEVEL_ROW, LEVEL_CHANGE_ROW, LEADER_ROW = range(DEGREE + 1, DEGREE + 4)
RECORD_ROWS = LEADER_ROW + 1

# The values of `SparseMatrix.task`.
BUILD_PATTERN, FACTORISE, SOLVE = range(3)

# The value of `Stops.compiled_jumps` where there is no jump that compiled code can apply.
LEFT_TO_PYTHON = -1
# The value of a field that holds the index of a variable, as long as there is no such variable.
NO_VARIABLE = -1

# Rounding can make a kink appear and vanish from step to step, so the effort of stepping to kinks is
# rationed. Each step earns one unit of credit, up to a limit, and each kink costs some.
KINK_COST = 20
MAX_KINK_CREDIT = 100

# A component that is no logarithm keeps its relative accuracy down to this size.
SMALLEST_ERROR_FLOOR = 1e-280
# Below this size such a component is reported as zero, and a tiny immigration keeps it from underflowing.
NEAR_UNDERFLOW = 1e-250


@dataclass(frozen=True)
class Coordinates:
    """The map between values and components, for Python. `System` holds the same arrays for compiled code.

    A well-mixed density that cannot change its sign is followed as log(value / unit), which no trough can
    make underflow. Any other component is the value itself.

    Attributes:
        is_logarithm: For each component, whether it is a logarithm.
        log_units: For each component, the unit of its logarithm. It is the initial value, so that the start
            is represented exactly.
    """

    is_logarithm: Array
    log_units: Array

    def to_state(self, values: Array, components: Array | slice = slice(None)) -> Array:
        """Convert values, whose last axis runs over the given components, to the solver's form."""
        with np.errstate(all="ignore"):
            logarithms = np.log(values / self.log_units[components])
        return np.where(self.is_logarithm[components], logarithms, values)

    def to_values(self, state: Array) -> Array:
        """Convert a whole state to plain values."""
        with np.errstate(all="ignore"):
            exponentials = self.log_units * np.exp(state)
        return np.where(self.is_logarithm, exponentials, state)


class System(Struct):
    """The model's compiled right-hand side, and how its rates apply to the components.

    Attributes:
        rates_address: The address of the compiled function for the rates.
        event_functions_address: That of the function for the switches' arguments, or 0 if there are none.
        delays_address: That of the function for the delays that vary, or 0 if there are none.
        outputs_address: That of the function for the model's outputs, or 0 if there are none.
        inputs: What those functions read and write besides the state: constants, delayed values (`pasts`),
            delays (`lags`), the switches' levels, and their event functions (`arguments`).
        cells: The number of cells, which is 1 in a well-mixed run.
        any_per_capita: Whether any rate is per capita. Only well-mixed runs have such rates.
        is_per_capita: For each component, whether its compiled rate is divided by its value. It is read only
            if `any_per_capita` is true, and in space has just one entry for each variable.
        is_logarithm: For each component, whether it is log(value / unit). Its rate is then per capita.
        log_units: For each component, that unit.
        immigration: For each component, the tiny rate that keeps it from underflowing, or 0.
        any_immigration: Whether any component has had such a rate.
        value_buffer: Room for the values of one state.
    """

    rates_address: int
    event_functions_address: int
    delays_address: int
    outputs_address: int
    inputs: Inputs
    cells: int
    any_per_capita: bool
    is_per_capita: Ints1
    is_logarithm: Ints1
    log_units: Floats1
    immigration: Floats1
    any_immigration: bool = False
    value_buffer: Floats1


class History(Struct):
    """The past solution, as polynomial pieces in (t - start) / width. Each holds until the next starts.

    Attributes:
        delays: The length of each delay. For one that varies, it is the length at the start of the step.
        shortest_delay: The least of these, or inf if there is no delay.
        stored_components: The components that are kept, which are those of the delayed variables.
        smoothness_limit: Breaking points with a smoothness below this are propagated through the delays.
            Smoother ones are left to the error control.
        piece_count: The number of finished pieces. The piece with this index is the step that is being tried.
        starts: The time at which each piece starts.
        widths: The length of the step that each piece describes. It may have been kept only in part.
        smoothness: The smoothness of the solution at the start of each piece.
        pieces: The coefficients, indexed [piece, power, stored component].
        records: How the twin of each delayed switch stood during each piece, indexed [piece, delayed switch,
            row, cell]. It is NaN before t = 0.
        cursors: For each delay, the piece that it last read. The next search starts there.
        step_overlaps: Whether the step is longer than a delay, and so reads its own dense output.
        longest_overlapping_step: The longest such step for which the iteration is trusted to converge.
        is_varying: For each delay, whether it depends on the time or the state.
        any_varying: Whether any does. The remaining fields serve only such delays.
        delayed_times: For each delay, the time t - delay at which it last read.
        interval_starts: For each delay, the breaking point before the time at which it reads, or -inf.
        interval_ends: For each delay, the breaking point after that time, or inf.
        found_overlap: Whether a delay has reached into a step that was not planned to overlap.
        longest_delay: The longest delay so far.
        earliest_time: The earliest time that can be read. It is -inf if the history before t = 0 is constant,
            and positive once old pieces have been dropped.
        failure_time: The time that could not be read, or the time at which a delay was negative.
    """

    delays: Floats1
    shortest_delay: float
    stored_components: Ints1
    smoothness_limit: int
    piece_count: int
    starts: Floats1
    widths: Floats1
    smoothness: Ints1
    pieces: Floats3
    records: Floats4
    cursors: Ints1
    step_overlaps: bool = False
    longest_overlapping_step: float = float("inf")

    is_varying: Ints1
    any_varying: bool
    delayed_times: Floats1
    interval_starts: Floats1
    interval_ends: Floats1
    found_overlap: bool = False
    longest_delay: float = 0.0
    earliest_time: float
    failure_time: float = 0.0


class Switches(Struct):
    """What is known of the switches. Their levels and event functions are in `System.inputs`.

    Arrays are indexed [switch] or [switch, cell], unless their entry says otherwise.

    Attributes:
        step_functions: HEAVISIDE, SIGN, FLOOR or EQUALITY.
        smoothness: The smoothness of the solution where the switch changes.
        is_timed: Whether the switch is independent of the state, so that its changes can be found ahead.
        any_timed: Whether any switch is timed.
        any_state_dependent: Whether any is not.
        any_equality: Whether any is an EQUALITY.
        reads_past: Whether its event function has a delay.
        is_nested: Whether its event function holds the level of another switch of the state.
        any_nested: Whether any does.
        is_replayed: Whether it takes its level from the history at present, and not from its event function.
        next_timed_change: The time at which a timed switch next changes.
        kink_credit: What is left of the ration for stepping to kinks; see KINK_COST.
        cut_steps: How many steps have been cut short by an event.
        chatter_checked_at: The time at which the pace of those steps was last checked.
        slacks: How far the event function must be beyond its threshold for the level to change. It is 0
            unless `surfaces.py` has given the switch a level with which rounding disagrees.
        any_slack: Whether any switch may have such a slack.
        levels_before: The levels just before the last breaking point.
        event_values_before: The event functions just before it.
        margins: How far each switch is from changing, indexed [sample of a search, switch, cell]. The last
            row serves positions that are not among the samples.
        trigger_switches: For each jump with `when`, the switch whose level tells whether its condition holds.
        is_armed: Whether that condition was false when last checked, indexed [jump with `when`, cell].
        has_fired: Whether it has turned true and Python has yet to apply the jump, with the same axes.
    """

    step_functions: Ints1
    smoothness: Ints1
    is_timed: Ints1
    any_timed: bool
    any_state_dependent: bool
    any_equality: bool
    reads_past: Ints1
    is_nested: Ints1
    any_nested: bool
    is_replayed: Ints1

    next_timed_change: float = -1.0
    kink_credit: int = MAX_KINK_CREDIT
    cut_steps: int = 0
    chatter_checked_at: float = 0.0

    slacks: Floats2
    any_slack: bool = False
    levels_before: Floats2
    event_values_before: Floats2
    margins: Floats3

    trigger_switches: Ints1
    is_armed: Ints2
    has_fired: Ints2


class Sliding(Struct):
    """Along which surfaces the solution slides, and with what weights; see `surfaces.py`.

    Arrays are indexed [switch, cell], unless their entry says otherwise.

    Attributes:
        leaders: The leader of the surface along which the switch slides, or NOT_SLIDING. A sliding switch is
            held at the level that it has on the lower side of its leader.
        any_sliding: Whether the solution slides anywhere at present. Replayed switches do not count.
        level_changes: For a sliding switch, its level on the leader's upper side minus that on the lower.
        weights: For a leader, the weight of its upper side in the rates.
        conditions: A number that is positive as long as the switch slides. For a leader, both sides must push
            the solution towards it. A follower must keep to its leader's surface.
        pushes: For a leader, the sum of the slopes of its event function on the two sides. When the sliding
            ends, a positive sum sends the solution to the upper side, and a negative one to the lower.
        contacts: How the solution has met the switch at the last breaking point: NO_CONTACT, HAS_RISEN,
            HAS_FALLEN or HAS_SLID, which `surfaces.py` defines.
        probes: The fixed directions along which gradients are compared, indexed [direction, variable].
        gradients: The slopes of the event functions along those, indexed [switch, cell, direction].
        roundings: The size of the rounding in each event function.
        state_direction: Room for a rate of change of all values.
        lower_rates: Room for the rates of all components on the lower side of a surface.
        upper_rates: Room for those on its upper side.
        lower_slopes: Room for the slopes of the event functions.
        saved_levels: Room for the levels, while those of the upper side are in their place.
        saved_event_values: Room for the event functions that belong to those saved levels.
        has_slid: Whether the solution has slid at any time. The remaining fields serve `sliding_checks.py`.
        lacks_twin: For each switch, whether it makes the rates jump with a delayed state and has no twin.
        was_hovering: Whether a switch hovered at the end of the last step.
        hovering_time: For how long switches have hovered.
        interacting_time: For how long surfaces have interacted.
        summed_effects: Room for the sum of the surfaces' effects on the rates or the outputs.
        summed_sizes: Room for the sum of the magnitudes of those rates or outputs.
    """

    leaders: Ints2
    any_sliding: bool = False
    level_changes: Floats2
    weights: Floats2
    conditions: Floats2
    pushes: Floats2

    contacts: Ints2
    probes: Floats2
    gradients: Floats3
    roundings: Floats2

    state_direction: Floats1
    lower_rates: Floats1
    upper_rates: Floats1
    lower_slopes: Floats2
    saved_levels: Floats2
    saved_event_values: Floats2

    has_slid: bool = False
    lacks_twin: Ints1
    was_hovering: bool = False
    hovering_time: float = 0.0
    interacting_time: float = 0.0
    summed_effects: Floats1
    summed_sizes: Floats1


class Replay(Struct):
    """The delayed switches that have a twin, whose record they replay; see `replay.py`.

    Attributes:
        switches: The index of each among all switches.
        twins: The index of each one's twin.
        delays: The index of each one's delay.
        pieces_read: The piece of the history that each has last read.
        any_sliding: Whether any reads a time at which its twin was sliding.
        any_twin_slides: Whether any twin slides in the step that is being tried.
        weights_before: The weights just before the last breaking point, indexed [delayed switch, cell].
        weight_samples: Room for the twins' weights along a step, indexed [delayed switch, cell, position].
        lower_results: Room for the rates or the outputs on the lower side of a delayed surface.
        upper_results: Room for those on its upper side.
        saved_levels: Room for the levels of all switches, while those of that upper side are in their place.
    """

    switches: Ints1
    twins: Ints1
    delays: Ints1
    pieces_read: Ints1
    any_sliding: bool = False
    any_twin_slides: bool = False
    weights_before: Floats2
    weight_samples: Floats3
    lower_results: Floats1
    upper_results: Floats1
    saved_levels: Floats2


class Windows(Struct):
    """The averages of the model. Most are read from totals, and the others are running sums.

    Attributes:
        any_window: Whether there is any average.
        is_total: For each variable, whether it is a total.
        first_components: For each total, the component of its first cell.
        first_columns: For each total, the place of that component among the stored ones.
        widths: For each total, the width of its window.
        origins: For each total, the time at which it is zero, or -inf before the first step.
        sum_components: The components that are running sums.
        sum_widths: For each of these, the width of its window.
        sum_peaks: For each of these, its largest size so far.
        deepest_fall: The smallest fraction of its peak to which any of these has fallen.
    """

    any_window: bool
    is_total: Ints1
    first_components: Ints1
    first_columns: Ints1
    widths: Floats1
    origins: Floats1

    sum_components: Ints1
    sum_widths: Floats1
    sum_peaks: Floats1
    deepest_fall: float = 1.0


class ErrorControl(Struct):
    """What errors are measured against; `error_control.py` has the formula.

    Arrays are indexed by component, unless their entry says otherwise.

    Attributes:
        weights: The reciprocal of the error that the step may make.
        floors: The size below which errors count as absolute.
        relative_factors: 1 for a plain component. For a logarithm it is next to nothing, since the absolute
            error of a logarithm is already a relative error of the value.
        rate_rounding: An estimate of the rounding error in the rates.
        max_rate_rounding: The most that is allowed for that rounding in one step.
        lower_bounds: A component below this means that the run has broken down.
        upper_bounds: So does a component above this.
        negligible_sizes: A tiny fraction of the largest size of the component's variable.
        is_density: For each variable, whether it must not turn negative.
        is_signed: For each variable, whether it has been clearly negative.
        largest_sizes: For each variable, its largest magnitude so far.
        has_left_zero: Whether the component is followed with relative accuracy. One that starts at zero is
            not, until it has risen above the tail floor.
        row_length: The number of cells along the last axis of the grid.
        tail_depth: The tail floor, as a fraction of the largest value in the state.
        grown_from_tail: A variable that has formed a peak from values below that floor, or NO_VARIABLE.
        immigration_rate: The rate that a component gets while it is near underflow.
        recovered_variable: The first variable that has grown back from near underflow, or NO_VARIABLE.
        recovered_at: The time at which it did.
        recovery_time_sum: The sum of the times of all such recoveries.
        recovery_time_uncertainty: How uncertain that sum is, since the check is not made at every step.
        updated_at: The time at which the floors were last updated, which is when that check is made.
    """

    weights: Floats1
    floors: Floats1
    relative_factors: Floats1
    rate_rounding: Floats1
    max_rate_rounding: float = 0.0
    lower_bounds: Floats1
    upper_bounds: Floats1
    negligible_sizes: Floats1

    is_density: Ints1
    is_signed: Ints1
    largest_sizes: Floats1

    has_left_zero: Ints1
    row_length: int
    tail_depth: float
    grown_from_tail: int = NO_VARIABLE

    immigration_rate: float
    recovered_variable: int = NO_VARIABLE
    recovered_at: float = 0.0
    recovery_time_sum: float = 0.0
    recovery_time_uncertainty: float = 0.0
    updated_at: float = 0.0


class DormandPrince(Struct):
    """The state of the explicit method.

    Attributes:
        tolerance: The relative error that one step may make.
        stages: The derivative at each stage, indexed [stage, component].
        last_error: The scaled error of the last accepted step, for the PI controller.
        stiffness: The length of the last step times an estimate of the Jacobian's largest eigenvalue.
    """

    tolerance: float
    stages: Floats2
    last_error: float = 1.0
    stiffness: float = 0.0


class SparseMatrix(Struct):
    """The Newton matrix in the plane, in compressed sparse columns. `sparse_lu.py` works on it.

    Attributes:
        address: The address of the Python function that carries out `task`, or 0 outside the plane.
        task: BUILD_PATTERN, FACTORISE or SOLVE. The arrays are empty until the first has been done.
        colours: A number for each column, such that columns of one colour have no row in common.
        column_starts: The index of each column's first entry, and then the number of all entries.
        rows: The row of each entry.
        entries: The value of each entry.
        vector: The right-hand side of a linear system, which SOLVE replaces by the solution.
    """

    address: int
    task: int = BUILD_PATTERN
    colours: Ints1
    column_starts: Ints1
    rows: Ints1
    entries: Floats1
    vector: Floats1


class Bdf(Struct):
    """The state of the implicit method; `bdf.py` has the formulas.

    Attributes:
        tolerance: The relative error that one step may make.
        order: The order in use, from 1 to DEGREE.
        unchanged_steps: How many steps have been accepted since the order or the step was last changed.
        ages: How long ago each of the last states was. The first is the present one, with the age 0.
        differences: The modified divided differences of those states, indexed [order, component].
        basis_at_end: The value of each basis polynomial at the end of the step.
        basis_coefficients: Room for those polynomials in powers of theta, indexed [order, power].
        leading_coefficient: How much the polynomial's slope at the end of the step changes, per change of
            its value there.
        correction: The new state minus the predicted one.
        rates: The derivative at the last iterate of Newton's method.
        band_order: The components in the order that keeps the Jacobian within a narrow band.
        band_factors: The LU factors of the Newton matrix; `newton_matrix.py` describes the layout.
        pivots: For each row of those factors, the row with which it was exchanged and its last column.
        row_scales: Room for a number for each row of that matrix.
        sparse: The Newton matrix in the plane, where it takes the place of the band.
        factored_coefficient: The leading coefficient for which the factors were made, or 0 if there are none.
        matrix_age: How many steps have been accepted since they were made.
    """

    tolerance: float
    order: int = 1
    unchanged_steps: int = 0
    ages: Floats1
    differences: Floats2
    basis_at_end: Floats1
    basis_coefficients: Floats2

    leading_coefficient: float = 0.0
    correction: Floats1
    rates: Floats1

    band_order: Ints1
    band_factors: Floats2
    pivots: Ints2
    row_scales: Floats1
    sparse: SparseMatrix
    factored_coefficient: float = 0.0
    matrix_age: int = 0


class MethodChoice(Struct):
    """Which of the two methods is in use, and the evidence for a change.

    Attributes:
        uses_bdf: Whether BDF is in use.
        is_automatic: Whether the solver may change the method.
        has_used_bdf: Whether BDF has been in use at any time.
        evidence: A count of the recent steps that spoke for the other method.
        failed_trials: How often BDF has been tried without paying off.
        explicit_step: The last step of the explicit method, to which stiffness had limited it.
    """

    uses_bdf: bool
    is_automatic: bool
    has_used_bdf: bool = False
    evidence: int = 0
    failed_trials: int = 0
    explicit_step: float = 0.0


class Output(Struct):
    """What is kept of the run. A series is a variable or one of the model's outputs, which come after them.

    Attributes:
        sample_times: The times of the samples, in increasing order.
        sample_rows: For each of these, its row in `recorded`.
        recorded: The samples, indexed [series, row, cell].
        samples_taken: How many samples of the variables have been taken.
        tracker: What finds the landmarks. Its field `begin` is the time at which the output begins.
        highest_values: For each variable of a well-mixed run, its highest value in the output so far. In
            every run, the length of this array serves as the number of variables.
        output_sizes: For each of the model's outputs, its largest magnitude so far. The length of this array
            serves as the number of outputs.
        output_samples_taken: How many samples of the outputs have been taken.
        output_values: Room for the outputs along a part of a step, indexed [position, output and cell].
        output_slopes: Room for their slopes at one position.
        lower_outputs: Room for the outputs on the lower side of a switch.
        upper_outputs: Room for those on its upper side.
    """

    sample_times: Floats1
    sample_rows: Ints1
    recorded: Floats3
    samples_taken: int = 0
    tracker: Tracker
    highest_values: Floats1

    output_sizes: Floats1
    output_samples_taken: int = 0
    output_values: Floats2
    output_slopes: Floats1
    lower_outputs: Floats1
    upper_outputs: Floats1


class Stops(Struct):
    """The times at which the run must stop, and the jumps that compiled code can apply there.

    Attributes:
        times: The start, the times of the scheduled jumps, and the end. The end comes twice, so that a jump
            at the very end is followed by a stop like any other.
        next_stop: The index of the stop that the run is heading for.
        compiled_jumps: For each stop, the place in `Problem.repeated_jumps` of the jump that is due there, or
            LEFT_TO_PYTHON.
        jumps_address: The address of the compiled function for those jumps, or 0 if there are none.
        jump_results: Room for what it writes: the values after each compiled jump, one state after another.
    """

    times: Floats1
    next_stop: int = 0
    compiled_jumps: Ints1
    jumps_address: int
    jump_results: Floats1


class Solver(Struct):
    """The whole state of one run. Its first fields are the records above.

    Attributes:
        status: RUNNING, or the reason why the compiled loop has returned.
        step_count: The number of accepted steps.
        end: The time at which the run ends.
        max_step: The longest step that the user allows.
        clock_origin: The last breaking point. The present time is `clock_origin + elapsed`. It is kept in two
            parts so that the tiny steps after a breaking point are not lost to rounding.
        elapsed: The time since then.
        smoothness: The smoothness of the solution at the present time.
        needs_restart: Whether the method must start afresh, as when a step has been kept only in part.
        state: The components at the present time.
        slope: Their derivative.
        proposed_step: The step that the error control asks for.
        step: The step that is being tried, which may be shorter.
        last_step: The last accepted step.
        rejections: How many attempts in a row have been rejected.
        target: The next time at which a step must end, such as a breaking point or a stop.
        reaches_target: Whether the step that is being tried ends there.
        kink_time: The time of a kink that the last attempt passed and at which a step is to end, or inf.
        new_state: The components at the end of the step that is being tried.
        new_slope: Their derivative.
        dense_output: The polynomial of that step, indexed [power of theta, component].
        previous_iterate: The new state that the last iteration of an overlapping step gave.
        scratch_state: Room for one state or a difference of states. Many functions overwrite it.
        scratch_rates: Room for one derivative. Many functions overwrite it.
    """

    stops: Stops
    system: System
    history: History
    switches: Switches
    sliding: Sliding
    replay: Replay
    windows: Windows
    control: ErrorControl
    explicit: DormandPrince
    bdf: Bdf
    choice: MethodChoice
    output: Output

    status: int = RUNNING
    step_count: int = 0
    end: float
    max_step: float

    clock_origin: float = 0.0
    elapsed: float = 0.0
    smoothness: int = STATE_JUMP
    needs_restart: bool = False
    state: Floats1
    slope: Floats1

    proposed_step: float
    step: float = 0.0
    last_step: float = 0.0
    rejections: int = 0
    target: float = 0.0
    reaches_target: bool = False
    kink_time: float = float("inf")
    new_state: Floats1
    new_slope: Floats1
    dense_output: Floats2

    previous_iterate: Floats1
    scratch_state: Floats1
    scratch_rates: Floats1
