"""The compiled loop of fixed steps, which is the same for every model. Load it with `cache.compiled`.

`advance_batch` walks through the segments of the mesh, and through each segment in blocks of steps:

1. At the start of a segment it applies the jumps that are due.
2. It calls the model's compiled stepper, which takes the steps of a block and stores their nodes.
3. It reads those nodes while they are still in the processor's cache: for the error and for breakdowns
   (`error_estimate.py`), and for the samples and the landmarks (`output.py`).

With the rate f and the step h, RK4 goes from y to y + h (k1 + 2 k2 + 2 k3 + k4)/6, where k1 = f(t, y),
k2 = f(t + h/2, y + h k1/2), k3 = f(t + h/2, y + h k2/2) and k4 = f(t + h, y + h k3). Euler's method goes to
y + h k1. The steppers that do so are written from the templates in `solve/codegen`.

In space, several threads may run this loop at once, each on its own range of cells. They meet at a barrier
wherever one needs what another has written. The thread of rank 0 does the work that is not divided.

Source: Hairer, Nørsett and Wanner (1993), Solving Ordinary Differential Equations I.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, entry, inner, publish, published, unsigned, vectorised
from herbivory.solve.codegen import interface
from herbivory.solve.codegen.interface import COUNTER_SPACING, CellRange
from herbivory.solve.fixed.batch import BREAKDOWN_TIME, VALUES, Batch, Workspace
from herbivory.solve.fixed.error_estimate import estimate_errors, note_breakdowns, totals_rule_out_breakdown
from herbivory.solve.fixed.mesh import Mesh
from herbivory.solve.fixed.output import (
    ON_A_NODE,
    give_euler_nodes_rates,
    take_samples,
    track_euler_field,
    track_field,
    track_points,
)
from herbivory.solve.fixed.windows import note_falls

# No processor's vector instructions work on more lanes than this.
VECTOR_LANES = 8
# A thread at the barrier checks on the others so many times, about 0.1 ms, before it starts to sleep between
# checks. A thread that is later than that has no core at present.
MOST_SPINS = 200_000
SLEEP_MICROSECONDS = 50


def wait_for_lock(lock: int, microseconds: int, interruptible: int) -> None:
    """This is the signature of Python's `PyThread_acquire_lock_timed`, by which the barrier sleeps."""


call_stepper = caller(interface.advance)
call_jump = caller(interface.jump)
call_wait_for_lock = caller(wait_for_lock)


@entry
def advance_batch(mesh: Mesh, workspace: Workspace, batch: Batch, start: float, stop: float) -> None:
    """Take a batch through the blocks that begin from the time `start` up to, but not at, `stop`.

    Blocks are counted from the start of their segment, so the result does not depend on how a run is divided
    into calls. Between calls, the state is in `batch.state`.
    """
    nodes = workspace.nodes
    block_steps = workspace.block_steps
    cell_range = workspace.cell_range
    end_of_lanes = cell_range.after
    copy_state(batch.state, nodes[0, VALUES], cell_range)

    for segment in range(len(mesh.start)):
        origin = mesh.start[segment]
        dt = mesh.dt[segment]
        step_count = mesh.step_count[segment]
        # This call takes the segment's steps from the number `taken` up to the number `limit`.
        block_length = dt * block_steps
        taken = block_steps * max(int(np.ceil((start - origin) / block_length)), 0)
        limit = min(step_count, block_steps * np.ceil((stop - origin) / block_length))

        while taken < limit:
            time = origin + taken * dt
            points = count_running_points(batch, time)
            if not points:
                break
            if not workspace.is_spatial:
                # Whole vectors of lanes whose points have finished are no longer stepped.
                cell_range.after = (points + VECTOR_LANES - 1) // VECTOR_LANES * VECTOR_LANES
            if workspace.jump_function and taken == 0:
                apply_jumps(mesh, workspace, batch, segment)

            workspace.start = time
            workspace.dt = dt
            workspace.opens_segment = taken == 0
            # The output needs nodes on both sides of the end, so the run goes two steps beyond it.
            steps_to_end = max(batch.end[0] - time, 0.0) / dt + 2
            count = int(min(block_steps - taken % block_steps, step_count - taken, steps_to_end))
            if workspace.is_euler and workspace.is_spatial:
                count = min(count, count_steps_until_output(workspace, batch))
            workspace.count = count
            workspace.closes_segment = taken + count == step_count

            take_block(mesh, workspace, batch, segment, taken)
            taken += count
            is_complete = workspace.closes_segment or taken % block_steps == 0
            read_block(workspace, batch, points, is_complete)
            copy_state(nodes[workspace.count, VALUES], nodes[0, VALUES], cell_range)

    cell_range.after = end_of_lanes
    copy_state(nodes[0, VALUES], batch.state, cell_range)


@vectorised
def copy_state(source: Array, target: Array, cell_range: CellRange) -> None:
    """Copy this thread's lanes of a state that is indexed [variable, lane]."""
    first = unsigned(cell_range.first)
    after = unsigned(cell_range.after)
    for variable in range(len(target)):
        for lane in range(first, after):
            target[variable, lane] = source[variable, lane]


@inner
def count_running_points(batch: Batch, time: float) -> int:
    """Return the number of points up to the last one that has neither finished nor broken down."""
    count = len(batch.step)
    while count > 0:
        has_finished = time > batch.end[count - 1] + 1.0
        has_broken_down = batch.breakdown[count - 1, BREAKDOWN_TIME] < np.inf
        if not (has_finished or has_broken_down):
            break
        count -= 1
    return count


