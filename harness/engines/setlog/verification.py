"""Runs `--engine setlog` and `--engine both`, on the VCs of a machine or on goals."""

import logging
from collections.abc import Callable, Sequence

from harness.base.dump import Dump
from harness.base.faults import contained
from harness.base.process.children import cores
from harness.base.process.parallel import parallel_map
from harness.engines.base import (
    Answer,
    Engine,
    Options,
    Progress,
    Question,
    Topic,
    goal_name,
    unknown,
)
from harness.engines.discharge import discharge, outcome_of
from harness.engines.setlog import generated, installation
from harness.engines.setlog.queries import GoalQueries, MachineQueries
from harness.engines.setlog.refusal import refuse_prolog
from harness.engines.setlog.search import SetlogSearch
from harness.engines.setlog.solver import SetlogRejected, Solver
from harness.evaluator.evaluator import Evaluator
from harness.prolog.worker import Prolog
from harness.results import Outcome, Run, Solution, Verdict
from harness.spec.machine import Goal, Machine, Program

_log = logging.getLogger(__name__)


def discharge_with_setlog(
    prolog: Prolog,
    machine: Machine,
    builtin: Engine,
    options: Options,
    progress: Progress | None = None,
    dump: Dump | None = None,
) -> tuple[list[Outcome], str]:
    """Return an outcome for each VC, from {log} or from both engines, and the version of {log}."""
    if not options.allow_prolog:
        refuse_prolog(machine.program)
    with Solver(options.setlog_home, dump, Topic.of(machine.program, options)) as solver:
        solver.warm_up(min(options.workers or cores(), len(machine.vcs)))
        # The builtin engine keeps its answers, so this finds the hints while {log} is loading.
        builtin.answer([Question(vc, vc.may_assume) for vc in machine.vcs], lambda: None)
        setlog = _SetlogEngine(solver, prolog, machine, builtin, options)
        if options.engine == "both":
            return compare(machine, builtin, setlog, progress), solver.version
        return discharge(machine, _CrossChecked(setlog, builtin), progress), solver.version


class _SetlogEngine:
    """The engine that puts the VCs of one machine to {log}."""

    def __init__(
        self, solver: Solver, prolog: Prolog, machine: Machine, guide: Engine, options: Options
    ) -> None:
        """Give {log} the translated machine, and check the VCs that its VCG generates.

        The answers of `guide` say which hypotheses and values to try first.
        """
        self._solver, self._guide, self._options = solver, guide, options
        self._evaluator = Evaluator(prolog, machine.program, options.timeout)
        self._topic = Topic.of(machine.program, options)
        self._queries = MachineQueries(machine)
        spec = self._queries.spec
        solver.write(self._queries.text(proofs=installation.wants_proofs(solver.version)))
        try:
            self._faults = generated.faults(prolog, spec, *solver.generate())
        except SetlogRejected as error:
            self._faults = {vc.name: str(error) for vc in machine.vcs}

    @property
    def label(self) -> str:
        return self._solver.label

    def answer(self, questions: Sequence[Question], done: Callable[[], None]) -> list[Answer]:
        def work(job: tuple[Question, Answer]) -> Answer:
            question, hint = job
            answer = contained(lambda: self._decide(question, hint), unknown)
            _log.debug("%s: %s", self._topic._replace(name=question.vc.name), answer)
            done()
            return answer

        hints = self._guide.answer(questions, lambda: None)
        return parallel_map(work, list(zip(questions, hints, strict=True)), self._options.workers)

    def _decide(self, question: Question, hint: Answer) -> Answer:
        if fault := self._faults.get(question.vc.name):
            return unknown(fault)
        query = self._queries.query(question, hint)
        search = SetlogSearch(
            self._solver, self._evaluator, query, self._options.timeout, question.vc.name
        )
        try:
            return search.run(hint)
        except SetlogRejected as error:
            return unknown(str(error))


class _CrossChecked:
    """The setlog engine, except that its "no" does not stand against a confirmed solution."""

    def __init__(self, setlog: Engine, builtin: Engine) -> None:
        self._setlog, self._builtin, self.label = setlog, builtin, setlog.label

    def answer(self, questions: Sequence[Question], done: Callable[[], None]) -> list[Answer]:
        answers = self._setlog.answer(questions, done)
        return list(
            map(_unless_contradicted, answers, self._builtin.answer(questions, lambda: None))
        )


def _unless_contradicted(answer: Answer, hint: Answer) -> Answer:
    if answer.status == "unsat" and hint.status == "sat":
        reason = "{log} finds no solution, but the evaluator confirms one; see --engine both"
        return unknown(reason)
    return answer


