"""Time functions, find the settings at which to time them, and print the lines of the benchmark."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")
Setting = TypeVar("Setting")

_LARGEST_RATIO_WITH_DECIMALS = 30  # Above this, decimals would show only the noise of the timing.


def time_with_result(work: Callable[[], Result]) -> tuple[float, Result]:
    """Call a function once, and return the seconds that it took and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def time_once(work: Callable[[], Any]) -> float:
    """Call a function once, and return the seconds that it took."""
    seconds, _ = time_with_result(work)
    return seconds


def best_of(*timers: Callable[[], float], rounds: int) -> list[float]:
    """Return the least time of each timer, which is a function that does some work and returns its seconds.

    The timers take turns, once in each round, so that a busy spell of the machine hits all alike.
    """
    times_by_round = []
    for _ in range(rounds):
        times_by_round.append([timer() for timer in timers])
    times_by_timer = zip(*times_by_round, strict=True)
    return [min(times) for times in times_by_timer]


def time_in_turns(*works: Callable[[], Any], rounds: int) -> list[float]:
    """Call the functions in turns, once in each round, and return the least seconds that each took."""
    timers = [partial(time_once, work) for work in works]
    return best_of(*timers, rounds=rounds)


def find_loosest(
    settings: Iterable[Setting], error_at: Callable[[Setting], float], goal: float
) -> tuple[Setting, float]:
    """Return the first setting that is accurate enough, and its error. Exit if there is none.

    Args:
        settings: Tolerances, steps or the like, from the loosest to the tightest.
        error_at: Runs a solver at a setting, and returns its error.
        goal: The largest error that is allowed.
    """
    for setting in settings:
        error = error_at(setting)
        if error <= goal:
            return setting, error
    raise SystemExit(f"no setting reached an error of {goal:g}")


def print_time(name: str, seconds: float, note: str = "") -> None:
    if seconds >= 1:
        amount = f"{seconds:.3g} s"
    else:
        amount = f"{seconds * 1e3:.3g} ms"
    print(f"  {name:<34}{amount:>10}   {note}", flush=True)


def print_ratio(name: str, value: float, goal: str) -> None:
    """Print a ratio of two times, with a text that says what it should be."""
    decimals = 0 if value > _LARGEST_RATIO_WITH_DECIMALS else 2
    print(f"  {name:<34}{value:>9.{decimals}f}x   {goal}", flush=True)
