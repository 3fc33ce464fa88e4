"""sun2014, well mixed: 1024 delays to t = 1000, all measures on the second half, periods to 1e-6."""

# This is the cost of one point in a large sweep. We run all the delays at default settings. Each peer runs a
# sample of them, at the loosest setting that gives the periods to the error above.

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import herbivory as hb
from benchmarks.timing import best_of, find_loosest, print_ratio, print_time, time_in_turns, time_once
from herbivory.arrays import Array

DELAYS = np.linspace(3, 12, 1024)
SAMPLED = slice(None, None, 33)  # The peers are timed at these of the delays.
TIME = {"end": 1000, "discard": 500}
OUTPUT_TIMES = np.linspace(500, 1000, 1251)  # The peers' series are sampled at these times.
PERIOD_ERROR = 1e-6

# The peers' settings are tried in these orders, from the loosest to the tightest.
TOLERANCES = [digit / 10**power for power in range(5, 10) for digit in (10, 7, 5, 3.5, 2.5, 1.5)]
TSDYNAMICS_STEPS = (0.4, 0.25, 0.2, 0.16, 0.125, 0.1, 0.08, 0.05, 0.025)

# A function that takes a peer's series of H, indexed [sampled delay, time], and returns their largest error.
ErrorOf = Callable[[Array], float]


def run() -> None:
    reference = run_herbivory(tolerance=1e-10)
    default_error = np.abs(run_herbivory() / reference - 1).max()
    print(f"  at default settings, our periods are right to {default_error:.1g}")

    def error_of(series: Array) -> float:
        return float(np.abs(measure_periods(series) / reference[SAMPLED] - 1).max())

    compare_with_tsdynamics(error_of)
    compare_with_jitcdde(error_of)
    compare_with_desolve(error_of)


def run_herbivory(**solver: float) -> Array:
    """Return the period of H at every delay."""
    return hb.sweep("sun2014", vary={"tau": DELAYS}, time=TIME, solver=solver)["H_period"].values


def measure_periods(series: Array) -> Array:
    """Return the periods of a peer's series. Our code measures them, and that time is not held against it."""
    times = np.linspace(OUTPUT_TIMES[0], OUTPUT_TIMES[-1], series.shape[1])
    dataset = xr.Dataset({"H": (("tau", "time"), series)}, {"time": times})
    return hb.measure(dataset)["H_period"].values


def time_beside_peer(peer: str, time_peer: Callable[[], float], note: str, goal: str) -> None:
    """Time herbivory and a peer in turns, and print what one point costs with each.

    Args:
        peer: The peer's name.
        time_peer: Runs the peer at all sampled delays, and returns the seconds that it took.
        note: The text beside the peer's time.
        goal: The text beside the ratio.
    """

    def time_herbivory() -> float:
        return time_in_turns(run_herbivory, rounds=3)[0]

    our_seconds, peer_seconds = best_of(time_herbivory, time_peer, rounds=5)
    ours_per_point = our_seconds / len(DELAYS)
    peer_per_point = peer_seconds / len(DELAYS[SAMPLED])
    print_time("herbivory, per point", ours_per_point)
    print_time(f"{peer}, per point", peer_per_point, note)
    print_ratio(f"{peer} / herbivory", peer_per_point / ours_per_point, goal)


# tsdynamics


def compare_with_tsdynamics(error_of: ErrorOf) -> None:
    """Compare with the fastest of three solvers of tsdynamics.

    Its steps land on every sample, so the spacing of the samples is the setting that is varied.
    """
    python = os.environ.get("TSDYNAMICS_PYTHON")
    if not python:
        print(
            "  tsdynamics skipped: set TSDYNAMICS_PYTHON to a Python 3.12 that has it, with symengine 0.14.1"
        )
        return

    def error_at(setting: tuple[str, float, float]) -> float:
        _, series = run_tsdynamics(python, setting)
        return error_of(series)

    candidates = []
    for solver in ("rk4", "rk45", "tsit5"):
        settings = [(solver, step, 1e-3) for step in TSDYNAMICS_STEPS]
        setting, error = find_loosest(settings, error_at, PERIOD_ERROR)
        seconds, _ = run_tsdynamics(python, setting)
        candidates.append((seconds, setting, error))

    _, fastest, error = min(candidates)
    solver, step, _ = fastest
    note = f"{solver}, step {step:g}, error {error:.1g}"
    time_beside_peer("tsdynamics", lambda: run_tsdynamics(python, fastest)[0], note, "goal 25, aim 50")


