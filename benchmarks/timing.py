"""Timing, and the rows that the benchmark prints."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")
Setting = TypeVar("Setting")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_of(*timers: Callable[[], float], rounds: int) -> list[float]:
    """The least time that each returns. They take turns, so a busy spell of the machine hits all alike."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def race(*works: Callable[[], Any], rounds: int) -> list[float]:
    """The best time of each."""
    return best_of(*(partial(_seconds, work) for work in works), rounds=rounds)


def _seconds(work: Callable[[], Any]) -> float:
    return timed(work)[0]


def loosest(
    settings: Iterable[Setting], error: Callable[[Setting], float], goal: float
) -> tuple[Setting, float]:
    """The first of ever tighter settings that reaches the goal, and its error."""
    for setting in settings:
        if (found := error(setting)) <= goal:
            return setting, found
    raise SystemExit(f"no setting reached an error of {goal:g}")


def row(name: str, seconds: float, note: str = "") -> None:
    amount = f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
    print(f"  {name:<34}{amount:>10}   {note}", flush=True)


def ratio(name: str, value: float, goal: str) -> None:
    print(f"  {name:<34}{value:>9.{0 if value > 30 else 2}f}x   {goal}", flush=True)
