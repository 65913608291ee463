"""Checks what a user gives against a {log} type, and lists the values of a type in a world.

The types here are written out: they have no name for another type, and no `rel`.
"""

import math
import re
from collections.abc import Collection, Mapping
from itertools import combinations, product
from typing import Any, NamedTuple

from harness.base.text.tomlfile import hint
from harness.base.values import Struct, Text, Value, normal, ordered
from harness.policy.family.mapping import World, WorldMapping
from harness.spec.synonyms import ANY, cases
from harness.spec.terms import Term
from harness.worlds.literals import parse_literal, quote, value_text

_MAX_VALUES = 1024
"""A type of pairs or of sets with more values than this is not listed."""
_MAX_INTERVAL = 100_000
_MAX_DIGITS = 100
_INT = Term("atom", "int")
_INTEGER = re.compile(r"-?\d+", re.ASCII)
_TYPED = re.compile(r"([a-z]\w*):(?:'([^']*)'|(.+))", re.ASCII)


class NameRange(NamedTuple):
    """The names that a world has of one kind, and what a message calls one of them."""

    kind: str
    names: Collection[str]


Names = Mapping[str, NameRange]
"""For each type whose names a world lists in full, those names."""


class InvalidValue(Exception):
    """A value is not of the type that it must have. The message says why."""


def unknown_name(what: str, name: str, known: Collection[str]) -> str:
    """Return the message for a subject, a dataset or the like that the world lacks."""
    return f"the world has no {what} {name!r}{hint(name, [quote(other) for other in known])}"


def sort_names(
    mapping: WorldMapping, members: Mapping[str, Mapping[str, object]]
) -> dict[str, NameRange]:
    """Return the names of the type of each sort, given the members of each."""
    names: dict[str, NameRange] = {}
    for key, sort in mapping.sorts.items():
        kind, earlier = names.get(sort.type, (sort.word, ()))
        names[sort.type] = NameRange(kind, [*earlier, *members[key]])
    return names


def world_names(mapping: WorldMapping, world: World) -> Names:
    """Return the names that a world has of each type: its members, and their attributes' values."""
    found: dict[str, dict[str, None]] = {}

    def note(type_: Term, value: "Value | None") -> None:
        if type_.kind == "atom" and type_.name not in ("int", "str") and isinstance(value, str):
            found.setdefault(type_.name, {})[value] = None
        elif type_.is_app("set", 1) and isinstance(value, frozenset):
            for element in ordered(value):
                note(type_.args[0], element)
        elif type_.kind == "list" and isinstance(value, tuple):
            for part_type, part in zip(type_.args, value, strict=False):
                note(part_type, part)

    for key, types in mapping.attribute_types.items():
        for given, (name, type_) in product(world.members(key).values(), types.items()):
            note(type_, given.get(name, mapping.defaults.get(name)))
    attributes = {type_: NameRange(type_, list(names)) for type_, names in found.items()}
    return attributes | sort_names(mapping, {key: world.members(key) for key in mapping.sorts})


def conform(type_: Term, data: Any, names: Names) -> Value:
    """Return the value of this type that TOML data or a literal stands for, or raise InvalidValue.

    A list is a set or a pair, as the type says. A table is a relation. Where the type is not that
    of a name, a string may spell a literal.

    >>> conform(Term("app", "set", (Term("list", "", (_INT, _INT)),)), {"1": 2}, {})
    frozenset({(1, 2)})
    """
    if isinstance(data, str) and type_.kind in ("app", "list") and not type_.is_app("enum", 1):
        literal = parse_literal(data)
        data = data if literal is None else literal
    if type_ == ANY:
        return _untyped(data, frozenset)
    if type_.is_app("set", 1):
        return _set(type_.args[0], data, names)
    if type_.kind == "list":
        if not isinstance(data, list | tuple) or len(data) != len(type_.args):
            raise InvalidValue(f"{_shown(data)} is not of the form {type_}")
        return tuple(conform(*pair, names) for pair in zip(type_.args, data, strict=True))
    if cases(type_):
        return _case(cases(type_), data, names)
    if type_.name == "int":
        return _integer(data)
    return _name(type_.name, data, names)


