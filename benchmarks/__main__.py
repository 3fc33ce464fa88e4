"""Run the parts of the benchmark: python -m benchmarks [PART...]"""

import importlib
import os
import sys
import tempfile
import warnings

ONE_CORE_PARTS = (
    "first_answer",
    "delays",
    "space",
    "euler",
    "stiff",
    "branches",
    "features",
    "plane",
    "landscape",
)
TWO_CORE_PARTS = ("threads", "workflow", "scale", "released")
PARTS = (*ONE_CORE_PARTS, *TWO_CORE_PARTS)

# These keep libraries from starting threads of their own. They must be set before numpy is imported.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


def main(parts: list[str]) -> None:
    """Run these parts, or all if none is given, each pinned to its number of cores."""
    unknown = set(parts) - set(PARTS)
    if unknown:
        sys.exit(f"unknown part {unknown.pop()}. Choose from: {', '.join(PARTS)}.")

    warnings.simplefilter("ignore", UserWarning)
    for variable in THREAD_LIMITS:
        os.environ[variable] = "1"
    can_pin = hasattr(os, "sched_setaffinity")  # Only Linux can pin a process to certain cores.
    cores = []
    if can_pin:
        cores = sorted(os.sched_getaffinity(0))

    with tempfile.TemporaryDirectory() as cache:
        os.environ["HERBIVORY_CACHE"] = cache  # It starts empty, so that compiling is measured too.
        for name in parts or PARTS:
            if can_pin:
                core_count = 1 if name in ONE_CORE_PARTS else 2
                os.sched_setaffinity(0, cores[:core_count])
            part = importlib.import_module(f"benchmarks.{name}")
            print(f"\n{part.__doc__}", flush=True)
            part.run()


main(sys.argv[1:])
