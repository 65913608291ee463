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
from harness.logic.types import (
    ATOM,
    INT,
    LIST,
    PAIR,
    SET,
    Kind,
    Place,
    Type,
    Types,
    field_kind,
    is_field,
)


class FormulaBuilder:
    """A factory of typed expressions and formulas. `place` is the text being translated."""

    def __init__(self, types: Types, place: Place) -> None:
        self.types = types
        self.place = place
        self.polarity = 1
        """1 where the formula being built is asserted, -1 where it is negated, 0 where both."""
        self.under_negation = False
        """Whether the formula being built, or any that it is a part of, is negated."""
        self.uses_size = False
        """Whether `size` has been used."""
        self.longest_enumeration = 0
        """The most elements that a set has been written with."""
        self.records: list[Type] = []
        """The element type of each set that has been written with several fields."""
        self.inequalities: list[tuple[Compound, Expr, Place]] = []
        """The operands of each call of `unequal`."""
        self._unlimited: set[Var] = set()

    @contextmanager
    def with_polarity(self, polarity: int) -> Iterator[None]:
        """Set the polarity of the formulas that are built inside the `with` block."""
        before = self.polarity, self.under_negation
        self.polarity, self.under_negation = polarity, self.under_negation or polarity <= 0
        try:
            yield
        finally:
            self.polarity, self.under_negation = before

    def negated(self, build: Callable[[], Formula]) -> Formula:
        """Call `build` under the opposite polarity, and negate what it returns."""
        with self.with_polarity(-self.polarity):
            return negation(build())

    def variable(self, name: str = "", *, unlimited: bool = False) -> Var:
        """Make a variable of a new type.

        It is `unlimited` if the formula may speak of infinitely many of its values. That is so of a
        local variable under a negation, and of one whose value comes from such a local.
        """
        created = Var(name, self.types.new(name))
        if unlimited:
            self._unlimited.add(created)
        return created

    def is_unlimited(self, term: Expr) -> bool:
        """Return whether an unlimited variable is free in `term`."""
        return not self._unlimited.isdisjoint(term.free)

    def _mark_kind_test(self, term: Expr) -> Expr:
        """Mark the type of `term` as tested if the term has an unlimited variable, and return it.

        Such a term acts as a kind test, as in `neg(exists(Y, X = f(Y)))`.
        """
        if self.is_unlimited(term):
            term.type.find().tested = True
            if isinstance(term, Comprehension) and isinstance(term.result, Compound):
                term.result.type.find().tested = True
        return term

    def constant(self, value: Value) -> Expr:
        type_ = self.types.new_of_kind(INT if isinstance(value, int) else ATOM, (), self.place)
        if not isinstance(value, int):
            type_.constants[value] = None
        return Constant(value, type_)

    def compound(self, name: str, args: Sequence[Expr]) -> Expr:
        kind = (name, len(args))
        parts = tuple([arg.type for arg in args])
        type_ = self.types.new_of_kind(kind, parts, self.place)
        return self._mark_kind_test(Compound(kind, args, type_))

    def field(self, label: str, value: Expr) -> Expr:
        """Build the pair `[label,value]`, which may be a field of a record."""
        functor, _ = field_kind(label)
        return self.compound(functor, (self.constant(label), value))

    def pair(self, first: Expr, second: Expr) -> Expr:
        return self.compound(LIST, (first, second))

    def arithmetic(self, operator: str, *args: Expr) -> Expr:
        self.uses_size |= operator == "size"
        return Arithmetic(operator, args, self.types.new_of_kind(INT, (), self.place))

    def enumeration(self, elements: Sequence[Expr], rests: Sequence[Expr] = ()) -> Expr:
        """Build the set of `elements` and of the elements of each of `rests`."""
        self.longest_enumeration = max(self.longest_enumeration, len(elements))
        element = self.types.new()
        for other in (*(e.type for e in elements), *map(self.element_type, rests)):
            self.types.unify(element, other)
        if len(_fields(elements)) > 1:
            self.records.append(element)
        type_ = self.types.new_of_kind(SET, (element,), self.place)
        return self._mark_kind_test(Enumeration(elements, rests, type_))

    def comprehension(
        self,
        bound: Sequence[Var],
        body: Formula,
        result: Expr,
        origin: str = "",
        operands: Sequence[Expr] = (),
    ) -> Expr:
        type_ = self.types.new_of_kind(SET, (result.type,), self.place)
        return self._mark_kind_test(Comprehension(bound, body, result, type_, origin, operands))

    def element_type(self, subject: Expr) -> Type:
        """Use `subject` as a set, and return the type of its elements."""
        return self.types.add_kind(subject.type, SET, self.place)[0]

    def equal(self, left: Expr, right: Expr) -> Formula:
        self.types.unify(left.type, right.type)
        fields = *self._fields_in(left, right), *self._fields_in(right, left)
        return conjunction(*fields, Relation("=", left, right))

    def _fields_in(self, record: Expr, other: Expr) -> Iterator[Formula]:
        """Yield `field in other` for each field of `record` that has variables.

        These follow from `record = other`, and a solver can read the variables' values off them.
        """
        for field in _fields(record.elements) if isinstance(record, Enumeration) else ():
            label, value = field.args
            if isinstance(value, Enumeration) and value.free:
                inner = self.variable()
                found = self.member(Compound(field.kind, (label, inner), field.type), other)
                yield exists([inner], conjunction(found, self.equal(inner, value)))
            elif value.free:
                yield self.member(field, other)

    def unequal(self, expression: Compound, other: Expr) -> Formula:
        """Build `expression neq other`, where the expression is arithmetic and is not evaluated.

        Their types are unified later, unless `other` proves to be an integer. Then they differ.
        """
        self.inequalities.append((expression, other, self.place))
        return negation(Relation("=", expression, other))

    def member(self, element: Expr, container: Expr) -> Formula:
        """Build `element in container`, which is false if `container` is no set."""
        self.types.unify(element.type, self.element_type(container))
        return Relation("in", element, container)

    def demand(self, kind: Kind, *subjects: Expr) -> Formula:
        """Build the formula that each subject is of the kind that a constraint requires."""
        for subject in subjects:
            self.types.add_kind(subject.type, kind, self.place)
            subject.type.find().demands.setdefault(kind, self.place)
        return conjunction(*[Fits(subject, (kind, ())) for subject in subjects])

    def kind_test(self, kind: Kind, subject: Expr) -> Formula:
        """Build the formula that `subject` is of a kind, as `set`, `pair` and `integer` ask.

        Under a negation, a value of some other kind makes a difference, so the type is marked as
        tested.
        """
        self.types.add_kind(subject.type, kind, self.place)
        subject.type.find().tested |= self.polarity <= 0
        return Fits(subject, (kind, ()))

    def relations(self, *subjects: Expr, explicit: bool = False) -> Formula:
        """Build the formula that each subject is a set of pairs.

        With `explicit`, the text itself asks this by `rel`, so the elements are tested and not
        required to be pairs.
        """
        parts = [self.demand(SET, *subjects)]
        for subject in subjects:
            element = self.variable()
            inside = self.member(element, subject)
            is_pair = self.kind_test(PAIR, element)
            if not explicit:
                self.demand(PAIR, element)
            parts.append(negation(exists([element], conjunction(inside, negation(is_pair)))))
        return conjunction(*parts)


def _fields(elements: Sequence[Expr]) -> list[Compound]:
    return [e for e in elements if isinstance(e, Compound) and is_field(e.kind)]
