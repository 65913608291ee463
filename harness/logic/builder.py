"""Builds terms and formulas, and infers their types as it goes."""

from collections.abc import Callable, Sequence

from harness.logic.formulas import (
    Arithmetic,
    Compound,
    Comprehension,
    Constant,
    Enumeration,
    Expr,
    Fits,
    Formula,
    Relation,
    Var,
    conjunction,
    exists,
    negation,
)
from harness.logic.types import ATOM, INT, PAIR, SET, Kind, Place, Type, Types
from harness.values import Value


class Builder:
    def __init__(self, types: Types, place: Place) -> None:
        self.types = types
        self.place = place
        self.sign = 1
        """1 where the formula being built is asserted, -1 where it is denied, 0 where both."""
        self.counts = False
        """Whether `size` has been used."""
        self.longest = 0
        """The most elements that a set has been written with."""

    def negated(self, build: Callable[[], Formula]) -> Formula:
        self.sign = -self.sign
        formula = negation(build())
        self.sign = -self.sign
        return formula

    def variable(self, name: str = "") -> Var:
        return Var(name, self.types.new(name))

    def constant(self, value: Value) -> Expr:
        type_ = self.types.built(INT if isinstance(value, int) else ATOM, (), self.place)
        if not isinstance(value, int):
            type_.constants[value] = None
        return Constant(value, type_)

    def compound(self, name: str, args: Sequence[Expr]) -> Expr:
        kind = (name, len(args))
        parts = tuple([arg.type for arg in args])
        return Compound(kind, args, self.types.built(kind, parts, self.place))

    def pair(self, first: Expr, second: Expr) -> Expr:
        return self.compound("[]", (first, second))

    def arithmetic(self, operator: str, *args: Expr) -> Expr:
        self.counts |= operator == "size"
        return Arithmetic(operator, args, self.types.built(INT, (), self.place))

    def enumeration(self, elements: Sequence[Expr], rests: Sequence[Expr] = ()) -> Expr:
        self.longest = max(self.longest, len(elements))
        element = self.types.new()
        for other in (*(e.type for e in elements), *map(self.element_type, rests)):
            self.types.unify(element, other)
        return Enumeration(elements, rests, self.types.built(SET, (element,), self.place))

    def comprehension(
        self,
        bound: Sequence[Var],
        body: Formula,
        result: Expr,
        origin: str = "",
        operands: Sequence[Expr] = (),
    ) -> Expr:
        type_ = self.types.built(SET, (result.type,), self.place)
        return Comprehension(bound, body, result, type_, origin, operands)

    def element_type(self, subject: Expr) -> Type:
        return self.types.having(subject.type, SET, self.place)[0]

    def equal(self, left: Expr, right: Expr) -> Formula:
        self.types.unify(left.type, right.type)
        return Relation("=", left, right)

    def member(self, element: Expr, container: Expr) -> Formula:
        """False if `container` is no set."""
        self.types.unify(element.type, self.element_type(container))
        return Relation("in", element, container)

    def demand(self, kind: Kind, *subjects: Expr) -> Formula:
        """That each subject is of the kind that a constraint works on."""
        for subject in subjects:
            self.types.having(subject.type, kind, self.place)
            subject.type.find().demands.setdefault(kind, self.place)
        return conjunction(*[Fits(subject, (kind, ())) for subject in subjects])

    def kind_test(self, kind: Kind, subject: Expr) -> Formula:
        """Where this is denied, a value of some other kind makes the difference."""
        self.types.having(subject.type, kind, self.place)
        subject.type.find().tested |= self.sign <= 0
        return Fits(subject, (kind, ()))

    def relations(self, *subjects: Expr, explicit: bool = False) -> Formula:
        """That each subject is a set of pairs."""
        parts = [self.demand(SET, *subjects)]
        for subject in subjects:
            element = self.variable()
            inside = self.member(element, subject)
            is_pair = self.kind_test(PAIR, element)
            if not explicit:
                self.demand(PAIR, element)
            parts.append(negation(exists([element], conjunction(inside, negation(is_pair)))))
        return conjunction(*parts)
