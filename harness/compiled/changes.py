"""Finds out from what a step changed whether it can have made a formula true.

A *trigger* is a list of memberships in the changes. If a formula has become true or false, one of
its triggers holds. So a search for a new solution can start from those, and not from the state.
`X in A & X nin B` has two: `X` is among the changes of `A`, or it is among those of `B`.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from harness.compiled.rewriting import is_pattern, normalised
from harness.compiled.tables import IndexedSet
from harness.compiled.values import Stored, inner_sets, outline, part_types
from harness.logic.formulas import (
    And,
    Compound,
    Expr,
    Formula,
    Not,
    Or,
    Relation,
    Var,
    fresh,
    pattern_variables,
    substituted,
)
from harness.logic.types import LIST, SET, Type, within


class Delta(NamedTuple):
    """The variables for the three sets that `delta` returns."""

    changed: Var
    unpaired: Var
    edited: Var

    @classmethod
    def of(cls, variable: Var) -> "Delta":
        return cls(fresh(variable), fresh(variable), fresh(variable))


Trigger = list[Formula]


def edits(
    before: IndexedSet, after: IndexedSet
) -> tuple[list[Stored], list[Stored], dict[Stored, Stored]]:
    """Return the added elements, the removed ones, and the removed one for each that is an *edit*.

    An edit is an added element that differs from a removed one only in its inner sets.

    >>> old, new = ("ann", IndexedSet([1])), ("ann", IndexedSet([1, 2]))
    >>> edits(IndexedSet([old]), IndexedSet([new])) == ([new], [old], {new: old})
    True
    """
    added, removed = after.difference_from(before)
    old = {outline(element): element for element in removed if list(inner_sets(element))}
    keys = ((element, outline(element)) for element in (added if old else ()))
    return added, removed, {element: old.pop(key) for element, key in keys if key in old}


def delta(before: Stored, after: Stored, type_: Type) -> tuple[IndexedSet, IndexedSet, IndexedSet]:
    """Return how a value has changed, as three sets.

    The first has the elements that were added or removed. The second has those of them that are
    not the old or the new element of an edit. The third has a pair for each edit: its new element,
    and a copy of that in which each inner set is replaced by its own delta. If the values are not
    both sets, and differ, they themselves count as the changed elements.
    """
    types = part_types(after, type_)
    if not (isinstance(before, IndexedSet) and isinstance(after, IndexedSet) and types):
        changed = IndexedSet(() if before == after else (before, after))
        return changed, changed, IndexedSet()
    added, removed, paired = edits(before, after)
    changed, edited, in_edits = IndexedSet([*added, *removed]), [], set()
    for new, old in paired.items():
        if (inner := _inner_deltas(old, new, *types)) is not None:
            edited.append((new, inner))
            in_edits |= {new, old}
    return (
        changed,
        IndexedSet(element for element in changed if element not in in_edits),
        IndexedSet(edited),
    )


def _inner_deltas(old: Stored, new: Stored, type_: Type) -> Stored | None:
    """Return the second half of an edit, or None if a set changed where the type has none."""
    if (types := part_types(new, type_)) is None or not isinstance(new, tuple | IndexedSet):
        return new if old == new else None
    if isinstance(new, IndexedSet):
        return delta(old, new, type_)
    parts = tuple(map(_inner_deltas, old, new, types))
    return None if None in parts else parts


class Triggers:
    """A maker of triggers, for a machine with these parameters and state variables."""

    def __init__(self, parameters: Collection[Var], deltas: Mapping[Var, Delta]) -> None:
        self._parameters, self._state = parameters, deltas
        self.small = {variable for found in deltas.values() for variable in found}
        """The variables that stand for changes."""

    def of_goals(self, goals: Sequence[Formula]) -> list[Trigger]:
        """Return the triggers for a normalised conjunction, whose own variables are in them."""
        return list(self._conjunction(goals, {*self._parameters, *self._state}, self._state))

    def _formula(self, formula: Formula, deltas: Mapping[Var, Delta]) -> Iterator[Trigger]:
        if formula.free.isdisjoint(deltas):
            return
        if isinstance(formula, Not):
            yield from self._formula(formula.body, deltas)
        elif isinstance(formula, And | Or):
            for part in formula.parts:
                yield from self._formula(part, deltas)
        elif (goals := normalised([formula], formula.free)[0]) != [formula]:
            yield from self._conjunction(goals, formula.free, deltas)
        elif found := _membership(formula, deltas):
            pattern, container = found
            yield [Relation("in", pattern, deltas[container].changed)]
        else:
            for variable in (variable for variable in deltas if variable in formula.free):
                yield [Relation("in", fresh(variable), deltas[variable].changed)]

    def _conjunction(
        self, goals: Sequence[Formula], outer: Collection[Var], deltas: Mapping[Var, Delta]
    ) -> Iterator[Trigger]:
        """Yield the triggers for goals whose variables are existential unless they are `outer`."""
        for goal in goals:
            if not (found := _membership(goal, deltas)):
                yield from self._formula(goal, deltas)
                continue
            (pattern, container), rest = found, [other for other in goals if other is not goal]
            changes, inner = deltas[container], _inner_variables(pattern, outer)
            source = changes.unpaired if inner else changes.changed
            yield [Relation("in", pattern, source), *self._links(pattern, rest, deltas)]
            if inner:
                nested = {variable: Delta.of(variable) for variable in inner}
                self.small.update(variable for found in nested.values() for variable in found)
                second_half = substituted(pattern, {v: _list(d) for v, d in nested.items()})
                edit = _list([pattern, second_half])
                for trigger in self._conjunction(rest, {*outer, *pattern.free}, nested):
                    yield [Relation("in", edit, changes.edited), *trigger]

    def _links(
        self, pattern: Expr, goals: Sequence[Formula], deltas: Mapping[Var, Delta]
    ) -> Iterator[Formula]:
        """Yield the goals that find further values from a changed element, in sets that are fixed.

        After `[S,O]` is taken from the changes, `[O,C] in L` finds `C`, if `L` is a parameter.
        """
        for goal in goals:
            if isinstance(goal, Relation) and goal.operator == "in" and is_pattern(goal.left):
                is_fixed = goal.right in self._parameters and goal.left.free & pattern.free
                if (is_fixed or goal.right in pattern.free) and goal.free.isdisjoint(deltas):
                    yield goal


def _membership(goal: Formula, deltas: Mapping[Var, Delta]) -> tuple[Expr, Var] | None:
    """Return the sides of a membership of a pattern that does not change in a set that does."""
    match goal:
        case Relation(operator="in", left=pattern, right=Var() as container):
            is_set = container in deltas and list(container.type.find().kinds) == [SET]
            if is_set and is_pattern(pattern) and pattern.free.isdisjoint(deltas):
                return pattern, container
    return None


def _inner_variables(pattern: Expr, outer: Collection[Var]) -> list[Var]:
    """Return the variables of a pattern that stand for inner sets, as `Y` does in `[X,Y]`.

    Return none unless each is a set, is not `outer`, and occurs once, in a pattern of lists.
    """
    variables = pattern_variables(pattern)
    sets = [v for v in variables if any(SET in root.kinds for root in within([v.type]))]
    are_own = all(
        v not in outer and variables.count(v) == 1 and list(v.type.find().kinds) == [SET]
        for v in sets
    )
    return sets if are_own and _is_lists(pattern) else []


def _is_lists(pattern: Expr) -> bool:
    if isinstance(pattern, Compound):
        return pattern.kind[0].startswith(LIST) and all(map(_is_lists, pattern.args))
    return True


def _list(items: Sequence[Expr]) -> Expr:
    return Compound((LIST, len(items)), items, items[0].type)
