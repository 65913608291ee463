"""Find the variables whose atoms all come from given sets.

A *sort* is a type whose values are atoms, none of which the text names. Say that each sort has a
*carrier*, a set of its atoms. A value is *confined* if each of its atoms that is of a sort is in
that sort's carrier. If the free variables of a formula are confined, and each quantifier confines
its own, then the formula has the same truth value when all other atoms are taken to not exist.

Each sort is reasoned about by itself, so a variable can be confined in some and *loose* in
others. A quantifier *escapes* in the sorts in which it leaves one of its variables loose.
"""

from collections.abc import Iterable, Iterator, Sequence

from harness.logic.formulas import (
    And,
    Call,
    Compound,
    Comprehension,
    Enumeration,
    Exists,
    Expr,
    Formula,
    Not,
    Or,
    Relation,
    Var,
    conjunction,
    conjuncts,
    is_general,
    negation,
    walk,
)
from harness.logic.types import ATOM, PAIR, SET, Kind, Type, within

Sorts = frozenset[Type]
Loose = dict[Var, Sorts]
"""The variables that are not known to be confined, each with the sorts in which it is not."""

_NONE: Sorts = frozenset()


def is_sort(type_: Type) -> bool:
    root = type_.find()
    return list(root.kinds) == [ATOM] and not root.constants and not root.finite


class Confinement:
    """The rules by which a formula confines its variables, for the types of one problem."""

    def __init__(self, types: Iterable[Type]) -> None:
        self._all = frozenset(filter(is_sort, types))
        self._sorts: dict[Type, Sorts] = {}

    def sorts(self, type_: Type) -> Sorts:
        """Return the sorts of the atoms that a value of this type can hold."""
        root = type_.find()
        if root not in self._sorts:
            self._sorts[root] = self._all.intersection(within([root]))
        return self._sorts[root]

    def loose(self, variables: Iterable[Var]) -> Loose:
        """Return these variables as loose in every sort that their values can hold."""
        return {v: sorts for v in variables if (sorts := self.sorts(v.type))}

    def narrow(self, facts: Sequence[Formula], loose: Loose) -> None:
        """Take out of `loose` what the facts confine, given that all other variables are confined.

        This is right only for the sorts in which no quantifier of the facts escapes.
        """
        before = None
        while loose and loose != before:
            before = dict(loose)
            for fact in facts:
                if not fact.free.isdisjoint(loose):
                    self._narrow(fact, loose)

    def narrowed(self, fact: Formula, loose: Iterable[tuple[Var, Sorts]]) -> Loose:
        """Return what `narrow` leaves loose, given one fact."""
        self.narrow((fact,), left := dict(loose))
        return left

    def escapes(self, formula: Formula, ranges: list[Var]) -> Sorts:
        """Return the sorts in which some quantifier or comprehension has a loose variable.

        Add to `ranges` the set `S` of each `X in S` that gives a bound variable `X` its values.
        """
        found = _NONE
        for node in walk([formula]):
            if isinstance(node, Call):  # The quantifiers in its clauses are not looked at.
                found = self._all
            elif isinstance(node, (Exists, Comprehension)):
                facts, loose = conjuncts(node.body), self.loose(node.bound)
                ranges += [
                    fact.right
                    for fact in facts
                    if isinstance(fact, Relation) and fact.operator == "in"
                    if fact.left in node.bound and isinstance(fact.right, Var)
                ]
                self.narrow(facts, loose)
                found = found.union(*loose.values())
        return found

    def _narrow(self, fact: Formula, loose: Loose) -> None:
        match fact:
            case Relation(operator="in"):
                self._take_from(fact.right, fact.left, loose)
            case Relation(operator="="):
                self._take_from(fact.right, fact.left, loose)
                self._take_from(fact.left, fact.right, loose)
            case And():
                self.narrow(fact.parts, loose)
            case Exists() | Or():
                branches = fact.parts if isinstance(fact, Or) else (fact.body,)
                own = self.loose(fact.bound) if isinstance(fact, Exists) else {}
                outcomes = [loose | own for _ in branches]
                for branch, outcome in zip(branches, outcomes, strict=True):
                    self.narrow((branch,), outcome)
                for variable in fact.free:
                    left = _NONE.union(*[outcome.get(variable, _NONE) for outcome in outcomes])
                    _keep(loose, variable, left)
            case Not(body=Exists(bound=bound, body=body)):
                self._bound_elements(bound, conjuncts(body), loose)

    def _take_from(self, source: Expr, target: Expr, loose: Loose) -> None:
        """Use that the value of `target` is that of `source`, or an element of it."""
        left = _NONE.union(*[loose.get(variable, _NONE) for variable in source.free])
        for variable in _held(target):
            _keep(loose, variable, left)
        if isinstance(target, Comprehension) and target.origin in ("dom", "ran"):
            (relation,) = target.operands
            if isinstance(relation, Var) and relation in loose:
                other = relation.type.element.parts(PAIR)[target.origin == "dom"]
                left |= self.sorts(other) | self._besides(relation.type.element, PAIR)
                _keep(loose, relation, left | self._besides(relation.type, SET))

    def _bound_elements(self, bound: Sequence[Var], facts: Sequence[Formula], loose: Loose) -> None:
        """Use that no element of a set satisfies some condition, as `subset` and `foreach` say."""
        match facts:
            case [Relation(operator="in", left=pattern, right=Var() as container), *rest]:
                if container in loose and is_general(pattern, bound):
                    inner = loose | self.loose(bound)
                    self.narrow((negation(conjunction(*rest)),), inner)
                    left = self._unmatched(pattern) | self._besides(container.type, SET)
                    _keep(loose, container, left.union(*[inner.get(v, _NONE) for v in bound]))

    def _unmatched(self, pattern: Expr) -> Sorts:
        """Return the sorts in the values of a pattern's type that do not have its shape."""
        if not isinstance(pattern, Compound):
            return _NONE
        if any(map(_can_fail, pattern.args)):  # Then a mismatch in one place hides all the others.
            return self.sorts(pattern.type)
        return self._besides(pattern.type, pattern.kind)

    def _besides(self, type_: Type, kind: Kind) -> Sorts:
        """Return the sorts in the values of a type that are not of this kind."""
        others = (parts for other, parts in type_.find().kinds.items() if other != kind)
        return _NONE.union(*[self.sorts(part) for parts in others for part in parts])


def _can_fail(pattern: Expr) -> bool:
    """Return whether some value of a pattern's type does not have its shape."""
    if not isinstance(pattern, Compound):
        return False
    return len(pattern.type.find().kinds) > 1 or any(map(_can_fail, pattern.args))


def _held(expr: Expr) -> Iterator[Var]:
    """Yield the variables all of whose atoms are in the value of `expr`."""
    if isinstance(expr, Var):
        yield expr
    elif isinstance(expr, Compound):
        for arg in expr.args:
            yield from _held(arg)
    elif isinstance(expr, Enumeration):
        sets = [rest for rest in expr.rests if list(rest.type.find().kinds) == [SET]]
        for part in (*expr.elements, *sets):
            yield from _held(part)


def _keep(loose: Loose, variable: Var, sorts: Sorts) -> None:
    """Record that a variable is loose in these sorts at most."""
    if left := loose.get(variable, _NONE) & sorts:
        loose[variable] = left
    else:
        loose.pop(variable, None)
