"""Look for a small solution of a query, and have the evaluator confirm it."""

from typing import Generic

from harness.engines.builtin import smt
from harness.engines.builtin.assertion import Asserter
from harness.engines.builtin.encoder import Encoder
from harness.engines.builtin.model import Model
from harness.engines.builtin.queries import Query, Witness
from harness.engines.builtin.script import Script
from harness.engines.builtin.sizes import Sizes
from harness.engines.builtin.universe import Bound, Bounded
from harness.engines.builtin.z3 import Z3
from harness.evaluator.evaluator import Undecided

_SHRINKING_EFFORT = 2_000_000


class Finder(Generic[Witness]):
    """A solver context for the solutions of a query that keep within a bound."""

    def __init__(self, z3: Z3, query: Query[Witness], bound: Bound, deadline: float) -> None:
        self._z3, self._problem, self._deadline = z3, query.problem, deadline
        self._bound = f"sets up to {bound.elements}" + (", tidy" if bound.tidy else "")
        self._script = Script(deadline)
        self._universe = Bounded(self._script, query.problem.types, bound)
        self._asserter = Asserter(Encoder(self._universe, Sizes(self._universe)))
        self._candidate = query.candidate(self._asserter)
        self._model: Model | None = None
        self.length = len(self._candidate.term)
        z3.start_over()
        z3.send(f"{self._script.take()}(assert {self._candidate.term})")

    @property
    def depends_on_bound(self) -> bool:
        return self._universe.has_sets

    @property
    def elements(self) -> int:
        """The number of elements that the chosen sets have in the last solution."""
        assert self._model
        return sum(map(self._model.holds, self._universe.presences))

    def check(self, effort: int, *also: str) -> str:
        """Look for a solution, and return Z3's answer. `also` stays asserted if there is one."""
        self._z3.push()
        self._z3.send("".join(f"(assert {term})" for term in also))
        attempt = f"{'shrink' if also else 'find'} ({self._bound})"
        status = self._z3.check((), effort, self._deadline, attempt)
        if status == "sat":
            self._model = Model(
                self._script,
                self._problem.constants,
                [*self._candidate.values, *(value for _, value in self._asserter.chosen)],
                [
                    *self._candidate.flags,
                    *self._universe.presences,
                    *self._universe.integers,
                ],
                lambda terms: self._z3.values(terms, self._deadline),
            )
        else:
            self._z3.pop()
        return status

    def fewer_than(self, elements: int) -> bool:
        """Return whether there is a solution with fewer elements. If so, make it the last one."""
        return elements > 0 and self.check(_SHRINKING_EFFORT, self._at_most(elements - 1)) == "sat"

    def shrink(self) -> bool:
        """Minimise the number of elements, then the integers. Return whether anything shrank."""
        first = self._model
        while self.fewer_than(self.elements):
            pass
        assert self._model
        magnitude = smt.total([f"(abs {term})" for term in self._universe.integers])
        low = 0
        while low < (high := sum(abs(self._model.integer(t)) for t in self._universe.integers)):
            middle = min((low + high) // 2, 2 * low + 1)
            smaller = self._at_most(self.elements), f"(<= {magnitude} {middle})"
            status = self.check(_SHRINKING_EFFORT, *smaller)
            if status == "unknown":
                break
            low = middle + 1 if status == "unsat" else low
        return self._model is not first

    def confirmed(self) -> Witness:
        """Return the last solution as a witness. Raise Undecided unless the evaluator agrees."""
        assert self._model
        witness = self._candidate.confirm(self._model)
        if witness is None:
            raise Undecided("the evaluator does not confirm it")
        return witness

    def _at_most(self, elements: int) -> str:
        flags = " ".join(self._universe.presences)
        return f"((_ at-most {elements}) {flags})" if flags else smt.TRUE
