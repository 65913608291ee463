"""Puts the rows of a log in the order of their times, and says where that order is in doubt."""

import re
import zoneinfo
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from functools import cache
from itertools import pairwise
from typing import Any

from harness.audit.records import LogProblem, Row
from harness.base.errors import InputError, Location

_PERIODS = {"half day": 0.5, "day": 1, "month": 30, "year": 365}
"""The length of each, in days."""
_NIGHT = (22, 23, 0, 1, 2, 3, 4)
"""The hours in which clocks are taken to go back, so that a local time can occur twice."""
_THOUSANDS = re.compile(r"\d{1,3},\d{3}")
_PACKED = re.compile(
    r"[0-2]\d[0-5]\d([0-5]\d)?|[0-3]?\d[.,][0-5]\d|[0-3]\d[0-3]\d\d\d"
    r"|[0-3]?\d[0-3]\d(19|20)\d\d(\d{4}|\d{6})?"
)
"""A number that may be a date or a time of day, such as 2350, 31.01 or 31012024."""
_YEAR_FIRST = re.compile(r"20\d\d[01]\d[0-3]\d(\d\d){0,3}")


def order_by_time(
    log: str, rows: Sequence[Row], times: Sequence[Any], period: str
) -> tuple[Sequence[int], list[LogProblem]]:
    """Return the indices of the rows in the order of their `times`, and warnings about that order.

    `period` is a key of `_PERIODS` if the times start again after each. Raise InputError if only
    doubtful times are out of order, as the order of the lines is then likely to be the true one.

    >>> rows = [(1, "7", "read", "ann", "o1", ()), (2, "5", "read", "bob", "o2", ())]
    >>> order_by_time("log.csv", rows, [7, 5], period="")
    ([1, 0], [])
    """
    indices, steps = range(len(rows)), range(1, len(rows))
    falls = [i for i in steps if times[i] < times[i - 1]]
    if not falls:
        return indices, []

    def doubt(first: int, second: int) -> str:
        texts = rows[first][1].strip(), rows[second][1].strip()
        why = _why_unordered(texts, times[first], times[second], period)
        return why and f"the order of {texts[0]!r} and {texts[1]!r} is not known, as {why}"

    rises = [i for i in steps if times[i] > times[i - 1]]
    is_newest_first = len(falls) > len(rises) and not all(doubt(i - 1, i) for i in falls)
    # These rows run against the direction of the log, and so are the ones that sorting moves.
    astray = rises if is_newest_first else falls
    if astray and all(doubt(i - 1, i) for i in astray):
        message = f"the log cannot be sorted: {doubt(astray[0] - 1, astray[0])}"
        advice = "to trust the order of its lines, give --column time= in place of --sort"
        raise InputError.at(Location(log, rows[astray[0]][0]), f"{message}; {advice}")
    # The sort is stable, so rows with one time keep the direction of the log.
    order = sorted(indices[::-1] if is_newest_first else indices, key=times.__getitem__)
    warnings = []
    if period:
        message = f"these times start again each {period}; the rows were sorted as those of one"
        warnings.append(LogProblem(rows[falls[0]][0], f"{message} {period}"))
    elif not isinstance(times[0], tuple) and all(_PACKED.fullmatch(row[1].strip()) for row in rows):
        line, text, *_ = rows[falls[0]]
        message = f"times such as {text!r} were sorted as numbers"
        warnings.append(LogProblem(line, f"{message}; if they are not, give --time-format"))
    neighbours = ((a, b) for a, b in pairwise(order if astray else ()) if times[a] != times[b])
    doubts = (LogProblem(rows[b][0], text) for a, b in neighbours if (text := doubt(a, b)))
    if first := next(doubts, None):
        warnings.append(first._replace(message=f"{first.message}; they were sorted as they read"))
    ties = (b for a, b in pairwise(order) if times[a] == times[b] and rows[a][2:] != rows[b][2:])
    if (tie := next(ties, None)) is not None:
        how = "bottom up, as the newest row is first" if is_newest_first else "top down"
        message = f"rows that have the same time, such as {rows[tie][1]!r}, were taken {how}"
        warnings.append(LogProblem(rows[tie][0], message))
    return order, warnings


def is_bare_date(text: str, moment: datetime) -> bool:
    """Say whether a time is midnight only because its text has no time of day.

    >>> midnight = datetime(2024, 3, 4)
    >>> is_bare_date("2024-03-04", midnight), is_bare_date("2024-03-04 00:00", midnight)
    (True, False)
    """
    return moment.time() == time() and not re.search(r":|\d[T ]\d\d(?!\d\d$)", text)


def _why_unordered(texts: tuple[str, str], first: Any, second: Any, period: str) -> str:
    """Say why two times may be in another order than they seem, or return "" if they cannot.

    >>> _why_unordered(("1700000000", "1700000000000"), 1700000000, 1700000000000, "")
    'they seem to count in different units'
    >>> late, early = (datetime(1, 1, 1, 23, 50), 0), (datetime(1, 1, 1, 0, 10), 0)
    >>> _why_unordered(("23:50", "00:10"), late, early, "day")
    'they may be of different days'
    """
    if not isinstance(first, tuple):
        small, large = sorted((first, second))
        are_dates = len(texts[0]) != len(texts[1]) and all(map(_YEAR_FIRST.fullmatch, texts))
        if are_dates or (small > 10**8 and large > 500 * small):
            return "they seem to count in different units"
        grouped = [bool(_THOUSANDS.fullmatch(text)) for text in texts]
        is_mixed = any(grouped) and any(text.isdigit() for text in texts)
        return "the comma may mark thousands" if is_mixed else ""
    one, other = first[0], second[0]
    if period:
        has_wrapped = abs(one - other) > timedelta(_PERIODS[period] / 2)
        return f"they may be of different {period}s" if has_wrapped else ""
    if one.date() != other.date():
        return ""
    if is_bare_date(texts[0], one) != is_bare_date(texts[1], other):
        return "one has no time of day"
    is_local_night = one.tzinfo is None and one.hour == other.hour and one.hour in _NIGHT
    if is_local_night and _is_repeated(one.replace(minute=30, second=0, microsecond=0)):
        return "they have no time zone, and some clocks went back in that hour"
    return ""


@cache
def _is_repeated(local: datetime) -> bool:
    """Say whether the clocks of some time zone showed this time twice."""
    again = local.replace(fold=1)
    offsets = ((zone.utcoffset(local), zone.utcoffset(again)) for zone in _zones())
    return not _zones() or any(a is not None and b is not None and a > b for a, b in offsets)


@cache
def _zones() -> list[zoneinfo.ZoneInfo]:
    """Return every time zone. A machine may know none, and then each night is in doubt."""
    return list(map(zoneinfo.ZoneInfo, zoneinfo.available_timezones()))
