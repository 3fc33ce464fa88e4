"""Two cores against one, at default settings."""

from functools import partial
from typing import Any

import herbivory as hb
from benchmarks import plane
from benchmarks.space import SETUP
from benchmarks.timing import race, ratio, row

SWEEPS: dict[str, dict[str, Any]] = {
    "8192 well-mixed points": {
        "vary": {"tau": {"from": 1, "to": 10, "points": 8192}},
        "time": {"end": 1000, "discard": 500},
    },
    "16 points on 600 cells": SETUP | {"parameters": {}, "vary": {"tau": {"from": 3, "to": 5, "points": 16}}},
}


def run() -> None:
    for name, keys in SWEEPS.items():
        one, two = race(*(partial(hb.sweep, "sun2014", cores=cores, **keys) for cores in (1, 2)), rounds=3)
        row(name, one, "on one core")
        ratio("one core / two", one / two, "goal 1.8")
    one, two = race(*(partial(plane.ours, cores=cores) for cores in (1, 2)), rounds=3)
    row("one run on 256 x 256 cells", one, "on one core")
    ratio("one core / two", one / two, "")
