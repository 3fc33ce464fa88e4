"""Read a column of dates, in whichever of the usual spellings it is written.

A *spelling* is a format of `strptime`, such as %d.%m.%Y, and pandas does the parsing. All dates of a column
must have one spelling. 03/04/2020 has two, since the day or the month may come first. It is accepted only if
another date of the column, such as 13/04/2020, fits just one of them, or if the user names the order.

A *reading* is what one spelling makes of a column: the days since 1970, with None where it does not fit.

Some dates look like numbers, as 20200131 and 30.01 do. They are never guessed to be either.
"""

import datetime
import re
from collections.abc import Sequence
from typing import Literal

from herbivory.errors import InputError

# The order within a date, or "none" for a column of plain numbers that merely look like dates.
DateOrder = Literal["year-first", "day-first", "month-first", "none"]

# The spellings by their order. The parts of a date are separated by single spaces beforehand.
_SPELLINGS: dict[DateOrder, tuple[str, ...]] = {
    "year-first": ("%Y %m %d", "%Y %b %d", "%Y %m", "%Y %b", "%Y%m", "%Y%m%d", "%y %m %d"),
    "day-first": ("%d %m %Y", "%d %b %Y", "%d %m %y", "%d %b %y"),
    "month-first": ("%m %d %Y", "%b %d %Y", "%m %d %y", "%b %d %y", "%m %Y", "%b %Y"),
}
# A year of two digits comes first only if the user says so.
_ONLY_IF_NAMED = "%y %m %d"
_SPELLINGS_WITHOUT_YEAR: dict[DateOrder, tuple[str, ...]] = {
    "day-first": ("%d %m", "%d %b"),
    "month-first": ("%m %d", "%b %d"),
}
# A date without a year is first read in a leap year, in which every day exists.
_LEAP_YEAR = 2000

_MONTH = re.compile(
    r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(
    r"[T ]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(:(?P<second>\d\d(\.\d+)?))? *(?P<half>[ap]m)? *"
    r"(Z|UTC|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d))?$",
    re.IGNORECASE,
)
# This matches the ending of 1st or 2nd, punctuation, and the empty places between the parts of 5Mar2020.
_BETWEEN_PARTS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|[-./, ]+|(?<=\d)(?=[A-Za-z]{3})|(?<=[A-Za-z])(?=\d)")

# This is how 2020-01, 3/4 and 3.4. begin. No number does, not even 1.250.000.
_PARTS_IN_DIGITS = re.compile(r"\d+[-/]\d|\d+\. ?\d\d?\.( ?\d|$)")

_DAY = r"(0[1-9]|[12]\d|3[01])"
_MONTH_NUMBER = r"(0[1-9]|1[012])"
_YEAR = r"(1[89]|20)\d\d"
# A column of numbers is suspect if all its cells fit one of these.
_DATES_LIKE_NUMBERS: dict[DateOrder, re.Pattern[str]] = {
    "year-first": re.compile(rf"{_YEAR}{_MONTH_NUMBER}{_DAY}?|{_YEAR}\.{_MONTH_NUMBER}"),
    "day-first": re.compile(rf"({_DAY}|[1-9])\.{_MONTH_NUMBER}\.?|0[1-9]\.[1-9]\.?"),
    "month-first": re.compile(rf"{_MONTH_NUMBER}\.{_DAY}"),
}
_DAY_AND_MONTH = re.compile(r"([12]?\d|3[01])\.(0?[1-9]|1[012])")

_EPOCH = datetime.datetime(1970, 1, 1)
_SECONDS_PER_DAY = 86_400


def starts_with_month(text: str) -> bool:
    """Tell whether a text begins with the English name of a month, and holds a number too."""
    return bool(_MONTH.match(text)) and any(character.isdigit() for character in text)


def looks_like_date(text: str) -> bool:
    """Tell whether a text has the shape of a date, and not that of a number."""
    if _PARTS_IN_DIGITS.match(text):
        return True
    return bool(_MONTH.search(text)) and any(character.isdigit() for character in text)


def suspect_order(texts: Sequence[str]) -> DateOrder | None:
    """Return the order of the dates that a column of numbers may really be, or None if it cannot be dates."""
    if len(texts) < 2:
        return None
    for order, pattern in _DATES_LIKE_NUMBERS.items():
        if all(pattern.fullmatch(text) for text in texts):
            return order

    # 30.1, 31.1 and 1.2 could well be numbers. They give themselves away by rising only as dates.
    if all(_DAY_AND_MONTH.fullmatch(text) for text in texts):
        as_numbers = [float(text) for text in texts]
        as_dates = [[int(part) for part in reversed(text.split("."))] for text in texts]
        if as_dates == sorted(as_dates) and as_numbers != sorted(as_numbers):
            return "day-first"
    return None


def read_iso_date(text: str) -> float:
    """Return a date such as 2020-01-31 in a config file as days since 1970."""
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"'{text}' is not a date. Write it as 2020-01-31.") from None
    offset = moment.utcoffset() or datetime.timedelta()
    return (moment.replace(tzinfo=None) - offset - _EPOCH).total_seconds() / _SECONDS_PER_DAY


