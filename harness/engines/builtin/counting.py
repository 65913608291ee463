"""Terms that count listed elements, and the values of the types that declarations make finite."""

from collections.abc import Callable, Sequence
from itertools import product
from math import prod

from harness.engines.builtin import smt, symbolic
from harness.engines.builtin.script import Script
from harness.engines.builtin.smt import TRUE
from harness.engines.builtin.symbolic import Case, Record, Scalar, SetValue, Symbolic
from harness.logic.types import ATOM, INT, PAIR, SET, Type, Types


def distinct(cases: Sequence[Case]) -> str:
    """Return the term for how many different values the cases have."""
    ones = []
    for index, case in enumerate(cases):
        again = (smt.both(c.guard, symbolic.equal(c.value, case.value)) for c in cases[:index])
        ones.append(smt.ite(smt.both(case.guard, smt.negate(smt.any_of(again))), "1", "0"))
    return smt.total(ones)


def listed(container: SetValue) -> list[Case] | None:
    """Return the elements of a set, if they can be listed with no quantifier."""
    cases = container.cases(None)
    return None if any(case.binders for case in cases) else cases


def count(cases: Sequence[Case], container: SetValue, *, inside: bool) -> str:
    """Return the term for how many of the cases' values are inside a set, or are outside it."""
    tests = (symbolic.member(case.value, container) for case in cases)
    guards = (test if inside else smt.negate(test) for test in tests)
    pairs = zip(cases, guards, strict=True)
    return distinct([case._replace(guard=smt.both(case.guard, guard)) for case, guard in pairs])


def pairwise(container: SetValue, holds: Callable[[Symbolic, Symbolic], str]) -> str:
    return symbolic.every(container, lambda x: symbolic.every(container, lambda y: holds(x, y)))


def one_to_one(side: int) -> Callable[[Symbolic, Symbolic], str]:
    """Return the test that two pairs are equal if their components on one side are."""

    def test(first: Symbolic, second: Symbolic) -> str:
        pairs = [symbolic.as_record(value, PAIR).fields for value in (first, second)]
        if not all(pairs):
            return TRUE
        ends = [fields[side] for fields in pairs]
        return smt.implies(symbolic.equal(*ends), symbolic.equal(first, second))

    return test


def cardinality(types: Types, root: Type) -> int | None:
    """Return how many values a type has, or None if they are endless or have sets in them."""
    is_endless = INT in root.kinds or (ATOM in root.kinds and not root.finite)
    if is_endless or SET in root.kinds or root in types.recursive:
        return None
    total = 0
    for kind in root.kinds:
        counts = [cardinality(types, part) for part in root.parts(kind)]
        if None in counts:
            return None
        total += len(root.constants) if kind == ATOM else prod(filter(None, counts))
    return total


def values(script: Script, root: Type) -> list[Symbolic]:
    """Return each value of a type that has a cardinality."""
    found: list[Symbolic] = []
    for kind in root.kinds:
        if kind == ATOM:
            script.atom_sort(root)
            found += (Scalar(ATOM, term, literal=True) for term in script.constants[root].values())
        else:
            columns = [values(script, part) for part in root.parts(kind)]
            found += (Record(kind, fields) for fields in product(*columns))
    return found