def run_tsdynamics(python: str, setting: tuple[str, float, float]) -> tuple[float, Array]:
    """Return the best time of tsdynamics for all sampled delays, without its start-up, and the series.

    Args:
        python: The interpreter that has tsdynamics.
        setting: The name of the solver, its step and its tolerance.
    """
    script = Path(__file__).with_name("tsdynamics_peer.py")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "series.npy")
        command = [str(word) for word in (python, script, *setting, output, *DELAYS[SAMPLED])]
        process = subprocess.run(command, check=True, capture_output=True, text=True)
        return float(process.stdout), np.load(output)


# jitcdde


def compare_with_jitcdde(error_of: ErrorOf) -> None:
    solver = compile_jitcdde()

    def error_at(tolerance: float) -> float:
        return error_of(run_jitcdde(solver, tolerance))

    print(f"  the reference agrees with jitcdde at rtol 1e-11 to {error_at(1e-11):.1g}")
    rtol, error = find_loosest(TOLERANCES, error_at, PERIOD_ERROR)

    def time_jitcdde() -> float:
        return time_once(lambda: run_jitcdde(solver, rtol))

    time_beside_peer("jitcdde", time_jitcdde, f"rtol {rtol:g}, error {error:.1g}", "goal 350, aim 1000")


def compile_jitcdde() -> Any:
    """Return a compiled solver for the model, in which y(0) is I and y(1) is H."""
    import symengine
    from jitcdde import jitcdde, t, y

    tau = symengine.Symbol("tau")
    cube = y(1, t - tau) ** 3
    rates = [(200 - y(0)) * cube / (125 + cube) - 0.75 * y(0), y(1) * (1 - y(1) / 10) - 0.01 * y(0) * y(1)]
    solver = jitcdde(rates, control_pars=[tau], verbose=False, automatic_anchor_helpers=True)
    solver.compile_C(simplify=False, do_cse=False)
    solver.max_delay = DELAYS.max()  # Compiling forgets a largest delay that was given before.
    return solver


def run_jitcdde(solver: Any, tolerance: float) -> Array:
    """Return the series of H, indexed [sampled delay, time]."""
    series = []
    for delay in DELAYS[SAMPLED]:
        solver.purge_past()
        solver.constant_past([70.0, 2.0])
        solver.set_parameters(delay)
        solver.set_integration_parameters(rtol=tolerance, atol=1e-12, first_step=0.01)
        solver.adjust_diff()
        series.append([solver.integrate(time)[1] for time in OUTPUT_TIMES])
    return np.array(series)


# deSolve, in R, with the model written in C


def compare_with_desolve(error_of: ErrorOf) -> None:
    if not shutil.which("Rscript"):
        print("  deSolve skipped: it needs R (on Debian, r-cran-desolve and r-base-dev)")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(__file__).with_name("desolve.c"), folder)
        subprocess.run(["R", "CMD", "SHLIB", "desolve.c"], cwd=folder, check=True, capture_output=True)

        def error_at(tolerance: float) -> float:
            _, series = run_desolve(folder, tolerance)
            return error_of(series)

        rtol, error = find_loosest(TOLERANCES, error_at, PERIOD_ERROR)
        note = f"rtol {rtol:g}, error {error:.1g}"
        time_beside_peer("deSolve", lambda: run_desolve(folder, rtol)[0], note, "")


def run_desolve(folder: Path, tolerance: float) -> tuple[float, Array]:
    """Return R's best time for all sampled delays, without its start-up, and the series."""
    script = Path(__file__).with_name("desolve.R")
    command = [str(word) for word in ("Rscript", script, tolerance, *DELAYS[SAMPLED])]
    process = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    series = np.fromfile(folder / "series.bin").reshape(-1, len(OUTPUT_TIMES))
    return float(process.stdout), series
