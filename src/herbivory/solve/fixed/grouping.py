"""Sort points into groups that can be stepped together, and run a pass over each group.

The points are sorted on three levels:

1. The points of one pass use the same compiled stepper, and have the same jumps and sample times.
2. Within a pass, the points of a `MeshGroup` also have the same delays, counted in steps.
3. `passes.py` cuts each mesh group into batches.

Most of Python's work is per pass, so a pass takes as many points as a modest amount of memory allows.
"""

import math
from collections.abc import Iterator

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.collect import begin_at
from herbivory.landmarks.tracker import Tracker
from herbivory.model.formula import evaluate
from herbivory.problem.points import Points
from herbivory.solve.agreement import compared_from
from herbivory.solve.codegen.interface import LANES
from herbivory.solve.codegen.variant import signatures, variant_of
from herbivory.solve.fixed.mesh import make_mesh, schedule_jumps
from herbivory.solve.fixed.passes import MeshGroup, PassResult, PassSettings, run_pass
from herbivory.solve.sampling import output_sampling, sample_counts

# Points share a mesh if their delays, counted in steps, are equal to so many decimal places.
_MESH_DECIMALS = 9
# The samples, landmarks and history of a pass take at most so many numbers, unless one batch needs more.
_MOST_VALUES_PER_PASS = 1_000_000
# A batch is left partly empty if it would otherwise hold more samples than this.
_MOST_SAMPLES_PER_BATCH = 20_000_000
# The landmarks take about so many numbers per step and variable, for a cycle of about a hundred steps.
_LANDMARK_VALUES_PER_STEP = 0.1


def run_passes(
    points: Points,
    rows: Array,
    method: str,
    *,
    step: Array,
    size: Array,
    tracker: Tracker,
    is_trial: bool = False,
) -> Iterator[PassResult]:
    """Run each of some points once, from the start to the end.

    Args:
        points: All points.
        rows: The rows of those that are to be run.
        method: "rk4" or "euler".
        step: The nominal step of every point.
        size: The largest magnitude that an earlier pass saw, or 0. Indexed [point, variable].
        tracker: The landmark tracker, from `make_tracker`.
        is_trial: Whether the runs serve only for comparison. They then take no samples, and find landmarks
            only in the part of the run that is compared.

    Yields:
        The result of one pass after another.
    """
    if not len(rows):
        return
    problem = points.problem
    # In order of their steps, the lanes of a batch finish at about the same time.
    rows = rows[np.argsort(step[rows], kind="stable")]
    chosen = points.take(rows)
    chosen_step = step[rows]

    if is_trial:
        sample_count = np.zeros(len(rows), int)
        begin_at(tracker, compared_from(problem.time), ends_only=True)
    else:
        sample_count = sample_counts(problem, chosen_step)
        begin_at(tracker, problem.time.discard, ends_only=False)

    # Points with equal signatures share a compiled stepper. A signature tells which delays are not zero, and
    # which exponents are small whole numbers.
    stepper_keys = signatures(chosen)
    pass_keys = np.column_stack([stepper_keys, *_jump_keys(chosen, chosen_step), sample_count])
    delays_in_steps = np.round(chosen.delays / chosen_step[:, None], _MESH_DECIMALS)
    for alike in _group_equal_rows(pass_keys):
        first = alike[0]
        settings = PassSettings(
            variant=variant_of(points, method, stepper_keys[first]),
            jumps=schedule_jumps(chosen, first),
            sampling=output_sampling(problem, int(sample_count[first])),
            tracker=tracker,
            tolerance=np.inf if problem.solver.step else problem.solver.tolerance,
        )
        mesh_groups = _group_by_mesh(settings, rows[alike], delays_in_steps[alike], step)
        for groups_of_pass in _pack_into_passes(mesh_groups):
            yield run_pass(points, settings, groups_of_pass, step, size)


def _jump_keys(points: Points, step: Array) -> list[Array]:
    """Return columns that are equal for points whose jumps happen at the same times and on the same nodes."""
    if not points.problem.jumps:
        return []
    keys = [step]
    for jump in points.problem.jumps:
        for formula in jump.timings:
            keys.append(points.column(evaluate(formula, points.values)))
    return keys


def _group_by_mesh(
    settings: PassSettings, rows: Array, delays_in_steps: Array, step: Array
) -> Iterator[MeshGroup]:
    """Divide points that share their settings into groups that share a mesh, and that each fit into a pass.

    Args:
        settings: What the points share.
        rows: Their rows among all points, in order of rising step.
        delays_in_steps: Their delays, indexed [place in `rows`, delay].
        step: The nominal step of every point.
    """
    problem = settings.sampling.problem
    variant = settings.variant
    variables = len(problem.model.variables)
    delayed_variables = len(variant.delayed(problem.model))
    samples_per_point = variables * settings.sampling.count
    # If there are jumps, all these points have the same step.
    jumps_in_steps = np.round(settings.jumps.times / step[rows[0]], _MESH_DECIMALS).tolist()

    for alike in _group_equal_rows(delays_in_steps):
        first = alike[0]
        nonzero_delays = delays_in_steps[first, list(variant.acting)].tolist()
        mesh = make_mesh(nonzero_delays, jumps_in_steps, cubic=variant.method == "rk4")

        landmarks_per_point = variables * _LANDMARK_VALUES_PER_STEP * problem.time.span / step[rows[first]]
        history_per_point = 2 * delayed_variables * mesh.ring_length
        values_per_batch = LANES * (samples_per_point + landmarks_per_point + history_per_point)
        batches_per_pass = int(_MOST_VALUES_PER_PASS // values_per_batch)
        if batches_per_pass:
            most_points = LANES * batches_per_pass
        else:
            most_points = int(np.clip(_MOST_SAMPLES_PER_BATCH // (samples_per_point + 1), 1, LANES))

        for start in range(0, len(alike), most_points):
            group_rows = rows[alike[start : start + most_points]]
            batches = math.ceil(len(group_rows) / LANES)
            yield MeshGroup(group_rows, mesh, stored_values=values_per_batch * batches)


def _pack_into_passes(groups: Iterator[MeshGroup]) -> Iterator[list[MeshGroup]]:
    """Yield the groups in lists, each as long as one pass can hold."""
    packed: list[MeshGroup] = []
    stored_values = 0.0
    for group in groups:
        if packed and stored_values + group.stored_values > _MOST_VALUES_PER_PASS:
            yield packed
            packed = []
            stored_values = 0.0
        packed.append(group)
        stored_values += group.stored_values
    yield packed


def _group_equal_rows(keys: Array) -> list[Array]:
    """Return the indices of each set of equal rows of a table. Within a set they keep their order."""
    if not keys.size:
        return [np.arange(len(keys))]
    order = np.lexsort(keys.T)
    ordered = keys[order]
    differs_from_previous = (ordered[1:] != ordered[:-1]).any(axis=1)
    return np.split(order, np.flatnonzero(differs_from_previous) + 1)
