"""A model that was never compiled, from starting Python to its result, beside jitcdde."""

# This is how long a user waits after writing a new model. Each script runs in a new process, so the time
# includes starting Python, importing and compiling.

import itertools
import os
import subprocess
import sys
import tempfile

from benchmarks.timing import print_ratio, print_time, time_in_turns, time_once
from herbivory.cli.compile import compile_shared

# Both scripts solve a ring of `size` delayed logistic patches, and print the last density in the first one.
HERBIVORY_SCRIPT = """
import herbivory as hb
rates = {{
    f"N{{i}}": f"N{{i}}*(1 - N{{i}}(t - 1.7)) + {migration}*(N{{(i + 1) % {size}}} - N{{i}})" for i in range({size})
}}
start = {{f"N{{i}}": 0.5 + 0.001*i for i in range({size})}}
run = hb.simulate({{"equations": rates}}, initial=start, time={{"end": 100, "sample": 0.1}})
print(float(run["N0"][-1]))
"""
JITCDDE_SCRIPT = """
from jitcdde import jitcdde, t, y
rates = [y(i)*(1 - y(i, t - 1.7)) + {migration}*(y((i + 1) % {size}) - y(i)) for i in range({size})]
solver = jitcdde(rates, verbose=False)
solver.constant_past([0.5 + 0.001*i for i in range({size})])
solver.adjust_diff()
print([solver.integrate(n/10) for n in range(1, 1001)][-1][0])
"""
SETUP_SCRIPT = "from herbivory.cli.compile import compile_shared; compile_shared(); print(0)"

# Each run has a migration rate of its own, so that no cache knows its equations.
_MIGRATIONS = itertools.count(0.1, 1e-9)


def run_script(script: str, size: int, **environment: str) -> float:
    """Run one of the scripts in a new process with these variables set, and return the number it prints."""
    source = script.format(size=size, migration=next(_MIGRATIONS))
    command = [sys.executable, "-c", source]
    process = subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return float(process.stdout)


def time_with_empty_cache(script: str, size: int) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return time_once(lambda: run_script(script, size, HERBIVORY_CACHE=cache))


def compare_with_jitcdde(size: int, goal: str) -> None:
    def run_herbivory() -> float:
        return run_script(HERBIVORY_SCRIPT, size)

    def run_jitcdde() -> float:
        return run_script(JITCDDE_SCRIPT, size)

    our_seconds, peer_seconds = time_in_turns(run_herbivory, run_jitcdde, rounds=3)
    print_time(f"herbivory, {size} variables", our_seconds)
    difference = abs(run_herbivory() - run_jitcdde())
    print_time("jitcdde", peer_seconds, f"they agree to {difference:.1g}")
    print_ratio("herbivory / jitcdde", our_seconds / peer_seconds, goal)


def run() -> None:
    print_time("from an empty cache", time_with_empty_cache(HERBIVORY_SCRIPT, size=2))
    print_time("the shared solvers, as in setup", time_with_empty_cache(SETUP_SCRIPT, size=0))
    compile_shared()  # From here on, only the model itself has to be compiled.
    compare_with_jitcdde(size=2, goal="goal at most 1.5, aim 1")
    compare_with_jitcdde(size=100, goal="goal at most 1, aim 0.5")
