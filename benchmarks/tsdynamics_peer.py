"""Solve sun2014 with tsdynamics, for the part `delays`. The Python that has tsdynamics runs this script:

    python tsdynamics_peer.py SOLVER STEP TOLERANCE OUTPUT_FILE DELAY...

It prints its best time for all the delays. It saves H from t = 500 on, indexed [delay, time], in the file.
"""

import sys
import time
from typing import Any

import numpy as np
from tsdynamics import DelaySystem

END = 1000.0
DISCARD = 500
ROUNDS = 4  # The first round compiles.


class Defence(DelaySystem):
    """The model, in which y(0) is the induced defence I and y(1) is the density H of herbivores."""

    params = {"tau": 4.0}  # noqa: RUF012
    dim = 2

    @staticmethod
    def _equations(y: Any, t: Any, *, tau: Any) -> list[Any]:
        cube = y(1, t - tau) ** 3
        return [(200 - y(0)) * cube / (125 + cube) - 0.75 * y(0), y(1) * (1 - y(1) / 10) - 0.01 * y(0) * y(1)]


solver, step, tolerance, output, *delays = sys.argv[1:]
options = {"dt": float(step), "ic": [70.0, 2.0], "solver": solver, "rtol": float(tolerance), "atol": 1e-12}
systems = [Defence(params={"tau": float(delay)}) for delay in delays]

times = []
for _ in range(ROUNDS):
    start = time.perf_counter()
    series = [system.run(END, **options).y[:, 1] for system in systems]
    times.append(time.perf_counter() - start)

first_kept = round(DISCARD / float(step))
np.save(output, np.array(series)[:, first_kept:])
print(min(times))
