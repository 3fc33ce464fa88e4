"""sun2014, well mixed: 1024 delays to t = 1000, all measures on the second half, periods to 1e-6."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import herbivory as hb
from benchmarks.timing import loosest, race, ratio, row, timed
from herbivory.arrays import Array

DELAYS = np.linspace(3, 12, 1024)
SAMPLED = slice(None, None, 33)  # the delays at which the peers are timed
TIME = {"end": 1000, "discard": 500, "sample": 0.4}
TIMES = np.linspace(500, 1000, 1251)
TOLERANCES = [digit / 10**power for power in range(5, 10) for digit in (10, 7, 5, 3.5, 2.5, 1.5)]
GOAL = 1e-6


def ours(tolerance: float) -> Array:
    return hb.sweep("sun2014", vary={"tau": DELAYS}, time=TIME, solver={"tolerance": tolerance})[
        "H_period"
    ].values


def periods(series: Array) -> Array:
    """The peers' output is measured by our code, and that time is not held against them."""
    return hb.measure(xr.Dataset({"H": (("tau", "time"), series)}, {"time": TIMES}))["H_period"].values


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


def run() -> None:
    row("herbivory, compile", timed(lambda: ours(1e-4))[0])
    reference = hb.sweep("sun2014", vary={"tau": DELAYS}, time=TIME, solver={"tolerance": 1e-10})[
        "H_period"
    ].values

    def error(found: Array, where: slice = SAMPLED) -> float:
        return float(np.abs(found / reference[where] - 1).max())

    tolerance, reached = loosest(TOLERANCES, lambda tol: error(ours(tol), slice(None)), GOAL)
    seconds, solver = timed(compile_jitcdde)
    row("jitcdde, compile", seconds)
    print(
        f"  the reference agrees with jitcdde at rtol 1e-11 to {error(periods(run_jitcdde(solver, 1e-11))):.1g}"
    )
    rtol, theirs = loosest(TOLERANCES, lambda tol: error(periods(run_jitcdde(solver, tol))), GOAL)
    own, default, peer = race(
        lambda: ours(tolerance),
        lambda: hb.sweep("sun2014", vary={"tau": DELAYS}, time={"end": 1000, "discard": 500}),
        lambda: run_jitcdde(solver, rtol),
        rounds=7,
    )
    own, default, peer = own / len(DELAYS), default / len(DELAYS), peer / len(DELAYS[SAMPLED])
    row("herbivory, per point", own, f"tolerance {tolerance:g}, error {reached:.1g}")
    row("herbivory, default settings", default)
    row("jitcdde, per point", peer, f"rtol {rtol:g}, error {theirs:.1g}")
    ratio("jitcdde / herbivory", peer / own, "goal 200, aim 500")

    if not shutil.which("Rscript"):
        print("  deSolve skipped: it needs R (on Debian, r-cran-desolve and r-base-dev)")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(__file__).with_name("desolve.c"), folder)
        build = ["R", "CMD", "SHLIB", "desolve.c"]
        row(
            "deSolve, compile",
            timed(lambda: subprocess.run(build, cwd=folder, check=True, capture_output=True))[0],
        )
        rtol, theirs = loosest(TOLERANCES, lambda tol: error(periods(run_desolve(folder, tol)[1])), GOAL)
        turns = [(race(lambda: ours(tolerance), rounds=3)[0], run_desolve(folder, rtol)[0]) for _ in range(7)]
    own, peer = np.min(turns, axis=0) / [len(DELAYS), len(DELAYS[SAMPLED])]
    row("deSolve, per point", peer, f"rtol {rtol:g}, error {theirs:.1g}")
    ratio("deSolve / herbivory", peer / own, "goal 40, aim 100")
