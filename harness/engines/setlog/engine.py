"""The setlog engine, for the VCs of one machine."""

import logging
from collections.abc import Callable, Sequence

from harness.base.faults import contained
from harness.base.process.parallel import parallel_map
from harness.engines.base import Answer, Engine, Options, Question, Topic, unknown
from harness.engines.setlog import generated, installation
from harness.engines.setlog.queries import MachineQueries
from harness.engines.setlog.search import SetlogSearch
from harness.engines.setlog.solver import SetlogRejected, Solver
from harness.evaluator.evaluator import Evaluator
from harness.prolog.worker import Prolog
from harness.spec.machine import Machine

_log = logging.getLogger(__name__)


class Setlog:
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
