"""Reads the members of one sort of a world from a CSV file, as `objects = "objects.csv"` asks."""

import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

from harness.base.errors import Diagnostic, InputError, Location, suggestion
from harness.base.text.decoding import TextStream, unreadable
from harness.base.text.delimited import (
    Header,
    column_key,
    find_header,
    first_lines,
    read_rows,
    split,
)
from harness.base.text.files import display_name
from harness.base.text.tomlfile import TomlNode, parse_toml
from harness.policy.family.mapping import Sort

MAX_WORLD_BYTES = 256 * 1024 * 1024

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "x", "1"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}


class AttributeColumns(NamedTuple):
    """The attributes that the columns of a file may give."""

    kinds: Mapping[str, type]
    """Each attribute, with its TOML type."""
    needed: Collection[str]
    spare: Collection[str]
    """Those that change no decision, so that nobody is warned of their absence."""


def read_world_text(path: Path) -> str:
    """Return the text of a file of a world, which may be far larger than a policy's."""
    name = display_name(path)
    blocks, size = [], 0
    try:
        with path.open("rb") as stream:
            for block in TextStream(stream, name).blocks():
                blocks.append(block)
                if (size := size + len(block)) > MAX_WORLD_BYTES:
                    message = f"the file is larger than the limit of {MAX_WORLD_BYTES >> 20} MiB"
                    raise InputError.at(Location(name), message)
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from None
    return "".join(blocks)


def read_members(
    path: Path, each: str, sort: Sort, wanted: AttributeColumns
) -> tuple[TomlNode, list[Diagnostic]]:
    """Return a CSV file as the TOML table that it stands for, and the warnings about it.

    The mistakes of its rows are noted on that node. Raise InputError if it lacks a header or a
    needed column.
    """
    kinds, needed, spare = wanted
    lines = io.StringIO(read_world_text(path))
    head = first_lines(lines)
    names = (sort.word, each, sort.plural, "name", f"{sort.word} name", f"{sort.word} id", "id")

    def name_column(header: Header) -> str:
        return next((name for name in names if header.places(name)), "")

    def score(header: Header) -> int:
        """Prefer a line that names attributes to a title such as `Objects`."""
        attributes = sum(bool(header.places(key)) for key in kinds)
        name = name_column(header)
        return bool(name) * (1 + (name != sort.plural) + 2 * attributes)

    root = parse_toml("", display_name(path))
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


def from_text(text: str, kind: type) -> Any:
    """Return a cell as a value of this TOML type. If it is none, the text is left to be refused."""
    if kind is bool:
        return _FLAGS.get(text.casefold(), text)
    if kind is int and re.fullmatch(r"[-+]?[0-9]{1,100}(\.0+)?", text):
        return int(text.partition(".")[0])
    return list_items(text) if kind is list else text


def list_items(text: str) -> list[str]:
    """Split a list as people and programs write it in one cell.

    >>> list_items("banks; insurers"), list_items("['banks', 'insurers']")
    (['banks', 'insurers'], ['banks', 'insurers'])
    """
    is_bracketed = text[:1] + text[-1:] in ("{}", "[]") or re.fullmatch(r"\([^()]*,[^()]*\)", text)
    items = (item.strip() for item in re.split("[,;|\n]", text[1:-1] if is_bracketed else text))
    return [item[1:-1] if item[0] + item[-1] in ("''", '""') else item for item in items if item]


def _further_columns(
    header: Header, unread: Collection[int], columns: Mapping[str, int]
) -> Iterator[str]:
    """Name each unread column that goes on from an attribute's: `class 2`, or one with no name."""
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

    `unread` has the values in each such column. Only one of yes and no can be meant for a flag.
    """
    names = {index: header.cells[index].strip() for index in unread}
    lacking: dict[str, list[str]] = {}
    for key, kind in absent.items():
        close = [name for name in names.values() if suggestion(column_key(name), [key])]
        fitting = [names[i] for i in unread if kind is not bool or unread[i] <= _FLAGS.keys()]
        if close:
            yield f"the column {close[0]!r} is not read; did you mean {key}?"
        elif fitting:
            lacking.setdefault(", ".join(map(repr, fitting)), []).append(repr(key))
    for listed, keys in lacking.items():
        yield f"no column gives {' or '.join(keys)}, and these are not read: {listed}"
