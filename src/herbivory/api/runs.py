"""Simulations and their measures from Python.

The keyword arguments are the keys of a sweep file, and are treated as those are: they are resolved into a
set-up, checked, and run by `sweeps/`. The texts in a result's variable `warning` are also issued here as
Python warnings.
"""

import logging
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Literal

import xarray as xr

from herbivory.errors import AccuracyWarning
from herbivory.io.document import Source
from herbivory.measures.datasets import measure_dataset
from herbivory.measures.solver_notes import RUN_ERROR, largest_accepted_error, read_note
from herbivory.model.load import ModelLike
from herbivory.problem.setup import Setup, resolve
from herbivory.progress import Lines, reporting
from herbivory.sweeps.check import check_setup
from herbivory.sweeps.diagnostics import Diagnostics
from herbivory.sweeps.summarise import summary
from herbivory.sweeps.trajectories import trajectories
from herbivory.threads import using_cores

log = logging.getLogger("herbivory")
Keys = Mapping[str, Any] | None


def simulate(
    model: ModelLike,
    *,
    time: Keys = None,
    parameters: Keys = None,
    initial: Keys = None,
    history: Keys = None,
    space: Keys = None,
    jumps: Sequence[Mapping[str, Any]] | None = None,
    solver: Keys = None,
    vary: Keys = None,
    near: Keys = None,
    seed: int | None = None,
    replicates: int | None = None,
    below: Keys = None,
    cores: int = 1,
    **other: Any,
) -> xr.Dataset:
    """Solve a model from t = 0, and return its trajectories.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a model
            file, or a Model.
        time: Required. {"end": 500}, perhaps with "discard", where the output starts, and "sample",
            its spacing. Or {"at": [0, 1, 2.5]}, for output at exactly those times.
        parameters: Values that replace the model's, as {"tau": 4}.
        initial: The state at t = 0, by default the model's. Per variable, a number or a formula of the parameters,
            x, <var>_eq and noise, as {"H": "H_eq + 0.01*cos(x)"}.
        history: The state before t = 0, in formulas that may also use t. By default it is the initial state.
        space: {"length": 10}, perhaps with "cells" (100), "boundary" ("zero-flux", "zero-gradient",
            "periodic" or "fixed") and the "values" at fixed ends. Two lengths give a rectangle. Without it
            the run is well mixed.
        jumps: Sudden changes, as [{"at": 50, "set": {"H": 1}}, {"at": 80, "add": {"H": "-H/2"}}]. One
            may repeat with "every" and "until", or have a condition such as "when": "H > 8" in place of "at".
        solver: "tolerance" (1e-6), "method" ("auto", "rk4", "euler" or "stiff") and the largest "step".
        vary: Per parameter, a list or a range such as {"from": 1, "to": 5, "points": 9}. All combinations are run.
        near: Picks the equilibrium that <var>_eq stands for where several are positive, as {"H": 4}.
        seed: The seed of the model's noise, and of that in `initial`; 0 by default.
        replicates: How often each point is run, with other noise. It adds the dimension `replicate`.
        below: Per variable a level, as {"N": 1}. It adds <var>_fell_below to the summary.
        cores: How many threads share the points, or the cells of a large run. It changes no result.
        **other: The keys of a sweep file that change nothing here, so that a stored `setup` can be passed whole.

    Returns:
        A Dataset with each variable over the varied parameters, `time` and, in space, `x` and `y`. Its attribute
        `setup` holds all arguments as JSON. With `vary`, a point that fails is NaN and has a `reason`.

    Raises:
        InputError: An argument has a mistake.
        RunError: A single run blows up, or one of its densities turns negative.

    Warns:
        AccuracyWarning: The result is doubtful. The text names the key to change.

    Example:
        >>> import herbivory as hb
        >>> run = hb.simulate("sun2014", parameters={"tau": 1}, time={"end": 400, "sample": 1})
        >>> run.sizes["time"], round(float(run.H[-1]), 3)
        (401, 3.93)
    """
    setup = checked_setup(
        other,
        model=model,
        vary=vary,
        time=time,
        parameters=parameters,
        initial=initial,
        history=history,
        space=space,
        jumps=jumps,
        solver=solver,
        near=near,
        seed=seed,
        replicates=replicates,
        below=below,
        keep="trajectories",
    )
    with showing_progress(setup), using_cores(cores):
        run = trajectories(setup)

    # The solver estimates a run's error by solving it in a second pass, with other steps.
    passes_disagree = (read_note(run, RUN_ERROR, 0.0).values > largest_accepted_error(setup.plain())).any()
    if passes_disagree:
        # That is a fault unless the run is chaotic, which only its measures can tell.
        diagnostics = Diagnostics.of(measure_dataset(run))
    else:
        diagnostics = Diagnostics.of(run)
    _log_failures(diagnostics, setup)
    _warn(diagnostics)
    return run


