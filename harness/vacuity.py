"""Finds the claims that hold *vacuously*: only because an operation can never run.

An operation is *enabled* in a state if it can take a step from there. Each question here asks for
such a state among some that include all the reachable ones, so `unsat` shows that it never runs.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from harness.base.errors import Diagnostic
from harness.engines.base import Options, Question
from harness.engines.discharge import has_no_initial_state
from harness.results import Outcome, Verdict, Verification
from harness.session import Session
from harness.spec.machine import VC, Machine, Part, VCKind
from harness.spec.terms import Term, var

_Status = Literal["sat", "unsat", "unknown"]
_LONGEST_RUN = 5


class VacuityChecker:
    """A checker of the verifications of one machine, or of machines with some of its operations."""

    def __init__(self, session: Session, machine: Machine, options: Options) -> None:
        self._session, self._machine = session, machine
        self._options = replace(options, explain=False)
        self._engine = session.builtin(machine, self._options)

    def check(
        self, verification: Verification, accesses: Collection[str] | None = None
    ) -> Verification:
        """Add the operations that never run, and a failed VC if nothing of interest can happen.

        `accesses` names the operations that read or write, if the machine is about accesses.
        """
        machine, outcomes = verification.machine, verification.outcomes
        is_empty = any(
            o.vc.kind is VCKind.AXIOMS_SAT and o.verdict is Verdict.REFUTED for o in outcomes
        )
        if is_empty or has_no_initial_state(outcomes):  # That has failed a VC already.
            return replace(verification, never_run=tuple(op.name for op in machine.operations))
        operations = list(machine.operations)
        wanted = [op for op in operations if accesses is None or op.name in accesses]
        assumed = (*(axiom.name for axiom in machine.axioms), *verification.established)
        first = self._enabled_at_start(machine, wanted)
        later = [op for op in operations if first.get(op.name) != "sat"]
        status = first | self._enabled(later, assumed)
        reasons = dict.fromkeys(status, "the axioms and the established invariants rule it out")
        if machine.initial and not _starts(machine, first, wanted):
            stuck = self._stuck(machine, first, status, assumed)
            reasons |= dict.fromkeys(stuck, "no state that a run can reach enables it")
            status |= dict.fromkeys(stuck, "unsat")
        warnings = [*_warnings(operations, status, reasons)]
        what = "step" if accesses is None else "access"
        found = {status[op.name] for op in wanted}
        if "sat" not in found and operations:
            outcomes += (self._failure(what, (*wanted, *operations)[0], "unknown" in found),)
        elif machine.initial and wanted and not self._has_run(machine, first, wanted):
            message = f"no run of up to {_LONGEST_RUN} steps was found to make any {what}"
            message += "; if none does, all that is proved holds only because nothing happens"
            warnings.append(Diagnostic(message, wanted[0].location, "warning"))
        return replace(
            verification,
            outcomes=outcomes,
            warnings=(*verification.warnings, *warnings),
            never_run=tuple(name for name in status if status[name] == "unsat"),
        )

    def is_excluded(self, formula: Term) -> bool:
        """Say whether the axioms rule out a formula about the parameters."""
        axioms = self._machine.axioms
        premises = (formula, *(axiom.head for axiom in axioms))
        return self._ask([_question("the axioms", axioms[0], premises)], new_terms=True) == [
            "unsat"
        ]

    def _enabled_at_start(self, machine: Machine, wanted: list[Part]) -> dict[str, _Status]:
        """Ask of the operations in turn whether an initial state enables them.

        Once one of those `wanted` gets the machine going, stop at the next that is not enabled.
        Such an operation needs a second question anyway, and so, most often, do those after it.
        """
        axioms, found = tuple(axiom.name for axiom in machine.axioms), dict[str, _Status]()
        for operation in machine.operations if machine.initial else ():
            found |= self._enabled([operation], axioms, changed=())
            if found[operation.name] != "sat" and _starts(machine, found, wanted):
                break
        return found

    def _enabled(
        self,
        operations: Sequence[Part],
        assumed: tuple[str, ...],
        changed: Collection[str] | None = None,
    ) -> dict[str, _Status]:
        """Ask of each operation whether it is enabled in a state that satisfies `assumed`.

        With `changed`, the state differs from an initial one in no other variables than those.
        """
        start, when = [], "can run"
        if changed is not None and (initial := self._machine.initial):
            args = (var(f"_Start{a.name}") if a.name in changed else a for a in initial.head.args)
            start = [initial.head._replace(args=tuple(args))]
            when = f"can run once {', '.join(sorted(changed))} change" if changed else "can start"
        questions = [
            _question(f"{op.name} {when}", op, (op.head, *start), assumed) for op in operations
        ]
        found = self._ask(questions, new_terms=bool(changed))
        return {op.name: status for op, status in zip(operations, found, strict=True)}

    def _ask(self, questions: Sequence[Question], *, new_terms: bool) -> list[_Status]:
        """Answer with `builtin`, and with {log} if that is the engine and `builtin` cannot."""
        if not questions:
            return []
        asked = replace(self._machine, theorems=(), vcs=tuple(vc for vc, _ in questions))
        engine = self._session.builtin(asked, self._options) if new_terms else self._engine
        found = [answer.status for answer in engine.answer(questions, lambda: None)]
        if "unknown" in found and self._options.engine != "builtin":
            left = [q for q, status in zip(questions, found, strict=True) if status == "unknown"]
            vcs = [
                vc._replace(premises=(*vc.premises, *(asked.part(name).head for name in assumed)))
                for vc, assumed in left
            ]
            outcomes, _ = self._session.decide(replace(asked, vcs=tuple(vcs)), self._options)
            second = (_STATUS.get(outcome.verdict, "unknown") for outcome in outcomes)
            found = [next(second) if status == "unknown" else status for status in found]
        return found

    def _stuck(
        self,
        machine: Machine,
        first: Mapping[str, _Status],
        status: Mapping[str, _Status],
        assumed: tuple[str, ...],
    ) -> list[str]:
        """Return the operations that wait for a change of a variable that nothing ever changes.

        It starts from those that are enabled at the start, and adds those that they may enable.
        """
        waiting = [op for op in machine.operations if first[op.name] == "unsat" != status[op.name]]
        moving = [op for op in machine.operations if first[op.name] != "unsat"]
        changed: set[str] = set()
        while waiting and (more := {v for op in moving for v in machine.changed(op)} - changed):
            changed |= more
            found = self._enabled(waiting, assumed, changed)
            moving += [op for op in waiting if found[op.name] != "unsat"]
            waiting = [op for op in waiting if found[op.name] == "unsat"]
        return [op.name for op in waiting]

    def _has_run(self, machine: Machine, first: Mapping[str, _Status], wanted: list[Part]) -> bool:
        """Say whether a short run is found that ends in one of the `wanted` operations."""
        moving = [op for op in machine.operations if machine.changed(op)]
        plans = ([*[moving] * before, wanted] for before in range(_LONGEST_RUN if moving else 1))
        return any(first.get(op.name) == "sat" for op in wanted) or any(
            self._session.find_run(self._machine, self._options, plan) for plan in plans
        )

    def _failure(self, what: str, operation: Part, is_unknown: bool) -> Outcome:
        """Return the failed outcome of the VC that some step or access can be made."""
        vc, _ = _question(f"some_{what}_is_possible", operation, ())
        if is_unknown:
            reason = f"it could not be decided whether any {what} can be made"
            return Outcome(vc, Verdict.UNKNOWN, self._engine.label, reason)
        reason = f"no {what} can ever be made, so nothing is verified"
        return Outcome(vc, Verdict.REFUTED, self._engine.label, reason)


_STATUS: dict[Verdict, _Status] = {Verdict.PROVED: "sat", Verdict.REFUTED: "unsat"}


def _starts(machine: Machine, first: Mapping[str, _Status], wanted: Sequence[Part]) -> bool:
    """Say whether a wanted operation that has an after-state is enabled at the start."""
    return any(first.get(op.name) == "sat" and machine.changed(op) for op in wanted)


def _question(
    name: str, part: Part, premises: Sequence[Term], assumed: tuple[str, ...] = ()
) -> Question:
    vc = VC(name, VCKind.ENABLED, tuple(premises), None, (), part.name, None, part.location)
    return Question(vc, assumed)


def _warnings(
    operations: Sequence[Part], status: Mapping[str, _Status], reasons: Mapping[str, str]
) -> list[Diagnostic]:
    messages = {
        "unsat": "{name} can never run, as {reason}",
        "unknown": "it could not be decided whether {name} can ever run",
    }
    return [
        Diagnostic(message.format(name=op.name, reason=reasons[op.name]), op.location, "warning")
        for op in operations
        if (message := messages.get(status[op.name]))
    ]
