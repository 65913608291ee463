"""Show that queries have no solution, for sets of any size."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from harness.engines.builtin.assertion import Asserter
from harness.engines.builtin.encoder import Encoder, Env
from harness.engines.builtin.queries import Query
from harness.engines.builtin.script import Script
from harness.engines.builtin.sizes import FreeSizes, VennSizes
from harness.engines.builtin.unbounded import Unbounded
from harness.engines.builtin.z3 import Z3

_TRIMMING_EFFORT = 2_000


class Facts(IntEnum):
    """How much Z3 is told of finite sets. More proves more, and slows every proof down."""

    MEMBERSHIP = 0
    EXTENSIONALITY = 1
    """Also: sets with the same elements are equal, and the sizes that the text speaks of add up."""
    FINITENESS = 2
    """Also: related sets have related sizes, and a set that is not empty has a least element."""


class Tactic(NamedTuple):
    """A way to try a proof: which facts Z3 is told, and whether it uses e-matching."""

    facts: Facts = Facts.MEMBERSHIP
    ematching: bool = True

    def __str__(self) -> str:
        return self.facts.name.lower() + ("" if self.ematching else ", no e-matching")


class Prover:
    """One solver context, for queries that have the same common part."""

    def __init__(self, z3: Z3, first: Query[Any], tactic: Tactic, deadline: float) -> None:
        self._z3 = z3
        self._script = Script(deadline)
        self._facts = tactic.facts
        self._label = f"prove ({tactic})"
        self._universe = Unbounded(self._script, first.problem.types, extensional=tactic.facts > 0)
        counting = tactic.facts >= (
            Facts.EXTENSIONALITY if first.problem.uses_size else Facts.FINITENESS
        )
        self._sizes = VennSizes(self._universe) if counting else FreeSizes(self._universe)
        self._encoder = Encoder(self._universe, self._sizes)
        self._asserter = Asserter(self._encoder)
        self._env: Env = {}
        self._switches: dict[str, str] = {}
        self._script.fact(first.common(self._asserter, self._env))
        z3.start_over(ematching=tactic.ematching)

    def attempt(
        self, query: Query[Any], effort: int, deadline: float, *, trim: bool
    ) -> tuple[str, tuple[str, ...]]:
        """Try a proof, and return Z3's answer and the hypotheses that the proof needed.

        The answer means nothing unless it is `unsat`. If `trim`, try to do without each hypothesis.
        """
        self._script.deadline = deadline
        for name, formula in query.hypotheses.items():
            if name not in self._switches:
                switch = self._switches[name] = self._script.constant("Bool")
                self._script.fact(
                    f"(=> {switch} {self._asserter.assume([formula], dict(self._env))})"
                )
        own = query.own(self._asserter, dict(self._env))
        self._sizes.conclude()
        if self._facts is Facts.FINITENESS:
            self._universe.assert_extremes()
        self._z3.send(self._script.take())
        self._z3.push()
        self._z3.send(f"(assert {own})")
        status, needed = self._check(list(query.hypotheses), effort, deadline, self._label)
        # A proof that can do without a hypothesis is seldom much harder than the one with it.
        effort = _TRIMMING_EFFORT + self._z3.last_effort
        for name in reversed(needed) if trim else ():
            if name in needed:
                others = [other for other in needed if other != name]
                without, fewer = self._check(others, effort, deadline, f"prove without {name}")
                needed = fewer if without == "unsat" else needed
        self._z3.pop()
        return status, needed

    def _check(
        self, names: Sequence[str], effort: int, deadline: float, attempt: str
    ) -> tuple[str, tuple[str, ...]]:
        """Check with just the hypotheses in `names` on. Return the answer and its unsat core."""
        switches = [s if name in names else f"(not {s})" for name, s in self._switches.items()]
        status = self._z3.check(switches, effort, deadline, attempt)
        if status != "unsat" or not names:
            return status, ()
        core = (
            self._z3.ask("(get-unsat-core)", deadline).replace("(", " ").replace(")", " ").split()
        )
        return status, tuple(name for name in names if self._switches[name] in core)
