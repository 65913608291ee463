"""Reads the times of a log, to check that they run forwards or to sort the log by them.

A date such as 01/02/2024 has several *readings*: with the day, the month or the year first. All of
them are followed until a date rules some out. None is ever guessed.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from sys import intern
from typing import NamedTuple

from harness.audit.records import Problem, Row
from harness.base.errors import InputError, Location
from harness.simulation.delimited import Fault

_Moment = datetime | Decimal | int
_READINGS: tuple[str, ...] = ("dmy", "mdy", "ymd")
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}([.,][0-9]{1,30}(?:[eE][-+]?[0-9]{1,2})?)?")
_CLOCK = re.compile(
    r"(?:^|[\s,T:@]+|\sat\s)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*((?:Z|UTC|GMT)?(?:[-+]\d\d(?::?\d\d)?)?)(?:\s+(?:UTC|GMT))?(?:\s+(\d{4}))?$",
    re.IGNORECASE | re.ASCII,
)
_YEAR_AND_CLOCK = re.compile(r"(?<=/\d{4}):(?=\d\d:)")
"""The colon in the times of web servers: 02/Jan/2024:10:00:00."""
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_NO_DATE = date.min
_ASK = "give --time-format, such as '%d/%m/%Y %H:%M'"


class _Fall(NamedTuple):
    """A time that is before the one above it, with the last of those that fall on from there."""

    line: int
    time: str
    line_above: int
    time_above: str
    end: str


class Clock:
    """Follows the times of a log's rows. `fault` is told of each time that cannot be used."""

    def __init__(self, log: str, time_format: str | None, fault: Fault) -> None:
        """Raise InputError if `time_format` is not one that `strptime` takes."""
        self._log, self._format, self._fault = log, time_format, fault
        self._readings = _READINGS
        self._ambiguous: Problem | None = None
        """The line and the text of the first time that has several readings."""
        self._kind, self._kind_line = "", 0
        self._first_untimed = 0
        self.first = self.last = ""
        """The times of the first and the last row that has one."""
        if time_format is not None:
            _check_format(time_format)

    def in_order(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield the rows as they come, and report each whose time is before that of the last."""
        latest: dict[str, _Moment] = {}
        backwards: dict[str, list[_Fall]] = {reading: [] for reading in _READINGS}
        last, last_line = "", 0
        iso: datetime | None = None
        """The last time, if it is in ISO 8601. Most logs have no other, so those go a short way."""
        from_iso = datetime.fromisoformat
        for row in rows:
            text = row[1]
            if iso:
                try:
                    if text[4] == "-" and (moment := from_iso(text)) >= iso:
                        iso, last, last_line = moment, text, row[0]
                        yield row
                        continue
                except (ValueError, TypeError, IndexError):
                    pass
                latest, iso = dict.fromkeys(self._readings, iso), None
            if text == last and (text or self._first_untimed):
                last_line = row[0]
            elif moments := self._read(row[0], text):
                for reading, later in moments.items():
                    if latest and later < latest[reading]:  # type: ignore[operator]
                        _note(backwards[reading], _Fall(row[0], text, last_line, last, text))
                latest, last, last_line = moments, text, row[0]
                iso = None if self._format else _iso(text)
            yield row
        self.last = last
        found = [backwards[reading] for reading in self._readings]
        if self._ambiguous and any(falls != found[0] for falls in found):
            self._fault(self._ambiguous.line, self._ambiguity("the order of the log depends on it"))
            return
        for line, text, line_above, above, end in found[0]:
            run = f", and the times go on falling to {end!r}" if end != text else ""
            message = f"the time {text!r} is before {above!r} on line {line_above}{run}"
            self._fault(line, f"{message}; give --sort to sort the log")

    def sorted(self, rows: Iterable[Row]) -> list[Row]:
        """Return the rows by their times, and those of one time in the order of the log.

        A row with no usable time stays behind the one above it. Raise InputError if the log has no
        times, or if the order depends on how its dates are read.
        """
        held: list[Row] = []
        keys: dict[str, list[_Moment]] = {reading: [] for reading in _READINGS}
        moments: dict[str, _Moment] = {}
        for line, text, action, subject, item, further in rows:
            held.append((line, text, intern(action), intern(subject), intern(item), further))
            moments = self._read(line, text) or moments
            for reading, moment in moments.items():
                keys[reading].append(moment)
        if held and not self._kind:
            raise InputError.at(
                Location(self._log), "--sort needs times, and none can be read here"
            )
        readings = self._readings if self._ambiguous else self._readings[:1]
        orders = [sorted(range(len(keys[r])), key=keys[r].__getitem__) for r in readings]
        if self._ambiguous and any(order != orders[0] for order in orders):
            place = Location(self._log, self._ambiguous.line)
            raise InputError.at(place, self._ambiguity("the log cannot be sorted"))
        untimed = len(held) - len(orders[0])
        timed = [held[untimed + index] for index in orders[0]]
        self.first, self.last = (timed[0][1], timed[-1][1]) if timed else ("", "")
        return held[:untimed] + timed

    def doubt(self) -> Problem | None:
        """Return a warning if the dates still have several readings at the end of the log."""
        if self._ambiguous and len(self._readings) > 1:
            return Problem(self._ambiguous.line, self._ambiguity("each reading was checked"))
        return None

    def _ambiguity(self, consequence: str) -> str:
        text = self._ambiguous.message if self._ambiguous else ""
        return f"the day and the month of {text!r} cannot be told apart, and {consequence}; {_ASK}"

    def _read(self, line: int, text: str) -> dict[str, _Moment]:
        """Return a time under each reading that is left. Report it and return none if it is bad."""
        if not text.strip():
            self._first_untimed = self._first_untimed or line
            if self._kind:
                self._fault(line, "this row has no time, and others have")
            return {}
        moments = self._moments(text.strip())
        if not moments:
            advice = f" as {self._format!r}" if self._format else f"; {_ASK}"
            self._fault(line, f"cannot read the time {text!r}{advice}")
            return {}
        kind = _kind(next(iter(moments.values())))
        if not self._kind:
            self._kind, self._kind_line, self.first = kind, line, text
            if self._first_untimed:
                self._fault(self._first_untimed, f"the rows from here to line {line} have no time")
        if kind != self._kind:
            message = f"the time {text!r} is {kind}, and that on line {self._kind_line} is"
            self._fault(line, f"{message} {self._kind}, so they cannot be compared")
            return {}
        self._readings = tuple(moments)
        if not self._ambiguous and len(set(moments.values())) > 1:
            self._ambiguous = Problem(line, text)
        return moments

    def _moments(self, text: str) -> dict[str, _Moment]:
        moment: _Moment | None = None
        if self._format is not None:
            with suppress(ValueError):
                moment = datetime.strptime(text, self._format)
        elif number := _NUMBER.fullmatch(text):
            moment = Decimal(text.replace(",", ".")) if number[1] else int(text)
        elif not (moment := _iso(text)):
            return _written_out(text, self._readings)
        return {} if moment is None else dict.fromkeys(self._readings, moment)


def _note(falls: list[_Fall], fall: _Fall) -> None:
    """Add a fall. It joins the last if it goes on from that, as in a log of the newest first."""
    if falls and falls[-1].end == fall.time_above:
        falls[-1] = falls[-1]._replace(end=fall.time)
    else:
        falls.append(fall)


def _check_format(time_format: str) -> None:
    try:
        datetime.strptime("", time_format)
    except (ValueError, re.error) as error:
        if "%" in time_format and "does not match" in str(error):
            return
    message = f"{time_format!r} is no format of times; write one such as '%d/%m/%Y %H:%M'"
    raise InputError.at(None, message)


def _iso(text: str) -> datetime | None:
    try:
        return None if text[:9].isdigit() or "." in text[:9] else datetime.fromisoformat(text)
    except ValueError:
        return None


def _kind(moment: _Moment) -> str:
    """Name the kind of a time. Only times of one kind can be compared."""
    if not isinstance(moment, datetime):
        return "a number"
    what = "a time of day" if moment.date() == _NO_DATE else "a date"
    return f"{what} with {'a' if moment.tzinfo else 'no'} time zone"


def _written_out(text: str, readings: tuple[str, ...]) -> dict[str, _Moment]:
    """Return a time such as `2/1/24 9:30 PM` under each of the readings that it allows."""
    text = _YEAR_AND_CLOCK.sub(" ", " ".join(text.split()))
    found = _CLOCK.search(text)
    try:
        clock = _time_of_day(found.group) if found else time()
    except ValueError:
        return {}
    dates = _dates(f"{text[: found.start()]} {found[7] or ''}".strip() if found else text)
    return {r: datetime.combine(dates[r], clock) for r in readings if r in dates}


def _time_of_day(group: Callable[[int], str]) -> time:
    """Return the time that `_CLOCK` has matched. Raise ValueError if there is no such time."""
    hour, half = int(group(1)), (group(5) or "").lower()
    if half:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (half == "p")
    zone = group(6) and (group(6).upper().lstrip("ZUTCGM") or "Z")
    return time.fromisoformat(f"{hour:02}:{group(2)}:{group(3) or '00'}.{group(4) or '0'}{zone}")


@lru_cache(maxsize=4096)
def _dates(text: str) -> dict[str, date]:
    """Return a date under each reading that it allows."""
    if not text:
        return dict.fromkeys(_READINGS, _NO_DATE)
    words = _WEEKDAY.sub("", text.lower())
    parts = [part for part in re.split(r"(?:(?<=\d)(?:st|nd|rd|th))?[-/.,\s]+", words) if part]
    if len(parts) != 3:
        return {}
    orders = dict(zip(_READINGS, _READINGS, strict=True))
    if len(parts[0]) == 4 and parts[0].isdigit():
        orders = dict.fromkeys(_READINGS, "ymd")
    elif parts[0].isalpha():
        orders = dict.fromkeys(_READINGS, "mdy")
    elif parts[1].isalpha() or text.count(".") == 2:
        orders = dict.fromkeys(_READINGS, "dmy")
    dates = {}
    for reading, order in orders.items():
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        named = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
        with suppress(ValueError, OverflowError):
            if len(year) in (2, 4):
                number = named[0] if len(named) == 1 else int(month)
                century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
                dates[reading] = date(century + int(year), number, int(day))
    return dates
