"""How far a long computation has come, and how long it has to go.

Solvers tell the meter what they have done, and whoever started them chooses how it is shown.
A run is repeated until its error is small enough, so within one run only the end of the present pass is known.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TextIO

_LEAST_EVIDENCE = 1.0  # seconds of work, before anything is estimated from its pace
_FIRST_LINE = 5.0  # seconds
_LONGEST_PAUSE = 120.0  # seconds; the pauses between lines double up to this
_NEARLY_DONE = 2.0  # seconds


class Meter:
    def __init__(self, show: Callable[["Meter"], None], points: int | None = None) -> None:
        """Without `points`, each set of points that begins is counted by itself."""
        self.show = show
        self.has_total = points is not None
        self.points = points or 0
        self.done = 0
        self.is_stopped = False  # tells other threads to give up
        self.compiling = 0.0  # seconds, which say nothing about the pace
        # The first points pay for trial passes over all, so the pace counts from when they are done.
        self.first_done = 0
        self.first_done_at = self.pass_started = 0.0
        self.time = self.end = 0.0  # of the model, in the present pass

    def now(self) -> float:
        return time.monotonic() - self.compiling

    def begin_points(self, count: int) -> None:
        if not self.has_total:
            self.points = count
            self.done = 0

    def finish_points(self, count: int) -> None:
        if not self.done:
            self.first_done = count
            self.first_done_at = self.now()
        self.done += count
        self.reach(0.0)

    def begin_pass(self, end: float) -> None:
        self.time = 0.0
        self.end = end
        self.pass_started = self.now()

    def reach(self, model_time: float) -> None:
        if self.is_stopped:
            raise KeyboardInterrupt
        self.time = min(model_time, self.end)
        self.show(self)

    def estimate(self) -> tuple[float, str]:
        """The seconds left, and words for them; NaN and no words if it is too early to say."""
        taken = self.now() - self.first_done_at
        if self.done > self.first_done and taken > _LEAST_EVIDENCE:
            left = taken * (self.points - self.done) / (self.done - self.first_done)
            return left, f"{_duration(left)} left"

        taken = self.now() - self.pass_started
        if self.time and taken > _LEAST_EVIDENCE:
            left = taken * (self.end - self.time) / self.time
            return left, f"t = {self.time:.4g} of {self.end:g}, {_duration(left)} left in this pass"
        return math.nan, ""


class Lines:
    """Shows a meter by a line now and then, which suits a log, a notebook and jobs that share a terminal."""

    def __init__(self, name: str, stream: TextIO) -> None:
        self.name = name
        self.stream = stream
        self.pause = _FIRST_LINE
        self.due = time.monotonic() + self.pause

    def __call__(self, meter: Meter) -> None:
        if time.monotonic() < self.due:
            return
        left, text = meter.estimate()
        if left > _NEARLY_DONE:
            count = f"{meter.done:,} of {meter.points:,} points, " if meter.points > 1 else ""
            print(f"{self.name}: {count}{text}", file=self.stream, flush=True)
            self.pause = min(2 * self.pause, _LONGEST_PAUSE)
            self.due = time.monotonic() + self.pause


_METER: ContextVar[Meter | None] = ContextVar("meter", default=None)


def meter() -> Meter:
    """That of the innermost `reporting`, or one that shows nothing."""
    return _METER.get() or Meter(lambda _: None)


def reporting(show: Callable[[Meter], None], points: int | None = None) -> AbstractContextManager[None]:
    return sharing(Meter(show, points))


@contextmanager
def sharing(shared: Meter) -> Iterator[None]:
    token = _METER.set(shared)
    try:
        yield
    finally:
        _METER.reset(token)


@contextmanager
def compiling() -> Iterator[None]:
    """The time of this block is left out of every estimate."""
    current = meter()
    started = current.now()
    try:
        yield
    finally:
        current.compiling += current.now() - started


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:.0f} {unit}"
    return f"about {seconds:.0f} s"
