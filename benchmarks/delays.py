"""sun2014, well mixed: 1024 delays to t = 1000, all measures on the second half, periods to 1e-6."""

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
from benchmarks.timing import best_of, loosest, race, ratio, row, timed
from herbivory.arrays import Array

DELAYS = np.linspace(3, 12, 1024)
SAMPLED = slice(None, None, 33)  # the delays at which the peers are timed
TIME = {"end": 1000, "discard": 500}
TIMES = np.linspace(500, 1000, 1251)
TOLERANCES = [digit / 10**power for power in range(5, 10) for digit in (10, 7, 5, 3.5, 2.5, 1.5)]
GOAL = 1e-6


def ours(**solver: float) -> Array:
    return hb.sweep("sun2014", vary={"tau": DELAYS}, time=TIME, solver=solver)["H_period"].values


def periods(series: Array) -> Array:
    """The peers' output is measured by our code, and that time is not held against them."""
    times = np.linspace(TIMES[0], TIMES[-1], series.shape[1])
    return hb.measure(xr.Dataset({"H": (("tau", "time"), series)}, {"time": times}))["H_period"].values


def compile_jitcdde() -> Any:
    import symengine
    from jitcdde import jitcdde, t, y

    tau = symengine.Symbol("tau")
    cube = y(1, t - tau) ** 3
    rates = [(200 - y(0)) * cube / (125 + cube) - 0.75 * y(0), y(1) * (1 - y(1) / 10) - 0.01 * y(0) * y(1)]
    solver = jitcdde(rates, control_pars=[tau], verbose=False, automatic_anchor_helpers=True)
    solver.compile_C(simplify=False, do_cse=False)
    solver.max_delay = DELAYS.max()  # compiling forgets one that was given before
    return solver


def run_jitcdde(solver: Any, tolerance: float) -> Array:
    series = []
    for delay in DELAYS[SAMPLED]:
        solver.purge_past()
        solver.constant_past([70.0, 2.0])
        solver.set_parameters(delay)
        solver.set_integration_parameters(rtol=tolerance, atol=1e-12, first_step=0.01)
        solver.adjust_diff()
        series.append([solver.integrate(time)[1] for time in TIMES])
    return np.array(series)


def run_desolve(folder: Path, tolerance: float) -> tuple[float, Array]:
    """R's own best time for all sampled delays, without its start-up, and the series."""
    script = Path(__file__).with_name("desolve.R")
    command = ["Rscript", str(script), str(tolerance), *map(str, DELAYS[SAMPLED])]
    seconds = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    return float(seconds), np.fromfile(folder / "series.bin").reshape(-1, len(TIMES))


def run_tsdynamics(python: str, setting: tuple[str, float, float]) -> tuple[float, Array]:
    """Its own best time for all sampled delays, without its start-up, and the series."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "series.npy")
        command = [python, Path(__file__).with_name("tsdynamics_peer.py"), *setting, output, *DELAYS[SAMPLED]]
        seconds = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout
        return float(seconds), np.load(output)


def run() -> None:
    reference = ours(tolerance=1e-10)
    print(f"  at default settings, our periods are right to {np.abs(ours() / reference - 1).max():.1g}")

    def error(series: Array) -> float:
        return float(np.abs(periods(series) / reference[SAMPLED] - 1).max())

    beside_tsdynamics(error)
    beside_jitcdde(error)
    beside_desolve(error)


def compare(peer: str, seconds: Callable[[], float], note: str, goal: str) -> None:
    """The two take turns."""
    best = best_of(lambda: race(ours, rounds=3)[0], seconds, rounds=5)
    own, theirs = np.divide(best, [len(DELAYS), len(DELAYS[SAMPLED])])
    row("herbivory, per point", own)
    row(f"{peer}, per point", theirs, note)
    ratio(f"{peer} / herbivory", theirs / own, goal)


def beside_tsdynamics(error: Callable[[Array], float]) -> None:
    """Its steps land on every sample, so the spacing of those is a setting too."""
    if not (python := os.environ.get("TSDYNAMICS_PYTHON")):
        print(
            "  tsdynamics skipped: set TSDYNAMICS_PYTHON to a Python 3.12 that has it, with symengine 0.14.1"
        )
        return
    candidates = []
    for solver in ("rk4", "rk45", "tsit5"):
        settings = [(solver, step, 1e-3) for step in (0.4, 0.25, 0.2, 0.16, 0.125, 0.1, 0.08, 0.05, 0.025)]
        setting, reached = loosest(settings, lambda each: error(run_tsdynamics(python, each)[1]), GOAL)
        candidates.append((run_tsdynamics(python, setting)[0], setting, reached))
    _, best, reached = min(candidates)
    note = f"{best[0]}, step {best[1]:g}, error {reached:.1g}"
    compare("tsdynamics", lambda: run_tsdynamics(python, best)[0], note, "goal 25, aim 50")


def beside_jitcdde(error: Callable[[Array], float]) -> None:
    solver = compile_jitcdde()
    print(f"  the reference agrees with jitcdde at rtol 1e-11 to {error(run_jitcdde(solver, 1e-11)):.1g}")
    rtol, reached = loosest(TOLERANCES, lambda each: error(run_jitcdde(solver, each)), GOAL)
    note = f"rtol {rtol:g}, error {reached:.1g}"
    compare("jitcdde", lambda: timed(lambda: run_jitcdde(solver, rtol))[0], note, "goal 350, aim 1000")


def beside_desolve(error: Callable[[Array], float]) -> None:
    if not shutil.which("Rscript"):
        print("  deSolve skipped: it needs R (on Debian, r-cran-desolve and r-base-dev)")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(__file__).with_name("desolve.c"), folder)
        subprocess.run(["R", "CMD", "SHLIB", "desolve.c"], cwd=folder, check=True, capture_output=True)
        rtol, reached = loosest(TOLERANCES, lambda each: error(run_desolve(folder, each)[1]), GOAL)
        compare("deSolve", lambda: run_desolve(folder, rtol)[0], f"rtol {rtol:g}, error {reached:.1g}", "")
