"""Run by the Python that has tsdynamics: solver, step, tolerance, output file, and then the delays."""

import sys
import time
from typing import Any

import numpy as np
from tsdynamics import DelaySystem


class Defence(DelaySystem):
    params = {"tau": 4.0}  # noqa: RUF012
    dim = 2

    @staticmethod
    def _equations(y: Any, t: Any, *, tau: Any) -> list[Any]:
        cube = y(1, t - tau) ** 3
        return [(200 - y(0)) * cube / (125 + cube) - 0.75 * y(0), y(1) * (1 - y(1) / 10) - 0.01 * y(0) * y(1)]


solver, step, tolerance, output, *delays = sys.argv[1:]
keys = {"dt": float(step), "ic": [70.0, 2.0], "solver": solver, "rtol": float(tolerance), "atol": 1e-12}
systems = [Defence(params={"tau": float(delay)}) for delay in delays]
times = []
for _ in range(4):  # the first round compiles
    start = time.perf_counter()
    series = [system.run(1000.0, **keys).y[:, 1] for system in systems]
    times.append(time.perf_counter() - start)
np.save(output, np.array(series)[:, round(500 / float(step)) :])
print(min(times))
