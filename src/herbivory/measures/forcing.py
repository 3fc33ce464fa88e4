"""Read from a set-up for how long a run must be watched before it may be called steady or periodic.

A population that is culled once a year may rest for eleven months. So a run is judged over whole periods of
its *forcing*, which is all that acts on it again and again at set times:

- the seasons in its formulas, such as sin(2*pi*t/365), mod(t, 7) or a table that repeats (`periods.py`);
- the jumps with `every`, and those with a season or a timer in their `when`;
- a series of single jumps, which is a repeated jump that has been written out.

Only the longest period matters, since the others come round within it. A forcing does not count if it has
stopped, or if a parameter of zero switches it off. Where the output is shorter than the period, it does not
count either if it leaves the state at the end unchanged, as a cull does with a population that has died out.

A delay is like a forcing in one respect: a rest that is shorter than the delay may yet be ended by the past.
Events whose period cannot be read are found in the solution itself, by `interruptions.py`.

A *term* is what `periods.py` can tell about a formula: its value, its slope in time and its periods. A
*clock* is a variable whose rate depends on no variable. A *timer* is a condition that compares t with a time
that a jump has stored in a variable.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import UNDERFLOW
from herbivory.measures.periods import Term, read_term
from herbivory.measures.regimes import EXTINCT, FLAT, SAME_DURATION, LateRange, TimeScales
from herbivory.model.formula import Call, Node, Past, evaluate, names, walk, walk_with_delays
from herbivory.model.model import Model, Values
from herbivory.model.structure import clocks, growing_results, per_capita, running_totals
from herbivory.problem.problem import Jump

if TYPE_CHECKING:
    from herbivory.problem.points import Points

# Single jumps of the same variables form a series if there are at least this many.
_SHORTEST_SERIES = 3


@dataclass(frozen=True)
class _Known:
    """The terms of the names in the formulas, at some points.

    Attributes:
        values: The values of the parameters.
        in_rates: The terms for the equations and the outputs.
        in_jumps: The terms for the jumps. Here a variable that has died out is zero. In a rate it is not,
            since a season can bring it back from any depth.
    """

    values: Values
    in_rates: dict[str, Term]
    in_jumps: dict[str, Term]


class Forcing:
    """The time scales of all points of a set-up.

    Its results are indexed [point, variable], where the variables are those that are measured.
    """

    def __init__(
        self,
        model: Model,
        jumps: Sequence[Jump],
        values: Values,
        *,
        points: int,
        measured: Sequence[str],
        output: tuple[float, float],
    ) -> None:
        """Read the forcing of a model.

        Args:
            model: The model.
            jumps: The jumps of the set-up.
            values: The value of each parameter, as a number or as an array over the points.
            points: The number of points.
            measured: The names of what is measured: variables, outputs, or series that the user has added.
            output: The start and the end of the time that is measured.
        """
        self._model = model
        self._jumps = jumps
        self._values = {name: np.broadcast_to(value, points) for name, value in values.items()}
        self._measured = measured
        self._start, self._end = output
        self._span = self._end - self._start
        self._clock_rates = {name: model.equations[name] for name in clocks(model)}

        self._periods = np.zeros((points, len(measured)))
        if jumps or self._clock_rates or model.uses("t"):
            self._periods = self._longest_periods(np.arange(points), late=None)
        # A delay that varies is NaN here, and is passed over.
        longest_delay = functools.reduce(np.fmax, model.delay_values(self._values), np.zeros(points))
        self._delays = np.minimum(longest_delay, self._span)

    @classmethod
    def of(cls, points: "Points") -> "Forcing":
        """Read the forcing of some points that are solved, for all the results of their model."""
        problem = points.problem
        return cls(
            problem.model,
            problem.jumps,
            points.values,
            points=points.count,
            measured=problem.model.results,
            output=(problem.time.discard, problem.time.end),
        )

    @functools.cached_property
    def _system(self) -> set[str]:
        """The variables other than the running totals that merely record what happens."""
        return set(self._model.variables) - _bystanders(self._model, self._jumps)

    def time_scales(self, rows: Array, late_range: Callable[[], LateRange]) -> TimeScales:
        """Return the time scales of some points.

        Args:
            rows: The places of the points among all.
            late_range: Returns the range of each variable at these points, at the end of the output. It is
                called only if the output is shorter than a period.
        """
        periods = self._periods[rows]
        is_too_long = periods > (1 + SAME_DURATION) * self._span
        if is_too_long.any():
            periods = np.where(is_too_long, self._longest_periods(rows, late_range()), periods)
        return TimeScales(period=periods, least_rest=np.maximum(periods, self._delays[rows, None]))

    def _longest_periods(self, rows: Array, late: LateRange | None) -> Array:
        """Return the longest period that acts on each variable [point, variable], or else zero.

        If `late` gives the ranges at the end of the output, a forcing that has no effect on that state is
        left out.
        """
        model = self._model
        known = self._known(rows, late)

        def longest(periods: Iterable[Any]) -> Array:
            return np.asarray(functools.reduce(np.fmax, periods, np.zeros(len(rows))))

        on_variable = {}
        for variable, rate in model.equations.items():
            periods = [*read_term(rate, known.in_rates).periods, *self._periods_of_jumps(variable, known)]
            on_variable[variable] = longest(periods)
        # A forcing of any variable of the system counts for all of them. One that acts only on a running
        # total does not, but it counts for everything else that is measured.
        on_system = longest(period for name, period in on_variable.items() if name in self._system)
        on_any = longest(on_variable.values())

        columns = []
        for name in self._measured:
            periods = [on_system if name in self._system else on_any]
            if name in model.outputs:
                periods += read_term(model.outputs[name], known.in_rates).periods
            columns.append(longest(periods))
        return np.stack(columns, axis=1)

    def _known(self, rows: Array, late: LateRange | None) -> _Known:
        """Return the terms of the parameters, the time and the clocks, and of each variable that rests."""
        values = {name: column[rows] for name, column in self._values.items()}
        in_rates = {name: Term(column) for name, column in values.items()}
        # A condition such as t < 100 is taken as it stands at the end.
        in_rates["t"] = Term(self._end, slope=1.0)
        for name, rate in self._clock_rates.items():
            in_rates[name] = Term(slope=read_term(rate, in_rates).value)
        in_jumps = dict(in_rates)
        if late is None:
            return _Known(values, in_rates, in_jumps)

        magnitude = np.maximum(np.abs(late.low), np.abs(late.high))
        resting = np.where(late.high - late.low <= FLAT * magnitude, late.high, np.nan)
        resting[magnitude <= UNDERFLOW] = 0.0
        has_died_out = magnitude <= EXTINCT * late.size
        for column, name in enumerate(self._measured):
            if name not in self._model.own_variables:
                continue
            slope = in_rates.get(name, Term()).slope
            in_rates[name] = Term(resting[:, column], slope)
            in_jumps[name] = Term(np.where(has_died_out, 0.0, resting)[:, column], slope)
        return _Known(values, in_rates, in_jumps)

    def _periods_of_jumps(self, variable: str, known: _Known) -> list[Any]:
        """Return the periods with which jumps change a variable. Each is zero where it has no effect."""
        periods: list[Any] = []
        single_times = []
        for jump in self._jumps:
            if variable not in _changed_by(jump):
                continue
            change = read_term(_change(jump, variable), known.in_jumps)
            has_effect = change.value != 0
            if jump.when is not None:
                periods += read_term(jump.when, known.in_jumps).periods_where(has_effect)
                periods += change.periods
                periods += [np.where(has_effect, wait, 0.0) for wait in self._waits_of_timers(jump, known)]
            elif jump.at is not None and jump.every is not None:
                interval = evaluate(jump.every, known.values)
                until = np.inf if jump.until is None else evaluate(jump.until, known.values)
                goes_on = self._goes_on(evaluate(jump.at, known.values), interval, until)
                periods += [np.where(goes_on & has_effect, interval, 0.0), *change.periods_where(goes_on)]
            elif jump.at is not None:
                single_times.append(np.where(has_effect, evaluate(jump.at, known.values), np.nan))
        if len(single_times) >= _SHORTEST_SERIES:
            periods.append(self._period_of_series(np.array(np.broadcast_arrays(*single_times))))
        return periods

    def _waits_of_timers(self, jump: Jump, known: _Known) -> list[Any]:
        """Return for how long a jump switches off its own condition, if that compares t with a noted time.

        An example is the condition t - last > 365, with a jump that sets `last` to t.
        """
        assert jump.when is not None
        # A variable with a rate of zero keeps the value that the jump gives it, and so can note a time.
        noted = {name for name in _changed_by(jump) if self._model.equations[name] == 0.0}
        # The wait is taken to be the same for any noted time, so zero serves.
        before = known.in_jumps | dict.fromkeys(noted, Term(0.0))
        waits = []
        # The parser writes a comparison such as a >= b as heaviside(a - b).
        for part in walk(jump.when):
            match part:
                case Call("heaviside", (excess,)) if "t" in names(excess) and names(excess) & noted:
                    at_start = read_term(excess, before | {"t": Term(0.0, slope=1.0)})
                    slope = np.where(at_start.slope == 0, np.nan, at_start.slope)
                    when_due = before | {"t": Term(-at_start.value / slope)}
                    after = {name: read_term(_change(jump, name), when_due) for name in noted}
                    waits.append(np.abs(read_term(excess, when_due | after).value / slope))
        return waits

    def _goes_on(self, first: Any, interval: Any, until: Any) -> Any:
        """Return whether a repeated jump is still going on at the end of the output.

        It has not begun if its first time is more than an interval away. It has stopped if `until` lies
        before the output, or has cancelled a jump that would have been due in it.
        """
        repeats = np.floor((until - first) / interval + SAME_DURATION)
        first_cancelled = first + (repeats + 1) * interval
        has_begun = (first - interval <= self._end) & (first <= until)
        has_stopped = (until < self._start) | (first_cancelled <= self._end)
        return has_begun & np.logical_not(has_stopped)

    def _period_of_series(self, times: Array) -> Array:
        """Return the longest gap in a series of single jumps, or zero if the series is over or far off.

        `times` is indexed [jump, point], and is NaN where a jump has no effect.
        """
        times = np.sort(times, axis=0)  # This puts the NaN last.
        gaps = np.diff(times, axis=0)
        longest_gap = np.fmax.reduce(gaps, axis=0)
        is_series = (gaps > 0).sum(axis=0) >= _SHORTEST_SERIES - 1
        # One more jump, as far from the last as its neighbour is, would fall after the end.
        last_time = np.fmax.reduce(times, axis=0)
        last_gap = last_time - np.fmax.reduce(np.where(times < last_time, times, np.nan), axis=0)
        goes_on = (times[0] <= self._end) & (last_time + last_gap > self._end)
        return np.where(is_series & goes_on, longest_gap, 0.0)


def totals_among_results(model: Model, jumps: Sequence[Jump]) -> Array:
    """Return for each of the model's results whether it is a running total, or an output that uses one.

    A variable that sets off a jump and is reset by it, such as a sum of degree days, is no mere total. While
    it grows, the next jump is on its way. That does not hold for a counter, which only the jumps change.
    """
    triggers: set[str] = set()
    for jump in jumps:
        if jump.when is not None:
            triggers |= names(jump.when) & _changed_by(jump)
    growing_triggers = [name for name in triggers if model.equations[name] != 0.0]
    return np.array(growing_results(model)) & ~np.isin(model.results, growing_triggers)


def _bystanders(model: Model, jumps: Sequence[Jump]) -> set[str]:
    """Return the running totals on which nothing but other totals depends, in the rates or in the jumps."""
    totals = set(running_totals(model))
    formulas = [rate for variable, rate in model.equations.items() if variable not in totals]
    for jump in jumps:
        changed = _changed_by(jump) - totals
        formulas += [_change(jump, variable) for variable in changed]
        if changed and jump.when is not None:
            formulas.append(jump.when)
    parts = (part for formula in formulas for part in walk_with_delays(formula))
    used = {part.variable if isinstance(part, Past) else part for part in parts if not isinstance(part, Call)}
    return {variable for variable in totals if variable not in used}


def _changed_by(jump: Jump) -> set[str]:
    return {*jump.set, *jump.add}


def _change(jump: Jump, variable: str) -> Node:
    """Return the formula of the amount by which a jump changes a variable."""
    added = jump.add.get(variable, 0.0)
    new_value = jump.set.get(variable, variable)
    factor = per_capita(new_value, variable)
    if factor is None:
        return Call("+", (Call("-", (new_value, variable)), added))
    # In the form (factor - 1)*N, a factor of one gives zero even where N is not known.
    return Call("+", (Call("*", (Call("-", (factor, 1.0)), variable)), added))
