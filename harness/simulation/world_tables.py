"""Reads the members of one sort of a world from a CSV file, as `objects = "objects.csv"` asks."""

import io
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from harness.base.decoding import TextStream, unreadable
from harness.base.errors import Diagnostic, InputError, Location, suggestion
from harness.base.files import display_name
from harness.base.tomlfile import Node, parse_toml
from harness.policy.world import ACCESS_SORTS, Sort, View
from harness.simulation.catalog import shipped_attributes
from harness.simulation.delimited import Header, column_key, find_header, first_lines, read_rows

MAX_WORLD_BYTES = 256 * 1024 * 1024

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "x", "1"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}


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
    path: Path, each: str, sort: Sort, view: View | None
) -> tuple[Node, list[Diagnostic]]:
    """Return a CSV file as the TOML table that it stands for, and the warnings about it.

    The mistakes of its rows are noted on that node. Raise InputError if it has no header.
    """
    lines = io.StringIO(read_world_text(path))
    head, kinds = first_lines(lines), _attribute_kinds(each, view)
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
    for line, row in read_rows(chain(head[header.end :], lines), header, fault):
        cells = [cell.strip() for cell in row]
        if not any(cells) or row == header.cells:
            continue
        if (name := cells[named]) in table:
            fault(line, f"the {sort.word} {name!r} is there twice")
            continue
        file.lines[sort.plural, name] = line
        table[name] = {key: _value(cells[i], kinds[key]) for key, i in columns.items() if cells[i]}
    used = view.attributes(each) if view else ()
    for key in (key for key in used if view and key not in view.defaults and key not in columns):
        raise InputError.at(Location(file.name, header.line), f"this policy needs a column {key!r}")
    return root.get(sort.plural), _misspelt(header, {named, *columns.values()}, kinds, file.name)


def _attribute_kinds(each: str, view: View | None) -> dict[str, type]:
    """Return the attributes that columns may give, each with the TOML type that it has."""
    is_access_sort = each in ACCESS_SORTS and (view is None or view.has_accesses)
    shipped = shipped_attributes(each) if is_access_sort else {}
    if view is None:
        return dict(shipped)
    kinds: dict[str, type] = {"sanitized": bool} if "sanitized" in shipped else {}
    for key in view.attributes(each):
        type_ = view.attribute_types.get(each, {}).get(key)
        declared = {"int": int, "set": list}.get(type_.name, str) if type_ else str
        kinds[key] = shipped.get(key, declared)
    return kinds


def _value(cell: str, kind: type) -> Any:
    """Return a cell as a value of this TOML type. If it is none, the text is left to be refused."""
    if kind is bool:
        return _FLAGS.get(cell.casefold(), cell)
    if kind is int and re.fullmatch(r"[-+]?[0-9]{1,100}(\.0+)?", cell):
        return int(cell.partition(".")[0])
    if kind is list:
        return [item.strip() for item in re.split("[,;|]", cell.strip("{}")) if item.strip()]
    return cell


def _misspelt(
    header: Header, read: set[int], kinds: Mapping[str, type], file: str
) -> list[Diagnostic]:
    """Warn of each column that is not read, and whose name is close to an absent attribute's."""
    absent = [key for key in kinds if not header.places(key)]
    return [
        Diagnostic(
            f"the column {cell!r} is not read{close}", Location(file, header.line), "warning"
        )
        for index, cell in enumerate(header.cells)
        if index not in read and (close := suggestion(column_key(cell), absent))
    ]