def values_of(type_: Term, names: Names) -> list[Value] | None:
    """List all the values of a type in a world. Return None if they are not known, or too many."""
    if type_.kind == "atom":
        return list(names[type_.name].names) if type_.name in names else None
    if type_.is_app("set", 1):
        elements = values_of(type_.args[0], names)
        if elements is None or 2 ** len(elements) > _MAX_VALUES:
            return None
        sizes = range(len(elements) + 1)
        return [frozenset(chosen) for size in sizes for chosen in combinations(elements, size)]
    if type_.kind == "list":
        parts = [found for part in type_.args if (found := values_of(part, names)) is not None]
        if len(parts) < len(type_.args) or math.prod(map(len, parts)) > _MAX_VALUES:
            return None
        return list(product(*parts))
    values: list[Value] = []
    for case in cases(type_):
        if (rows := values_of(Term("list", "", case.args), names)) is None:
            return None
        values += [Struct(case.name, r) if r and isinstance(r, tuple) else case.name for r in rows]
    return values or None


def _is_integer(data: Any) -> bool:
    return type(data) is int or (isinstance(data, str) and bool(_INTEGER.fullmatch(data)))


def _integer(data: Any) -> int:
    if not _is_integer(data):
        raise InvalidValue(f"{_shown(data)} is not an integer")
    if isinstance(data, str) and len(data.removeprefix("-")) > _MAX_DIGITS:
        raise InvalidValue(f"an integer can have at most {_MAX_DIGITS} digits")
    return int(data)


def _is_interval(data: Any) -> bool:
    return isinstance(data, Struct) and (data.name, len(data.args)) == ("int", 2)


def _set(element: Term, data: Any, names: Names) -> Value:
    if _is_interval(data):
        low, high = map(_integer, data.args)
        if high - low >= _MAX_INTERVAL:
            raise InvalidValue(f"an interval can have at most {_MAX_INTERVAL:,} integers")
        data = list(range(low, high + 1))
    if isinstance(data, dict) and element.kind == "list" and len(element.args) == 2:
        is_single = element.args[1].kind != "list" and not element.args[1].is_app("set", 1)
        data = [
            [key, value]
            for key, given in data.items()
            for value in (given if is_single and isinstance(given, list) else [given])
        ]
    if not isinstance(data, list | frozenset):
        raise InvalidValue(f"{_shown(data)} is not a set; write a list, or in a request {{a,b}}")
    items = ordered(data) if isinstance(data, frozenset) else data
    if element == ANY:
        return frozenset(_untyped(item, tuple) for item in items)
    return frozenset(conform(element, item, names) for item in items)


def _case(options: tuple[Term, ...], data: Any, names: Names) -> Value:
    """Read a constant of an enumeration, or a case of a sum."""
    name, args = (data.name, data.args) if isinstance(data, Struct) else (data, ())
    name = name.text if isinstance(name, Text) else name
    for case in options:
        if isinstance(name, str) and case.key == (normal(name), len(args)):
            parts = tuple(conform(*pair, names) for pair in zip(case.args, args, strict=True))
            return Struct(case.name, parts) if parts else case.name
    raise InvalidValue(f"{_shown(data)} is none of {', '.join(map(str, options))}")


def _name(type_: str, data: Any, names: Names) -> str:
    if not isinstance(data, str | Text) or data in ("", Text("")):
        raise InvalidValue(f"{_shown(data)} is not the name of a {type_}")
    name, known = normal(data.text if isinstance(data, Text) else data), names.get(type_)
    typed = _TYPED.fullmatch(name) if isinstance(data, str) else None
    if typed and typed[1] == type_ and not (known and name in known.names):
        name = typed[2] or typed[3] or name
    if known and name not in known.names:
        raise InvalidValue(unknown_name(known.kind, name, known.names))
    return name


def _untyped(data: Any, of_list: type[frozenset[Value]] | type[tuple[Value, ...]]) -> Value:
    """Read a value that has no declared type. A list is a set, and a list inside it a pair."""
    if isinstance(data, list | tuple | frozenset):
        make = of_list if isinstance(data, list) else type(data)
        return make(_untyped(item, tuple) for item in data)
    if _is_interval(data):
        return _set(_INT, data, {})
    if isinstance(data, Struct):
        return Struct(data.name, tuple(_untyped(item, tuple) for item in data.args))
    if _is_integer(data):
        return _integer(data)
    if isinstance(data, str) and (typed := _TYPED.fullmatch(data)):
        return Struct(":", (typed[1], normal(typed[2] or typed[3] or "")))
    return _name("constant", data, {})


def _shown(data: Any) -> str:
    if isinstance(data, bool):
        return str(data).lower()
    return value_text(data) if isinstance(data, Text | Struct | tuple | frozenset) else repr(data)
