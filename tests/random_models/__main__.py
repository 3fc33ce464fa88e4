"""Run the checks on random models, and fail on any silent error or on too many needless warnings.

A trial that goes wrong is printed with its check, its seed and the number of its set of parameters. To repeat
("onset", 17, 2), run `python -m random_models 1 3 17 --only onset`.
"""

import argparse
import multiprocessing
import os
import sys
import time
from collections import Counter, defaultdict
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from random_models.agreement.checks import CHECKS, try_agreement
from random_models.features import try_features
from random_models.trial import try_structure

MOST_NEEDLESS = 0.02
# Each check is a function of a seed and a number of sets, which returns a verdict for each set.
ALL_CHECKS = {"reference": try_structure, "features": try_features}
ALL_CHECKS |= {name: partial(try_agreement, name) for name in CHECKS}
# Only the check "reference" takes more sets of parameters than this.
MOST_SETS = 4


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m random_models", description=__doc__)
    parser.add_argument("structures", type=int, nargs="?", default=100, help="models for each check")
    parser.add_argument("sets", type=int, nargs="?", default=20, help="sets of parameters for each model")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*ALL_CHECKS, "agreement"],
        default=list(ALL_CHECKS),
        help='the checks to run; "agreement" stands for the six that need no reference solver',
    )
    parser.add_argument("--cores", type=int, help="the number of processes; by default one for each core")
    return parser.parse_args()


def run_job(job):
    name, seed, sets = job
    if name != "reference":
        sets = min(sets, MOST_SETS)
    return name, ALL_CHECKS[name](seed, sets)


def has_failed(tally):
    return tally["silent"] > 0 or tally["crashed"] > 0 or tally["needless"] >= MOST_NEEDLESS * tally.total()


def main():
    arguments = parse_arguments()
    names = set(arguments.only)
    if "agreement" in names:
        names |= set(CHECKS)
    seeds = range(arguments.first, arguments.first + arguments.structures)
    jobs = [(name, seed, arguments.sets) for seed in seeds for name in ALL_CHECKS if name in names]

    started, tallies = time.time(), defaultdict(Counter)
    with multiprocessing.Pool(arguments.cores) as pool:
        for name, verdicts in pool.imap_unordered(run_job, jobs):
            for place, verdict in verdicts.items():
                tallies[name][verdict.outcome] += 1
                if verdict.outcome not in ("right", "chaotic"):
                    print(f"{place}: {verdict.outcome}. {verdict.detail}", flush=True)

    for name, tally in tallies.items():
        print(f"{name}: {dict(tally.most_common())}")
    total = sum(tallies.values(), Counter())
    print(f"{total.total()} runs in {(time.time() - started) / 60:.1f} minutes: {dict(total.most_common())}")
    # The many runs beside a reference must not hide the needless warnings of the other checks.
    of_agreement = sum((tally for name, tally in tallies.items() if name in CHECKS), Counter())
    sys.exit(any(has_failed(tally) for tally in (of_agreement, total - of_agreement) if tally))


if __name__ == "__main__":
    main()