def read_dates(
    cells: Sequence[tuple[str, str]], order: DateOrder | None, origin: float | None
) -> list[float]:
    """Convert the cells of one column to days since 1970. A time of day adds a fraction.

    Args:
        cells: For each cell, its place for messages (such as "counts.csv:3") and its text.
        order: The order within the dates, or None if the cells must show it.
        origin: The day from which the table counts, if the user gave one. Dates without a year start in its
            year, and go on into the next whenever a date has an earlier month than the one above it.
    """
    parts = [_split_off_time(text) for _, text in cells]
    dates = [date for date, _ in parts]
    readings = _try_spellings(dates, _spellings_of(_SPELLINGS, order))
    if not any(None not in days for days in readings):
        readings += _try_without_year(cells[0], dates, order, origin)

    complete = [days for days in readings if None not in days]
    if not complete:
        best = min(readings, key=lambda days: days.count(None), default=[None])
        place, text = cells[best.index(None)]
        raise InputError(
            f"{place}: '{text}' is not a date, or is not written like the others. Write all as 2020-01-31."
        )
    for other in complete[1:]:
        for (place, text), first, second in zip(cells, complete[0], other, strict=True):
            if first != second:
                raise InputError(
                    f"{place}: in '{text}' the day or the month may come first. Say which, with "
                    "`dates: day-first` or `dates: month-first`."
                )
    # A complete reading holds no None, so `or 0` only serves the type checker.
    return [float(day or 0) + fraction for day, (_, fraction) in zip(complete[0], parts, strict=True)]


def _spellings_of(table: dict[DateOrder, tuple[str, ...]], order: DateOrder | None) -> list[str]:
    if order is not None:
        return list(table.get(order, ()))
    return [spelling for spellings in table.values() for spelling in spellings if spelling != _ONLY_IF_NAMED]


def _split_off_time(text: str) -> tuple[str, float]:
    """Return the date with single spaces between its parts, and the time of day as a fraction of a day.

    A time with a zone is converted to UTC, so the fraction may be negative or above one.
    """
    seconds = 0.0
    time = _TIME_OF_DAY.search(text)
    if time:
        text = text[: time.start()]
        hour = int(time["hour"])
        if time["half"]:
            hour = hour % 12 + (12 if time["half"].lower() == "pm" else 0)
        seconds = 3600 * hour + 60 * int(time["minute"]) + float(time["second"] or 0)
        if time["sign"]:
            offset = 3600 * int(time["zone_hour"]) + 60 * int(time["zone_minute"])
            seconds += -offset if time["sign"] == "+" else offset
    date = _BETWEEN_PARTS.sub(" ", _MONTH.sub(r"\1", text))
    return " ".join(date.split()), seconds / _SECONDS_PER_DAY


def _try_spellings(dates: list[str], spellings: list[str]) -> list[list[int | None]]:
    """Return the days since 1970 under each spelling that fits the first date, with None where it fails."""
    import pandas as pd

    readings = []
    for spelling in spellings:
        try:
            datetime.datetime.strptime(dates[0], spelling)
        except ValueError:
            continue
        if spelling == "%Y%m%d" and len(dates[0]) != len("20200131"):
            continue  # strptime would also take 202011 for the first of January.
        moments = pd.to_datetime(pd.Series(dates), format=spelling, errors="coerce")
        days = moments.to_numpy().astype("datetime64[D]").astype("int64").tolist()
        readings.append([None if failed else day for day, failed in zip(days, moments.isna(), strict=True)])
    return readings


def _try_without_year(
    first_cell: tuple[str, str], dates: list[str], order: DateOrder | None, origin: float | None
) -> list[list[int | None]]:
    """Return the readings of dates that have only a day and a month, such as 30.01 or 5 March."""
    readings = []
    for spelling in _spellings_of(_SPELLINGS_WITHOUT_YEAR, order):
        try:
            months = [
                datetime.datetime.strptime(f"{date} {_LEAP_YEAR}", f"{spelling} %Y").month for date in dates
            ]
        except ValueError:
            continue
        if origin is None:
            place, text = first_cell
            raise InputError(
                f"{place}: the date '{text}' has no year, so the length of February is unknown. Add the years, "
                "or give the day from which to count, as in `origin: 2020-01-01`."
            )
        year = (_EPOCH + datetime.timedelta(days=origin)).year
        with_years = []
        # No month is earlier than 1, so the first date stays in the year of the origin.
        for date, month, month_before in zip(dates, months, [1, *months], strict=False):
            if month < month_before:
                year += 1
            with_years.append(f"{date} {year}")
        readings += _try_spellings(with_years, [f"{spelling} %Y"])
    return readings
