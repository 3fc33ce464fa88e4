"""The loop of fixed steps, which is the same for every model. Load this module with `cache.compiled`."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, entry, inner, unsigned, vectorised
from herbivory.solve.codegen import interface
from herbivory.solve.codegen.interface import Share
from herbivory.solve.fixed.batch import VALUES, WHEN, Batch, Plan
from herbivory.solve.fixed.checks import estimate_errors, note_breakdowns, sums_in_range
from herbivory.solve.fixed.mesh import Mesh
from herbivory.solve.fixed.output import (
    ON_A_NODE,
    difference_euler_nodes,
    take_samples,
    track_euler_field,
    track_field,
    track_points,
)
from herbivory.solve.fixed.team import meet

VECTOR = 8  # lanes: no processor's vectors are longer

call_advance = caller(interface.advance)
call_jump = caller(interface.jump)


@vectorised
def copy(source: Array, target: Array, share: Share) -> None:
    first, after = unsigned(share.first), unsigned(share.after)
    for v in range(len(target)):
        for i in range(first, after):
            target[v, i] = source[v, i]


@inner
def running_points(batch: Batch, time: float) -> int:
    """The points after these have finished or broken down, and their lanes rest."""
    count = len(batch.step)
    while count and (time > batch.stop[count - 1] + 1.0 or batch.breakdown[count - 1, WHEN] < np.inf):
        count -= 1
    return count


@inner
def hold_present(plan: Plan, slot: Array) -> None:
    """A very short delay looks into the step that is about to be taken. Let it find the present state there."""
    for row in range(len(plan.delayed)):
        for i in range(slot.shape[2]):
            slot[VALUES, row, i] = plan.nodes[0, VALUES, plan.delayed[row], i]


@inner
def apply_jumps(mesh: Mesh, plan: Plan, batch: Batch, leg: int) -> None:
    state = plan.nodes[0, VALUES]
    while batch.jumped < len(mesh.jump_legs) and mesh.jump_legs[batch.jumped] == leg:
        call_jump(plan.jump, (plan.jump_times[batch.jumped], state, batch.constants, plan.after_jumps))
        copy(plan.after_jumps[plan.jump_numbers[batch.jumped] * len(state) :], state, plan.share)
        batch.jumped += 1


@inner
def steps_until_needed(plan: Plan, batch: Batch) -> int:
    """Euler's kernel in space keeps only its last step. So a block ends where the next sample or look is due."""
    due = plan.start + 1.0 if plan.opens_leg else np.ceil(batch.next_look)
    if batch.sampled[0] < len(plan.sample_times):
        due = min(due, np.floor(plan.sample_times[batch.sampled[0]] / batch.step[0] + ON_A_NODE) + 1.0)
    return max(int(due - plan.start), 1)


@inner
def read_steps(plan: Plan, batch: Batch, points: int) -> bool:
    """Of Runge and Kutta's method. Returns whether a value may be out of range."""
    share, is_alarmed = plan.share, False
    estimate_errors(plan, batch)
    share.alarms[share.rank] = not sums_in_range(plan, batch)
    meet(share)
    if plan.spatial:
        track_field(plan, batch)
    else:
        track_points(plan, batch, points)
    for alarm in share.alarms:
        is_alarmed |= alarm != 0
    return is_alarmed


@inner
def read_block(plan: Plan, batch: Batch, points: int, is_whole: bool) -> None:
    """Euler's method in space stops for each look, but its health is only checked at samples and after whole blocks."""
    sampled, inspected, leads = batch.sampled[0], True, plan.share.rank == 0
    if not plan.euler:
        inspected = read_steps(plan, batch, points)
    elif not plan.spatial:
        difference_euler_nodes(plan)
        track_points(plan, batch, points)
    else:
        meet(plan.share)
        plan.start += (plan.count - 1) * plan.dt
        plan.count = 1
        if leads and (plan.opens_leg or plan.closes_leg or plan.start + plan.dt >= batch.next_look):
            track_euler_field(plan, batch)
        inspected = is_whole
    if leads:
        take_samples(plan, batch, points)
        if inspected or batch.sampled[0] > sampled:
            note_breakdowns(plan, batch)
    meet(plan.share)


@entry
def wait(share: Share) -> None:
    meet(share)


@entry
def march(mesh: Mesh, plan: Plan, batch: Batch, low: float, high: float) -> None:
    """Take a batch through the blocks that start from `low` up to `high`."""
    nodes, block, share = plan.nodes, plan.block, plan.share
    all_lanes = share.after
    copy(batch.state, nodes[0, VALUES], share)
    for leg in range(len(mesh.start)):
        origin, dt, length, sweeps = mesh.start[leg], mesh.dt[leg], mesh.length[leg], mesh.sweeps[leg]
        taken = block * max(int(np.ceil((low - origin) / (dt * block))), 0)
        last = min(length, block * np.ceil((high - origin) / (dt * block)))
        while taken < last:
            start = origin + taken * dt
            points = running_points(batch, start)
            if not points:
                break
            if not plan.spatial:
                share.after = (points + VECTOR - 1) // VECTOR * VECTOR
            if plan.jump and taken == 0:
                apply_jumps(mesh, plan, batch, leg)

            plan.start, plan.dt, plan.opens_leg = start, dt, taken == 0
            to_the_end = max(batch.stop[0] - start, 0.0) / dt + 2
            count = int(min(block - taken % block, length - taken, to_the_end))
            if plan.euler and plan.spatial:
                count = min(count, steps_until_needed(plan, batch))
            plan.count, plan.closes_leg = count, taken + count == length

            slot = (mesh.first_slot[leg] + taken) % len(batch.ring)
            if sweeps > 1 and not plan.euler:
                hold_present(plan, batch.ring[slot])
            arrays = nodes, batch.ring, plan.work, batch.constants, mesh.back[leg], mesh.weights[leg]
            call_advance(plan.advance, (*arrays, start, dt, count, slot, sweeps, share, plan.convolver))
            taken += count

            read_block(plan, batch, points, plan.closes_leg or taken % block == 0)
            copy(nodes[plan.count, VALUES], nodes[0, VALUES], share)
    share.after = all_lanes
    copy(nodes[0, VALUES], batch.state, share)
