"""Measure a Dataset: a stored run, a part of one, or data from elsewhere.

Each variable is measured by the best that is known about it. While its samples are still those of the run,
that is what the solver found: its landmarks, its speed, or with noise its extremes. Otherwise it is the
samples themselves. `dataset_arrays.py` takes the Dataset apart, and `summary.py` builds the result.

The times of `time.at` may be very few or very uneven. What the solver found does not depend on them. A
measure that has to come from such samples is NaN, with a warning, wherever they are too sparse for it.

In this file, `row` is the place of a point among all points of the Dataset, and `rows` lists the points that
have not failed. An `Entry` holds the stored landmarks of one variable at one point.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.landmarks.stored import Entry
from herbivory.landmarks.table import MEAN, Landmarks, TrackedRuns
from herbivory.measures import slices
from herbivory.measures.dataset_arrays import FEWEST_SAMPLES, DatasetArrays
from herbivory.measures.derived import model_of, parameters_of
from herbivory.measures.forcing import totals_among_results
from herbivory.measures.from_landmarks import classify_landmarks, late_range
from herbivory.measures.from_samples import classify_samples
from herbivory.measures.regimes import AVERAGE, FAILED, PERIODIC, Behaviour, LateRange, TimeScales
from herbivory.measures.registry import Features
from herbivory.measures.sample_statistics import NO_SAMPLES
from herbivory.measures.solver_notes import (
    EXTREMES,
    GRID_WARNING,
    LYAPUNOV,
    RUN_ERROR,
    SAMPLING_ERROR,
    SPEED,
    STATISTICS,
    STEP_WARNING,
)
from herbivory.measures.speed import find_speed
from herbivory.measures.summary import SummaryBuilder, redundant_notes, sparse_times_warning
from herbivory.measures.wavelength import sampled_wavelength
from herbivory.model.formula import evaluate
from herbivory.model.names import declared
from herbivory.model.parser import parse

# Where the solver noted a sampling error above this, the samples miss the motion.
_UNDERSAMPLED = 0.05
# With noise that note is the error of a mean or a standard deviation, of which less is allowed.
_ALIASED = 0.01
# A series that lacks more than this fraction of the time at its end has no regime.
_MISSING_END = 0.125
# The growth of a running total may differ by this fraction between the last two quarters.
_EVEN_GROWTH = 0.25
# A speed is found from at most this many samples.
_MOST_SAMPLES_FOR_SPEED = 1000

# With `time.at`, a speed needs this many samples in the last quarter, spread over this fraction of the whole.
_FEWEST_TIMES_FOR_SPEED = 8
_LEAST_SPAN_FOR_SPEED = 0.125
# With `time.at`, the mean over a part of a run must be certain to this fraction of the range.
_LARGEST_ERROR_OF_MEAN = 0.01


def measure_dataset(run: xr.Dataset) -> xr.Dataset:
    """Return the summary of a Dataset over `time`, with the solver's notes and the attributes that it has."""
    data = DatasetArrays(run)
    levels = _levels(data)
    is_random = data.has_noise or "replicates" in data.setup
    features = {
        name: Features(in_space=data.in_space, is_random=is_random, has_level=name in levels)
        for name in data.names
    }
    builder = SummaryBuilder(data.points, features, levels)

    reasons = data.note("reason", "")
    builder.reasons |= {row: str(reason) for row, reason in enumerate(reasons) if reason}
    rows = np.array([row for row in range(data.points) if row not in builder.reasons], int)
    rests_on_solver = True
    if len(rows) and data.has_noise:
        rests_on_solver = _add_noisy(data, rows, builder)
    elif len(rows):
        rests_on_solver = _add_without_noise(data, rows, builder)

    defaults = {STEP_WARNING: "", GRID_WARNING: "", RUN_ERROR: 0.0}
    notes = {name: data.note(name, default) for name, default in defaults.items()}
    builder.add_solver_warnings(notes, data.setup)

    axes = {dim: run[dim].variable for dim in data.dims}
    variables = builder.data_variables(
        axes,
        {name: run[name].attrs for name in data.names},
        time_units=data.time_units,
        space_units=data.space_units,
    )
    summary = _with_solver_notes(xr.Dataset(variables, axes), data)
    if rests_on_solver:
        _clear_sampling_error(summary)
    return summary


def _levels(data: DatasetArrays) -> dict[str, Array]:
    """Return the level at each point, for each variable in the key `below`."""
    if not data.setup.get("below"):
        return {}
    parameters = parameters_of(data.run)
    results = model_of(data.run).results
    levels = {}
    for name, text in data.setup["below"].items():
        level = evaluate(parse(text, parameters), parameters)
        levels[declared(name, results)] = data.per_point(xr.DataArray(level).variable)
    return levels


