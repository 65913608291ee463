"""The builtin engine: it answers questions about the VCs of a machine, and solves single goals."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from harness.base.errors import OutputError
from harness.base.faults import contained
from harness.base.process.parallel import Jobs
from harness.engines.base import Answer, Options, ProofQuestion, Question, Topic, unknown
from harness.engines.builtin.search.prover import Z3Prover
from harness.engines.builtin.search.queries import Conjunction
from harness.engines.builtin.search.simulations import is_simulation, run_simulation
from harness.engines.builtin.search.solver_search import SolverSearch, first_try
from harness.engines.builtin.smt.z3 import Z3, Z3Pool
from harness.evaluator.evaluator import Evaluator
from harness.logic.lowering import Unsupported
from harness.logic.machine import TypedMachine
from harness.logic.problem import Problem
from harness.results import Solution
from harness.spec.machine import Goal, Program, VCKind

_log = logging.getLogger(__name__)

_MERGED = 6
"""How many single questions share one Z3. Resetting Z3 costs more than most of them do."""
_LARGE_START = 4
"""A text that writes out a set of this many elements may have only large states."""

_Key = tuple[str, tuple[str, ...], bool]
_Queries = list[tuple[Question, Conjunction]]


def _key(question: Question) -> _Key:
    return question.vc.name, question.hypotheses, isinstance(question, ProofQuestion)


def _is_single(batch: list[Question]) -> bool:
    return len(batch) == 1 and not batch[0].vc.is_about_a_step


class Builtin:
    """The engine that decides VCs with Z3 and the evaluator. It remembers its answers."""

    def __init__(self, typed: TypedMachine, evaluator: Evaluator, pool: Z3Pool, options: Options):
        self._typed, self._evaluator, self._pool, self._options = typed, evaluator, pool, options
        machine = typed.machine
        self._heads = {part.name: part.head for part in (*machine.axioms, *machine.invariants)}
        self._answers: dict[_Key, Answer] = {}

    @property
    def label(self) -> str:
        return self._pool.label

    def answer(self, questions: Sequence[Question], done: Callable[[], None]) -> list[Answer]:
        """Return an answer to each question, in order. Call `done` once for each.

        The questions about one part make a batch, which one Z3 answers after a reset. A lemma
        that its batch does not prove becomes a job of its own, after a reset too. So no answer
        depends on which thread took which job.
        """
        batches: dict[str, list[Question]] = {}
        for question in questions:
            if question.vc.untouched:
                self._answers[_key(question)] = Answer("unsat")
            if _key(question) in self._answers:
                done()
            else:
                batches.setdefault(question.vc.subject, []).append(question)
        single = [batch[0] for batch in batches.values() if _is_single(batch)]
        # With nothing else to do, two solvers each take half of the single questions.
        half = max(2, (len(single) + 1) // 2)
        size = _MERGED if len(single) < len(batches) else min(_MERGED, half)
        merged = [single[start : start + size] for start in range(0, len(single), size)]
        longest_first = (
            sorted((b for b in batches.values() if not _is_single(b)), key=len, reverse=True)
            + merged
        )
        jobs = Jobs(self._options.workers)
        jobs.run(partial(self._batch, batch, jobs, done) for batch in longest_first)
        return [self._answers[_key(question)] for question in questions]

    def _record(self, question: Question, answer: Answer) -> None:
        self._answers[_key(question)] = answer
        _log.debug("%s: %s", self._topic(question), answer)

    def _topic(self, question: Question) -> Topic:
        return Topic.of(self._typed.machine.program, self._options, question.vc.name)

    def _batch(self, questions: list[Question], jobs: Jobs, done: Callable[[], None]) -> None:
        """Record an answer to each question: from a shared proof, or else from its own search."""
        queries = []
        for question in questions:
            query = contained(partial(self._query, question), unknown)
            if isinstance(query, Answer):
                self._record(question, query)
                done()
            else:
                queries.append((question, query))

        def alone(question: Question, query: Conjunction, spent: float) -> None:
            with self._pool.borrow() as z3:
                self._record(question, self._search(z3, question, query, spent))
            done()

        lemmas = [(q, query) for q, query in queries if q.vc.is_about_a_step]
        others = [(q, query) for q, query in queries if not q.vc.is_about_a_step]
        with self._pool.borrow() as z3:
            for question, query, spent in self._prove_together(z3, lemmas):
                if _key(question) in self._answers:
                    done()
                else:
                    jobs.add(partial(alone, question, query, spent))
            self._satisfy_together(z3, [(q, query) for q, query in others if q.vc.wants_solution])
            for question, query in others:
                if _key(question) not in self._answers:
                    self._record(question, self._search(z3, question, query))
                done()

    def _search(self, z3: Z3, question: Question, query: Conjunction, spent: float = 0) -> Answer:
        """Decide a question, on which `spent` seconds have gone already."""
        vc, z3.topic = question.vc, self._topic(question)
        search = SolverSearch(
            z3,
            query,
            self._options.timeout,
            spent,
            explain=self._options.explain and not vc.wants_solution,
            shrink=not isinstance(question, ProofQuestion),
        )
        expected = vc.wants_solution or (vc.is_about_a_step and not query.problem.uses_size)
        return Answer(*search.run(expect_solution=expected))

    def _prove_together(
        self, z3: Z3, queries: _Queries
    ) -> Iterator[tuple[Question, Conjunction, float]]:
        """Try the lemmas once each in a solver context that they share, where most go through.

        Record those proofs. Yield each lemma after its try, with the seconds that this took.
        """
        prover = None
        for question, query in queries:
            z3.topic = self._topic(question)
            started = time.monotonic()
            deadline = started + self._options.timeout
            try:
                tactic, effort = first_try(query)
                if not (prover and prover.suits(query, tactic)):
                    prover = Z3Prover(z3, query, tactic, deadline)
                status, needed = prover.attempt(query, effort, deadline, trim=self._options.explain)
            except OutputError:
                raise
            except Exception as error:  # The lemma's own search reports any fault.
                _log.debug("%s: the shared try stopped: %r", z3.topic, error)
                status, prover = "unknown", None
            if status == "unsat":
                self._record(question, Answer("unsat", needed))
            elif (
                status == "sat"
                and isinstance(question, ProofQuestion)
                and prover
                and prover.is_complete
            ):
                self._record(question, unknown("it has no proof"))
            yield question, query, time.monotonic() - started

    def _satisfy_together(self, z3: Z3, queries: _Queries) -> None:
        """Record a witness for each satisfiability VC of one part, if one small witness suits all.

        Most often, one initial state satisfies every invariant.
        """
        owners = {self._typed.owner(question.vc) for question, _ in queries}
        if len(queries) < 2 or len(owners) > 1 or any(q.hypotheses for q, _ in queries):
            return
        (owner,), (first, _) = owners, queries[0]
        premises = dict.fromkeys(premise for q, _ in queries for premise in q.vc.premises)
        whole = Conjunction(self._typed.problem(first.vc), self._evaluator, owner, list(premises))
        z3.topic = self._topic(first)._replace(name=f"the satisfiability VCs of {owner}")
        search = SolverSearch(z3, whole, self._options.timeout, explain=False)
        witness = search.run(expect_solution=True, rounds=1).witness
        if witness is None:
            return
        for question, query in queries:
            own = {variable.name: witness[variable.name] for variable in query.variables}
            self._record(question, Answer("sat", witness=own))

    def _query(self, question: Question) -> Conjunction | Answer:
        """Return the query for a question, or its answer if that takes no solver."""
        vc, machine = question.vc, self._typed.machine
        state: tuple[str, ...] = (*machine.parameters, *machine.variables)
        if vc.kind is VCKind.THEOREM or (vc.wants_solution and not question.hypotheses):
            state = ()
        problem, owner = self._typed.problem(vc), self._typed.owner(vc)
        hypotheses = [self._heads[name] for name in question.hypotheses]
        parts = owner, vc.premises, vc.conclusion, hypotheses, state
        try:
            query = Conjunction(problem, self._evaluator, *parts)
            is_small = vc.kind is VCKind.ENABLED and problem.longest_enumeration < _LARGE_START
            if is_small and not any(is_simulation([formula]) for formula in query.formulas):
                return query  # One plain step from a small state is quicker with the solver.
            return run_simulation(problem, self._evaluator, self._options, *parts) or query
        except Unsupported as unsupported:
            return unknown(str(unsupported))


def solve_goal(
    program: Program, goal: Goal, evaluator: Evaluator, pool: Z3Pool, options: Options, topic: Topic
) -> Solution:
    """Decide a goal. A fault in harness itself makes the answer unknown."""
    label = pool.label
    return contained(
        lambda: _solve(program, goal, evaluator, pool, options, topic),
        lambda reason: Solution(goal, "unknown", label, reason=reason),
    )


def _solve(
    program: Program, goal: Goal, evaluator: Evaluator, pool: Z3Pool, options: Options, topic: Topic
) -> Solution:
    problem = Problem(program, source=goal.source)
    problem.add(goal.term)
    problem.close()  # A goal may mix kinds as it likes.
    try:
        query = Conjunction(problem, evaluator, "", [goal.term])
    except Unsupported as unsupported:
        return Solution(goal, "unknown", pool.label, reason=str(unsupported))
    started = time.monotonic()
    if answer := run_simulation(problem, evaluator, options, "", [goal.term]):
        return Solution(goal, answer.status, answer.engine, answer.witness)
    spent = time.monotonic() - started
    with pool.borrow(topic) as z3:
        search = SolverSearch(z3, query, options.timeout, spent, explain=options.explain)
        found = search.run(expect_solution=False)
    return Solution(goal, found.status, pool.label, found.witness, found.reason)
