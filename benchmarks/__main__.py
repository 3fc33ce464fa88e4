"""python -m benchmarks [PART...]"""

import importlib
import os
import sys
import tempfile
import warnings

SOLVERS = ("first_answer", "delays", "space", "euler", "stiff", "branches", "features", "plane", "landscape")
PARTS = (*SOLVERS, "threads", "workflow", "scale", "released")


def main(parts: list[str]) -> None:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()}. Choose from: {', '.join(PARTS)}.")
    warnings.simplefilter("ignore", UserWarning)
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    can_pin = hasattr(os, "sched_setaffinity")  # only Linux can
    cores = sorted(os.sched_getaffinity(0)) if can_pin else []
    with tempfile.TemporaryDirectory() as cache:
        os.environ["HERBIVORY_CACHE"] = cache  # empty, so that compilation is measured
        for name in parts or PARTS:
            if can_pin:
                os.sched_setaffinity(0, cores[: 1 if name in SOLVERS else 2])
            part = importlib.import_module(f"benchmarks.{name}")
            print(f"\n{part.__doc__}", flush=True)
            part.run()


main(sys.argv[1:])
