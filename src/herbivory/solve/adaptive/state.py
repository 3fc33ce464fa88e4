"""The state of the adaptive solver, which Python sets up and the compiled code advances.

A state is flat: all cells of the first variable, then all of the next. Each of its numbers is an element.
Where a well-mixed variable cannot change its sign, its element is its logarithm. "Values" are never logarithms.
"""

from herbivory.arrays import Floats1, Floats2, Floats3, Ints1, Ints2
from herbivory.compiling.struct import Struct
from herbivory.landmarks.tracker import Tracker
from herbivory.solve.codegen.interface import Inputs

EPSILON = 2.0**-52
DEGREE = 5  # of a piece, and the highest order of BDF that is stable enough
STAGES = 7  # of the explicit pair; the last is the first of the next step
SEARCH_SAMPLES = 16  # the most that one search for a switch takes
AT_THE_STOP = 1e-10  # relative: a sample this close to a jump comes after it

RUNNING, ARRIVED, BROKEN, STALLED, CHATTERING, TRIGGERED, NEEDS_PAST, FUTURE = range(8)  # Solver.status

LAY_OUT, FACTORISE, SOLVE = range(3)  # Sparse.task

# The smoothness of a break point is the lowest derivative of the solution that jumps there.
STATE_JUMP, RATE_JUMP, KINK = range(3)
SMOOTH = 9

HEAVISIDE, SIGN, FLOOR = range(3)  # Switches.function, in the order of model.switches.STEP_FUNCTIONS

# Rounding can make a kink flicker. Stepping to one uses up credit, which each step earns.
KINK_COST, MOST_KINK_CREDIT = 20, 100

DEEPEST_FLOOR = 1e-280  # to which an element that is no logarithm keeps its relative accuracy
LOST = 1e-250  # below this it counts as zero, and is kept from underflow by a trickle of immigrants


class System(Struct):
    """The model's rates, as they apply to the elements."""

    rates: int  # the addresses of the kernel's functions
    switches: int
    lags: int
    outputs: int
    inputs: Inputs
    cells: int
    any_per_capita: bool
    per_capita: Ints1  # per element, 1 if the kernel gives its rate divided by its value
    logarithmic: Ints1  # per element, 1 if it is log(value/unit)
    unit: Floats1
    immigration: Floats1
    any_immigration: bool = False
    values: Floats1  # scratch


class History(Struct):
    """The solution as pieces: polynomials in (t - start)/width, each of which holds until the next starts.

    Piece `count` is the step that is being tried.
    """

    delays: Floats1
    shortest_delay: float
    elements: Ints1  # those that are stored
    tracked_smoothness: int  # echoes that are smoother than this are left to the error control
    count: int
    starts: Floats1
    widths: Floats1
    smoothness: Ints1  # at each start
    pieces: Floats3  # [piece, power, stored element]
    cursors: Ints1  # per delay, the piece at which it last looked
    overlapping: bool = False  # the step is longer than a delay, and so looks into itself
    longest_overlap: float = float("inf")

    # For delays that vary, whose entries in `delays` are those at the start of the step. Arrays are per delay.
    varying: Ints1
    any_varying: bool
    read_at: Floats1
    lower: Floats1  # the break points between which it reads
    upper: Floats1
    overreached: bool = False  # one has looked into a step that is not overlapping
    longest_delay: float = 0.0  # so far
    earliest: float  # that can be read
    needed: float = 0.0  # the time that could not be read, or at which a delay was negative


class Switches(Struct):
    """Indexed by switch, and then by cell. Their levels and arguments are in the kernel's Inputs."""

    function: Ints1
    smoothness: Ints1  # of the solution where it changes
    timed: Ints1
    any_timed: bool
    any_of_state: bool

    next_timed: float = -1.0  # when a timed switch next changes
    kink_credit: int = MOST_KINK_CREDIT
    crossings: int = 0
    checked_at: float = 0.0  # the time at which the crossings were last counted

    # While the solution slides along a switch, its level stays at the lower of the two between which it chatters.
    sliding: Ints2
    any_sliding: bool = False
    grip: Floats2  # positive as long as both sides push the solution towards the switch
    share: Floats2  # of the upper side in the rates
    earlier_levels: Floats2  # just before a break point
    earlier_arguments: Floats2
    margins: Floats3  # [sample of a search, switch, cell]
    scratch: Floats2

    # Per jump with `when`, and then by cell.
    triggers: Ints1  # the switch that tells whether its condition holds
    armed: Ints2  # it was false
    fired: Ints2


