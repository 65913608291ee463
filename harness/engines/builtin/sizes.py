"""Cardinality. For proofs, each size is an integer that is tied to facts true of finite sets."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product

from harness.engines.builtin import smt, symbolic
from harness.engines.builtin.smt import TRUE
from harness.engines.builtin.symbolic import Case, SetValue, Symbolic
from harness.engines.builtin.universe import Unbounded, Universe
from harness.logic.types import ATOM, PAIR, Type

_BINDER = re.compile(r"\?(\d+)")
_SETS_AT_ONCE = 5
_MAX_SETS = 12
_MAX_NAMED = 12


def _distinct(cases: Sequence[Case]) -> str:
    """How many different values the cases have."""
    ones = []
    for index, case in enumerate(cases):
        again = (smt.both(c.guard, symbolic.equal(c.value, case.value)) for c in cases[:index])
        ones.append(smt.ite(smt.both(case.guard, smt.negate(smt.any_of(again))), "1", "0"))
    return smt.total(ones)


class Sizes:
    def __init__(self, universe: Universe) -> None:
        self._universe, self._script = universe, universe.script
        self._sized: dict[Type, dict[str, tuple[SetValue, str]]] = {}
        self._named: dict[Type, list[Symbolic]] = {}
        self._counted_boxes: set[Type] = set()

    def size(self, root: Type, container: SetValue) -> str:
        if not isinstance(self._universe, Unbounded):
            cases = container.cases(None)
            self._script.step(len(cases) ** 2)
            if not any(case.binders for case in cases):
                return _distinct(cases)
            return container.count or self._script.constant(
                "Int"
            )  # The evaluator has the last word.
        key, outer = self._identify(root, container)
        known = self._sized.setdefault(root.element, {})
        if key in known:
            return known[key][1]
        if container.count:
            term = container.count
        elif container.box:
            term = self._of_box(self._universe, root, container.box)
        else:
            binders = [(name, self._script.binder_sorts[name]) for name in outer]
            function = self._script.declare(self._script.name("n"), [s for _, s in binders], "Int")
            term = smt.apply(function, outer)
            self._script.fact(smt.forall(binders, _plausible(term, container)))
        if not outer:
            known[key] = container, term
        return term

    def note(self, root: Type, value: Symbolic) -> None:
        """Names a value that does not depend on any bound variable, so that it gets counted."""
        self._named.setdefault(root, []).append(value)

    def relate(
        self, origin: str, root: Type, image: SetValue, sources: list[tuple[Type, SetValue]]
    ) -> None:
        """States how the size of a domain, range, inverse, identity or product follows."""
        if not isinstance(self._universe, Unbounded):
            return
        if any(self._identify(*source)[1] for source in sources):
            return
        sizes = [self.size(*source) for source in sources]
        size, source = self.size(root, image), sources[0][1]
        if origin in ("cp", "id"):
            self._script.fact(smt.equal(size, f"(* {' '.join(sizes)} 1)"))
            return

        def one_to_one(first: Symbolic, second: Symbolic) -> str:
            sides = [symbolic.as_record(value, PAIR)[1] for value in (first, second)]
            if origin == "inv" or not all(sides):
                return TRUE
            ends = [side[origin == "ran"] for side in sides]
            return smt.implies(symbolic.equal(*ends), symbolic.equal(first, second))

        pairs = symbolic.every(source, lambda x: symbolic.fits(x, (PAIR, ())))
        injective = _pairwise(source, one_to_one)
        self._script.fact(f"(<= {size} {sizes[0]})")
        self._script.fact(smt.equal(smt.equal(size, sizes[0]), smt.both(pairs, injective)))

    def conclude(self) -> None:
        """Splits the sets of each type into Venn regions, whose sizes add up to theirs."""
        if not isinstance(self._universe, Unbounded):
            return
        for root, chosen in list(self._universe.chosen_sets):
            if root in self._counted_boxes:
                self.size(root, chosen)
        for element, known in self._sized.items():
            sized = list(known.values())[:_MAX_SETS]
            named = list(self._elements(element, [container for container, _ in sized]))
            width = len(sized) if len(sized) <= _SETS_AT_ONCE else 3 if len(sized) <= 7 else 2
            for group in combinations(sized, width) if sized else ():
                self._regions(element, group, named[:_MAX_NAMED])

    def _identify(self, root: Type, container: SetValue) -> tuple[str, list[str]]:
        """A text that is the same for sets made alike, and the bound variables the set depends on."""
        older = self._script.names
        text = symbolic.member(self._universe.variable(root.element)[1], container)
        numbers = list(dict.fromkeys(map(int, _BINDER.findall(text))))
        outer = [f"?{number}" for number in numbers if number <= older]
        return text if outer else _BINDER.sub(lambda m: f"?{numbers.index(int(m[1]))}", text), outer

    def _of_box(self, universe: Unbounded, root: Type, box: str) -> str:
        sort = universe.box_sort(root)
        function = self._script.declare(f"size{sort}", [sort], "Int")
        if root not in self._counted_boxes:
            self._counted_boxes.add(root)
            name, _ = binder = self._script.binder(sort)
            plausible = _plausible(f"({function} {name})", universe.box(root, name))
            self._script.fact(smt.forall([binder], plausible))
        return f"({function} {box})"

    def _elements(self, element: Type, containers: list[SetValue]) -> Iterator[Symbolic]:
        written = [c.value for s in containers for c in s.cases(None) if not c.binders]
        constants = self._script.constants.get(element, {}).values()
        atoms = [symbolic.Scalar(ATOM, term, literal=True) for term in constants]
        seen: list[Symbolic] = []
        for value in (*written, *self._named.get(element, ()), *atoms):
            if all(symbolic.equal(value, other) != TRUE for other in seen[:_MAX_NAMED]):
                seen.append(value)
                yield value

    def _regions(
        self, element: Type, group: Sequence[tuple[SetValue, str]], named: list[Symbolic]
    ) -> None:
        """A region's size is that of its named elements, and of the others if it has any."""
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


def _plausible(size: str, container: SetValue) -> str:
    empty = symbolic.every(container, lambda _: smt.FALSE)
    return smt.both(f"(>= {size} 0)", smt.equal(f"(= {size} 0)", empty))
