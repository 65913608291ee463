"""Builds terms and formulas, and infers their types as it goes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from harness.base.values import Value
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
from harness.logic.types import ATOM, INT, LIST, PAIR, SET, Kind, Place, Type, Types


class Builder:
    def __init__(self, types: Types, place: Place) -> None:
        self.types = types
        self.place = place
        self.sign = 1
        """1 where the formula being built is asserted, -1 where it is denied, 0 where both."""
        self.under_negation = False
        """Whether the formula being built, or any that it is a part of, is denied."""
        self.uses_size = False
        """Whether `size` has been used."""
        self.longest_enumeration = 0
        """The most elements that a set has been written with."""
        self._unlimited: set[Var] = set()

    @contextmanager
    def signed(self, sign: int) -> Iterator[None]:
        """Sets the sign of the formulas that are built meanwhile."""
        before = self.sign, self.under_negation
        self.sign, self.under_negation = sign, self.under_negation or sign <= 0
        try:
            yield
        finally:
            self.sign, self.under_negation = before

    def negated(self, build: Callable[[], Formula]) -> Formula:
        with self.signed(-self.sign):
            return negation(build())

    def variable(self, name: str = "", *, unlimited: bool = False) -> Var:
        """A variable is `unlimited` if the formula may speak of infinitely many of its values.

        That is so of a local variable under a negation, and of one whose value comes from it.
        """
        created = Var(name, self.types.new(name))
        if unlimited:
            self._unlimited.add(created)
        return created

    def is_unlimited(self, term: Expr) -> bool:
        return not self._unlimited.isdisjoint(term.free)

    def _pattern(self, term: Expr) -> Expr:
        """A term with an unlimited variable is a kind test, as in `neg(exists(Y, X = f(Y)))`."""
        if self.is_unlimited(term):
            term.type.find().tested = True
            if isinstance(term, Comprehension) and isinstance(term.result, Compound):
                term.result.type.find().tested = True
        return term

    def constant(self, value: Value) -> Expr:
        type_ = self.types.built(INT if isinstance(value, int) else ATOM, (), self.place)
        if not isinstance(value, int):
            type_.constants[value] = None
        return Constant(value, type_)

    def compound(self, name: str, args: Sequence[Expr]) -> Expr:
        kind = (name, len(args))
        parts = tuple([arg.type for arg in args])
        return self._pattern(Compound(kind, args, self.types.built(kind, parts, self.place)))

    def pair(self, first: Expr, second: Expr) -> Expr:
        return self.compound(LIST, (first, second))

    def arithmetic(self, operator: str, *args: Expr) -> Expr:
        self.uses_size |= operator == "size"
        return Arithmetic(operator, args, self.types.built(INT, (), self.place))

    def enumeration(self, elements: Sequence[Expr], rests: Sequence[Expr] = ()) -> Expr:
        self.longest_enumeration = max(self.longest_enumeration, len(elements))
        element = self.types.new()
        for other in (*(e.type for e in elements), *map(self.element_type, rests)):
            self.types.unify(element, other)
        type_ = self.types.built(SET, (element,), self.place)
        return self._pattern(Enumeration(elements, rests, type_))

    def comprehension(
        self,
        bound: Sequence[Var],
        body: Formula,
        result: Expr,
        origin: str = "",
        operands: Sequence[Expr] = (),
    ) -> Expr:
        type_ = self.types.built(SET, (result.type,), self.place)
        return self._pattern(Comprehension(bound, body, result, type_, origin, operands))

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
