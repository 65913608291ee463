"""Has {log} decide one formula, and finds the hypotheses and options that it needs for that.

Hypotheses slow {log} down badly, so it starts with none, or with those of a hint. A solution under
some of them shows which others it breaks, and those are tried next.
"""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from harness.base.values import Bindings
from harness.engines.base import Answer
from harness.engines.setlog import installation, kinds, writing
from harness.engines.setlog.core import Inexpressible, all_of, equal, free
from harness.engines.setlog.solver import Reply, Solver
from harness.engines.setlog.translation import Translation
from harness.evaluator.evaluator import Evaluator, Undecided
from harness.logic.types import Type
from harness.spec.terms import Term, join, term_of, var


class Strategy(NamedTuple):
    """A way to put a goal. All have the same solutions, but one can be a hundred times faster."""

    options: tuple[str, ...] = ()
    conclusion_first: bool = False


STRATEGIES = (
    Strategy(),
    Strategy(conclusion_first=True),
    Strategy(("oplus_fe", "subset_unify", "un_fe", "comp_fe", "ran_fe")),
    Strategy(("noirules",)),
)
_FIRST_SHARE, _HINTED_SHARE = 0.05, 0.6
"""The part of the time limit that an attempt gets at first, and that of the hinted one."""
_GROWTH = 4
_MAX_CHOSEN = 3


class SetlogFormula(NamedTuple):
    """A formula in two forms: as it was written, and in the core language."""

    written: Term
    """For the evaluator."""
    core: Term | Inexpressible
    """For {log}."""


class SetlogQuery(NamedTuple):
    """A formula for {log} to decide, with the hypotheses that it may use."""

    translation: Translation
    formula: SetlogFormula
    hypotheses: Mapping[str, SetlogFormula]
    types: dict[str, Type]
    """The type of each variable that a witness must give a value."""


class _Attempt(NamedTuple):
    """One try: its hypotheses, its strategy, and whether the goal states the variables' types."""

    hypotheses: frozenset[str]
    strategy: Strategy = Strategy()
    typed: bool = False

    def __str__(self) -> str:
        parts = [*sorted(self.hypotheses), *self.strategy.options]
        parts += ["conclusion first"] * self.strategy.conclusion_first + ["typed"] * self.typed
        return ", ".join(parts) or "plain"


def goal(query: SetlogQuery, hypotheses: frozenset[str], *first: Term) -> Term:
    """Return the core formula of a query, with those of `hypotheses` that {log} can be given."""
    chosen = (formula.core for name, formula in query.hypotheses.items() if name in hypotheses)
    parts = (part for part in (*chosen, query.formula.core) if isinstance(part, Term))
    return all_of(*first, *parts)


def ground_goal(query: SetlogQuery, witness: Bindings) -> Term:
    """Return the formula that the values of `witness` satisfy a query and all its hypotheses."""
    values = (equal(var(name), term_of(value)) for name, value in witness.items())
    return goal(query, frozenset(query.hypotheses), *values)


