"""Applies a spec's types to {log}, which runs untyped: to its solutions, and as formulas."""

import re
from collections.abc import Iterable, Iterator

from harness.base.values import Struct, Text, Value, ordered
from harness.engines.setlog.constraints import Mixed
from harness.engines.setlog.core import TRUE, all_of, any_of, equal, exists, foreach, fresh
from harness.logic.problem import Problem
from harness.logic.types import (
    ATOM,
    INT,
    LIST,
    PAIR,
    SET,
    Kind,
    Type,
    field_kind,
    is_field,
    written_kind,
)
from harness.spec.terms import Term, app, listed, term_of, var

_SPARE_INTEGERS = 100


def mixed_kinds(problems: Iterable[Problem], *, widened: bool = True) -> Mixed:
    """Return the kinds that share a type with another kind.

    Inference *widens* a type with atoms if a test such as `pfun` could fail of its values. Without
    `widened`, those atoms do not count.
    """
    found = Mixed.NOTHING
    for types, root in ((p.types, root) for p in problems for root in p.types.roots()):
        kinds = set(map(written_kind, root.kinds))
        if len(kinds) - (not widened and root in types.widened) > 1:
            for kind in kinds:
                functor, _ = kind
                other = Mixed.LISTS if functor == LIST else Mixed.NOTHING
                found |= {SET: Mixed.SETS, INT: Mixed.INTEGERS}.get(kind, other)
    return found


def types_of(problem: Problem, owner: str, names: Iterable[str]) -> dict[str, Type]:
    """Return the inferred type of each of `names` that the problem knows."""
    known = problem.shared | problem.variables(owner)
    return {name: known[name].type for name in names if name in known}


def fits(value: Value, type_: Type) -> bool:
    """Return whether a value belongs to a type."""
    root = type_.find()
    if isinstance(value, frozenset):
        return SET in root.kinds and all(fits(element, root.element) for element in value)
    if isinstance(value, Struct) and (value.name, len(value.args)) in (("int", 2), ("cp", 2)):
        return SET in root.kinds and _holds_fitting(value, root.element)
    if isinstance(value, int):
        return INT in root.kinds
    if isinstance(value, str | Text) or (isinstance(value, Struct) and value.name == ":"):
        return ATOM in root.kinds and (not root.finite or value in root.constants)
    args = value if isinstance(value, tuple) else value.args
    kind = _list_kind(value, root) if isinstance(value, tuple) else (value.name, len(args))
    if kind == PAIR and any(map(is_field, root.kinds)):
        return True  # A record may hold pairs with other labels.
    return kind in root.kinds and all(map(fits, args, root.parts(kind)))


def _holds_fitting(long_set: Struct, element: Type) -> bool:
    """Return whether the elements of an interval or a product, too long to list, fit a type."""
    if long_set.name == "int":
        return INT in element.kinds
    return PAIR in element.kinds and all(
        _holds_fitting(side, part)
        if isinstance(side, Struct)
        else isinstance(side, frozenset) and all(fits(x, part) for x in side)
        for side, part in zip(long_set.args, element.parts(PAIR), strict=True)
    )


def _list_kind(value: tuple[Value, ...], root: Type) -> Kind:
    if len(value) == 2 and isinstance(value[0], str) and field_kind(value[0]) in root.kinds:
        return field_kind(value[0])
    return LIST, len(value)


def numbered(value: Value, type_: Type) -> Value:
    """Replace each placeholder atom by an integer, where the type calls for one.

    `groundsol` makes an atom such as `n3` of an integer that takes part in no arithmetic.
    """
    root = type_.find()
    if isinstance(value, frozenset) and SET in root.kinds:
        return frozenset(numbered(element, root.element) for element in value)
    if isinstance(value, tuple) and (kind := _list_kind(value, root)) in root.kinds:
        return tuple(map(numbered, value, root.parts(kind)))
    if isinstance(value, str) and root.kinds.keys() == {INT} and re.fullmatch(r"n\d+", value):
        return _SPARE_INTEGERS + int(value[1:])
    return value


def typing(types: dict[str, Type]) -> Term:
    """Return a core formula that is true of all values that fit `types`, and of few others."""
    return all_of(*(_typed(var(name), type_, ()) for name, type_ in types.items()))


def _typed(subject: Term, type_: Type, outer: tuple[Type, ...]) -> Term:
    root = type_.find()
    if root in outer or (ATOM in root.kinds and not root.finite):
        return TRUE
    return any_of(*_cases(subject, root, (*outer, root)))


def _cases(subject: Term, root: Type, outer: tuple[Type, ...]) -> Iterator[Term]:
    for kind in root.kinds:
        if kind == ATOM:
            yield from (equal(subject, term_of(constant)) for constant in ordered(root.constants))
        elif kind == INT:
            yield app("integer", subject)
        elif kind == SET:
            each = _typed(element := fresh("E"), root.element, outer)
            yield app("set", subject) if each == TRUE else foreach(element, subject, each)
        else:
            functor, arity = kind
            parts = [fresh("C") for _ in range(arity)]
            built = listed(parts) if functor == LIST else app(functor, *parts)
            inside = (_typed(p, t, outer) for p, t in zip(parts, root.parts(kind), strict=True))
            yield exists(parts, all_of(equal(subject, built), *inside))


def simplest(type_: Type, outer: tuple[Type, ...] = ()) -> Value:
    """Return a value of a type, for a variable that nothing constrains."""
    root = type_.find()
    if ATOM in root.kinds or root in outer:
        return ordered(root.constants)[0] if root.finite else "any"
    kind = next(iter(root.kinds))
    if kind in (SET, INT):
        return frozenset() if kind == SET else 0
    parts = tuple(simplest(part, (*outer, root)) for part in root.parts(kind))
    functor, _ = kind
    return parts if functor == LIST else Struct(functor, parts)
