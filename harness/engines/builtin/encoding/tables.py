"""Gives values to the variables of a signature: a whole sort, or the pairs of an SMT function.

A *table* is a set of tuples of atoms that is encoded as a predicate or a function of those atoms.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import count, product
from math import prod
from typing import NamedTuple

from harness.engines.builtin.encoding import symbolic
from harness.engines.builtin.encoding.signature import Signature, is_tuple_of
from harness.engines.builtin.encoding.symbolic import (
    Case,
    Pattern,
    Record,
    Scalar,
    SetValue,
    Symbolic,
)
from harness.engines.builtin.encoding.universe import Bound, Bounded, Maker, Universe
from harness.engines.builtin.smt import terms as smt
from harness.engines.builtin.smt.script import Script, TooLarge
from harness.engines.builtin.smt.terms import TRUE, Binder
from harness.logic.formulas import Var
from harness.logic.types import ATOM, PAIR, SET, Kind, Type, Types

_MAX_ROWS = 50_000


class _Key(NamedTuple):
    """A tuple of atoms, spread out as the arguments of a function."""

    arguments: tuple[tuple[str, str], ...]
    binders: tuple[Binder, ...]
    guard: str
    value: Symbolic

    def apply(self, script: Script, name: str, sort: str) -> str:
        script.declare(name, [sort for _, sort in self.arguments], sort)
        return smt.apply(name, [term for term, _ in self.arguments])


def _keys(script: Script, root: Type, kind: Kind, pattern: Pattern) -> list[_Key]:
    """Return the tuples of a type that are of this kind and match `pattern`."""
    found = []
    for guard, option in symbolic.options(pattern) if pattern else [(TRUE, None)]:
        if option and option.kind != kind:
            continue
        if isinstance(option, Scalar):
            found.append(_Key(((option.term, script.atom_sort(root)),), (), guard, option))
        elif kind == ATOM:
            name, _ = binder = script.binder(script.atom_sort(root))
            found.append(_Key((binder,), (binder,), guard, Scalar(ATOM, name)))
        else:
            fields = option.fields if isinstance(option, Record) else [None] * kind[1]
            columns = [
                _keys(script, part, _kind(part), field)
                for part, field in zip(root.parts(kind), fields, strict=True)
            ]
            found += [
                _Key(
                    tuple([argument for key in keys for argument in key.arguments]),
                    tuple([binder for key in keys for binder in key.binders]),
                    smt.all_of([guard, *[key.guard for key in keys]]),
                    Record(kind, [key.value for key in keys]),
                )
                for keys in product(*columns)
            ]
    script.step(len(found))
    return found


def _kind(root: Type) -> Kind:
    """Return the first kind of a type. An atom that only widens the type is never the first."""
    return next(iter(root.kinds))


def signature_value(universe: Universe, signature: Signature, variable: Var) -> SetValue | None:
    """Return an arbitrary value for a carrier or a function, and None for any other variable."""
    if variable in signature.carriers:
        made = _table(universe.script, variable.type.element, lambda _: TRUE)
    elif variable in signature.functions:
        made = _graph(universe, variable.type.element)
    else:
        return None
    if isinstance(universe, Finite):
        universe.add_table(made, variable.type.element, is_function=variable in signature.functions)
    return made


def _table(script: Script, root: Type, holds: Callable[[_Key], str]) -> SetValue:
    """Return the set of the tuples of a type for which `holds` gives a true term."""
    return SetValue(
        lambda pattern: [
            Case(key.binders, smt.both(key.guard, holds(key)), key.value)
            for key in _keys(script, root, _kind(root), pattern)
        ]
    )


def _graph(universe: Universe, root: Type) -> SetValue:
    """Return the set of the pairs of a new function."""
    script, name = universe.script, universe.script.name("f")
    domain, range_ = root.parts(PAIR)

    def image(key: _Key) -> Symbolic:
        slots = count()
        return universe.unknown(
            range_, lambda sort: key.apply(script, f"{name}_{next(slots)}", sort)
        )

    def cases(pattern: Pattern) -> list[Case]:
        found = []
        for guard, option in symbolic.options(pattern) if pattern else [(TRUE, None)]:
            if option and option.kind != PAIR:
                continue
            first, second = option.fields if isinstance(option, Record) else (None, None)
            for key in _keys(script, domain, _kind(domain), first):
                value = image(key)
                fits = smt.all_of([guard, key.guard, symbolic.equal(second, value)])
                found.append(Case(key.binders, fits, Record(PAIR, [key.value, value])))
        return found

    return SetValue(cases)


class Finite(Bounded):
    """A universe of witnesses whose bound limits the carriers, and not what is built on them.

    A set of tuples over the carriers is a predicate, and so can hold any number of them.
    """

    def __init__(
        self,
        script: Script,
        types: Types,
        bound: Bound,
        signature: Signature,
        sizes: Mapping[str, int],
    ) -> None:
        super().__init__(script, types, bound)
        self.depends_on_bound = True
        self._sorts = signature.sorts
        self._tables: list[tuple[SetValue, Type, bool]] = []
        self._atoms: dict[Type, list[tuple[str, str]]] = {}
        """For each sort: its possible atoms, each with the condition that it exists."""
        self.optional_atoms: list[str] = []
        """The condition that it exists, for each atom but the first of its sort."""
        self.values: dict[str, list[str]] = {}
        """For the SMT sort of each carrier: the terms of its atoms, some of which may be equal."""
        for root in sorted(self._sorts, key=lambda root: root.number):
            sort = script.atom_sort(root)
            atoms = self._atoms[root] = [(script.constant(sort), TRUE)]
            for _ in range(sizes.get(sort, bound.elements) - 1):
                atom, exists = script.constant(sort), script.constant("Bool")
                others = [smt.negate(smt.equal(atom, other)) for other, _ in atoms]
                is_new = smt.all_of([atoms[-1][1], *others])
                script.fact(smt.ite(exists, is_new, smt.equal(atom, atoms[0][0])))
                atoms.append((atom, exists))
                self.optional_atoms.append(exists)
            name, _ = binder = script.binder(sort)
            self.values[sort] = [atom for atom, _ in atoms]
            script.fact(smt.forall([binder], smt.any_of([smt.equal(name, a) for a, _ in atoms])))

    def unknown(self, type_: Type, make: Maker, depth: int = 0) -> Symbolic:
        root = type_.find()
        if make != self.script.constant or list(root.kinds) != [SET]:
            return super().unknown(root, make, depth)
        element = root.element
        kinds = [k for k in element.kinds if k != ATOM or element not in self.types.widened]
        parts = element.parts(kinds[0]) if len(kinds) == 1 and kinds[0][1] > 0 else [element]
        if not all(is_tuple_of(part, self._sorts) for part in parts):
            return super().unknown(root, make, depth)
        name = self.script.name("s")
        made = _table(self.script, element, lambda key: key.apply(self.script, name, "Bool"))
        self.add_table(made, element, is_function=False)
        return made

    def add_table(self, table: SetValue, element: Type, *, is_function: bool) -> None:
        """Take note of a set whose elements `list_tables` is to list."""
        table.cases(None)  # This declares its symbols, of which a model will be asked.
        self._tables.append((table, element, is_function))

    def list_tables(self, existing: Sequence[str]) -> list[str]:
        """List the elements that each table can have if just these optional atoms exist.

        Return the condition that it has the element, for each that it can do without.
        """

        def tuples(root: Type) -> list[Symbolic]:
            if root in self._atoms:
                atoms = self._atoms[root]
                return [Scalar(ATOM, a) for a, flag in atoms if flag == TRUE or flag in existing]
            columns = list(map(tuples, root.parts(_kind(root))))
            if prod(map(len, columns)) > _MAX_ROWS:
                raise TooLarge
            return [Record(_kind(root), fields) for fields in product(*columns)]

        for table, element, is_function in self._tables:
            if is_function:
                keys = tuples(element.parts(PAIR)[0])
                patterns: list[Symbolic] = [Record(PAIR, [key, None]) for key in keys]
            else:
                patterns = tuples(element)
            table.listed = [case for pattern in patterns for case in table.cases(pattern)]
        cases = (case for table, _, _ in self._tables for case in table.listed or ())
        return [case.guard for case in cases if case.guard != TRUE]
