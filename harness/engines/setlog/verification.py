"""`--engine setlog` and `--engine both`, for a machine and for goals."""

from collections.abc import Callable, Sequence

from harness.base.dump import Dump
from harness.base.faults import contained
from harness.base.parallel import parallel_map
from harness.base.processes import cores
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
from harness.engines.discharge import discharge
from harness.engines.setlog import comparison
from harness.engines.setlog.engine import Setlog
from harness.engines.setlog.queries import GoalQueries
from harness.engines.setlog.refusal import refuse_prolog
from harness.engines.setlog.search import SetlogSearch
from harness.engines.setlog.solver import Rejected, Solver
from harness.evaluator.evaluator import Evaluator
from harness.prolog.worker import Prolog
from harness.results import Outcome, Solution
from harness.spec.machine import Goal, Machine, Program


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
        builtin.answer([Question(vc, vc.may_assume) for vc in machine.vcs], lambda: None)
        setlog = Setlog(solver, prolog, machine, builtin, options)
        if options.engine == "both":
            return comparison.compare(machine, builtin, setlog, progress), solver.version
        return discharge(machine, _CrossChecked(setlog, builtin), progress), solver.version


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
            except Rejected as error:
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
    agreed = comparison.agreed(hint, answer, labels)
    undecided = [
        f"{n}: {a.reason}" for n, a in zip(labels, answers, strict=True) if a.status == "unknown"
    ]
    reason = agreed.reason or "".join(undecided)
    engine, disagreement = comparison.deciders(answers, labels), comparison.conflict(*answers)
    return Solution(first.goal, agreed.status, engine, agreed.witness, reason, disagreement)
