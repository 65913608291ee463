"""Finds the fields of a request among the columns of a CSV file, or the keys of a JSON object.

The *fields* are the subject, the action, the object, the time, the date and the arguments of the
rules. The other columns are not read. A few of their values are kept all the same, to notice one
that holds a part of the time, without which the rows could be put in a wrong order.
"""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from harness.audit.records import Row, TimePart
from harness.base.errors import InputError
from harness.base.text.delimited import column_key
from harness.base.text.tomlfile import hint
from harness.simulation.runs.requests import NAMED
from harness.worlds.interface import Interface
from harness.worlds.literals import is_compound, quote
from harness.worlds.typed_values import InvalidValue

_FIELDS = ("subject", "action", "object", "time", "date")
_TIMESTAMPS = ("timestamp", "@timestamp", "time stamp", "datetime", "date time", "ts")
_TIME_WORDS = {"time", "timestamp", "datetime", "date", "when"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_MONTH_OR_DAY = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun"
_PARTS: dict[TimePart, tuple[str, str]] = {
    "date": (
        r".*\b(date|datetime|timestamp|day|weekday|month|year)\b.*",
        rf"\d{{1,4}}[-/.]\w{{1,9}}[-/.]\d{{1,4}}([ t].*)?|(19|20)\d{{6}}"
        rf"|.*\b({_MONTH_OR_DAY})\b.*\d.*|\d\d? ({_MONTH_OR_DAY}).*"
        rf"|{_MONTH_OR_DAY}|[a-z]{{3,6}}day",
    ),
    "time of day": (
        r".*\b(time|datetime|timestamp|when|hour|minute)\b.*",
        r"(.*[ t])?\d\d?:\d\d.*",
    ),
    "time zone": (
        r".*\b(tz|time ?zone|utc offset)\b.*",
        r"(utc|gmt)?[-+]\d\d:?\d\d|(utc|gmt)([-+]\d\d?)?|z|[ap]\.?m\.?"
        r"|[bijk]st|[cew]es?t|(ae|[ecmp])[sd]t|hkt|sgt"
        r"|(africa|america|asia|australia|europe|pacific)/\w+",
    ),
    "fraction": (r"sec(onds?)?|[mun]s(ec)?|(milli|micro|nano) ?(s|sec|seconds?)?", r"(?!)"),
}
"""For each part of a time, the patterns of a name and of a value that a column of it may have."""
_SAMPLES = 3
"""How many values of a column that is not read are kept. One of them may be empty."""


class ColumnLayout(NamedTuple):
    """The index of the column of each field. It is -1 for a field that has none.

    >>> layout = ColumnLayout(action=3, subject=2, object=-1, time=(0, 1), arguments=(("Boss", 4),))
    >>> layout.row(7, ["2024-03-04", "09:30", "ann", "approve", "Sue Lee"])
    (7, '2024-03-04 09:30', 'approve', 'ann', '', ('Boss="Sue Lee"',))
    """

    action: int
    subject: int
    object: int
    time: tuple[int, ...]
    """No column, or one, or that of the date and that of the time of day."""
    arguments: tuple[tuple[str, int], ...]

    @property
    def places(self) -> list[int]:
        """The columns that are read."""
        found = (*self[:3], *self.time, *(place for _, place in self.arguments))
        return [place for place in found if isinstance(place, int) and place >= 0]

    @property
    def is_plain(self) -> bool:
        """Whether each field of a row is just one of its cells."""
        return min(self.subject, self.object) >= 0 and len(self.time) < 2 and not self.arguments

    def request_cells(self, cells: Sequence[str]) -> tuple[str, str, str]:
        """Return the action, the subject and the object of a row."""
        action, subject, item, _, _ = self
        return (
            cells[action],
            cells[subject] if subject >= 0 else "",
            cells[item] if item >= 0 else "",
        )

    def row(self, line: int, cells: Sequence[str]) -> Row:
        times, arguments = self.time, self.arguments
        if len(times) == 2:
            day, clock = cells[times[0]].strip(), cells[times[1]].strip()
            time = clock if _is_dated(clock) else f"{day} {clock}".strip()
        else:
            time = cells[times[0]] if times else ""
        further = [f"{name}={as_word(cells[i])}" for name, i in arguments if cells[i].strip()]
        return line, time, *self.request_cells(cells), tuple(further)


class LogColumns:
    """The names that the columns of a log have: those that the user gives, or else the usual."""

    def __init__(self, given: Mapping[str, str], interface: Interface) -> None:
        """Raise InputError if `given` has a field that no request has, or a column twice."""
        fields = {name.casefold(): name for name in (*interface.arguments, *_FIELDS)}
        fields |= {name: name for name in interface.arguments}
        self._given: dict[str, str] = {}
        for name, column in given.items():
            if (field := fields.get(name) or fields.get(name.casefold())) is None:
                known = [*_FIELDS, *interface.arguments]
                raise InputError.at(None, f"--column: a request has no {name!r}{hint(name, known)}")
            if column and column_key(column) in map(column_key, self._given.values()):
                raise InputError.at(None, f"--column: {column!r} is given for two fields")
            self._given[field] = column
        self._arguments = interface.arguments
        self._needed = _FIELDS[:3] if interface.mapping.has_accesses else ("action",)
        for field in (field for field in self._needed if self._given.get(field) == ""):
            raise InputError.at(None, f"--column: the {field} needs a column; write {field}=NAME")
        self._is_by_name = not interface.mapping.has_accesses and any(
            _has_object_first(rule.inputs) for rule in interface.rules.values()
        )
        """Whether the columns `subject` and `object` go to the arguments of those names."""
        self.unread_time = ""
        """The name of a column that seems to hold the times, if none is read for them."""
        self._unread: dict[str, set[str]] = {}
        """The first few values of each column that is not read."""
        self.has_paths = any("." in column for column in self._given.values())
        """Whether a name may be that of a key inside another, as `user.name` is."""

    def score(self, names: Sequence[str]) -> int:
        """Count the needed columns among `names`. A header has more of them than a title."""
        return sum(bool(self._places(field, names)) for field in self._needed)

    def lacking(self, names: Sequence[str]) -> list[str]:
        """Return the needed fields that have no column among `names`."""
        return [field for field in self._needed if not self._places(field, names)]

    def advice(self, names: Sequence[str]) -> str:
        """Say which columns are missing from a header, and how to name others."""
        fields = self.lacking(names) or [f for f in self._given if not self._places(f, names)]
        wanted = ", ".join(repr(self._given.get(field, field)) for field in fields)
        among = f" among {', '.join(map(repr, names[:20]))}" if names else ""
        return f"no column is named {wanted}{among}; name another with --column {fields[0]}=NAME"

    def layout(self, names: Sequence[str], *, is_header: bool = True) -> ColumnLayout:
        """Return where the fields are. Raise InvalidValue if one is missing, or is there twice.

        Only a header must have every field. A JSON object has just those of its own request.
        """
        named = [field for field, column in self._given.items() if column]
        for field in (*self._needed, *named) if is_header else ("action", *named):
            if not self._places(field, names) and (
                is_header or field in ("action", "time", "date")
            ):
                what = self.advice(names) if is_header else self._no_key(field)
                raise InvalidValue(what)
        times = self._times(names)
        action, subject, item = (self._place(f, names) for f in ("action", "subject", "object"))
        arguments = [(name, self._place(name, names)) for name in self._arguments]
        if self._is_by_name:
            own = {place for _, place in arguments}
            subject, item = (-1 if place in own else place for place in (subject, item))
        taken = (-1, action, subject, item, *times)
        return ColumnLayout(
            action,
            subject,
            item,
            times,
            tuple((name, place) for name, place in arguments if place not in taken),
        )

    def sampler(
        self, names: Sequence[str], layout: ColumnLayout
    ) -> Callable[[Sequence[object]], None]:
        """Return a function that remembers what a row has in the columns that are not read."""
        unread = [
            (place, name, self._unread.setdefault(name, set()))
            for place, name in enumerate(names)
            if place not in layout.places
        ]

        def sample(cells: Sequence[object]) -> None:
            for place, name, values in unread:
                if len(values) < _SAMPLES and (cell := cells[place]) != name:
                    values.add(str(cell or "").strip())

        return sample

    def unread_parts(self) -> dict[TimePart, str]:
        """Name an unread column for each part of a time that one seems to hold.

        A column that has the same value in every row cannot change their order.
        """
        found: dict[TimePart, str] = {}
        for name, samples in self._unread.items() if self._given.get("date") != "" else ():
            values = [value.lower()[:60] for value in samples if value]
            words = " ".join(_WORD.findall(name)).lower()
            for part, (named, valued) in _PARTS.items() if len(values) > 1 else ():
                if re.fullmatch(named, words) or all(re.fullmatch(valued, v) for v in values):
                    found.setdefault(part, name.strip())
        return found

    def _times(self, names: Sequence[str]) -> tuple[int, ...]:
        """Return the column of the times, or that of the dates and that of the times of day.

        The column of a rule's argument, such as `Date`, is never one of them.
        """
        if self._given.get("time") == "":
            return ()
        own = {place for name in self._arguments for place in self._places(name, names)}
        names = ["" if place in own else name for place, name in enumerate(names)]
        day, clock = self._place("date", names), self._place("time", names)
        if clock < 0 and "date" not in self._given:
            for name in (name for name in _TIMESTAMPS if self._places(name, names)):
                return (self._place(name, names),)
        if clock < 0:
            others = (name for place, name in enumerate(names) if place != day)
            timely = (n for n in others if _TIME_WORDS & set(map(str.lower, _WORD.findall(n))))
            self.unread_time = self.unread_time or next(timely, "").strip()
        return tuple(place for place in (day, clock) if place >= 0)

    def _no_key(self, field: str) -> str:
        key = self._given.get(field, field)
        return f"this object has no key {key!r}; name another with --column {field}=NAME"

    def _place(self, field: str, names: Sequence[str]) -> int:
        places = self._places(field, names)
        if len(places) > 1:
            raise InvalidValue(f"{names[places[0]]!r} is there twice, so the {field} is not clear")
        return places[0] if places else -1

    def _places(self, field: str, names: Sequence[str]) -> list[int]:
        """Return the columns of a field. One that the user gave to another field is not its own."""
        key = column_key(self._given.get(field, field))
        if not key or (field not in self._given and key in map(column_key, self._given.values())):
            return []
        return [index for index, name in enumerate(names) if column_key(name) == key]


def as_word(cell: str) -> str:
    """Write a cell as one word of a request. A value such as `{a,b}` stays as it is.

    >>> print(as_word(" Ann Lee "), as_word("{a,b}"), as_word("X=1"))
    "Ann Lee" {a,b} "X=1"
    """
    text = cell.strip()
    if is_compound(text):
        return text
    return json.dumps(text, ensure_ascii=False) if NAMED.match(text) else quote(text)


def _has_object_first(inputs: Sequence[str]) -> bool:
    """Say whether an input named `Object` stands where it would get the cell of the subject."""
    names = [name.casefold() for name in inputs]
    both = [name for name in names if name in ("subject", "object")]
    return both == ["object", "subject"] or (len(names) > 1 and names[0] == "object")


def _is_dated(text: str) -> bool:
    """Say whether a cell of the column `time` has more than a time of day.

    >>> _is_dated("2024-03-04 09:30"), _is_dated("09:30:00.250")
    (True, False)
    """
    return len(text) > 8 and not re.match(r"T?\d\d?:|\d{1,9}([.,]\d*)?$", text)
