"""A model that was never compiled, from starting Python to its result, beside jitcdde."""

import itertools
import os
import subprocess
import sys
import tempfile

from benchmarks.timing import race, ratio, row, timed
from herbivory.cli.compile import compile_shared

# A ring of delayed logistic patches. Each run has a migration rate of its own, so no cache knows its equations.
OURS = """
import herbivory as hb
rates = {{
    f"N{{i}}": f"N{{i}}*(1 - N{{i}}(t - 1.7)) + {migration}*(N{{(i + 1) % {size}}} - N{{i}})" for i in range({size})
}}
start = {{f"N{{i}}": 0.5 + 0.001*i for i in range({size})}}
run = hb.simulate({{"equations": rates}}, initial=start, time={{"end": 100, "sample": 0.1}})
print(float(run["N0"][-1]))
"""
THEIRS = """
from jitcdde import jitcdde, t, y
rates = [y(i)*(1 - y(i, t - 1.7)) + {migration}*(y((i + 1) % {size}) - y(i)) for i in range({size})]
solver = jitcdde(rates, verbose=False)
solver.constant_past([0.5 + 0.001*i for i in range({size})])
solver.adjust_diff()
print([solver.integrate(n/10) for n in range(1, 1001)][-1][0])
"""
SETUP = "from herbivory.cli.compile import compile_shared; compile_shared(); print(0)"
_MIGRATIONS = itertools.count(0.1, 1e-9)


def answer(script: str, size: int, **environment: str) -> float:
    command = [sys.executable, "-c", script.format(size=size, migration=next(_MIGRATIONS))]
    return float(
        subprocess.run(command, env=os.environ | environment, check=True, capture_output=True).stdout
    )


def run() -> None:
    with tempfile.TemporaryDirectory() as empty:
        row("from an empty cache", timed(lambda: answer(OURS, 2, HERBIVORY_CACHE=empty))[0])
    with tempfile.TemporaryDirectory() as empty:
        row("the shared solvers, as in setup", timed(lambda: answer(SETUP, 0, HERBIVORY_CACHE=empty))[0])
    compile_shared()
    for size, goal in ((2, "goal at most 1.5, aim 1"), (100, "goal at most 1, aim 0.5")):
        compare(size, goal)


def compare(size: int, goal: str) -> None:
    own, peer = race(lambda: answer(OURS, size), lambda: answer(THEIRS, size), rounds=3)
    row(f"herbivory, {size} variables", own)
    row("jitcdde", peer, f"they agree to {abs(answer(OURS, size) - answer(THEIRS, size)):.1g}")
    ratio("herbivory / jitcdde", own / peer, goal)
