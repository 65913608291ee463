"""Encode the calls of recursive predicates.

For a proof, a predicate is any function of its arguments to true or false. The real one is among
those, under a negation too. For a witness, a call is unfolded as deep as the bound allows.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from harness.engines.builtin.encoding import symbolic
from harness.engines.builtin.encoding.symbolic import (
    Choice,
    Opaque,
    Pattern,
    Record,
    Scalar,
    SetValue,
    Symbolic,
)
from harness.engines.builtin.encoding.unbounded import Unbounded
from harness.engines.builtin.encoding.universe import Bounded, Universe
from harness.engines.builtin.smt import terms as smt
from harness.engines.builtin.smt.terms import Binder
from harness.logic.formulas import Call, Formula
from harness.logic.types import INT, SET, Type

_PROOF_DEPTH = 2
_EXTRA_DEPTH = 2
_MAX_COMPARED = 8

Encode = Callable[[Formula], str]
_Argument = tuple[Type, Symbolic]


class BoundedCalls:
    """The encoding for witnesses, which unfolds a call a little deeper than its sets are large.

    A call that is deeper still is given the truth value that rules the witness out. At every third
    bound it is given the other one, and the evaluator, which goes much deeper, checks that guess.
    """

    def __init__(self, universe: Bounded) -> None:
        self._universe = universe

    def opened(self, call: Call) -> Formula | None:
        """Return a formula to solve in place of a call whose arguments are not all known."""
        within = call.depth < self._universe.bound.elements + _EXTRA_DEPTH
        return call.unfolded() if call.definition.body and within else None

    def test(self, call: Call, values: Sequence[Symbolic], encode: Encode) -> str:
        """Return the term for a call whose arguments have these values."""
        if body := self.opened(call):
            return encode(body)
        self._universe.depends_on_bound |= bool(call.definition.body)
        hopeful = call.definition.body is None or self._universe.bound.elements % 3 == 0
        return smt.TRUE if hopeful == (call.definition.polarity >= 0) else smt.FALSE


class _Closed(NamedTuple):
    """A call whose arguments depend on no bound variable, and the term for its truth."""

    arguments: Sequence[_Argument]
    term: str


class UnknownCalls:
    """The encoding for proofs. With `unfold`, the first few levels of a call are spelt out."""

    def __init__(self, universe: Unbounded, *, unfold: bool) -> None:
        self._universe, self._script = universe, universe.script
        self._depth = _PROOF_DEPTH if unfold else 0
        self._functions: dict[Hashable, str] = {}
        self._closed: dict[Hashable, list[_Closed]] = {}

    def opened(self, call: Call) -> Formula | None:
        """Return None: a call must stay whole, to be compared with the other calls."""
        return None

    def test(self, call: Call, values: Sequence[Symbolic], encode: Encode) -> str:
        """Return the term for a call. It is that of an earlier call if their arguments are equal.

        No fact says that a call equals its body, as that would be false of `p :- neg(p)`.
        """
        predicate = call.definition.key
        typed = [(arg.type.find(), value) for arg, value in zip(call.args, values, strict=True)]
        earlier = list(self._closed.setdefault(predicate, []))
        parts = [part for argument in typed for part in self._arguments(*argument)]
        arguments = [argument for _, found in parts for argument in found]
        terms = [term for term, _ in arguments]
        if call.definition.body and call.depth < self._depth:
            term = encode(call.unfolded())
        else:
            key = predicate, *((form, *(sort for _, sort in found)) for form, found in parts)
            name = self._functions.setdefault(key, self._script.name("r"))
            term = smt.apply(self._script.declare(name, [s for _, s in arguments], "Bool"), terms)
        for other in earlier[:_MAX_COMPARED]:
            term = smt.ite(smt.all_of(map(_same, typed, other.arguments)), other.term, term)
        if not call.depth and not symbolic.bound_variables(self._script, " ".join(terms)):
            name = self._script.constant("Bool")
            self._script.fact(smt.equal(name, term))
            self._closed[predicate].append(_Closed(typed, term := name))
        return term

    def _arguments(self, root: Type, value: Pattern) -> Iterator[tuple[Hashable, list[Binder]]]:
        """Take a value apart into the arguments of the SMT function that stands for a predicate.

        Each part is a description of a shape, and some SMT terms with their sorts. `[X,1]` has
        three: a pair with no terms, an atom with the term of `X`, and an integer with `1`. Values
        with the same shapes and equal terms are equal, so their calls can share a function. A set
        that has no box is described by the text of its membership test, and its terms are the
        bound variables in that text.
        """
        if isinstance(value, Scalar):
            yield value.kind, [(value.term, self._universe.scalar_sort(root, value.kind))]
        elif isinstance(value, Record):
            yield value.kind, []
            for part, field in zip(root.parts(value.kind), value.fields, strict=True):
                yield from self._arguments(part, field)
        elif isinstance(value, Choice):
            yield len(value.options), [(guard, "Bool") for guard, _ in value.options]
            for _, option in value.options:
                yield from self._arguments(root, option)
        elif isinstance(value, SetValue) and value.box:
            yield "box", [(value.box, self._universe.box_sort(root))]
        else:
            if isinstance(value, Opaque):
                text, outer = value.term, symbolic.bound_variables(self._script, value.term)
            else:
                assert isinstance(value, SetValue)
                text, outer = self._universe.identify(root, value)
            yield (
                (text, root.element if SET in root.kinds else root),
                [(name, self._script.binder_sorts[name]) for name in outer],
            )


def _same(left: _Argument, right: _Argument) -> str:
    """Return a condition under which two values are equal, though their types may differ."""
    (one, x), (other, y) = left, right
    if one is other:
        return symbolic.equal(x, y)
    cases = []
    for (guard, first), (too, second) in product(symbolic.options(x), symbolic.options(y)):
        if first.kind == second.kind == INT:
            cases.append(smt.all_of([guard, too, symbolic.equal(first, second)]))
        elif first.kind == second.kind == SET and one.element is other.element:
            same = symbolic.same_elements(symbolic.as_set(first), symbolic.as_set(second))
            cases.append(smt.all_of([guard, too, same]))
    return smt.any_of(cases)


def calls_for(universe: Universe, *, unfold: bool) -> BoundedCalls | UnknownCalls:
    """Return the encoding of calls that suits a universe."""
    if isinstance(universe, Bounded):
        return BoundedCalls(universe)
    assert isinstance(universe, Unbounded)
    return UnknownCalls(universe, unfold=unfold)
