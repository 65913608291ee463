"""What crosses the pipe to Prolog. Requests are Prolog text, and replies are JSON."""

from collections.abc import Iterable
from typing import Any

from harness.base.values import Struct, Text, Value, quote


def items(texts: Iterable[str]) -> str:
    """Return the Prolog list of terms that are text already."""
    return "[" + ",".join(texts) + "]"


def names(atoms: Iterable[str]) -> str:
    """Return the Prolog list of these atoms."""
    return items(map(quote, atoms))


def strings(texts: Iterable[str]) -> str:
    """Return the Prolog list of these strings."""
    return items(quote(text, '"') for text in texts)


def encode(value: Value) -> str:
    """Return the Prolog text of a value as the evaluator holds it, but with its sets unsorted."""
    match value:
        case str():
            return quote(value)
        case int():
            return str(value)
        case tuple():
            return items(map(encode, value))
        case frozenset():
            return f"'$set'({items(map(encode, value))})"
        case Text():
            return quote(value.text, '"')
        case Struct():
            return f"{quote(value.name)}({','.join(map(encode, value.args))})"


def decode(data: Any) -> Value:
    """Return the value that a part of a JSON reply stands for."""
    if not isinstance(data, list):
        scalar: int | str = data
        return scalar
    kind, *fields = data
    if kind == "list":
        return tuple([decode(item) for item in fields])
    if kind == "set":
        return frozenset([decode(item) for item in fields])
    name, *args = fields
    return Text(name) if kind == "text" else Struct(name, tuple(map(decode, args)))
