"""Converts between plain values and *stored* ones, in which each set is an `IndexedSet`."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from harness.base.values import Struct, Value
from harness.compiled.tables import IndexedSet
from harness.logic.arithmetic import EVALUABLE
from harness.logic.types import ATOM, INT, LIST, SET, Kind, Type, field_kind

Stored: TypeAlias = Any

_READ_AS = {**dict.fromkeys([*EVALUABLE, SET], INT), ("int", 2): SET, ("cp", 2): SET}
"""The kinds that the evaluator may take in the place of another, as it does `N + 1` in a sum."""


def stored(value: Value) -> Stored:
    """Return the stored form of a value. The order within a set is the same in every process."""
    if isinstance(value, frozenset):
        return IndexedSet(sorted(map(stored, value), key=repr))
    if isinstance(value, tuple):
        return tuple(map(stored, value))
    return Struct(value.name, stored(value.args)) if isinstance(value, Struct) else value


def plain(value: Stored) -> Value:
    if isinstance(value, IndexedSet):
        return frozenset(map(plain, value))
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    if isinstance(value, Struct):
        return Struct(value.name, tuple(map(plain, value.args)))
    unchanged: Value = value
    return unchanged


def kind_of(value: Stored) -> Kind:
    if isinstance(value, tuple):
        return LIST, len(value)
    if isinstance(value, Struct) and value.name != ":":
        return value.name, len(value.args)
    return SET if isinstance(value, IndexedSet) else INT if isinstance(value, int) else ATOM


def parts_of(value: Stored) -> tuple[Stored, ...]:
    """Return the components of a list or a compound term, or the elements of a set."""
    return tuple(value) if isinstance(value, tuple | IndexedSet) else getattr(value, "args", ())


def part_types(value: Stored, type_: Type) -> tuple[Type, ...] | None:
    """Return the types of a value's components or elements, or None if the type lacks its kind."""
    kinds, kind = type_.find().kinds, kind_of(value)
    if isinstance(value, tuple) and len(value) == 2 and kind not in kinds:
        kind = field_kind(value[0]) if isinstance(value[0], str) else kind
    return kinds.get(kind)


def conforms(value: Stored, type_: Type) -> bool:
    """Say whether compiled formulas that expect this type treat a value as the evaluator does.

    If the type has a single kind, other than atoms, the formulas do not test for it. A value of
    another kind then does not conform.
    """
    if (types := part_types(value, type_)) is None:
        kinds, kind = type_.find().kinds, kind_of(value)
        return (len(kinds) > 1 or ATOM in kinds) and _READ_AS.get(kind) not in kinds
    if isinstance(value, IndexedSet):
        return all(conforms(element, *types) for element in value)
    return all(map(conforms, parts_of(value), types))


def inner_sets(value: Stored) -> Iterator[IndexedSet]:
    """Yield the sets that a value is, or has as components of lists."""
    if isinstance(value, tuple):
        for part in value:
            yield from inner_sets(part)
    elif isinstance(value, IndexedSet):
        yield value


def outline(value: Stored) -> Stored:
    """Return a value with None in the place of each of its inner sets.

    >>> outline(("ann", IndexedSet(["report"])))
    ('ann', None)
    """
    if isinstance(value, tuple):
        return tuple(map(outline, value))
    return None if isinstance(value, IndexedSet) else value
