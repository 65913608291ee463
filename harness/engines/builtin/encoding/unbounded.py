"""Unknown values of any size, for proofs."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

from harness.engines.builtin.encoding import symbolic
from harness.engines.builtin.encoding.symbolic import (
    Case,
    Choice,
    Opaque,
    Pattern,
    Record,
    Scalar,
    SetValue,
    Symbolic,
)
from harness.engines.builtin.encoding.universe import Maker, Universe
from harness.engines.builtin.smt import terms as smt
from harness.engines.builtin.smt.script import Script
from harness.engines.builtin.smt.terms import TRUE, Binder
from harness.logic.types import ATOM, INT, PAIR, SET, Kind, Type, Types

_BINDER = re.compile(r"\?\d+")

_Measure = Callable[[Symbolic], str]
"""Gives an integer term by which to order values, or "" for a value that has none."""


def _of_field(measure: _Measure, side: int, pair: Symbolic) -> str:
    return measure(symbolic.as_record(pair, PAIR).fields[side])


class _Row(NamedTuple):
    """A value spread out as the arguments of a membership predicate.

    `[X,[Y,Z]] in S` becomes `(s X Y Z)`. Where elements are of several kinds, each combination of
    kinds has a predicate of its own, and `shape` is the end of that name.
    """

    shape: str
    arguments: tuple[tuple[str, str], ...]
    binders: tuple[Binder, ...]
    guard: str
    value: Symbolic


class Identity(NamedTuple):
    """The text that `identify` gives a set, and the bound variables that the set depends on."""

    text: str
    outer: list[str]


class Unbounded(Universe):
    """The universe of proofs, whose sets can have any size.

    A set is a predicate over the components of its elements, one for each shape they can have.

    A set inside another is a box: a value of its own sort, with a membership relation. All that is
    asserted of boxes is true when they are all the finite sets.
    """

    def __init__(self, script: Script, types: Types, *, extensional: bool) -> None:
        super().__init__(script, types)
        self._extensional = extensional
        self._named_boxes: dict[tuple[Type, str], str] = {}
        self.chosen_sets: list[tuple[Type, SetValue]] = []

    def unknown(self, type_: Type, make: Maker, depth: int = 0) -> Symbolic:
        root = type_.find()
        if root in self.types.recursive:
            return self._opaque(root, make(self._opaque_sort(root)))
        return self._layer(root, make)

    def note_derived(self, type_: Type, value: Symbolic) -> None:
        if not self._extensional:
            return
        sets = (option for _, option in symbolic.options(value) if isinstance(option, SetValue))
        self.chosen_sets += [(type_.find(), container) for container in sets]

    def _layer(self, root: Type, make: Maker) -> Symbolic:
        """Return an unknown value of a type, spelling out its outermost level even if it recurs."""

        def a_set() -> SetValue:
            chosen = make == self.script.constant
            if chosen and root not in self.types.stored:
                made = self._predicate(root, self.script.name("s"), ())
            else:
                made = self.box(root, make(self.box_sort(root)))
            if chosen:
                self.chosen_sets.append((root, made))
            return made

        return self._one_of(root, list(root.kinds), make, 0, a_set)

    def box(self, root: Type, term: str) -> SetValue:
        """Return the set that a term of the box sort stands for."""
        made = self._predicate(root, f"m{root.number}", ((term, self.box_sort(root)),))
        made.box = term
        return made

    def _predicate(self, root: Type, name: str, leading: tuple[tuple[str, str], ...]) -> SetValue:
        def cases(pattern: Pattern) -> list[Case]:
            found = []
            for row in self._rows(root.element, pattern):
                arguments = leading + row.arguments
                symbol = self.script.declare(
                    f"{name}_{row.shape}", [s for _, s in arguments], "Bool"
                )
                atom = smt.apply(symbol, [term for term, _ in arguments])
                found.append(Case(row.binders, smt.both(atom, row.guard), row.value))
            self.script.step(len(found))
            return found

        return SetValue(cases)

    def _rows(self, root: Type, pattern: Pattern) -> list[_Row]:
        """Return the rows of the elements of a type that can match `pattern`."""
        if isinstance(pattern, Choice):
            return [
                row._replace(guard=smt.both(guard, row.guard))
                for guard, option in pattern.options
                for row in self._rows(root, option)
            ]
        if root in self.types.recursive:
            term = pattern.term if isinstance(pattern, Opaque) else ""
            return [
                self._one_argument(
                    "", self._opaque_sort(root), term, pattern, lambda t: self._opaque(root, t)
                )
            ]
        rows = []
        for index, kind in enumerate(root.kinds):
            if pattern is None or pattern.kind == kind:
                rows += self._rows_of_kind(
                    root, kind, f"{index}." if root.kinds.keys() - {kind} else "", pattern
                )
        return rows

    def _rows_of_kind(self, root: Type, kind: Kind, shape: str, pattern: Pattern) -> list[_Row]:
        if kind == SET:
            term = self._box_for(root, pattern) if isinstance(pattern, SetValue) else ""
            return [
                self._one_argument(
                    shape, self.box_sort(root), term, pattern, lambda t: self.box(root, t)
                )
            ]
        if kind in (INT, ATOM):
            term = pattern.term if isinstance(pattern, Scalar) else ""
            return [
                self._one_argument(
                    shape, self.scalar_sort(root, kind), term, pattern, lambda t: Scalar(kind, t)
                )
            ]
        _, arity = kind
        fields = pattern.fields if isinstance(pattern, Record) else [None] * arity
        prefixes: list[list[_Row]] = [[]]
        for part, field in zip(root.parts(kind), fields, strict=True):
            rows = self._rows(part, field)
            prefixes = [[*done, row] for done in prefixes for row in rows]
            self.script.step(len(prefixes))
        return [
            _Row(
                shape + "".join([row.shape for row in rows]),
                tuple([argument for row in rows for argument in row.arguments]),
                tuple([binder for row in rows for binder in row.binders]),
                smt.all_of([row.guard for row in rows]),
                Record(kind, [row.value for row in rows]),
            )
            for rows in prefixes
        ]

    def _one_argument(
        self,
        shape: str,
        sort: str,
        term: str,
        pattern: Pattern,
        value_of: Callable[[str], Symbolic],
    ) -> _Row:
        """Return a row of one argument: the pattern's own term, or any term that matches it."""
        if term and pattern:
            return _Row(shape, ((term, sort),), (), TRUE, pattern)
        name, _ = binder = self.script.binder(sort)
        value = value_of(name)
        guard = symbolic.equal(pattern, value)
        whole = pattern if pattern and symbolic.is_whole(pattern) else value
        return _Row(shape, (binder,), (binder,), guard, whole)

    def identify(self, root: Type, container: SetValue) -> Identity:
        """Describe a set by the text of its membership test. Sets with the same text are equal.

        The bound variables of the test are renamed, so that two copies of a set get the same text.
        The element's components come first, in order, which tells a relation from its inverse.
        """
        older = self.script.names
        components, element = self.variable(root.element)
        text = symbolic.member(element, container)
        names = dict.fromkeys([*(name for name, _ in components), *_BINDER.findall(text)])
        bound = [name for name in names if name in self.script.binder_sorts]
        inner = {name: f"?_{i}" for i, name in enumerate(n for n in bound if int(n[1:]) > older)}
        canonical = _BINDER.sub(lambda found: inner.get(found[0], found[0]), text)
        return Identity(canonical, [name for name in bound if name not in inner])

    def _box_for(self, root: Type, container: SetValue) -> str:
        """Return the box of a set, or "". A set with no bound variable can be given a new one."""
        if container.box or not self._extensional:
            return container.box
        text, outer = self.identify(root, container)
        if outer:
            return ""
        if (root, text) not in self._named_boxes:
            term = self._named_boxes[root, text] = self.script.constant(self.box_sort(root))
            self.script.fact(symbolic.same_elements(self.box(root, term), container))
        return self._named_boxes[root, text]

    def assert_extremes(self) -> None:
        """Assert that a chosen set with elements has a least and a greatest, by any measure."""
        for root, container in list(self.chosen_sets):
            for measure in self._measures(root.element):
                for order in ("<=", ">="):
                    self._assert_extreme(root, container, measure, order)

    def _assert_extreme(
        self, root: Type, container: SetValue, measure: _Measure, order: str
    ) -> None:
        extreme = self.constant(root.element)

        def is_within(element: Symbolic) -> str:
            term = measure(element)
            return f"({order} {measure(extreme)} {term})" if term else TRUE

        within = symbolic.every(container, is_within)
        empty = symbolic.every(container, lambda _: smt.FALSE)
        self.script.fact(smt.any_of([empty, smt.both(symbolic.member(extreme, container), within)]))

    def _measures(self, root: Type, depth: int = 0) -> Iterator[_Measure]:
        if root in self.types.recursive:
            sort = self._opaque_sort(root)
            yield lambda x: self._rank(x.term, sort) if isinstance(x, Opaque) else ""
        elif list(root.kinds) == [INT]:
            yield lambda x: symbolic.as_term(x, INT)
        elif list(root.kinds) == [PAIR] and not depth:
            for side, part in enumerate(root.parts(PAIR)):
                for measure in self._measures(part, 1):
                    yield partial(_of_field, measure, side)

    def _rank(self, term: str, sort: str) -> str:
        return f"({self.script.declare(f'rank{sort}', [sort], 'Int')} {term})"

    def box_sort(self, root: Type) -> str:
        """Return the sort of a set type's boxes, declaring it and its axioms the first time."""
        if self.script.sort(sort := f"B{root.number}") and self._extensional:
            binders = [self.script.binder(sort), self.script.binder(sort)]
            left, right = (self.box(root, name) for name, _ in binders)
            same = symbolic.same_elements(left, right)
            self.script.fact(smt.forall(binders, smt.implies(same, smt.equal(left.box, right.box))))
            if self.types.cyclic:
                below = symbolic.every(left, lambda x: self._below(root.element, x, left.box, sort))
                self.script.fact(smt.forall(binders[:1], below))
        return sort

    def _opaque(self, root: Type, term: str) -> Opaque:
        def unfold() -> Symbolic:
            slots = count()

            def project(sort: str) -> str:
                name = f"p{root.number}_{next(slots)}"
                return f"({self.script.declare(name, [self._opaque_sort(root)], sort)} {term})"

            return self._layer(root, project)

        return Opaque(term, root, unfold)

    def _opaque_sort(self, root: Type) -> str:
        if self.script.sort(sort := f"O{root.number}"):
            binders = [self.script.binder(sort), self.script.binder(sort)]
            left, right = (self._opaque(root, name) for name, _ in binders)
            same = symbolic.equal(left.unfold(), right.unfold())
            self.script.fact(
                smt.forall(binders, smt.implies(same, smt.equal(left.term, right.term)))
            )
            self.script.fact(
                smt.forall(binders[:1], self._below(root, left.unfold(), left.term, sort))
            )
        return sort

    def _below(self, root: Type, value: Symbolic, whole: str, sort: str) -> str:
        """Return the condition that each box in `value` has a lower rank than `whole`.

        Ranks are integers, and they keep a value from being inside itself.
        """
        return smt.all_of(
            smt.implies(guard, f"(< {self._rank(term, inner)} {self._rank(whole, sort)})")
            for guard, term, inner in self._boxes(root, value)
        )

    def _boxes(self, root: Type, value: Pattern) -> Iterator[tuple[str, str, str]]:
        if isinstance(value, Opaque):
            yield TRUE, value.term, self._opaque_sort(root)
        elif isinstance(value, SetValue):
            yield TRUE, value.box, self.box_sort(root)
        elif isinstance(value, Record):
            for part, field in zip(root.parts(value.kind), value.fields, strict=True):
                yield from self._boxes(part, field)
        elif isinstance(value, Choice):
            for outer, option in value.options:
                for guard, term, sort in self._boxes(root, option):
                    yield smt.both(outer, guard), term, sort
