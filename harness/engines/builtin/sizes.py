"""Cardinality. For proofs, each size is an integer that is tied to facts true of finite sets."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from harness.engines.builtin import smt, symbolic
from harness.engines.builtin.smt import TRUE
from harness.engines.builtin.symbolic import Case, SetValue, Symbolic
from harness.engines.builtin.unbounded import Unbounded
from harness.engines.builtin.universe import Universe
from harness.logic.types import ATOM, PAIR, Type

_SETS_AT_ONCE = 5
_MAX_SETS = 12
_MAX_NAMED = 12


def _distinct(cases: Sequence[Case]) -> str:
    """Return the term for how many different values the cases have."""
    ones = []
    for index, case in enumerate(cases):
        again = (smt.both(c.guard, symbolic.equal(c.value, case.value)) for c in cases[:index])
        ones.append(smt.ite(smt.both(case.guard, smt.negate(smt.any_of(again))), "1", "0"))
    return smt.total(ones)


class _SizedSet(NamedTuple):
    """A set, and the term for its size."""

    container: SetValue
    size: str


class Sizes:
    """An encoding of sizes that counts listed elements, and tells Z3 nothing of any other size."""

    relates = False

    def __init__(self, universe: Universe) -> None:
        self._script = universe.script

    def size(self, root: Type, container: SetValue) -> str:
        """Return the integer term for the size of a set."""
        cases = container.cases(None)
        self._script.step(len(cases) ** 2)
        if not any(case.binders for case in cases):
            return _distinct(cases)
        return container.count or self._unknown_size(root, container)

    def _unknown_size(self, root: Type, container: SetValue) -> str:
        """Return any integer. That will do for a candidate, as the evaluator checks it."""
        return self._script.constant("Int")

    def note(self, root: Type, value: Symbolic) -> None:
        """Name a value that depends on no bound variable, so that it gets counted."""

    def relate(
        self, origin: str, root: Type, image: SetValue, sources: list[tuple[Type, SetValue]]
    ) -> None:
        """State how the size of a domain, range, inverse, identity or product follows."""

    def conclude(self) -> None:
        """State what ties the sizes together, once all of them are known."""


class FreeSizes(Sizes):
    """An encoding for proofs, where a size is a function of the bound variables of its set."""

    def __init__(self, universe: Unbounded) -> None:
        super().__init__(universe)
        self._universe = universe

    def _unknown_size(self, root: Type, container: SetValue) -> str:
        return self._function_of(self._universe.identify(root, container).outer)

    def _function_of(self, outer: list[str]) -> str:
        sorts = [self._script.binder_sorts[name] for name in outer]
        return smt.apply(self._script.declare(self._script.name("n"), sorts, "Int"), outer)


class VennSizes(FreeSizes):
    """An encoding that splits the sets of each type into Venn regions, whose sizes add up."""

    relates = True

    def __init__(self, universe: Unbounded) -> None:
        super().__init__(universe)
        self._sized: dict[Type, dict[str, _SizedSet]] = {}
        self._named: dict[Type, list[Symbolic]] = {}
        self._counted_boxes: set[Type] = set()

    def size(self, root: Type, container: SetValue) -> str:
        key, outer = self._universe.identify(root, container)
        known = self._sized.setdefault(root.element, {})
        if key in known:
            return known[key].size
        if container.count:
            term = container.count
        elif container.box:
            term = self._of_box(root, container.box)
        else:
            term = self._function_of(outer)
            binders = [(name, self._script.binder_sorts[name]) for name in outer]
            self._script.fact(smt.forall(binders, _size_facts(term, container)))
        if not outer:
            known[key] = _SizedSet(container, term)
        return term

    def note(self, root: Type, value: Symbolic) -> None:
        self._named.setdefault(root, []).append(value)

    def relate(
        self, origin: str, root: Type, image: SetValue, sources: list[tuple[Type, SetValue]]
    ) -> None:
        if any(self._universe.identify(*source).outer for source in sources):
            return
        sizes = [self.size(*source) for source in sources]
        size = self.size(root, image)
        _, source = sources[0]
        if origin in ("cp", "id"):
            self._script.fact(smt.equal(size, f"(* {' '.join(sizes)} 1)"))
            return

        def one_to_one(first: Symbolic, second: Symbolic) -> str:
            sides = [symbolic.as_record(value, PAIR).fields for value in (first, second)]
            if origin == "inv" or not all(sides):
                return TRUE
            ends = [side[origin == "ran"] for side in sides]
            return smt.implies(symbolic.equal(*ends), symbolic.equal(first, second))

        pairs = symbolic.every(source, lambda x: symbolic.fits(x, (PAIR, ())))
        injective = _pairwise(source, one_to_one)
        self._script.fact(f"(<= {size} {sizes[0]})")
        self._script.fact(smt.equal(smt.equal(size, sizes[0]), smt.both(pairs, injective)))

    def conclude(self) -> None:
        for root, chosen in list(self._universe.chosen_sets):
            if root in self._counted_boxes:
                self.size(root, chosen)
        # Asking what is in a set can size further sets. Those are left out of the regions.
        by_type = [(e, list(known.values())[:_MAX_SETS]) for e, known in self._sized.items()]
        for element, sized in by_type:
            named = list(self._elements(element, [container for container, _ in sized]))
            width = len(sized) if len(sized) <= _SETS_AT_ONCE else 3 if len(sized) <= 7 else 2
            for group in combinations(sized, width) if sized else ():
                self._regions(element, group, named[:_MAX_NAMED])

    def _of_box(self, root: Type, box: str) -> str:
        """Return the size of a set that is inside another, as a function of its box."""
        sort = self._universe.box_sort(root)
        function = self._script.declare(f"size{sort}", [sort], "Int")
        if root not in self._counted_boxes:
            self._counted_boxes.add(root)
            name, _ = binder = self._script.binder(sort)
            facts = _size_facts(f"({function} {name})", self._universe.box(root, name))
            self._script.fact(smt.forall([binder], facts))
        return f"({function} {box})"

    def _elements(self, element: Type, containers: list[SetValue]) -> Iterator[Symbolic]:
        """Yield the values of a type that the text names, without those that plainly repeat."""
        written = [c.value for s in containers for c in s.cases(None) if not c.binders]
        constants = self._script.constants.get(element, {}).values()
        atoms = [symbolic.Scalar(ATOM, term, literal=True) for term in constants]
        seen: list[Symbolic] = []
        for value in (*written, *self._named.get(element, ()), *atoms):
            if all(symbolic.equal(value, other) != TRUE for other in seen[:_MAX_NAMED]):
                seen.append(value)
                yield value

    def _regions(self, element: Type, group: Sequence[_SizedSet], named: list[Symbolic]) -> None:
        """State the size of each set of a group as a sum over the group's Venn regions.

        A region's size is that of its named elements, and of the others if it has any.
        """
        binders, x = self._universe.variable(element)
        inside = [[symbolic.member(value, s) for s, _ in group] for value in (x, *named)]
        unnamed = smt.negate(smt.any_of(symbolic.equal(x, value) for value in named))
        others: list[list[str]] = [[] for _ in group]
        for signs in list(product((True, False), repeat=len(group)))[:-1]:
            here = (m if sign else smt.negate(m) for m, sign in zip(inside[0], signs, strict=True))
            rest = self._script.constant("Int")
            self._script.fact(f"(>= {rest} 0)")
            self._script.fact(
                smt.equal(f"(> {rest} 0)", smt.exists(binders, smt.all_of([*here, unnamed])))
            )
            for terms, sign in zip(others, signs, strict=True):
                terms += [rest] if sign else []
        for index, (container, size) in enumerate(group):
            cases = [Case((), row[index], v) for row, v in zip(inside[1:], named, strict=True)]
            self._script.fact(smt.equal(size, smt.total([_distinct(cases), *others[index]])))
            self._script.fact(smt.equal(f"(<= {size} 1)", _pairwise(container, symbolic.equal)))


def _pairwise(container: SetValue, holds: Callable[[Symbolic, Symbolic], str]) -> str:
    return symbolic.every(container, lambda x: symbolic.every(container, lambda y: holds(x, y)))


def _size_facts(size: str, container: SetValue) -> str:
    """Return the fact that a size is not negative, and is 0 just if the set is empty."""
    empty = symbolic.every(container, lambda _: smt.FALSE)
    return smt.both(f"(>= {size} 0)", smt.equal(f"(= {size} 0)", empty))
