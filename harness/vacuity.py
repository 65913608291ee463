"""Finds the claims that hold *vacuously*: only because an operation can never run.

An operation is *enabled* in a state if it can take a step from there. Each question here asks for
such a state among some that include all the reachable ones, so `unsat` shows that it never runs.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from harness.base.errors import Diagnostic
from harness.engines.base import Answer, Options, Question
from harness.engines.discharge import has_no_initial_state
from harness.results import Outcome, Verdict, Verification
from harness.session import Session
from harness.spec.machine import VC, Machine, Part, VCKind
from harness.spec.terms import Term, var

_Answers = dict[str, Answer]
"""An answer about each of some operations, by their names."""
_LONGEST_RUN = 5
_FIRST_TRY = 0.1
"""The share of the time limit after which a short run is sought in place of any state."""
_RULED_OUT = "the axioms and the established invariants rule it out"
_UNREACHED = "no state that a run can reach enables it"


class VacuityChecker:
    """A checker of the verifications of one machine, or of machines with some of its operations."""

    def __init__(self, session: Session, machine: Machine, options: Options) -> None:
        self._session, self._machine, self._explain = session, machine, options.explain
        self._options = replace(options, explain=False)
        self._engine = session.builtin(machine, self._options)
        brief = replace(self._options, timeout=options.timeout * _FIRST_TRY)
        self._brief_engine = session.builtin(machine, brief)
        self._axioms = tuple(axiom.name for axiom in machine.axioms)
        self._changing_step = {op.name: (op.head,) for op in machine.operations} | {
            vc.subject: vc.premises for vc in machine.vcs if vc.kind is VCKind.OPERATION_SAT
        }
        """The premises of each `OP_is_sat`. Without that VC, any step may be a change."""

    def check(
        self, verification: Verification, accesses: Collection[str] | None = None
    ) -> Verification:
        """Add the operations that never run, and a failed VC if nothing of interest can happen.

        `accesses` names the operations that read or write, if the machine is about accesses.
        """
        machine, outcomes = verification.machine, verification.outcomes
        operations = machine.operations
        if has_no_initial_state(outcomes) or any(
            o.vc.kind is VCKind.AXIOMS_SAT and o.verdict is Verdict.REFUTED for o in outcomes
        ):  # That has failed a VC already.
            return replace(verification, never_run=tuple(op.name for op in operations))
        what = "step" if accesses is None else "access"
        wanted = [op for op in operations if accesses is None or op.name in accesses]
        assumed = (*self._axioms, *verification.established)
        first = self._first_steps(machine, wanted)
        later = [op for op in operations if op.name not in first]
        answers = first | self._enabled(machine, later, assumed)
        doubt = ""
        if machine.initial and not first:
            # No first step was found. Variables that never change keep their initial values, which
            # may rule out more operations than the invariants do.
            changed = self._changeable(machine, assumed)
            open_ = [op for op in operations if answers[op.name].status != "unsat"]
            for name, answer in self._near_start(open_, assumed, changed).items():
                if answer.status != "unknown":
                    answers[name] = answer._replace(reason=_UNREACHED)
            if accesses is None and not changed and any(map(machine.changed, operations)):
                doubt = "no step can ever change the state, so"
            elif accesses and self._explain and not self._has_run(machine, wanted, _LONGEST_RUN):
                doubt = f"no run of up to {_LONGEST_RUN} steps was found to make an access"
                doubt += "; if none does,"
        warnings = [*_warnings(operations, answers)]
        if operations and not any(answers[op.name].status == "sat" for op in wanted):
            outcomes += (self._failure(what, wanted, answers),)
        elif doubt:
            message = f"{doubt} what is proved holds only because nothing happens"
            warnings.append(Diagnostic(message, wanted[0].location, "warning"))
        return replace(
            verification,
            outcomes=outcomes,
            warnings=(*verification.warnings, *warnings),
            never_run=tuple(op.name for op in operations if answers[op.name].status == "unsat"),
        )

    def is_excluded(self, formula: Term) -> bool:
        """Say whether the axioms rule out a formula about the parameters."""
        question = _question("the axioms", self._machine.axioms[0], [formula], self._axioms)
        return all(a.status == "unsat" for a in self._ask([question], new_terms=True).values())

    def _first_steps(self, machine: Machine, wanted: Sequence[Part]) -> _Answers:
        """Return `sat` for some of the `wanted` operations that can change an initial state.

        One such operation is enough. But these questions are cheaper than those of `_enabled`, so
        they go on for as long as they find more. An empty result means that none was found.
        """
        found: _Answers = {}
        for operation in filter(machine.changed, wanted if machine.initial else ()):
            answer = self._near_start([operation], (), (), changing=True)[operation.name]
            if answer.status == "sat":
                found[operation.name] = answer
            elif found:
                break
        return found

    def _enabled(
        self, machine: Machine, operations: Sequence[Part], assumed: tuple[str, ...]
    ) -> _Answers:
        """Ask of each operation whether it is enabled in a state that satisfies `assumed`.

        Where all such states are large, one is easier to reach by a step than to construct.
        """
        questions = [_question(f"{op.name} can run", op, [op.head], assumed) for op in operations]
        brief = self._brief_engine.answer(questions, lambda: None)
        answers, hard = {}, []
        for operation, question, answer in zip(operations, questions, brief, strict=True):
            if answer.status != "unknown":
                answers[operation.name] = answer
            elif self._machine.initial and self._has_run(machine, [operation], 2):
                answers[operation.name] = Answer("sat")
            else:
                hard.append(question)
        answers |= self._ask(hard, new_terms=False)
        return {name: answer._replace(reason=_RULED_OUT) for name, answer in answers.items()}

    def _changeable(self, machine: Machine, assumed: tuple[str, ...]) -> set[str]:
        """Return the state variables that a run may change. No run changes any other.

        It starts from none, and adds those of each operation that may then change the state.
        """
        changed: set[str] = set()
        while True:
            waiting = [op for op in machine.operations if not changed >= {*machine.changed(op)}]
            answers = self._near_start(waiting, assumed, changed, changing=True)
            moving = [op for op in waiting if answers[op.name].status != "unsat"]
            if not moving:
                return changed
            changed.update(*map(machine.changed, moving))

    def _near_start(
        self,
        operations: Sequence[Part],
        assumed: tuple[str, ...],
        changed: Collection[str],
        *,
        changing: bool = False,
    ) -> _Answers:
        """Ask of each operation whether it can take a step, or one that is `changing` the state.

        The state before it differs from an initial one in no other variables than `changed`.
        """
        assert self._machine.initial
        head = self._machine.initial.head
        args = (var(f"_Start{arg.name}") if arg.name in changed else arg for arg in head.args)
        start = head._replace(args=tuple(args))
        what = "can change the state" if changing else "can run"
        when = f"once {', '.join(sorted(changed))} change" if changed else "at the start"
        questions = [
            _question(
                f"{op.name} {what} {when}",
                op,
                [*(self._changing_step[op.name] if changing else [op.head]), start],
                assumed if changed else self._axioms,
            )
            for op in operations
        ]
        return self._ask(questions, new_terms=bool(changed))

    def _ask(self, questions: Sequence[Question], *, new_terms: bool) -> _Answers:
        """Answer with `builtin`, and with {log} if that is the engine and `builtin` cannot.

        `new_terms` says that a question has a formula that no VC has, which must be lowered first.
        """
        if not questions:
            return {}
        asked = replace(self._machine, theorems=(), vcs=tuple(vc for vc, _ in questions))
        engine = self._session.builtin(asked, self._options) if new_terms else self._engine
        found = engine.answer(questions, lambda: None)
        answers = {vc.subject: answer for (vc, _), answer in zip(questions, found, strict=True)}
        left = tuple(
            vc._replace(premises=(*vc.premises, *(asked.part(name).head for name in assumed)))
            for vc, assumed in questions
            if answers[vc.subject].status == "unknown"
        )
        if left and self._options.engine != "builtin":
            outcomes, _ = self._session.decide(replace(asked, vcs=left), self._options)
            for outcome in (o for o in outcomes if o.verdict is not Verdict.UNKNOWN):
                is_met = outcome.verdict is Verdict.PROVED
                answers[outcome.vc.subject] = Answer(
                    "sat" if is_met else "unsat", engine=outcome.engine
                )
        return answers

    def _has_run(self, machine: Machine, last: Sequence[Part], longest: int) -> bool:
        """Say whether a run of up to `longest` steps is found that ends in one of `last`."""
        moving = [op for op in machine.operations if machine.changed(op)]
        plans = ([*[moving] * before, last] for before in range(longest if moving else 1))
        return any(self._session.find_run(self._machine, self._options, plan) for plan in plans)

    def _failure(self, what: str, wanted: Sequence[Part], answers: _Answers) -> Outcome:
        """Return the failed outcome of the VC that some step or access can be made."""
        vc, _ = _question(f"some_{what}_is_possible", (*wanted, *self._machine.operations)[0], ())
        found = [answers[op.name] for op in wanted]
        engine = next((answer.engine for answer in found if answer.engine), self._engine.label)
        if any(answer.status == "unknown" for answer in found):
            reason = f"it could not be decided whether any {what} can be made"
            return Outcome(vc, Verdict.UNKNOWN, engine, reason)
        reason = f"no {what} can ever be made, so nothing is verified"
        return Outcome(vc, Verdict.REFUTED, engine, reason)


def _question(
    name: str, part: Part, premises: Sequence[Term], assumed: tuple[str, ...] = ()
) -> Question:
    vc = VC(name, VCKind.ENABLED, tuple(premises), None, (), part.name, None, part.location)
    return Question(vc, assumed)


def _warnings(operations: Sequence[Part], answers: _Answers) -> Iterator[Diagnostic]:
    for operation in operations:
        name, answer = operation.name, answers[operation.name]
        if answer.status != "sat":
            never = f"{name} can never run, as {answer.reason}"
            undecided = f"it could not be decided whether {name} can ever run"
            message = never if answer.status == "unsat" else undecided
            yield Diagnostic(message, operation.location, "warning")
