"""Gives each field of a record a type of its own.

A *record* is a set such as `{[cars,C],[count,N]}`. A *field* is a pair whose first component is
written as an atom, its *label*. The fields with one label start as a kind of their own. They stay
so unless their type also meets a pair with no label, as it does in `dom` or `pfun`.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

from harness.logic.types import ATOM, PAIR, Type, Types, is_field, within


def settle_fields(types: Types, declared: Sequence[Type], records: Iterable[Type]) -> set[Type]:
    """Make plain pairs of the fields that cannot be kept apart, or are inside a `declared` type.

    `records` has the element type of each record that is written out. If the fields of
    `{[cars,{}],[count,0]}` become plain pairs, one type has both sets and integers, through no
    mistake of the user. Return the types that are mixed for that reason.
    """
    unlike = [root for root in {type_.find() for type_ in records} if _has_unlike_fields(root)]
    while labelled := [root for root in types.roots() if any(map(is_field, root.kinds))]:
        fixed = within(declared)
        plain = [root for root in labelled if PAIR in root.kinds or root in fixed]
        # Joining the fields of those types can give a second label to one that has a single label.
        plain = plain or [root for root in labelled if len(_values(root)) < 2]
        if not plain:
            break
        for type_ in plain:
            _make_plain(types, type_)
    for root in labelled:
        _keep_apart(types, root)
    return within(root.parts(PAIR)[1] for root in unlike if PAIR in root.find().kinds)


def _values(root: Type) -> list[Type]:
    """Return the type of the second component of each kind of field."""
    return [parts[1] for kind, parts in root.kinds.items() if is_field(kind)]


def _make_plain(types: Types, type_: Type) -> None:
    while kind := next(filter(is_field, type_.find().kinds), None):
        root = type_.find()
        types.unify(root, types.new_of_kind(PAIR, root.kinds.pop(kind), root.places.pop(kind)))


def _keep_apart(types: Types, root: Type) -> None:
    """Fix the label of each kind of field, and add atoms to stand for pairs with other labels."""
    for kind in filter(is_field, root.kinds):
        label, _ = root.parts(kind)
        label.finite, label.declared = True, "-"
    if ATOM not in root.kinds:
        types.widened.add(root)


def _has_unlike_fields(root: Type) -> bool:
    """Return whether two fields have different kinds, or components that have."""
    pending, seen = list(combinations(_values(root), 2)), set()
    while pending:
        one, other = pair = tuple(type_.find() for type_ in pending.pop())
        if pair not in seen and one.kinds and other.kinds:
            seen.add(pair)
            if one.kinds.keys() != other.kinds.keys():
                return True
            for kind, parts in one.kinds.items():
                pending += zip(parts, other.kinds[kind], strict=True)
    return False