def _with_solver_notes(summary: xr.Dataset, data: DatasetArrays) -> xr.Dataset:
    """Add the run's attributes and notes, except those that the measures and the warnings replace."""
    run = data.run
    redundant = redundant_notes([*run.data_vars, *run.attrs], data.setup)
    replaced = tuple(f"solver_{word}_" for word in (*EXTREMES, *STATISTICS))
    notes = {}
    for name in map(str, run.data_vars):
        is_note = name not in data.names and name.startswith(("solver_", LYAPUNOV))
        if is_note and name not in redundant and not name.startswith(replaced):
            notes[name] = run[name]
    attributes = {name: value for name, value in run.attrs.items() if name not in redundant}
    return summary.assign(notes).assign_attrs(attributes)


def _clear_sampling_error(summary: xr.Dataset) -> None:
    """Set the sampling error to zero, for a summary that rests on what the solver found."""
    if SAMPLING_ERROR in summary:
        errors = summary[SAMPLING_ERROR]
        summary[SAMPLING_ERROR] = errors.copy(data=0 * errors.values)  # A failed point keeps its NaN.
    elif SAMPLING_ERROR in summary.attrs:
        summary.attrs[SAMPLING_ERROR] = 0.0


# Runs with noise.


def _add_noisy(data: DatasetArrays, rows: Array, builder: SummaryBuilder) -> bool:
    """Add these points. Return whether the solver's statistics hold for all their variables."""
    samples = data.samples(rows)
    rests_on_solver = samples.is_known("mean").all(axis=1)
    is_aliased = data.note(SAMPLING_ERROR, 0.0)[rows] > _ALIASED
    for row in rows[is_aliased & ~rests_on_solver].tolist():
        builder.warn(row, _coarse_samples_warning(data, "the mean and the variance"))

    wavelength = np.empty((len(rows), len(data.names)))
    for index, variable in np.ndindex(wavelength.shape):
        wavelength[index, variable] = _wavelength(data, int(rows[index]), variable, builder)
    builder.add_noisy(
        rows,
        _noisy_extremes(data)[rows],
        forcing=data.forcing,
        wavelength=wavelength,
        speed=_speeds(data, rows, builder),
        samples=samples,
    )
    return bool(rests_on_solver.all())


def _noisy_extremes(data: DatasetArrays) -> Array:
    """Return the lowest, the highest and the deepest value [point, variable, 3].

    The deepest is the lowest with allowance for dips between the solver's steps.
    The solver's own are used if the Dataset holds the whole run, and its samples lie between them.
    """
    low = data.values.min(axis=(2, 3))
    high = data.values.max(axis=(2, 3))
    of_samples = np.stack([low, high, low], axis=-1)
    cells_of_run = data.grid_of_run.cells if data.grid_of_run else 1
    if not data.covers_output or data.cells != cells_of_run:
        return of_samples

    of_solver = np.empty(of_samples.shape)
    for variable, name in enumerate(data.names):
        for kind, word in enumerate(EXTREMES):
            of_solver[:, variable, kind] = data.note(f"solver_{word}_{name}", np.nan)
    encloses_samples = (of_solver[..., 0] <= low) & (of_solver[..., 1] >= high)
    return np.where(encloses_samples[..., None], of_solver, of_samples)


# Runs without noise, and data from elsewhere.


def _add_without_noise(data: DatasetArrays, rows: Array, builder: SummaryBuilder) -> bool:
    """Classify these points and add them. Return whether all their variables had usable landmarks."""
    behaviour = Behaviour.failed(len(rows), len(data.names))
    all_have_landmarks = True
    for index, row in enumerate(rows.tolist()):
        point = slice(index, index + 1)
        entries = _usable_landmarks(data, row)
        scales = _time_scales(data, row, entries)
        if entries:
            found = _classify_by_landmarks(data, row, entries, scales.of_variables(list(entries)), builder)
            behaviour.put((point, list(entries)), found)
        for variable in range(len(data.names)):
            if variable not in entries:
                all_have_landmarks = False
                found = _classify_by_samples(data, row, variable, scales.of_variables([variable]), builder)
                behaviour.put((point, slice(variable, variable + 1)), found)

    builder.add_classified(
        rows,
        behaviour,
        is_total=_running_totals(data, rows, behaviour),
        speed=_speeds(data, rows, builder),
        samples=data.samples(rows) if builder.needs_samples else NO_SAMPLES,
    )
    return all_have_landmarks


