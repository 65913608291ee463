"""Unknown values of each type: of any size, for proofs, or small, for the search for witnesses."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from harness.engines.builtin import smt, symbolic
from harness.engines.builtin.script import Script
from harness.engines.builtin.smt import TRUE, Binder
from harness.engines.builtin.symbolic import (
    Case,
    Choice,
    Opaque,
    Pattern,
    Record,
    Scalar,
    SetValue,
    Symbolic,
)
from harness.logic.types import ATOM, INT, SET, Kind, Type, Types

Maker = Callable[[str], str]
"""Gives a new term of a sort: a constant, a bound variable or a function's value."""


class Universe(ABC):
    def __init__(self, script: Script, types: Types) -> None:
        self.script, self.types = script, types

    @abstractmethod
    def unknown(self, type_: Type, make: Maker, depth: int = 0) -> Symbolic:
        """Any value of a type."""

    def constant(self, type_: Type) -> Symbolic:
        """A value that the solver chooses."""
        return self.unknown(type_, self.script.constant)

    def variable(self, type_: Type) -> tuple[list[Binder], Symbolic]:
        """A value to quantify over."""
        binders: list[Binder] = []
        return binders, self.unknown(type_, self._binding(binders))

    def _binding(self, binders: list[Binder]) -> Maker:
        def make(sort: str) -> str:
            binders.append(self.script.binder(sort))
            return binders[-1][0]

        return make

    def scalar_sort(self, type_: Type, kind: Kind) -> str:
        return "Int" if kind == INT else self.script.atom_sort(type_)

    def _one_of(
        self,
        type_: Type,
        kinds: Sequence[Kind],
        make: Maker,
        depth: int,
        a_set: Callable[[], SetValue],
    ) -> Symbolic:
        self.script.step()
        values: list[Symbolic] = []
        for kind in kinds:
            if kind in (INT, ATOM):
                values.append(Scalar(kind, make(self.scalar_sort(type_, kind))))
            elif kind == SET:
                values.append(a_set())
            else:
                values.append(
                    Record(kind, [self.unknown(t, make, depth) for t in type_.parts(kind)])
                )
        return (
            values[0]
            if len(values) == 1
            else Choice(list(zip(guards(len(values), make), values, strict=True)))
        )


def guards(number: int, make: Maker) -> list[str]:
    """Conditions of which exactly one holds."""
    if number == 1:
        return [TRUE]
    flag, half = make("Bool"), number // 2
    sides = (flag, half), (smt.negate(flag), number - half)
    return [smt.both(side, guard) for side, size in sides for guard in guards(size, make)]


class Bounded(Universe):
    """Each unknown set has at most `bound` elements, so most formulas have no quantifier left."""

    _MAX_DEPTH = 3

    def __init__(self, script: Script, types: Types, bound: int) -> None:
        super().__init__(script, types)
        self.bound = bound
        self.has_sets = False
        self.presences: list[str] = []
        self.integers: list[str] = []

    def unknown(self, type_: Type, make: Maker, depth: int = 0) -> Symbolic:
        root = type_.find()
        recursive = root in self.types.recursive
        ends = self.types.cyclic and depth >= min(self.bound, self._MAX_DEPTH)

        def a_set() -> SetValue:
            self.has_sets = True
            cases: list[Case] = []
            for _ in range(0 if ends else self.bound):
                present = make("Bool")
                if make == self.script.constant:
                    self.presences.append(present)
                    if cases:  # Filling the slots in order spares the solver their permutations.
                        self.script.fact(smt.implies(present, cases[-1].guard))
                cases.append(Case((), present, self.unknown(root.element, make, depth + 1)))
            return symbolic.listed(cases)

        kinds = [ATOM] if recursive and ends else list(root.kinds)
        value = self._one_of(root, kinds, make, depth + recursive, a_set)
        if INT in kinds and make == self.script.constant:
            self.integers.append(symbolic.as_term(value, INT))
        return value

    def part_of(self, cases: Sequence[Case]) -> SetValue:
        """Any subset of some listed elements, however many they are."""
        flags = [self.script.constant("Bool") for _ in cases]
        self.presences += flags
        pairs = zip(flags, cases, strict=True)
        return symbolic.listed([Case((), smt.both(flag, c.guard), c.value) for flag, c in pairs])


class _Row(NamedTuple):
    """A value spread out as the arguments of a membership predicate."""

    shape: str
    arguments: tuple[tuple[str, str], ...]
    binders: tuple[Binder, ...]
    guard: str
    value: Symbolic


class Unbounded(Universe):
    """A set is a predicate over the components of its elements, one for each shape they can have.

    A set inside another is a box: a value of its own sort, with a membership relation. All that is
    asserted of boxes is true when they are all the finite sets.
    """

    def __init__(self, script: Script, types: Types) -> None:
        super().__init__(script, types)
        self.chosen_sets: list[tuple[Type, SetValue]] = []

    def unknown(self, type_: Type, make: Maker, depth: int = 0) -> Symbolic:
        root = type_.find()
        if root in self.types.recursive:
            return self._opaque(root, make(self._opaque_sort(root)))
        return self._layer(root, make)

    def _layer(self, root: Type, make: Maker) -> Symbolic:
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
        if isinstance(pattern, Choice):
            return [
                row._replace(guard=smt.both(guard, row.guard))
                for guard, option in pattern.options
                for row in self._rows(root, option)
            ]
        if root in self.types.recursive:
            term = pattern.term if isinstance(pattern, Opaque) else ""
            return [
                self._boxed(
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
            term = pattern.box if isinstance(pattern, SetValue) else ""
            return [
                self._boxed(shape, self.box_sort(root), term, pattern, lambda t: self.box(root, t))
            ]
        if kind in (INT, ATOM):
            term = pattern.term if isinstance(pattern, Scalar) else ""
            return [
                self._boxed(
                    shape, self.scalar_sort(root, kind), term, pattern, lambda t: Scalar(kind, t)
                )
            ]
        fields = pattern.fields if isinstance(pattern, Record) else [None] * kind[1]
        partial: list[list[_Row]] = [[]]
        for part, field in zip(root.parts(kind), fields, strict=True):
            rows = self._rows(part, field)
            partial = [[*done, row] for done in partial for row in rows]
            self.script.step(len(partial))
        return [
            _Row(
                shape + "".join([row.shape for row in rows]),
                tuple([argument for row in rows for argument in row.arguments]),
                tuple([binder for row in rows for binder in row.binders]),
                smt.all_of([row.guard for row in rows]),
                Record(kind, [row.value for row in rows]),
            )
            for rows in partial
        ]

    def _boxed(
        self,
        shape: str,
        sort: str,
        term: str,
        pattern: Pattern,
        value_of: Callable[[str], Symbolic],
    ) -> _Row:
        """One argument: the pattern's own term if it has one, or else any term that matches it."""
        if term and pattern:
            return _Row(shape, ((term, sort),), (), TRUE, pattern)
        binder = self.script.binder(sort)
        value = value_of(binder[0])
        guard = symbolic.equal(pattern, value)
        whole = pattern if pattern and symbolic.is_whole(pattern) else value
        return _Row(shape, (binder,), (binder,), guard, whole)

    def box_sort(self, root: Type) -> str:
        if self.script.sort(sort := f"B{root.number}"):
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
        """Values are well founded: each box in `value` has a lower rank than `whole`."""

        def rank(term: str, of: str) -> str:
            return f"({self.script.declare(f'rank{of}', [of], 'Int')} {term})"

        return smt.all_of(
            smt.implies(guard, f"(< {rank(term, inner)} {rank(whole, sort)})")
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
