"""How far a long computation has come, and how long it has to go.

The solvers tell the current `Meter` what they have done. Whoever starts them chooses how that is shown, by
wrapping the work in `reporting`. Without it nothing is shown.

A *point* is one set of parameter values. With many points, the time left follows from the pace at which they
finish. A *pass* is one solution over the whole time, at one step or tolerance. A single run is repeated in
passes until its error is small enough, so only the time left in the present pass can be told.
Continuation cannot know how long its branches are, so it tells only its *stage* and counts its steps.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TextIO

# The next four constants are in seconds. A pace gives an estimate only once it was observed for this long.
_SHORTEST_EVIDENCE = 1.0
# The first line is printed after the first pause, and the pauses then double up to the longest.
_FIRST_PAUSE = 5.0
_LONGEST_PAUSE = 120.0
# No line is printed if less than this is left.
_NEARLY_DONE = 2.0

_SECONDS_PER_UNIT = {"days": 86_400, "h": 3600, "min": 60}


class Meter:
    """The progress of one computation. All its threads report to the same meter.

    Attributes:
        show: Is called with the meter after every report, and decides whether to show anything.
        points: The number of points to solve.
        done: The number of those that are finished.
        is_stopped: Set this to make every thread give up at its next report.
        time: The time of the model that the present pass has reached.
        end: The time of the model at which that pass ends.
        seconds_compiling: The seconds spent within `compiling` blocks, which no estimate counts.
        stage: What an analysis of unknown length is doing, or "" for any other computation.
        steps: The number of steps that it has taken.
    """

    def __init__(self, show: Callable[["Meter"], None], points: int | None = None) -> None:
        """Count towards a total of `points`. Without one, each set of points that begins is counted afresh."""
        self.show = show
        self.points = points or 0
        self.done = 0
        self.is_stopped = False
        self.time = 0.0
        self.end = 0.0
        self.seconds_compiling = 0.0
        self.stage = ""
        self.steps = 0
        self._has_total = points is not None
        self._pass_started = 0.0
        # The first points pay for trial passes over all points, so the pace counts from when they finish.
        self._first_done = 0
        self._first_done_at = 0.0

    def now(self) -> float:
        """Return the time in seconds on a clock that stands still while code is being compiled."""
        return time.monotonic() - self.seconds_compiling

    def begin_points(self, count: int) -> None:
        """Report that the solving of so many points begins."""
        if not self._has_total:
            self.points = count
            self.done = 0

    def finish_points(self, count: int) -> None:
        """Report that so many more points are solved or have failed."""
        if not self.done:
            self._first_done = count
            self._first_done_at = self.now()
        self.done += count
        self.reach(0.0)  # The pass is over. This also shows the meter, and gives up if it is stopped.

    def begin_pass(self, end: float) -> None:
        """Report that a pass begins, which runs up to this time of the model."""
        self.time = 0.0
        self.end = end
        self._pass_started = self.now()

    def reach(self, model_time: float) -> None:
        """Report that the present pass has reached this time of the model."""
        if self.is_stopped:
            raise KeyboardInterrupt
        self.time = min(model_time, self.end)
        self.show(self)

    def begin_stage(self, stage: str) -> None:
        """Report what an analysis of unknown length does next, as in "following the equilibria"."""
        self.stage = stage
        self.show(self)

    def count_step(self) -> None:
        """Report one more step of that analysis. Outside a stage, nothing is counted."""
        if self.stage:
            self.steps += 1
            self.show(self)

    def estimate(self) -> tuple[float, str]:
        """Return the seconds that are left and a phrase for them, or NaN and no text if it is too early."""
        if self.stage:
            return math.inf, f"{self.stage} ({self.steps:,} steps so far)"
        taken = self.now() - self._first_done_at
        if self.done > self._first_done and taken > _SHORTEST_EVIDENCE:
            left = taken * (self.points - self.done) / (self.done - self._first_done)
            return left, f"{_in_words(left)} left"

        taken = self.now() - self._pass_started
        if self.time and taken > _SHORTEST_EVIDENCE:
            left = taken * (self.end - self.time) / self.time
            return left, f"t = {self.time:.4g} of {self.end:g}, {_in_words(left)} left in this pass"
        return math.nan, ""


class Lines:
    """Shows a meter by printing a line now and then, which suits logs, notebooks and shared terminals."""

    def __init__(self, name: str, stream: TextIO) -> None:
        """Print to this stream, and start each line with this name."""
        self.name = name
        self.stream = stream
        self.pause = _FIRST_PAUSE
        self.next_line_at = time.monotonic() + self.pause

    def __call__(self, meter: Meter) -> None:
        if time.monotonic() < self.next_line_at:
            return
        left, text = meter.estimate()
        if left > _NEARLY_DONE:
            if meter.points > 1:
                text = f"{meter.done:,} of {meter.points:,} points, {text}"
            print(f"{self.name}: {text}", file=self.stream, flush=True)
            self.pause = min(2 * self.pause, _LONGEST_PAUSE)
            self.next_line_at = time.monotonic() + self.pause


_CURRENT_METER: ContextVar[Meter | None] = ContextVar("meter", default=None)


def meter() -> Meter:
    """Return the meter of the innermost `reporting` block, or else one that shows nothing."""
    return _CURRENT_METER.get() or Meter(show=lambda _: None)


def reporting(show: Callable[[Meter], None], points: int | None = None) -> AbstractContextManager[None]:
    """Within this block, the solvers report to a new meter with these arguments."""
    return sharing(Meter(show, points))


def counter(total: int) -> Callable[[], None]:
    """Return a function to call after each of so many pieces of an analysis. They are shown as points.

    Counters may be nested, since each has a meter of its own. They all show it as the current meter does.
    """
    own = Meter(meter().show, total)
    return lambda: own.finish_points(1)


@contextmanager
def sharing(shared: Meter) -> Iterator[None]:
    """Within this block, the solvers report to an existing meter. A new thread needs this to join in."""
    token = _CURRENT_METER.set(shared)
    try:
        yield
    finally:
        _CURRENT_METER.reset(token)


@contextmanager
def compiling() -> Iterator[None]:
    """Leave the time of this block out of every estimate, since it says nothing about the pace."""
    current = meter()
    started = current.now()
    try:
        yield
    finally:
        current.seconds_compiling += current.now() - started


def _in_words(seconds: float) -> str:
    for unit, length in _SECONDS_PER_UNIT.items():
        if seconds >= 2 * length:
            return f"about {seconds / length:.0f} {unit}"
    return f"about {seconds:.0f} s"