class Control(Struct):
    """What an error is measured against. Arrays are indexed by element, unless it says otherwise."""

    weight: Floats1  # one over the error that the step may make
    floor: Floats1  # below this size, errors count as absolute
    relative: Floats1  # 1, but next to nothing for a logarithm, whose absolute error is a relative one
    rounding: Floats1  # of the rates
    most_rounding: float = 0.0  # that is allowed for in one step
    lowest: Floats1  # outside these, the run has broken down
    highest: Floats1
    negligible: Floats1  # a share of its variable's size

    # Per variable.
    is_density: Ints1
    is_signed: Ints1  # it has been clearly negative
    size: Floats1  # its largest magnitude so far

    emerged: Ints1  # it has risen from zero above the floor for such elements
    row: int  # the cells along the last axis
    tail_depth: float  # that floor, as a share of the largest value
    grew_from_tail: int = -1  # a variable that has peaked in cells below that floor

    immigration: float  # the rate that lost elements get
    regrown: int = -1  # the first variable that has come back after it was lost
    regrown_at: float = 0.0
    regrowth_times: float = 0.0  # summed over all such elements
    regrowth_slack: float = 0.0  # how far that sum is uncertain
    reviewed_at: float = 0.0


class DormandPrince(Struct):
    tolerance: float  # relative, of one step
    stages: Floats2  # the rates at each
    last_error: float = 1.0
    stiffness: float = 0.0  # of the last step: its length times the fastest rate


class Sparse(Struct):
    """In the plane: leading - Jacobian by columns. The function at `address` does the `task`."""

    address: int  # 0 unless the run is in the plane
    task: int = LAY_OUT
    colours: Ints1  # per element
    starts: Ints1  # of each column's entries
    rows: Ints1
    values: Floats1
    vector: Floats1  # a right-hand side, and then the solution


class Bdf(Struct):
    """The polynomial through the last states is the sum over j of differences[j] times the product over i < j of
    (t - now + ages[i])/ages[i + 1]. With equal steps, these are the backward differences."""

    tolerance: float  # relative, of one step
    order: int = 1
    steps_at_order: int = 0
    ages: Floats1  # how long ago each of those states was
    differences: Floats2
    scales: Floats1  # that carry each difference forward by the step

    leading: float = (
        0.0  # the change of the polynomial's slope at the step's end, per change of its value there
    )
    correction: Floats1  # from the predicted state to the new one
    rate: Floats1

    order_in_band: Ints1  # the elements, in the order that keeps the Jacobian in a narrow band
    matrix: Floats2  # the factors of leading - Jacobian
    pivots: Ints2
    sparse: Sparse  # in the plane, in place of these two
    factored_for: float = 0.0  # that leading coefficient, or 0 if there are no factors
    matrix_age: int = 0
    basis: Floats2  # scratch


class Choice(Struct):
    """Which of the two methods is in use, and the evidence for a change."""

    implicit: bool
    automatic: bool
    was_implicit: bool = False  # at any time
    evidence: int = 0  # steps that spoke for the other method
    patience: int = 0  # how often BDF has been tried in vain
    explicit_step: float = 0.0  # the step to which stiffness held the explicit method


class Output(Struct):
    times: Floats1
    rows: Ints1
    recorded: Floats3  # [variable, row, cell]
    sampled: int = 0
    tracker: Tracker
    highest: Floats1  # so far in the output, of each well-mixed variable

    # Of the model's outputs, which follow the variables in `recorded` and in the tracker.
    largest: Floats1
    sampled_outputs: int = 0
    scratch: Floats2


class Jumps(Struct):
    """The stops of a run: the start, the times of its jumps, and the end, which comes twice."""

    times: Floats1
    next: int = 0  # the one that the run is heading for
    blocks: Ints1  # per stop, which of the kernel's jumps is due; -1 if Python must see to it
    address: int
    results: Floats1  # the state after each of those jumps


class Solver(Struct):
    jumps: Jumps
    system: System
    history: History
    switches: Switches
    control: Control
    explicit: DormandPrince
    bdf: Bdf
    choice: Choice
    output: Output

    status: int = RUNNING
    steps: int = 0
    end: float
    longest_step: float

    # The time is origin + elapsed. The clock restarts at break points, so that tiny steps are not lost to rounding.
    origin: float = 0.0
    elapsed: float = 0.0
    smoothness: int = STATE_JUMP  # of the solution there
    is_cut: bool = False  # the last step was kept only in part, so the method must start again
    state: Floats1
    slope: Floats1

    # The step that is being tried.
    wanted: float  # what the error control asks for
    step: float = 0.0
    last_step: float = 0.0
    rejections: int = 0  # in a row
    target: float = 0.0  # the next break point
    arrives: bool = False  # at the target
    kink: float = float("inf")  # the time of a kink that the last attempt passed, and this one is to end at
    new_state: Floats1
    new_slope: Floats1
    piece: Floats2  # [power, element]
    scratch: Floats2
