"""What the search is asked: formulas to satisfy, and how to have a solution confirmed."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, TypeVar

from harness.base.values import Bindings, Value
from harness.engines.builtin.encoding.assertion import Asserter
from harness.engines.builtin.encoding.encoder import Env
from harness.engines.builtin.encoding.model import Z3Model
from harness.engines.builtin.encoding.signature import Signature, signatures
from harness.engines.builtin.encoding.symbolic import Symbolic, spell_out
from harness.evaluator.evaluator import Evaluator
from harness.logic.formulas import TRUE, Formula, Var
from harness.logic.lowering import Unsupported
from harness.logic.problem import Problem
from harness.spec.terms import Term, app, join

Witness = TypeVar("Witness")


class Candidate(NamedTuple, Generic[Witness]):
    """A bounded encoding of a query, and the function that confirms a model of it."""

    term: str
    values: Sequence[Symbolic]
    flags: Sequence[str]
    """`values` and `flags` are what `confirm` will read from the model."""
    confirm: Callable[[Z3Model], Witness | None]


class Query(Protocol, Generic[Witness]):
    """A formula that can be encoded both for a proof and for the search for a witness."""

    @property
    def problem(self) -> Problem: ...

    @property
    def hypotheses(self) -> Mapping[str, Formula]:
        """Formulas over the shared variables. A proof reports those that it needed."""

    @property
    def formulas(self) -> Sequence[Formula]:
        """The formulas that are not hypotheses."""

    @property
    def state(self) -> Sequence[Var]:
        """The variables that it shares with its hypotheses and the other queries of a batch."""

    @property
    def signature(self) -> Signature:
        """The variables that can be encoded as sorts and as functions."""

    def common(self, asserter: Asserter, env: Env) -> str:
        """Encode, for a proof, the part that the other queries of a batch have too."""

    def own(self, asserter: Asserter, env: Env, known: Container[Formula]) -> str:
        """Encode, for a proof, the rest of `formulas`. It may leave out those that are `known`."""

    def candidate(self, asserter: Asserter) -> Candidate[Witness]:
        """Encode the whole formula and its hypotheses, for the search for a witness."""


class Conjunction:
    """The query `premises & hypotheses & neg(conclusion)`.

    All its terms must have been added to `problem` before that was closed.
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        owner: str,
        premises: Sequence[Term],
        conclusion: Term | None = None,
        hypotheses: Sequence[Term] = (),
        state: Sequence[str] = (),
    ) -> None:
        """Lower the terms, or raise Unsupported.

        `state` names shared variables that a witness must have, used or not.
        """
        self.problem, self._evaluator = problem, evaluator
        self._premises = [problem.formula(premise, owner) for premise in premises]
        self._terms, self._assumed = [*premises, *hypotheses], hypotheses
        self._goal: Formula = TRUE
        if conclusion:
            self._goal = problem.formula(conclusion, owner, negative=True)
            self._terms.append(app("neg", conclusion))
        self.formulas = [*self._premises, self._goal]
        self.hypotheses: dict[str, Formula] = {}
        for head in hypotheses:
            try:
                self.hypotheses[head.name] = problem.formula(head, head.name)
            except Unsupported:
                continue  # A proof must do without it. The evaluator still holds a witness to it.
        self.state = [problem.shared[name] for name in state]
        self._owner = owner

    @cached_property
    def signature(self) -> Signature:
        facts = [*self._premises, *self.hypotheses.values()]
        return signatures(self.problem).of_conjunction(facts, self._goal)

    def common(self, asserter: Asserter, env: Env) -> str:
        return asserter.assume(self.formulas[:1], env) if self.state else "true"

    def own(self, asserter: Asserter, env: Env, known: Container[Formula]) -> str:
        rest = [f for f in self.formulas[1:] if f not in known] if self.state else self.formulas
        return asserter.assume(rest, env)

    @property
    def variables(self) -> list[Var]:
        """The variables to which a witness gives values."""
        known = self.problem.shared | self.problem.variables(self._owner)
        written = (name for term in self._terms for name in term.variables() if name in known)
        return list(dict.fromkeys([*self.state, *(known[name] for name in written)]))

    def candidate(self, asserter: Asserter) -> Candidate[Bindings]:
        variables = self.variables
        env: Env = {}
        term = asserter.assume([*self.formulas, *self.hypotheses.values()], env, variables)

        for variable in variables:
            spell_out(env[variable])

        def confirm(model: Z3Model) -> Bindings | None:
            given = read(model, variables, env)
            wanted = [variable.name for variable in variables if variable.name not in given]
            terms, local = self._terms, list(hints(model, asserter))
            if self._confirms_hypotheses(given, local):
                terms = [term for term in terms if not any(term is head for head in self._assumed)]
            found = self._evaluator.confirm(join("&", terms), given, wanted, local)
            return None if found is None else {v.name: found[v.name] for v in variables}

        return Candidate(term, [env[variable] for variable in variables], (), confirm)

    def _confirms_hypotheses(self, given: Bindings, local: Sequence[tuple[str, Value]]) -> bool:
        """Try to confirm the hypotheses by themselves, if `given` has all their variables.

        Compiling them is most of the evaluator's work, and many queries in a row have the same.
        """
        assumed = join("&", list(self._assumed))
        state = {name: given[name] for name in assumed.variables() if name in given}
        is_closed = len(state) == len(assumed.variables())
        return bool(state) and is_closed and self._evaluator.confirm_again(assumed, state, local)


def read(model: Z3Model, variables: Sequence[Var], env: Env) -> dict[str, Value]:
    """Return the values that the model gives outright. The evaluator computes the others."""
    values = ((v.name, model.read(v.type, env[v])) for v in variables)
    return {name: value for name, value in values if value is not None}


def hints(model: Z3Model, asserter: Asserter) -> Iterator[tuple[str, Value]]:
    """Return the values that Z3 chose for named variables, for the evaluator to try."""
    found = ((v.name, model.read(v.type, value)) for v, value in asserter.chosen if v.name)
    return iter(dict.fromkeys((name, value) for name, value in found if value is not None))
