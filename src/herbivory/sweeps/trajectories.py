"""Run the points of a set-up, and keep their samples and their landmarks."""

import itertools

import numpy as np
import xarray as xr

from herbivory.landmarks.interpolation import interpolate
from herbivory.landmarks.stored import Entry, Key, checksums, to_attributes
from herbivory.landmarks.table import CHECKPOINT, FIRST_PROBE, KIND, TIME, UNDERFLOW, VALUE, probe_cells
from herbivory.measures.notes import EXTREMES
from herbivory.problem.points import Points, combinations
from herbivory.problem.setup import Setup
from herbivory.solve.findings import findings
from herbivory.solve.outcome import Solved
from herbivory.solve.sampling import sampling_without_step
from herbivory.sweeps.run import Run, all_points

_COMPARED = 15  # of the last landmarks, with a curve through the samples
_SMALLEST_RANGE = 1e-5  # of a variable's size


def trajectories(setup: Setup, points: Points | None = None) -> xr.Dataset:
    """Each variable over the axes, time and x. A failed point is NaN; a single run that fails raises."""
    points = points or all_points(setup)
    box = setup.axes
    model, run = setup.model, Run(setup, points)
    keys = np.column_stack([np.zeros((points.count, 0)), *combinations(box).values()]).tolist()
    entries: list[dict[Key, Entry]] = [{} for _ in model.results]
    extremes = np.full((points.count, len(entries), len(EXTREMES)), np.nan)
    sampling = sampling_without_step(setup.problem)  # which the points of a sweep share
    kept = (
        None
        if points.count == 1
        else np.full((points.count, len(entries), sampling.count, setup.problem.cells), np.nan)
    )

    def keep(solved: Solved) -> None:
        nonlocal kept, sampling
        sampling, found = solved.sampling, findings(setup.problem, solved)
        if kept is None:
            kept = solved.samples
        else:
            kept[solved.rows] = solved.samples
        if solved.extremes is not None:
            extremes[solved.rows] = solved.extremes
            return
        for place, row in enumerate(solved.rows):
            run.notes["solver_sampling_error"][row] = _sampling_error(solved, place)
            for variable, own in enumerate(entries):
                own[tuple(keys[row])] = Entry(
                    signals=solved.landmarks.of(place, variable),
                    accuracy=found.accuracy[place],
                    size=found.size[place, variable],
                    wavelength=found.wavelength[place, variable],
                    checksums=checksums(solved.samples[place, variable]),
                )

    run.solve(keep)
    if kept is None:
        kept = np.full((1, len(entries), sampling.count, setup.problem.cells), np.nan)

    coords = run.axes | {"time": xr.Variable("time", sampling.times, model.attributes("t"))}
    for name, centres in setup.problem.grid.centres.items() if setup.problem.grid else ():
        coords[name] = xr.Variable(name, centres, model.attributes(name))
    shape = [len(coordinate) for coordinate in coords.values()]
    data = {
        name: (
            list(coords),
            kept[:, n].reshape(shape),
            model.attributes(name) | to_attributes(list(box), _in_order(entries[n], keys)),
        )
        for n, name in enumerate(model.results)
    }
    for (n, name), (kind, word) in itertools.product(
        enumerate(model.results if model.noise else ()), enumerate(EXTREMES)
    ):
        meaning = {"long_name": f"{word} value of {name} in the output, also between the samples"}
        data[f"solver_{word}_{name}"] = list(box), extremes[:, n, kind].reshape(run.shape), meaning
    if box:
        reasons = np.array([run.reasons.get(row, "") for row in range(points.count)], object)
        data["reason"] = list(box), reasons.reshape(run.shape), {"long_name": "why the point failed"}
    return run.dataset(data, coords)


def _in_order(entries: dict[Key, Entry], keys: list[list[float]]) -> dict[Key, Entry]:
    """That of the points, whichever finished first."""
    return {key: entries[key] for key in map(tuple, keys) if key in entries}


def _sampling_error(solved: Solved, point: int) -> float:
    """How far the last landmarks typically lie from a curve through the samples, relative to the range."""
    worst, cells = 0.0, solved.recorded.shape[-1]
    for variable, field in enumerate(solved.samples[point]):
        rows = solved.landmarks.of(point, variable)[FIRST_PROBE + 1 if cells > 1 else 0]
        last = rows[rows[:, KIND] != CHECKPOINT][-_COMPARED:]
        if len(last):
            curve = interpolate(solved.sampling.times, field[:, probe_cells(cells)[1]], last[:, TIME], 4)
            scale = (
                np.ptp(rows[-2 * _COMPARED :, VALUE])
                + _SMALLEST_RANGE * solved.size[point, variable]
                + UNDERFLOW
            )
            worst = max(worst, np.sort(np.abs(curve - last[:, VALUE]))[len(last) // 2] / scale)
    return worst