def sweep(
    model: ModelLike,
    *,
    vary: Keys = None,
    time: Keys = None,
    parameters: Keys = None,
    initial: Keys = None,
    history: Keys = None,
    space: Keys = None,
    jumps: Sequence[Mapping[str, Any]] | None = None,
    solver: Keys = None,
    near: Keys = None,
    seed: int | None = None,
    replicates: int | None = None,
    below: Keys = None,
    keep: Literal["summary", "trajectories"] = "summary",
    lyapunov: bool | None = None,
    cores: int = 1,
    **other: Any,
) -> xr.Dataset:
    """Solve a model for every combination of some parameter values, and measure each solution.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a model
            file, or a Model.
        vary: Per parameter, a list, or a range such as {"from": 1, "to": 5, "points": 9}. A range may have a
            "step" in place of "points", and "scale": "log".
        time: Required. {"end": 2000, "discard": 1500} measures from 1500 to 2000.
        parameters: Values that replace the model's at every point, as {"m": 0.012}.
        initial: The state at t = 0. Per variable, a number or a formula of the parameters, x, <var>_eq and noise.
        history: The state before t = 0, in formulas that may also use t. By default it is the initial state.
        space: {"length": 10}, perhaps with "cells", "boundary" and "values". Without it the runs are well mixed.
        jumps: Sudden changes, as for `simulate`. Their times and sizes may use the varied parameters.
        solver: "tolerance" (1e-6), "method" ("auto", "rk4", "euler" or "stiff") and the largest "step".
        near: Picks the equilibrium that <var>_eq stands for where several are positive, as {"H": 4}.
        seed: The seed of the model's noise, and of that in `initial`; 0 by default.
        replicates: How often each point is run, with other noise. It adds the dimension `replicate`.
        below: Per variable a level, as {"N": 1}. It adds <var>_fell_below to the summary.
        keep: With "trajectories", the result also holds each variable over time.
        lyapunov: Adds the largest `lyapunov_exponent`, which is positive in chaos and zero on a cycle.
        cores: How many threads share the points, or the cells of a large run. It changes no result.
        **other: The keys of a sweep file that change nothing here, so that a stored `setup` can be passed whole.

    Returns:
        A Dataset over the varied parameters, with the variables that `measure` gives. A point that fails has the
        regime "failed" and a `reason`.

    Raises:
        InputError: An argument has a mistake.

    Warns:
        AccuracyWarning: A point is doubtful. Its `warning` has the same text.

    Example:
        >>> import herbivory as hb
        >>> summary = hb.sweep("sun2014", vary={"tau": [1, 4]}, time={"end": 2000, "discard": 1500})
        >>> summary.regime.values.tolist(), round(float(summary.H_period.sel(tau=4)), 3)
        (['steady', 'periodic'], 13.477)
    """
    setup = checked_setup(
        other,
        model=model,
        vary=vary,
        time=time,
        parameters=parameters,
        initial=initial,
        history=history,
        space=space,
        jumps=jumps,
        solver=solver,
        near=near,
        seed=seed,
        replicates=replicates,
        below=below,
        keep=keep,
        lyapunov=lyapunov,
    )
    with showing_progress(setup), using_cores(cores):
        if setup.file.keep == "trajectories":
            run = trajectories(setup)
            result = measure_dataset(run).merge(run, compat="override")
        else:
            result = summary(setup)

    diagnostics = Diagnostics.of(result)
    _log_failures(diagnostics, setup)
    _warn(diagnostics)
    return result


def measure(run: xr.Dataset) -> xr.Dataset:
    """Find the regime of a run or of field data, and the period, range and mean of each variable.

    Args:
        run: A Dataset over `time`, and perhaps `x`. The result of `simulate`, or a slice of it, is measured by the
            extremes and crossings that the solver found. Other data are measured by their samples, and may have
            gaps, NaN, dates, uneven spacing and noise.

    Returns:
        A Dataset over any other dimensions. `regime` is steady, periodic, transient, irregular or failed, and
        `warning` is empty where there is no doubt. Each variable has <var>_period, _amplitude (half its range),
        _min, _max, _mean, _phase_lag and, in space, _wavelength and _speed. A measure that is not defined
        is NaN.

    Warns:
        AccuracyWarning: A measure is doubtful, as when the samples are too coarse.

    Example:
        >>> import herbivory as hb
        >>> run = hb.simulate("sun2014", parameters={"tau": 4}, time={"end": 1000})
        >>> summary = hb.measure(run.sel(time=slice(800, None)))
        >>> summary.regime.item(), round(float(summary.H_period), 3)
        ('periodic', 13.477)
    """
    result = measure_dataset(run)
    _warn(Diagnostics.of(result))
    return result


def checked_setup(other_keys: Mapping[str, Any], /, **keys: Any) -> Setup:
    """Resolve and check the keys of a sweep. The named ones replace those of the same name in the mapping."""
    setup = resolve({**other_keys, **keys}, Source())
    check_setup(setup)
    return setup


def showing_progress(setup: Setup) -> AbstractContextManager[None]:
    """Within this block, a run that takes long prints the time that is left."""
    return reporting(Lines(setup.model.name, sys.stderr))


def _log_failures(diagnostics: Diagnostics, setup: Setup) -> None:
    for text in diagnostics.describe_failures():
        log.warning(f"{setup.model.name}: {text}")


def _warn(diagnostics: Diagnostics) -> None:
    """Raise each warning at the line of the user's code that called the public function."""
    for text in diagnostics.describe_warnings():
        warnings.warn(text, AccuracyWarning, stacklevel=3)
