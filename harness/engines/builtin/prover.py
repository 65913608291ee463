"""Shows that queries have no solution, for sets of any size."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from harness.engines.builtin.assertion import Asserter
from harness.engines.builtin.encoder import Encoder, Env
from harness.engines.builtin.queries import Query
from harness.engines.builtin.script import Script
from harness.engines.builtin.universe import Unbounded
from harness.engines.builtin.z3 import Z3

_TRIMMING_EFFORT = 100_000


class Tactic(NamedTuple):
    options: str = ""
    counting: bool = False
    """Whether to add the facts about sizes that only finite sets obey."""


class Prover:
    """One solver context, for queries that have the same common part."""

    def __init__(self, z3: Z3, first: Query[Any], tactic: Tactic, deadline: float) -> None:
        self._z3 = z3
        self._script = Script(deadline)
        counting = tactic.counting or first.problem.counts
        self._encoder = Encoder(Unbounded(self._script, first.problem.types), counting=counting)
        self._asserter = Asserter(self._encoder)
        self._env: Env = {}
        self._switches: dict[str, str] = {}
        self._script.fact(first.common(self._asserter, self._env))
        z3.restart(tactic.options)

    def attempt(
        self, query: Query[Any], effort: int, deadline: float, *, trim: bool
    ) -> tuple[str, tuple[str, ...]]:
        """Z3's answer, and after `unsat` the hypotheses that it took. Only `unsat` means anything."""
        self._script.deadline = deadline
        for name, formula in query.hypotheses.items():
            if name not in self._switches:
                switch = self._switches[name] = self._script.constant("Bool")
                self._script.fact(
                    f"(=> {switch} {self._asserter.assume([formula], dict(self._env))})"
                )
        own = query.own(self._asserter, dict(self._env))
        if self._encoder.counting:
            self._encoder.sizes.conclude()
        self._z3.send(f"{self._script.take()}(push)(assert {own})")
        status, needed = self._check(list(query.hypotheses), effort, deadline)
        for name in reversed(needed) if trim else ():
            if name in needed:
                others = [other for other in needed if other != name]
                without, fewer = self._check(others, min(effort, _TRIMMING_EFFORT), deadline)
                needed = fewer if without == "unsat" else needed
        self._z3.send("(pop)")
        return status, needed

    def _check(
        self, names: Sequence[str], effort: int, deadline: float
    ) -> tuple[str, tuple[str, ...]]:
        switches = [s if name in names else f"(not {s})" for name, s in self._switches.items()]
        status = self._z3.check(switches, effort, deadline)
        if status != "unsat" or not names:
            return status, ()
        core = (
            self._z3.ask("(get-unsat-core)", deadline).replace("(", " ").replace(")", " ").split()
        )
        return status, tuple(name for name in names if self._switches[name] in core)
