"""A delay that depends on the state, a yearly harvest, and noise, all at default settings."""

import ctypes
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.native import compiled_c
from benchmarks.timing import loosest, race, ratio, row, timed
from herbivory.arrays import Array

HERE = Path(__file__).parent
TOLERANCES = [digit / 10**power for power in range(4, 12) for digit in (10, 5, 2)]
SAMPLED = slice(None, None, 16)  # the points at which the peers are timed

DELAYS = np.linspace(1.7, 2.6, 128)
CROWDED = {"parameters": {"tau": 2}, "equations": {"N": "N*(1 - N(t - tau - 0.1*N))"}, "initial": {"N": 0.5}}

SHARES = np.linspace(0.1, 0.6, 128)
YEARS = 200
GRAZED = {
    "parameters": {"h": 0.3},
    "equations": {"P": "4*P*(1 - P/2) - 4*P*H/(1 + P)", "H": "4*P*H/(1 + P) - H"},
    "initial": {"P": 1, "H": 1},
}

REPLICATES, NOISY_END = 10_000, 200
SHAKEN = {"equations": {"N": "N*(1 - N(t - 1))"}, "noise": {"N": "0.1*N"}, "initial": {"N": 1}}


def run() -> None:
    varying_delay()
    harvest()
    noise()


def error(found: Array, reference: Array) -> float:
    return float(np.abs(found / reference - 1).max())


def varying_delay() -> None:
    """Both are held to the state at the end, to which the measures of our sweep are added."""
    import symengine
    from jitcdde import jitcdde, t, y

    def ours(**keys: Any) -> Any:
        return hb.sweep(
            CROWDED, vary={"tau": DELAYS}, time={"end": 1000, "discard": 500, "sample": 500}, **keys
        )

    reference = ours(keep="trajectories", solver={"tolerance": 1e-11})["N"].values[SAMPLED, -1]
    reached = error(ours(keep="trajectories")["N"].values[SAMPLED, -1], reference)
    tau = symengine.Symbol("tau")
    solver = jitcdde(
        [y(0) * (1 - y(0, t - tau - 0.1 * y(0)))], control_pars=[tau], max_delay=5, verbose=False
    )
    solver.compile_C(simplify=False, do_cse=False)
    solver.max_delay = 5

    def theirs(tolerance: float) -> Array:
        ends = []
        for delay in DELAYS[SAMPLED]:
            solver.purge_past()
            solver.constant_past([0.5])
            solver.set_parameters(delay)
            solver.set_integration_parameters(rtol=tolerance, atol=1e-14, first_step=1e-4, min_step=1e-14)
            solver.adjust_diff(1e-9)
            ends.append([solver.integrate(time)[0] for time in np.linspace(500, 1000, 1251)][-1])
        return np.array(ends)

    rtol, found = loosest(TOLERANCES, lambda tolerance: error(theirs(tolerance), reference), reached)
    own, peer = np.divide(race(ours, lambda: theirs(rtol), rounds=3), [len(DELAYS), len(reference)])
    row("varying delay, per point", own, f"error {reached:.1g} at the end")
    row("jitcdde, per point", peer, f"rtol {rtol:g}, error {found:.1g}")
    ratio("jitcdde / herbivory", peer / own, "goal 20")


def harvest() -> None:
    def ours(**keys: Any) -> Any:
        jumps = [{"at": 0.5, "every": 1, "add": {"H": "-h*H"}}]
        time = {"end": YEARS, "discard": YEARS / 2, "sample": YEARS / 2}
        return hb.sweep(GRAZED, vary={"h": SHARES}, jumps=jumps, time=time, **keys)

    if not shutil.which("Rscript"):
        print("  deSolve skipped: it needs R (on Debian, r-cran-desolve and r-base-dev)")
        return
    reference = ours(keep="trajectories", solver={"tolerance": 1e-11})["H"].values[SAMPLED, -1]
    reached = error(ours(keep="trajectories")["H"].values[SAMPLED, -1], reference)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(HERE / "harvest.c", folder)
        subprocess.run(["R", "CMD", "SHLIB", "harvest.c"], cwd=folder, check=True, capture_output=True)

        def theirs(tolerance: float) -> Array:
            """R's own time, and then the final states."""
            command = ["Rscript", HERE / "harvest.R", tolerance, YEARS, *SHARES[SAMPLED]]
            done = subprocess.run(
                list(map(str, command)), cwd=folder, check=True, capture_output=True, text=True
            )
            return np.array(done.stdout.split(), float)

        rtol, found = loosest(TOLERANCES, lambda tolerance: error(theirs(tolerance)[1:], reference), reached)
        peer = theirs(rtol)[0] / len(reference)
    own = race(ours, rounds=3)[0] / len(SHARES)
    row("yearly harvest, per point", own, f"error {reached:.1g} at the end")
    row("deSolve in C, per point", peer, f"rtol {rtol:g}, error {found:.1g}")
    ratio("deSolve / herbivory", peer / own, "goal 20")


def noise() -> None:
    def ours(replicates: int = REPLICATES) -> Any:
        return hb.sweep(SHAKEN, replicates=replicates, time={"end": NOISY_END, "discard": 20})

    seconds, summary = timed(lambda: ours(2))
    row("noise, compile", seconds)
    step = float(summary["solver_step"][0])
    plain = compiled_c("noise").mean_variance
    plain.restype, plain.argtypes = ctypes.c_double, [ctypes.c_long, ctypes.c_double, ctypes.c_double]

    own, peer = race(ours, lambda: plain(REPLICATES, NOISY_END, step), rounds=3)
    row(
        f"{REPLICATES:,} replicates", own, f"step {step:g}, variance {float(ours()['N_variance'].mean()):.5f}"
    )
    row("C, Euler-Maruyama at that step", peer, f"variance {plain(REPLICATES, NOISY_END, step):.5f}")
    ratio("herbivory / C", own / peer, "goal at most 2")
