"""A delay that depends on the state, a yearly harvest, and noise, all at default settings."""

# A feature should not throw a run onto a slow path, so each of the three is timed beside a peer that has it.
# In the first two, the peer must reach the error in the final state that we have by default. Our time also
# includes all the measures of a sweep.

import ctypes
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.native import compile_c
from benchmarks.timing import find_loosest, print_ratio, print_time, time_in_turns, time_with_result
from herbivory.arrays import Array

HERE = Path(__file__).parent
TOLERANCES = [digit / 10**power for power in range(4, 12) for digit in (10, 5, 2)]  # The loosest is first.
SAMPLED = slice(None, None, 16)  # The peers are timed at these of the points.

# This is the delayed logistic equation, with a delay that grows with the density.
VARYING_DELAY_MODEL = {
    "parameters": {"tau": 2},
    "equations": {"N": "N*(1 - N(t - tau - 0.1*N))"},
    "initial": {"N": 0.5},
}
DELAYS = np.linspace(1.7, 2.6, 128)

# These are plants and herbivores. A fraction h of the herbivores is removed once a year.
HARVEST_MODEL = {
    "parameters": {"h": 0.3},
    "equations": {"P": "4*P*(1 - P/2) - 4*P*H/(1 + P)", "H": "4*P*H/(1 + P) - H"},
    "initial": {"P": 1, "H": 1},
}
HARVESTED_FRACTIONS = np.linspace(0.1, 0.6, 128)
YEARS = 200

# This is the delayed logistic equation, with noise in proportion to the density.
NOISY_MODEL = {"equations": {"N": "N*(1 - N(t - 1))"}, "noise": {"N": "0.1*N"}, "initial": {"N": 1}}
REPLICATES = 10_000
NOISY_END = 200


def run() -> None:
    compare_varying_delay()
    compare_harvest()
    compare_noise()


def largest_relative_error(values: Array, reference: Array) -> float:
    return float(np.abs(values / reference - 1).max())


def final_values(result: Any, variable: str) -> Array:
    """Return a variable's last value at each sampled point of a sweep that has kept its trajectories."""
    return np.asarray(result[variable].values[SAMPLED, -1])


# A delay that depends on the state, beside jitcdde


def compare_varying_delay() -> None:
    reference = final_values(sweep_delays(keep="trajectories", solver={"tolerance": 1e-11}), "N")
    our_error = largest_relative_error(final_values(sweep_delays(keep="trajectories"), "N"), reference)
    solver = compile_jitcdde()

    def error_at(tolerance: float) -> float:
        return largest_relative_error(run_jitcdde(solver, tolerance), reference)

    rtol, peer_error = find_loosest(TOLERANCES, error_at, our_error)
    our_seconds, peer_seconds = time_in_turns(sweep_delays, lambda: run_jitcdde(solver, rtol), rounds=3)
    ours_per_point = our_seconds / len(DELAYS)
    peer_per_point = peer_seconds / len(reference)
    print_time("varying delay, per point", ours_per_point, f"error {our_error:.1g} at the end")
    print_time("jitcdde, per point", peer_per_point, f"rtol {rtol:g}, error {peer_error:.1g}")
    print_ratio("jitcdde / herbivory", peer_per_point / ours_per_point, "goal 20")


def sweep_delays(**keys: Any) -> Any:
    time = {"end": 1000, "discard": 500, "sample": 500}
    return hb.sweep(VARYING_DELAY_MODEL, vary={"tau": DELAYS}, time=time, **keys)


def compile_jitcdde() -> Any:
    import symengine
    from jitcdde import jitcdde, t, y

    tau = symengine.Symbol("tau")
    rates = [y(0) * (1 - y(0, t - tau - 0.1 * y(0)))]
    solver = jitcdde(rates, control_pars=[tau], max_delay=5, verbose=False)
    solver.compile_C(simplify=False, do_cse=False)
    solver.max_delay = 5  # Compiling forgets a largest delay that was given before.
    return solver