def _time_scales(data: DatasetArrays, row: int, entries: dict[int, Entry]) -> TimeScales:
    """Return the time scales of all variables of one point, of which some have these landmarks."""
    # Without landmarks, and with other times than the run had, the user may have changed the unit of time.
    if data.forcing is None or not (entries or data.covers_output):
        return TimeScales.unknown(1, len(data.names))

    def known_ranges() -> LateRange:
        ranges = np.full((len(LateRange._fields), 1, len(data.names)), np.nan)
        if entries:
            ranges[..., list(entries)] = late_range(_tracked_run(list(entries.values())))
        return LateRange(*ranges)

    return data.forcing.time_scales(np.array([row]), known_ranges)


def _usable_landmarks(data: DatasetArrays, row: int) -> dict[int, Entry]:
    """Return the landmarks of one point, for those variables whose samples are still the run's own."""
    entries = {}
    for variable in range(len(data.names)):
        entry = _landmarks_of(data, row, variable)
        if entry is not None:
            entries[variable] = entry
    return entries


def _landmarks_of(data: DatasetArrays, row: int, variable: int) -> Entry | None:
    """Return one variable's landmarks, cut to the times of the Dataset, or None if it has no usable ones."""
    entry = data.stored_entry(row, variable)
    field = data.values[row, variable]
    if entry is None or not slices.are_own_samples(entry, data.time, field, data.chosen_times):
        return None
    if slices.is_whole(entry, data.time, data.chosen_times):
        return entry
    return slices.cut_landmarks(entry, data.time, field)


def _classify_by_landmarks(
    data: DatasetArrays, row: int, entries: dict[int, Entry], scales: TimeScales, builder: SummaryBuilder
) -> Behaviour:
    """Return the behaviour of those variables of one point that have these landmarks."""
    first = data.stored_entry(row, next(iter(entries)))
    assert first is not None
    is_part = not slices.is_whole(first, data.time, data.chosen_times)
    if is_part:  # The stored wavelength is that at the end of the whole run.
        entries = {
            variable: replace(entry, wavelength=_wavelength(data, row, variable, builder))
            for variable, entry in entries.items()
        }
    behaviour = classify_landmarks(_tracked_run(list(entries.values())), scales)

    # Without a cycle or a steady state, the mean is over the whole part, whose two ends rest on the samples.
    if not (is_part and (behaviour.regime > PERIODIC).any()):
        return behaviour
    if data.chosen_times is None:
        if _is_undersampled(data, row):
            builder.warn(row, _coarse_samples_warning(data, "the mean over this part of the run"))
        return behaviour
    for column, entry in enumerate(entries.values()):
        if slices.error_bound_of_mean(entry.signals[MEAN]) > _LARGEST_ERROR_OF_MEAN:
            behaviour.whole[0, column, AVERAGE] = np.nan
            builder.warn(row, sparse_times_warning(["mean"], regime_is_uncertain=True))
    return behaviour


def _tracked_run(entries: list[Entry]) -> TrackedRuns:
    """Join the stored entries of some variables of one point."""
    signals = [rows for entry in entries for rows in entry.signals]
    counts = np.array([len(rows) for rows in signals]).reshape(1, len(entries), -1)
    return TrackedRuns(
        landmarks=Landmarks.counted(np.concatenate(signals), counts),
        accuracy=np.array([entries[0].accuracy]),
        size=np.array([[entry.size for entry in entries]]),
        wavelength=np.array([[entry.wavelength for entry in entries]]),
    )


def _classify_by_samples(
    data: DatasetArrays, row: int, variable: int, scales: TimeScales, builder: SummaryBuilder
) -> Behaviour:
    """Return the behaviour of one variable at one point, from its samples alone."""
    field = data.values[row, variable]
    fault = _why_unusable(data.time, field)
    if fault:
        builder.reasons.setdefault(row, f"{data.names[variable]} {fault}")
        return Behaviour.failed(1, 1)

    is_undersampled = _is_undersampled(data, row)
    # If the solver has noted that its samples miss the motion, their jaggedness is not taken for noise.
    verdict = classify_samples(data.time, field, scales, is_exact=is_undersampled)
    verdict.behaviour.wavelength[:] = _wavelength(data, row, variable, builder)
    if verdict.too_coarse or is_undersampled:
        builder.warn(row, _coarse_samples_warning(data, "the measures"))
    return verdict.behaviour


def _why_unusable(time: Array, field: Array) -> str:
    """Return what keeps a field [sample, cell] from being measured, to follow its name; or an empty text."""
    if np.isinf(field).any():
        return "is infinite in places."
    known = time[~np.isnan(field).all(axis=1)]
    if len(known) < FEWEST_SAMPLES:
        return "has fewer than three values."
    if time[-1] - known[-1] > _MISSING_END * np.ptp(time):
        return f"is undefined (NaN) after time {known[-1]:g}. If the record ends there, use dropna('time')."
    return ""