class SetlogSearch:
    """The search for {log}'s answer to one query, within a time limit."""

    def __init__(
        self,
        solver: Solver,
        evaluator: Evaluator,
        query: SetlogQuery,
        timeout: float,
        name: str,
    ) -> None:
        self._solver, self._evaluator, self._name = solver, evaluator, name
        self._query, self._timeout, self._left = query, timeout, timeout
        self._usable = [name for name, h in query.hypotheses.items() if isinstance(h.core, Term)]
        self._waiting: deque[_Attempt] = deque()
        self._seen: set[_Attempt] = set()
        self._reason = ""

    def run(self, hint: Answer) -> Answer:
        """Return {log}'s answer.

        `hint` is another engine's answer. It says where to look, and is never believed.
        """
        if isinstance(core := self._query.formula.core, Inexpressible):
            return Answer("unknown", reason=str(core))
        if hint.witness is not None and self._accepts(hint.witness):
            return Answer("sat", witness=hint.witness)
        self._add(first := _Attempt(frozenset(hint.needed).intersection(self._usable)))
        hinted, share = hint.status == "unsat", _FIRST_SHARE
        while self._waiting and self._left > 0:
            slow = []
            while self._waiting and self._left > 0:
                attempt = self._waiting.popleft()
                seconds = self._timeout * (_HINTED_SHARE if hinted and attempt == first else share)
                reply = self._ask(
                    f"solve ({attempt})", self._goal(attempt), seconds, attempt.strategy.options
                )
                if answer := self._follow(attempt, reply, hinted=hinted):
                    return answer
                if reply.status == "timeout":
                    slow.append(attempt)
            # The hinted attempt has had its time, and cannot get as much again.
            self._waiting += (attempt for attempt in slow if not hinted or attempt != first)
            share *= _GROWTH
        late = f"{{log}} gave no answer within {self._timeout:g} s (--timeout raises the limit)"
        return Answer("unknown", reason=late if self._left <= 0 else self._reason or late)

    def _follow(self, attempt: _Attempt, reply: Reply, *, hinted: bool) -> Answer | None:
        """Return the answer that a reply settles, or else queue the attempts that it suggests."""
        if reply.status == "unsat":
            try:
                self._query.translation.check(self._goal(attempt))
            except Inexpressible as error:
                return Answer("unknown", reason=str(error))
            return Answer("unsat", tuple(n for n in self._usable if n in attempt.hypotheses))
        if reply.status == "sat":
            return self._refute(attempt)
        if reply.status == "timeout":
            for strategy in STRATEGIES:
                self._add(attempt._replace(strategy=strategy))
            if not hinted and not attempt.hypotheses:
                self._widen(attempt, self._usable)
        else:
            self._reason = reply.reason
            self._add(attempt._replace(strategy=Strategy(conclusion_first=True)))
            self._add(attempt._replace(typed=True))
            self._widen(attempt, self._usable)
        return None

    def _refute(self, attempt: _Attempt) -> Answer | None:
        """Return `sat` if the solution that {log} found is confirmed, or else queue more attempts.

        It may be a solution of too few hypotheses, or of the wrong types.
        """
        self._reason = "{log} finds a solution, but none that could be confirmed"
        witness = self._witness(attempt)
        types = self._query.types
        if witness is None or not all(kinds.fits(witness[n], types[n]) for n in types):
            if witness is not None:
                self._reason = "{log} finds a solution, but only one outside the types of the spec"
            if attempt.typed or witness is None:
                self._widen(attempt, self._usable)
            self._add(attempt._replace(typed=True))
            return None
        hypotheses = self._query.hypotheses
        broken = [n for n in hypotheses if not self._confirms([hypotheses[n].written], witness)]
        if not broken and self._accepts(witness):
            return Answer("sat", witness=witness)
        for name in broken:
            if isinstance(error := hypotheses[name].core, Inexpressible):
                self._reason = f"it may need {name}, but {error}"
        self._widen(attempt, [name for name in broken if name in self._usable])
        return None

    def _witness(self, attempt: _Attempt) -> Bindings | None:
        """Ask {log} for the values of a solution, and return them unless the evaluator objects.

        Only here is `groundsol` on: it can turn a solution into a plain "no".
        """
        formula = self._goal(attempt)
        names = {writing.variable(name): name for name in free(formula)}
        options = (*attempt.strategy.options, "groundsol")
        reply = self._ask(
            f"find values ({attempt})", formula, self._timeout / 4, options, tuple(names)
        )
        if reply.status != "sat":
            return None
        given = {names[name]: value for name, value in reply.values.items()}
        for name, type_ in self._query.types.items():
            if name in given:
                given[name] = kinds.numbered(given[name], type_)
            elif name not in names.values():
                given[name] = kinds.simplest(type_)
        wanted = [name for name in names.values() if name not in given]
        try:
            return self._evaluator.confirm(self._query.formula.written, given, wanted)
        except Undecided:
            return None if wanted else given

    def _confirms(self, formulas: list[Term], witness: Bindings) -> bool:
        try:
            return self._evaluator.confirm(join("&", formulas), witness, ()) is not None
        except Undecided:
            return all(isinstance(h.core, Term) for h in self._query.hypotheses.values())

    def _accepts(self, witness: Bindings) -> bool:
        """Return whether {log} agrees that these values satisfy the formula and all hypotheses."""
        formula = ground_goal(self._query, witness)
        return self._ask("check witness", formula, self._timeout / 2).status == "sat"

    def _widen(self, attempt: _Attempt, names: list[str]) -> None:
        """Queue the attempt with all `names` added as hypotheses. If it has few, add each alone."""
        if len(attempt.hypotheses) < _MAX_CHOSEN:
            for name in names:
                self._add(attempt._replace(hypotheses=attempt.hypotheses | {name}))
        self._add(attempt._replace(hypotheses=attempt.hypotheses.union(names)))

    def _add(self, attempt: _Attempt) -> None:
        if attempt not in self._seen:
            self._seen.add(attempt)
            self._waiting.append(attempt)

    def _goal(self, attempt: _Attempt) -> Term:
        typing = [kinds.typing(self._query.types)] if attempt.typed else []
        *others, last = goal(self._query, attempt.hypotheses, *typing).operands("&")
        return all_of(last, *others) if attempt.strategy.conclusion_first else all_of(*others, last)

    def _ask(
        self,
        label: str,
        formula: Term,
        seconds: float,
        options: tuple[str, ...] = (),
        wanted: tuple[str, ...] = (),
    ) -> Reply:
        if self._left <= 0:
            return Reply("timeout")
        text = self._query.translation.text(formula)
        known = installation.known_options(self._solver.version, options)
        seconds = min(seconds, self._left)
        reply, spent = self._solver.ask(self._name, label, text, seconds, known, wanted)
        self._left -= spent
        return reply