@inner
def apply_jumps(mesh: Mesh, workspace: Workspace, batch: Batch, segment: int) -> None:
    """Apply the jumps that happen at the start of this segment to the first node."""
    state = workspace.nodes[0, VALUES]
    results = workspace.jump_results
    for occurrence in range(batch.jumps_applied, len(mesh.jump_segments)):
        if mesh.jump_segments[occurrence] != segment:
            break
        # The compiled function gives the results of all the problem's jumps, of which one is due.
        time = workspace.jump_times[occurrence]
        call_jump(workspace.jump_function, (time, state, batch.constants, results))
        first_row = workspace.jump_indices[occurrence] * len(state)
        copy_state(results[first_row:], state, workspace.cell_range)
        batch.jumps_applied += 1


@inner
def count_steps_until_output(workspace: Workspace, batch: Batch) -> int:
    """Return the number of steps up to the next one that the samples or the tracker need.

    Euler's stepper in space keeps only its last step, so its block must end there.
    """
    due = np.ceil(batch.next_tracking)
    if workspace.opens_segment:
        due = workspace.start + 1.0
    if batch.samples_taken[0] < len(workspace.sample_times):
        next_sample = workspace.sample_times[batch.samples_taken[0]] / batch.step[0]
        due = min(due, np.floor(next_sample + ON_A_NODE) + 1.0)
    return max(int(due - workspace.start), 1)


@inner
def take_block(mesh: Mesh, workspace: Workspace, batch: Batch, segment: int, taken: int) -> None:
    """Have the stepper take the present block, which follows `taken` steps of its segment."""
    slot = (mesh.first_slot[segment] + taken) % len(batch.ring)
    iterations = mesh.iterations[segment]
    if iterations > 1 and not workspace.is_euler:
        store_present_values(workspace, batch.ring[slot])
    arguments = (
        workspace.nodes,
        batch.ring,
        workspace.scratch,
        batch.constants,
        mesh.slots_back[segment],
        mesh.weights[segment],
        workspace.start,
        workspace.dt,
        workspace.count,
        slot,
        iterations,
        workspace.cell_range,
        workspace.convolver,
    )
    call_stepper(workspace.stepper, arguments)


@inner
def store_present_values(workspace: Workspace, slot: Array) -> None:
    """Put the present state into its slot, which a very short delay reads before the stepper fills it."""
    for row in range(len(workspace.delayed)):
        for lane in range(slot.shape[2]):
            slot[VALUES, row, lane] = workspace.nodes[0, VALUES, workspace.delayed[row], lane]


@inner
def read_block(workspace: Workspace, batch: Batch, points: int, is_complete: bool) -> None:
    """Take the error, the landmarks, the samples and any breakdown from the block that was just taken.

    Args:
        workspace: This thread's workspace, which holds the block.
        batch: The batch to which the findings are added.
        points: The number of points that are still running.
        is_complete: Whether the block reached its full length or the end of its segment. Euler's method in
            space cuts blocks short for its output, and is searched for a breakdown only after a complete
            block or at a sample.
    """
    is_leader = workspace.cell_range.rank == 0
    samples_before = batch.samples_taken[0]

    if not workspace.is_euler:
        needs_search = read_rk4_block(workspace, batch, points)
    elif not workspace.is_spatial:
        give_euler_nodes_rates(workspace)
        track_points(workspace, batch, points)
        needs_search = True
    else:
        read_euler_field(workspace, batch)
        needs_search = is_complete
    note_falls(workspace, batch)

    if is_leader:
        take_samples(workspace, batch, points)
        if needs_search or batch.samples_taken[0] > samples_before:
            note_breakdowns(workspace, batch)
    wait_at_barrier(workspace.cell_range)


@inner
def read_rk4_block(workspace: Workspace, batch: Batch, points: int) -> bool:
    """Estimate the errors and track the landmarks. Return whether any thread may have met a breakdown."""
    cell_range = workspace.cell_range
    estimate_errors(workspace, batch)
    cell_range.alarms[cell_range.rank] = not totals_rule_out_breakdown(workspace, batch)
    wait_at_barrier(cell_range)

    if workspace.is_spatial:
        track_field(workspace, batch)
    else:
        track_points(workspace, batch, points)

    is_alarmed = False
    for alarm in cell_range.alarms:
        is_alarmed |= alarm != 0
    return is_alarmed


@inner
def read_euler_field(workspace: Workspace, batch: Batch) -> None:
    """Reduce the block to its last step, the only one that the stepper keeps, and track it if due."""
    wait_at_barrier(workspace.cell_range)
    workspace.start += (workspace.count - 1) * workspace.dt
    workspace.count = 1
    if workspace.cell_range.rank != 0:
        return
    is_due = workspace.start + workspace.dt >= batch.next_tracking
    if is_due or workspace.opens_segment or workspace.closes_segment:
        track_euler_field(workspace, batch)


@inner
def wait_at_barrier(cell_range: CellRange) -> None:
    """Return once every thread of the run has come here as often as this one.

    The threads meet between the stages of a step, which take only microseconds. That is too short for the
    operating system's locks, so each thread counts its arrivals, and spins on the counts of the others.
    """
    if cell_range.threads == 1:
        return
    own_place = COUNTER_SPACING * cell_range.rank
    arrivals = cell_range.arrivals[own_place] + 1
    publish(cell_range.arrivals, own_place, arrivals)
    spins = 0
    for other in range(cell_range.threads):
        while published(cell_range.arrivals, COUNTER_SPACING * other) < arrivals:
            spins += 1
            if spins > MOST_SPINS:
                call_wait_for_lock(cell_range.wait_for_lock, (cell_range.lock, SLEEP_MICROSECONDS, 0))


@entry
def barrier(cell_range: CellRange) -> None:
    """Offer `wait_at_barrier` to the compiled stepper, which calls it by its address."""
    wait_at_barrier(cell_range)