def _is_undersampled(data: DatasetArrays, row: int) -> bool:
    return bool(data.note(SAMPLING_ERROR, 0.0)[row] > _UNDERSAMPLED)


def _coarse_samples_warning(data: DatasetArrays, what: str) -> str:
    if data.chosen_times is not None:
        return (
            f"The times of time.at are too far apart to follow this series, so {what} may be off. Add times "
            "to time.at, or use time.sample in its place."
        )
    spacing = np.median(np.diff(data.time))
    return (
        f"Samples {spacing:.3g} apart are too coarse, or too noisy, to follow this series, "
        f"so {what} may be off. Lower time.sample, or record more often."
    )


def _running_totals(data: DatasetArrays, rows: Array, behaviour: Behaviour) -> Array:
    """Return which variables are running totals, indexed [variable] or [point, variable].

    The model tells, if there is one. Otherwise they are the well-mixed series that climb or fall evenly
    while another one cycles.
    """
    model = data.model
    if model is not None and set(data.names) <= set(model.results):
        return np.isin(data.names, np.array(model.results)[totals_among_results(model, data.jumps)])
    if data.cells > 1:
        return np.zeros(len(data.names), bool)

    series = data.values[rows, :, :, 0]
    changes = np.diff(series, axis=-1)
    is_monotone = ~(changes < 0).any(axis=-1) | ~(changes > 0).any(axis=-1)
    quarter_times = data.time[0] + np.ptp(data.time) * np.array([0.5, 0.75])
    half, three_quarters = np.searchsorted(data.time, quarter_times)
    earlier_growth = series[..., three_quarters] - series[..., half]
    last_growth = series[..., -1] - series[..., three_quarters]
    grows_evenly = np.abs(last_growth - earlier_growth) <= _EVEN_GROWTH * np.abs(last_growth)
    is_beside_a_cycle = (behaviour.regime == PERIODIC).any(axis=1, keepdims=True)
    return np.asarray(is_monotone & grows_evenly & is_beside_a_cycle & (behaviour.regime != FAILED))


# The pattern in space.


def _wavelength(data: DatasetArrays, row: int, variable: int, builder: SummaryBuilder) -> float:
    """Return the wavelength in the samples of the last quarter. It is NaN if the data are well mixed."""
    if not data.in_space:
        return np.nan
    if not len(data.late_samples):
        builder.warn(row, sparse_times_warning(["wavelength"]))
        return np.nan
    late_field = data.values[row, variable, data.late_samples[0] :]
    return sampled_wavelength(data.x, late_field, data.grid)


def _speeds(data: DatasetArrays, rows: Array, builder: SummaryBuilder) -> Array:
    """Return the speed of each variable at these points [point, variable], or NaN where nothing travels."""
    speeds = np.full((len(rows), len(data.names)), np.nan)
    if not data.in_space:
        return speeds
    for index, variable in np.ndindex(speeds.shape):
        row = int(rows[index])
        if _solver_speed_holds(data, row, variable):
            speeds[index, variable] = data.note(SPEED + data.names[variable], np.nan)[row]
        else:
            speeds[index, variable] = _speed_from_samples(data, row, variable, builder)
    return speeds


def _solver_speed_holds(data: DatasetArrays, row: int, variable: int) -> bool:
    """Return whether the solver noted a speed, and the Dataset still holds the whole run as it was solved."""
    if not (data.has_note(SPEED + data.names[variable]) and data.covers_output):
        return False
    if data.has_noise:  # There are no landmarks, and so no checksums.
        return data.grid is data.grid_of_run
    return _landmarks_of(data, row, variable) is not None


def _speed_from_samples(data: DatasetArrays, row: int, variable: int, builder: SummaryBuilder) -> float:
    grid = data.grid or data.even_line
    if grid is None:
        return np.nan
    late = data.late_samples[-_MOST_SAMPLES_FOR_SPEED:]
    if data.chosen_times is not None:
        start, end = data.stretch
        are_enough = len(late) >= _FEWEST_TIMES_FOR_SPEED
        are_spread = are_enough and np.ptp(data.time[late]) >= _LEAST_SPAN_FOR_SPEED * (end - start)
        if not are_spread or _is_undersampled(data, row):
            builder.warn(row, sparse_times_warning(["speed"]))
            return np.nan

    # Chosen times have passed the test for undersampling above, so a wave changes little between them.
    field = data.values[row, variable, late]
    speed, warning = find_speed(data.time[late], field, grid, is_slow=data.chosen_times is not None)
    if warning:
        builder.warn(row, warning)
    return speed
