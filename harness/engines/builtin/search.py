"""Decides a query, by turns trying to prove it unsatisfiable and to find it a solution.

Each turn has a fixed amount of effort, so the result does not depend on the speed of the machine
unless the time limit cuts the search short.
"""

import time
from contextlib import suppress
from typing import Generic, Literal, NamedTuple

from harness.engines.builtin.finder import Finder
from harness.engines.builtin.prover import Facts, Prover, Tactic
from harness.engines.builtin.queries import Query, Witness
from harness.engines.builtin.script import TooLarge
from harness.engines.builtin.z3 import Z3, SolverFailed
from harness.prolog.evaluator import Undecided

FIRST_EFFORT = 100_000
_GROWTH = 4
_ROUNDS = 10
_BOUNDS = (1, 2, 3, 4, 6, 8, 12, 16, 24)
_LARGEST_RESHRINK = 6
_TACTICS = (
    Tactic(),
    Tactic(Facts.EXTENSIONALITY),
    Tactic(Facts.EXTENSIONALITY, "(set-option :smt.ematching false)"),
    Tactic(Facts.FINITENESS),
)


class Found(NamedTuple, Generic[Witness]):
    status: Literal["sat", "unsat", "unknown"]
    needed: tuple[str, ...] = ()
    witness: Witness | None = None
    reason: str = ""


class Search(Generic[Witness]):
    def __init__(
        self, z3: Z3, query: Query[Witness], timeout: float, spent: float = 0, *, explain: bool
    ) -> None:
        self._z3, self._query, self._explain = z3, query, explain
        self._timeout, self._deadline = timeout, time.monotonic() + timeout - spent
        self._tactics = list(_TACTICS)
        self._tried: set[tuple[Tactic, int]] = set()
        self._bounds = sorted({*_BOUNDS, max(query.problem.longest, 1)})
        self._searched = 0
        self._obstacle = ""

    def run(self, *, expect_solution: bool, rounds: int = _ROUNDS) -> Found[Witness]:
        try:
            for turn in range(rounds):
                effort = FIRST_EFFORT * _GROWTH ** max(turn - 1, 0)
                found = (
                    (self._find(effort, 2) if expect_solution and not turn else None)
                    or self._prove(effort, len(_TACTICS) if turn else 1)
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
                self._obstacle, self._tactics = "its encoding grew too large", []
                return None
            if status == "unsat":
                return Found("unsat", needed)
            if status == "sat":  # More effort cannot help, but other facts can.
                self._tactics = [t for t in self._tactics if t.facts > tactic.facts]
        return None

    def _find(self, effort: int, largest: int) -> Found[Witness] | None:
        while self._bounds and (self._bounds[0] <= largest or not self._tactics):
            try:
                finder = self._finder(self._bounds[0])
                status = finder.check(effort * _GROWTH)
                if status == "sat":
                    return Found("sat", witness=self._witness(finder))
            except Undecided as error:
                self._obstacle, status = f"Z3 has a candidate witness, but {error}", "sat"
            except (TooLarge, RecursionError):
                self._bounds = []
                return None
            if status == "unknown":
                return None
            self._searched = self._bounds.pop(0)
            if not finder.depends_on_bound:
                self._bounds, self._searched = [], 0
        return None

    def _witness(self, finder: Finder[Witness]) -> Witness:
        """A confirmed witness is never given up for a better one that takes too long."""
        witness, bound = finder.confirmed(), self._bounds[0]
        if not self._explain:
            return witness
        with suppress(Undecided, SolverFailed, TooLarge):
            if finder.is_odd:
                finder, bound = self._tidied(bound)
            finder.shrink()
            witness, elements, odd = finder.confirmed(), finder.elements, finder.is_odd
            if bound < min(elements - 1, _LARGEST_RESHRINK):  # Fewer may fit in one larger set.
                finder = self._finder(min(elements - 1, _LARGEST_RESHRINK))
                if (odd or finder.check_tidy(FIRST_EFFORT)) and finder.fewer_than(elements):
                    finder.shrink()
                    witness = finder.confirmed()
        return witness

    def _tidied(self, smallest: int) -> tuple[Finder[Witness], int]:
        """Two pairs with one key say more of `npfun(F)` than a set that holds no pair at all."""
        for bound in (smallest, smallest + 1):
            if (finder := self._finder(bound)).check_tidy(FIRST_EFFORT):
                return finder, bound
        if finder.check(FIRST_EFFORT) != "sat":
            raise Undecided
        return finder, bound

    def _finder(self, bound: int) -> Finder[Witness]:
        return Finder(self._z3, self._query, bound, self._deadline)
