"""Reads the members of one sort of a world from a CSV file, as `objects = "objects.csv"` asks."""

import io
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from harness.base.decoding import TextStream, unreadable
from harness.base.errors import Diagnostic, InputError, Location, suggestion
from harness.base.files import display_name
from harness.base.tomlfile import Node, parse_toml
from harness.policy.world import Sort
from harness.simulation.delimited import Header, column_key, find_header, first_lines, read_rows

MAX_WORLD_BYTES = 256 * 1024 * 1024

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "x", "1"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}


class Columns(NamedTuple):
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
    path: Path, each: str, sort: Sort, wanted: Columns
) -> tuple[Node, list[Diagnostic]]:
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
    for line, row in read_rows(chain(head[header.end :], lines), header, fault):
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
    filled = {header.cells[i].strip(): values - {""} for i, values in unread.items() if any(values)}
    warnings = [Diagnostic(text, place, "warning") for text in _unread_columns(filled, absent)]
    return root.get(sort.plural), warnings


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
    is_bracketed = text[:1] + text[-1:] in ("{}", "[]")
    items = (item.strip() for item in re.split("[,;|\n]", text[1:-1] if is_bracketed else text))
    return [item.strip("'\"") if is_bracketed else item for item in items if item]


def _unread_columns(unread: Mapping[str, set[str]], absent: Mapping[str, type]) -> Iterator[str]:
    """Name each attribute that has no column, with the unread columns that may be meant for it.

    `unread` has the values in each such column. Only one of yes and no can be meant for a flag.
    """
    for key, kind in absent.items():
        close = [name for name in unread if suggestion(column_key(name), [key])]
        fitting = [name for name in unread if kind is not bool or unread[name] <= _FLAGS.keys()]
        if close:
            yield f"the column {close[0]!r} is not read; did you mean {key}?"
        elif fitting:
            names = ", ".join(map(repr, fitting))
            yield f"no column gives {key!r}, and these are not read: {names}"
