"""python -m random_models [STRUCTURES [SETS [FIRST_SEED]]]"""

import multiprocessing
import os
import sys
import time
from collections import Counter
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from random_models.features import try_features
from random_models.trial import try_structure

MOST_NEEDLESS = 0.02
FEATURE_SETS = 4


def main(structures=100, sets=20, first=0):
    started, tally = time.time(), Counter()
    with multiprocessing.Pool() as pool:
        seeds = range(first, first + structures)
        trials = partial(try_structure, sets=sets), partial(try_features, sets=min(sets, FEATURE_SETS))
        for verdicts in (found for trial in trials for found in pool.imap_unordered(trial, seeds)):
            for place, verdict in verdicts.items():
                tally[verdict.outcome] += 1
                if verdict.outcome not in ("right", "chaotic"):
                    print(f"{place}: {verdict.outcome}. {verdict.detail}", flush=True)
    print(f"{tally.total()} runs in {(time.time() - started) / 60:.1f} minutes: {dict(tally.most_common())}")
    sys.exit(tally["silent"] > 0 or tally["needless"] >= MOST_NEEDLESS * tally.total())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