def solve_with_setlog(
    prolog: Prolog,
    program: Program,
    goals: Sequence[Goal],
    builtin: Callable[[int], Solution],
    options: Options,
    dump: Dump | None = None,
) -> list[Solution]:
    """Have {log} decide each goal. `builtin` gives the other engine's answer, by a goal's index."""
    if not options.allow_prolog:
        refuse_prolog(program, goals)
    evaluator = Evaluator(prolog, program, options.timeout)
    with Solver(options.setlog_home, dump, Topic.of(program, options)) as solver:
        solver.warm_up(min(options.workers or cores(), len(goals)))
        queries = GoalQueries(program, goals)

        def decide(index: int, hint: Answer) -> Answer:
            query = queries.queries[index]
            if isinstance(query, Answer):
                return query
            try:
                return SetlogSearch(
                    solver, evaluator, query, options.timeout, goal_name(index)
                ).run(hint)
            except SetlogRejected as error:
                return unknown(str(error))

        def solve(index: int) -> Solution:
            first = builtin(index)
            hint = Answer(first.verdict, witness=first.model, reason=first.reason)
            answer = contained(lambda: decide(index, hint), unknown)
            return _solution(first, hint, answer, solver.label, options)

        solver.write(queries.text())
        return parallel_map(solve, range(len(goals)), options.workers)


def _solution(
    first: Solution, hint: Answer, answer: Answer, label: str, options: Options
) -> Solution:
    """Combine the answers of the two engines to a goal, as `options.engine` asks."""
    if options.engine != "both":
        answer = _unless_contradicted(answer, hint)
        return Solution(first.goal, answer.status, label, answer.witness, answer.reason)
    labels, answers = (first.engine, label), (hint, answer)
    joint = _agreed(hint, answer, labels)
    undecided = [
        f"{n}: {a.reason}" for n, a in zip(labels, answers, strict=True) if a.status == "unknown"
    ]
    reason = joint.reason or "".join(undecided)
    engine, disagreement = _deciders(answers, labels), _conflict(*answers)
    return Solution(first.goal, joint.status, engine, joint.witness, reason, disagreement)


def _conflict(first: Answer, second: Answer) -> bool:
    """Return whether one answer is `sat` and the other `unsat`."""
    return {first.status, second.status} == {"sat", "unsat"}


def _agreed(first: Answer, second: Answer, labels: Sequence[str]) -> Answer:
    """Return the answer of whichever engine decided. In a conflict, the confirmed solution wins."""
    if _conflict(first, second):
        finder, denier = labels if first.status == "sat" else labels[::-1]
        reason = f"the engines disagree: {finder} finds a solution, and {denier} says there is none"
        return (first if first.status == "sat" else second)._replace(reason=reason)
    if first.status == second.status == "unknown":
        return Answer(
            "unknown", reason=f"{labels[0]}: {first.reason}; {labels[1]}: {second.reason}"
        )
    return second if first.status == "unknown" else first


def _deciders(answers: Sequence[Answer], labels: Sequence[str]) -> str:
    """Return the labels of the engines that decided, or of all of them if none did."""
    decided = [label for label, a in zip(labels, answers, strict=True) if a.status != "unknown"]
    return " and ".join(decided or labels)


class _Both:
    """An engine that puts each question to two, and keeps their first answers about each VC."""

    def __init__(self, first: Engine, second: Engine) -> None:
        self._first, self._second = first, second
        self.labels = first.label, second.label
        self.label = " and ".join(self.labels)
        self.answers: dict[str, tuple[Answer, Answer]] = {}

    def answer(self, questions: Sequence[Question], done: Callable[[], None]) -> list[Answer]:
        firsts = self._first.answer(questions, lambda: None)
        pairs = list(zip(firsts, self._second.answer(questions, done), strict=True))
        for question, pair in zip(questions, pairs, strict=True):
            if question.vc.name not in self.answers or _conflict(*pair):
                self.answers[question.vc.name] = pair
        return [_agreed(*pair, self.labels) for pair in pairs]


def compare(
    machine: Machine, first: Engine, second: Engine, progress: Progress | None = None
) -> list[Outcome]:
    """Return an outcome for each VC from two engines, with the opinion of each.

    An invariant is established if either engine proves each of its VCs, and neither objects.
    """
    both = _Both(first, second)
    return [
        _with_opinions(machine, outcome, both.answers[outcome.vc.name], both.labels)
        for outcome in discharge(machine, both, progress)
    ]


def _with_opinions(
    machine: Machine, outcome: Outcome, answers: tuple[Answer, Answer], labels: Sequence[str]
) -> Outcome:
    """Add each engine's own verdict to an outcome, and mark it if the two disagree."""
    opinions = []
    labels = [answer.engine or label for label, answer in zip(labels, answers, strict=True)]
    for label, answer in zip(labels, answers, strict=True):
        opinion = outcome_of(machine, label, outcome.vc, answer)
        if opinion.verdict is Verdict.PROVED and outcome.verdict is Verdict.CONDITIONAL:
            opinion = opinion._replace(verdict=outcome.verdict, reason=outcome.reason)
        opinions.append(opinion)
    outcome = outcome._replace(engine=_deciders(answers, labels), opinions=tuple(opinions))
    if not _conflict(*answers):
        return outcome
    solution = _agreed(*answers, labels)
    return outcome._replace(
        verdict=Verdict.UNKNOWN if outcome.vc.wants_solution else Verdict.REFUTED,
        reason=solution.reason,
        counterexample=outcome.counterexample or Run({}, solution.witness or {}),
        disagreement=True,
    )
