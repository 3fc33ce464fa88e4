"""python -m random_models [STRUCTURES [SETS [FIRST_SEED]]]"""

import multiprocessing
import os
import sys
import time
from collections import Counter
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from random_models.trial import try_structure

MOST_NEEDLESS = 0.02


def main(structures=100, sets=20, first=0):
    started, tally = time.time(), Counter()
    with multiprocessing.Pool() as pool:
        for verdicts in pool.imap_unordered(
            partial(try_structure, sets=sets), range(first, first + structures)
        ):
            for place, verdict in verdicts.items():
                tally[verdict.outcome] += 1
                if verdict.outcome not in ("right", "chaotic"):
                    print(f"{place}: {verdict.outcome}. {verdict.detail}", flush=True)
    print(f"{tally.total()} runs in {(time.time() - started) / 60:.1f} minutes: {dict(tally.most_common())}")
    sys.exit(tally["silent"] > 0 or tally["needless"] >= MOST_NEEDLESS * tally.total())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
