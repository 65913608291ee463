"""Decide a query, by turns trying to prove it unsatisfiable and to find it a solution.

Each turn has a fixed amount of effort, so the result does not depend on the speed of the machine
unless the time limit cuts the search short.
"""

import logging
import time
from contextlib import suppress
from typing import Generic, Literal, NamedTuple

from harness.base.faults import contained
from harness.engines.builtin.finder import Finder
from harness.engines.builtin.prover import Facts, Prover, Tactic
from harness.engines.builtin.queries import Query, Witness
from harness.engines.builtin.script import TooLarge
from harness.engines.builtin.universe import Bound
from harness.engines.builtin.z3 import Z3, SolverFailed
from harness.evaluator.evaluator import Undecided
from harness.logic.problem import Problem

_log = logging.getLogger(__name__)

FIRST_EFFORT = 100_000
_GROWTH = 4
_ROUNDS = 10
_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24)
_LARGEST_RESHRINK = 6
_RESHRINK_LENGTH = 200_000
_TOO_LARGE = "not asked, as the encoding outgrew its limit of size or time"
TACTICS = (
    Tactic(),
    Tactic(Facts.EXTENSIONALITY),
    Tactic(Facts.EXTENSIONALITY, ematching=False),
    Tactic(Facts.FINITENESS),
)


class Found(NamedTuple, Generic[Witness]):
    """The result of a search: an `Answer` whose witness is of the query's own kind."""

    status: Literal["sat", "unsat", "unknown"]
    needed: tuple[str, ...] = ()
    witness: Witness | None = None
    reason: str = ""


class SolverSearch(Generic[Witness]):
    """The search for a proof or a witness of one query, on one Z3 and within a time limit."""

    def __init__(
        self, z3: Z3, query: Query[Witness], timeout: float, spent: float = 0, *, explain: bool
    ) -> None:
        self._z3, self._query, self._explain = z3, query, explain
        self._timeout, self._deadline = timeout, time.monotonic() + timeout - spent
        self._tactics = list(TACTICS)
        self._tried: set[tuple[Tactic, int]] = set()
        self._bounds = _bounds(query.problem)
        self._searched = 0
        self._obstacle = ""

    def run(self, *, expect_solution: bool, rounds: int = _ROUNDS) -> Found[Witness]:
        """Return the answer, which is `unknown` after a fault in harness itself."""
        return contained(
            lambda: self.decide(expect_solution=expect_solution, rounds=rounds),
            lambda reason: Found("unknown", reason=reason),
        )

    def decide(self, *, expect_solution: bool, rounds: int) -> Found[Witness]:
        """Return the answer after at most `rounds` turns. Let a fault in harness itself pass."""
        try:
            for turn in range(rounds):
                effort = FIRST_EFFORT * _GROWTH ** max(turn - 1, 0)
                found = (
                    (self._find(effort, 2) if expect_solution and not turn else None)
                    or self._prove(effort, len(TACTICS) if turn else 1)
                    or self._find(effort, 2 + turn)
                )
                if found:
                    return found
            reason = "no proof was found"
        except SolverFailed as error:
            reason = str(error)
        if time.monotonic() >= self._deadline:
            reason = f"time limit of {self._timeout:g} s reached"
        if self._searched and not self._obstacle:
            reason += f"; there is no witness with up to {self._searched} elements in each set"
        return Found("unknown", reason=f"{reason}; {self._obstacle}".strip("; "))

    def _prove(self, effort: int, tactics: int) -> Found[Witness] | None:
        """Try the first `tactics` of the tactics that are left, and return a proof if one works."""
        for tactic in self._tactics[:tactics]:
            if tactic not in self._tactics or (tactic, effort) in self._tried:
                continue
            self._tried.add((tactic, effort))
            try:
                prover = Prover(self._z3, self._query, tactic, self._deadline)
                status, needed = prover.attempt(
                    self._query, effort, self._deadline, trim=self._explain
                )
            except (TooLarge, RecursionError):
                _log.debug("%s: prove (%s): %s", self._z3.topic, tactic, _TOO_LARGE)
                self._obstacle, self._tactics = "its encoding grew too large", []
                return None
            if status == "unsat":
                return Found("unsat", needed)
            if status == "sat":  # More effort cannot help, but other facts can.
                self._tactics = [t for t in self._tactics if t.facts > tactic.facts]
        return None

    def _find(self, effort: int, largest: int) -> Found[Witness] | None:
        """Try the bounds that are left, from the smallest, and return a witness if there is one."""
        while self._bounds and (self._bounds[0].elements <= largest or not self._tactics):
            bound = self._bounds[0]
            try:
                finder = Finder(self._z3, self._query, bound, self._deadline)
                status = finder.check(effort * _GROWTH)
                if status == "sat":
                    return Found("sat", witness=self._witness(finder, bound))
            except Undecided as error:
                self._obstacle, status = f"Z3 has a candidate witness, but {error}", "sat"
                _log.debug("%s: %s", self._z3.topic, self._obstacle)
            except (TooLarge, RecursionError):
                _log.debug(
                    "%s: find (sets up to %d): %s", self._z3.topic, bound.elements, _TOO_LARGE
                )
                self._bounds = []
                return None
            if status == "unknown":
                return None
            if finder.depends_on_bound:
                self._searched = max(self._searched, self._bounds.pop(0).elements)
            else:
                self._bounds = [other for other in self._bounds if other.tidy < bound.tidy]
        return None

    def _witness(self, finder: Finder[Witness], bound: Bound) -> Witness:
        """Confirm the finder's solution, and shrink it if the search is to explain its answer.

        A confirmed witness is never given up for a smaller one that takes too long.
        """
        witness = finder.confirmed()
        with suppress(Undecided, SolverFailed, TooLarge):
            if self._explain and finder.shrink():
                witness = finder.confirmed()
            wider = bound._replace(elements=min(finder.elements - 1, _LARGEST_RESHRINK))
            # Fewer elements may fit in one larger set. The encoding grows as a power of the bound.
            affordable = finder.length * (wider.elements / bound.elements) ** 3 < _RESHRINK_LENGTH
            if self._explain and bound < wider and affordable:
                elements, finder = (
                    finder.elements,
                    Finder(self._z3, self._query, wider, self._deadline),
                )
                if finder.fewer_than(elements):
                    finder.shrink()
                    witness = finder.confirmed()
        return witness


def _bounds(problem: Problem) -> list[Bound]:
    """Return the bounds to search within, in the order in which to try them."""
    sizes = sorted({*_SIZES, max(problem.longest_enumeration, 1)})
    if not problem.types.widened:
        return [Bound(size, tidy=False) for size in sizes]
    first = [Bound(1, tidy=True), Bound(2, tidy=True), Bound(1, tidy=False), Bound(2, tidy=False)]
    return first + [Bound(size, tidy) for size in sizes[2:] for tidy in (True, False)]