def run_jitcdde(solver: Any, tolerance: float) -> Array:
    """Return the last value of N at each sampled delay."""
    last_values = []
    for delay in DELAYS[SAMPLED]:
        solver.purge_past()
        solver.constant_past([0.5])
        solver.set_parameters(delay)
        solver.set_integration_parameters(rtol=tolerance, atol=1e-14, first_step=1e-4, min_step=1e-14)
        solver.adjust_diff(1e-9)
        series = [solver.integrate(time)[0] for time in np.linspace(500, 1000, 1251)]
        last_values.append(series[-1])
    return np.array(last_values)


# A yearly harvest, beside deSolve in R with the model written in C


def compare_harvest() -> None:
    if not shutil.which("Rscript"):
        print("  deSolve skipped: it needs R (on Debian, r-cran-desolve and r-base-dev)")
        return
    reference = final_values(sweep_harvests(keep="trajectories", solver={"tolerance": 1e-11}), "H")
    our_error = largest_relative_error(final_values(sweep_harvests(keep="trajectories"), "H"), reference)

    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(HERE / "harvest.c", folder)
        subprocess.run(["R", "CMD", "SHLIB", "harvest.c"], cwd=folder, check=True, capture_output=True)

        def error_at(tolerance: float) -> float:
            _, last_values = run_desolve(folder, tolerance)
            return largest_relative_error(last_values, reference)

        rtol, peer_error = find_loosest(TOLERANCES, error_at, our_error)
        peer_seconds, _ = run_desolve(folder, rtol)

    [our_seconds] = time_in_turns(sweep_harvests, rounds=3)
    ours_per_point = our_seconds / len(HARVESTED_FRACTIONS)
    peer_per_point = peer_seconds / len(reference)
    print_time("yearly harvest, per point", ours_per_point, f"error {our_error:.1g} at the end")
    print_time("deSolve in C, per point", peer_per_point, f"rtol {rtol:g}, error {peer_error:.1g}")
    print_ratio("deSolve / herbivory", peer_per_point / ours_per_point, "goal 20")


def sweep_harvests(**keys: Any) -> Any:
    jumps = [{"at": 0.5, "every": 1, "add": {"H": "-h*H"}}]
    time = {"end": YEARS, "discard": YEARS / 2, "sample": YEARS / 2}
    return hb.sweep(HARVEST_MODEL, vary={"h": HARVESTED_FRACTIONS}, jumps=jumps, time=time, **keys)


def run_desolve(folder: str, tolerance: float) -> tuple[float, Array]:
    """Return the seconds that R has measured itself, and the last value of H at each sampled point."""
    words = ["Rscript", HERE / "harvest.R", tolerance, YEARS, *HARVESTED_FRACTIONS[SAMPLED]]
    command = [str(word) for word in words]
    process = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    numbers = np.array(process.stdout.split(), float)
    return numbers[0], numbers[1:]


# Noise, beside the Euler-Maruyama method in noise.c


def compare_noise() -> None:
    """Time both at the step that we choose, and print each one's mean variance of N as a check."""
    seconds, summary = time_with_result(lambda: sweep_replicates(2))
    print_time("noise, compile", seconds)
    step = float(summary["solver_step"][0])
    mean_variance = compile_c("noise").mean_variance
    mean_variance.restype = ctypes.c_double
    mean_variance.argtypes = [ctypes.c_long, ctypes.c_double, ctypes.c_double]

    def run_c() -> Any:
        return mean_variance(REPLICATES, NOISY_END, step)

    our_seconds, c_seconds = time_in_turns(sweep_replicates, run_c, rounds=3)
    our_variance = float(sweep_replicates()["N_variance"].mean())
    print_time(f"{REPLICATES:,} replicates", our_seconds, f"step {step:g}, variance {our_variance:.5f}")
    print_time("C, Euler-Maruyama at that step", c_seconds, f"variance {run_c():.5f}")
    print_ratio("herbivory / C", our_seconds / c_seconds, "goal at most 2")


def sweep_replicates(replicates: int = REPLICATES) -> Any:
    return hb.sweep(NOISY_MODEL, replicates=replicates, time={"end": NOISY_END, "discard": 20})
