"""Reads the members of one sort of a world from a CSV file, as `objects = "objects.csv"` asks."""

import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, product
from typing import NamedTuple

from harness.base.errors import Diagnostic, InputError, Location, suggestion
from harness.base.text.delimited import (
    Header,
    column_key,
    find_header,
    first_lines,
    read_rows,
    split,
)
from harness.base.text.tomlfile import TomlNode, parse_toml
from harness.policy.family.mapping import Sort
from harness.worlds.literals import FLAGS, from_text


class AttributeColumns(NamedTuple):
    """The attributes that the columns of a file may give."""

    kinds: Mapping[str, type]
    """Each attribute, with its TOML type."""
    needed: Collection[str]
    spare: Collection[str]
    """Those that change no decision, so that nobody is warned of their absence."""


def read_members(
    text: str, file_name: str, each: str, sort: Sort, wanted: AttributeColumns
) -> tuple[TomlNode, list[Diagnostic]]:
    """Return the text of a CSV file as the TOML table that it stands for, and any warnings.

    The mistakes of its rows are noted on that node. Raise InputError if it lacks a header or a
    needed column.
    """
    kinds, needed, spare = wanted
    lines = io.StringIO(text)
    head = first_lines(lines)
    names = (sort.word, each, sort.plural, "name", f"{sort.word} name", f"{sort.word} id", "id")

    def name_column(header: Header) -> str:
        return next((name for name in names if header.places(name)), "")

    def score(header: Header) -> int:
        """Prefer a line that names attributes to a title such as `Objects`."""
        attributes = sum(bool(header.places(key)) for key in kinds)
        name = name_column(header)
        return bool(name) * (1 + (name != sort.plural) + 2 * attributes)

    root = parse_toml("", file_name)
    file, table = root.file, root.value.setdefault(sort.plural, {})
    header = find_header(head, score)
    if header is None:
        message = f"found no header; it needs a column named {sort.word!r} or 'name'"
        raise InputError.at(Location(file.name, 1), message)

    def fault(line: int, message: str) -> None:
        file.errors.append(Diagnostic(message, Location(file.name, line)))

    columns = {key: places[0] for key in kinds if (places := header.places(key))}
    for key in (name_column(header), *columns):
        if len(header.places(key)) > 1:
            fault(header.line, f"there are two columns named {key!r}")
    named = header.places(name_column(header))[0]
    unread = {
        i: set[str]() for i in range(len(header.cells)) if i not in (named, *columns.values())
    }
    lost_rows: list[Diagnostic] = []

    def note_lost(first: int, texts: Sequence[str], where: str) -> None:
        """Note each of these lines that has a name and an attribute, just as a row does."""
        for line, text in enumerate(texts, first):
            cells = [cell.strip('" ') for cell in split(text, header.separator)]
            is_row = len(cells) == len(header.cells) and cells[named]
            if is_row and any(cells[index] for index in columns.values()):
                message = f"this looks like a row, but is {where}, so it was not read"
                lost_rows.append(Diagnostic(message, Location(file.name, line), "warning"))

    def check_long_row(first: int, texts: Sequence[str], _: object) -> None:
        note_lost(first + 1, texts[1:], f"in a quote from line {first} on")

    note_lost(1, head[: header.line - 1], "above the header")
    for line, row in read_rows(chain(head[header.end :], lines), header, fault, check_long_row):
        cells = [cell.strip() for cell in row]
        if not any(cells) or row == header.cells:
            continue
        if (name := cells[named]) in table:
            fault(line, f"the {sort.word} {name!r} is there twice")
            continue
        file.lines[sort.plural, name] = line
        table[name] = {k: from_text(cells[i], kinds[k]) for k, i in columns.items() if cells[i]}
        for index, values in unread.items():
            values.add(cells[index].casefold())
    place = Location(file.name, header.line)
    for key in (key for key in needed if key not in columns):
        raise InputError.at(place, f"this policy needs a column {key!r}")
    absent = {key: kind for key, kind in kinds.items() if key not in (*columns, *spare)}
    filled = {i: values - {""} for i, values in unread.items() if any(values)}
    doubts = (*_further_columns(header, filled, columns), *_unread_columns(header, filled, absent))
    warnings = [Diagnostic(text, place, "warning") for text in doubts]
    return root.get(sort.plural), warnings + lost_rows[:1]


def _further_columns(
    header: Header, unread: Collection[int], columns: Mapping[str, int]
) -> Iterator[str]:
    """Warn of each unread column that seems to have more values of an attribute.

    Such a column is named like `class 2`, or has no name and stands right after `class`.
    """
    for index, key in product(unread, columns):
        name = column_key(header.cells[index])
        if re.fullmatch(rf"{re.escape(key)}\W*\d+", name) or (
            not name and index == columns[key] + 1
        ):
            yield f"column {index + 1} is not read; if it has more of {key!r}, use one column"


def _unread_columns(
    header: Header, unread: Mapping[int, set[str]], absent: Mapping[str, type]
) -> Iterator[str]:
    """Name the attributes that have no column, with the unread columns that may be meant for them.

    `unread` has the values in each such column. For a flag, they must all be like yes and no.
    """
    names = {index: header.cells[index].strip() for index in unread}
    lacking: dict[str, list[str]] = {}
    for key, kind in absent.items():
        close = [name for name in names.values() if suggestion(column_key(name), [key])]
        fitting = [names[i] for i in unread if kind is not bool or unread[i] <= FLAGS.keys()]
        if close:
            yield f"the column {close[0]!r} is not read; did you mean {key}?"
        elif fitting:
            lacking.setdefault(", ".join(map(repr, fitting)), []).append(repr(key))
    for listed, keys in lacking.items():
        yield f"no column gives {' or '.join(keys)}, and these are not read: {listed}"
