"""The builtin engine, for the VCs of one machine."""

import time
from collections.abc import Callable, Sequence

from harness.engines.base import Answer, Options, Question
from harness.engines.builtin.prover import Prover, Tactic
from harness.engines.builtin.queries import Conjunction
from harness.engines.builtin.script import TooLarge
from harness.engines.builtin.search import FIRST_EFFORT, Search
from harness.engines.builtin.z3 import SolverFailed, Z3Pool
from harness.logic.lowering import Unsupported
from harness.logic.machine import TypedMachine
from harness.parallel import parallel_map
from harness.prolog.evaluator import Evaluator
from harness.spec.machine import VCKind


class Builtin:
    def __init__(self, typed: TypedMachine, evaluator: Evaluator, pool: Z3Pool, options: Options):
        self._typed, self._evaluator, self._pool, self._options = typed, evaluator, pool, options
        machine = typed.machine
        self._heads = {part.name: part.head for part in (*machine.axioms, *machine.invariants)}
        self._answers: dict[tuple[str, tuple[str, ...]], Answer] = {}

    @property
    def label(self) -> str:
        return self._pool.label

    def answer(self, questions: Sequence[Question], done: Callable[[], None]) -> list[Answer]:
        batches: dict[tuple[str, VCKind], list[Question]] = {}
        for question in questions:
            if (question.vc.name, question.hypotheses) in self._answers:
                done()
            else:
                batches.setdefault((question.vc.subject, question.vc.kind), []).append(question)
        longest_first = sorted(batches.values(), key=len, reverse=True)
        parallel_map(lambda batch: self._batch(batch, done), longest_first, self._options.workers)
        return [self._answers[vc.name, hypotheses] for vc, hypotheses in questions]

    def _batch(self, questions: list[Question], done: Callable[[], None]) -> None:
        """Most lemmas of an operation go through at once, in one solver context that they share."""
        queries: dict[tuple[str, tuple[str, ...]], Conjunction] = {}
        for vc, hypotheses in questions:
            try:
                if vc.untouched:
                    self._answers[vc.name, hypotheses] = Answer("unsat")
                else:
                    queries[vc.name, hypotheses] = self._query(Question(vc, hypotheses))
                    continue
            except Unsupported as unsupported:
                self._answers[vc.name, hypotheses] = Answer("unknown", reason=str(unsupported))
            done()
        vc = questions[0].vc
        shares = vc.kind in (VCKind.INVARIANCE, VCKind.INITIAL_IMPLIES)
        spent = self._prove_together(queries) if shares and queries else {}
        for key, query in queries.items():
            if key not in self._answers:
                with self._pool.borrow() as z3:
                    explain = self._options.explain and not vc.wants_solution
                    search = Search(
                        z3, query, self._options.timeout, spent.get(key, 0), explain=explain
                    )
                    expected = vc.wants_solution or (key in spent and not query.problem.counts)
                    self._answers[key] = Answer(*search.run(expect_solution=expected))
            done()

    def _prove_together(
        self, queries: dict[tuple[str, tuple[str, ...]], Conjunction]
    ) -> dict[tuple[str, tuple[str, ...]], float]:
        """Records the proofs that come easily. Returns the seconds spent on each failed try."""
        spent = {}
        prover = None
        with self._pool.borrow() as z3:
            for key, query in queries.items():
                started = time.monotonic()
                deadline = started + self._options.timeout
                try:
                    prover = prover or Prover(z3, query, Tactic(), deadline)
                    status, needed = prover.attempt(
                        query, FIRST_EFFORT, deadline, trim=self._options.explain
                    )
                except (SolverFailed, TooLarge, RecursionError):
                    spent[key] = time.monotonic() - started
                    break
                if status == "unsat":
                    self._answers[key] = Answer("unsat", needed)
                else:
                    spent[key] = time.monotonic() - started
        return spent

    def _query(self, question: Question) -> Conjunction:
        vc, machine = question.vc, self._typed.machine
        state: tuple[str, ...] = (*machine.parameters, *machine.variables)
        if vc.kind is VCKind.THEOREM or vc.wants_solution:
            state = ()
        return Conjunction(
            self._typed.problem(vc),
            self._evaluator,
            self._typed.owner(vc),
            vc.premises,
            vc.conclusion,
            [self._heads[name] for name in question.hypotheses],
            state,
        )
