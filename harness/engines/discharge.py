"""Turn an engine's answers into verdicts.

A lemma may assume the axioms and the established invariants: the largest set of them whose initial
and invariance VCs are all proved from that set.
"""

import logging
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from harness.base.values import Bindings
from harness.engines.base import Answer, Engine, Progress, ProofQuestion, Question, Topic
from harness.results import Outcome, Run, Step, Verdict
from harness.spec.machine import VC, Machine, VCKind

_log = logging.getLogger(__name__)

_ESTABLISHING = (VCKind.INITIAL_SAT, VCKind.INITIAL_IMPLIES, VCKind.INVARIANCE)
_NO_INITIAL_STATE = "no initial state satisfies the axioms"


def discharge(machine: Machine, engine: Engine, progress: Progress | None = None) -> list[Outcome]:
    """Return an outcome for each VC of the machine, in order.

    A proof that used a hypothesis which is not established is tried again without it. If that
    fails, the VC is conditional.
    """
    count, lock = 0, threading.Lock()

    def done() -> None:
        nonlocal count
        with lock:
            count += 1
            if progress:
                progress(count, len(machine.vcs))

    answers = engine.answer([Question(vc, vc.may_assume) for vc in machine.vcs], done)
    label = engine.label
    outcomes = {
        vc.name: outcome_of(machine, label, vc, a)
        for vc, a in zip(machine.vcs, answers, strict=True)
    }
    if has_no_initial_state(outcomes.values()):
        assert machine.initial
        starts = [o for o in outcomes.values() if o.vc.kind is VCKind.INITIAL_IMPLIES]
        unsolvable = f"there is no initial state, as {machine.initial.name} has no solution"
        reason = _NO_INITIAL_STATE if any(o.hypotheses for o in starts) else unsolvable
        stated = (o.reason for o in outcomes.values() if o.vc.kind is VCKind.INITIAL_EXISTS)
        reason = next(filter(None, stated), reason)
        for name, outcome in outcomes.items():
            if outcome.vc.kind is VCKind.INITIAL_IMPLIES and outcome.verdict is Verdict.PROVED:
                outcomes[name] = outcome._replace(verdict=Verdict.CONDITIONAL, reason=reason)
            elif outcome.vc.kind is VCKind.INITIAL_SAT and outcome.verdict is Verdict.REFUTED:
                outcomes[name] = outcome._replace(reason=reason)

    def again(dependent: Sequence[Outcome], unusable: Collection[str]) -> Iterator[Outcome]:
        questions = [
            ProofQuestion(o.vc, tuple(name for name in o.vc.may_assume if name not in unusable))
            for o in dependent
        ]
        for question, answer in zip(questions, engine.answer(questions, lambda: None), strict=True):
            if answer.status == "unsat" and set(answer.needed) <= set(question.hypotheses):
                yield outcome_of(machine, label, question.vc, answer)

    return with_conditionals(machine, list(outcomes.values()), again)


def with_conditionals(
    machine: Machine,
    outcomes: Sequence[Outcome],
    again: Callable[[Sequence[Outcome], Collection[str]], Iterable[Outcome]] = lambda *_: (),
) -> list[Outcome]:
    """Return the outcomes, with each proof that used a hypothesis which is not established undone.

    Its VC becomes conditional, which can in turn leave more invariants not established. `again` is
    first given such outcomes and hypotheses, and yields the proofs that it finds without those.
    """
    while True:
        unusable = _unusable(machine, outcomes)
        dependent = [
            outcome
            for outcome in outcomes
            if outcome.verdict is Verdict.PROVED
            and not unusable.keys().isdisjoint(outcome.hypotheses)
        ]
        if not dependent:
            return list(outcomes)
        changed = {outcome.vc: outcome for outcome in again(dependent, unusable)}
        for outcome in dependent:
            faults = dict.fromkeys(unusable[h] for h in outcome.hypotheses if h in unusable)
            reason = "it leans on " + " and on ".join(faults)
            conditional = outcome._replace(verdict=Verdict.CONDITIONAL, reason=reason)
            changed.setdefault(outcome.vc, conditional)
        outcomes = [changed.get(outcome.vc, outcome) for outcome in outcomes]


def log_verdicts(topic: Topic, outcomes: Sequence[Outcome]) -> None:
    """Log the verdict on each VC of a model, with its reason or the hypotheses that it needed."""
    for outcome in outcomes if _log.isEnabledFor(logging.INFO) else ():
        needs = f"needs {', '.join(outcome.hypotheses)}" if outcome.hypotheses else ""
        untouched = "the operation changes none of its variables" if outcome.vc.untouched else ""
        detail = outcome.reason or needs or untouched
        verdict = f"{outcome.verdict} by {outcome.engine}" + (f": {detail}" if detail else "")
        _log.info("%s: %s: %s", topic, outcome.vc.name, verdict)


def established(machine: Machine, outcomes: Sequence[Outcome]) -> tuple[str, ...]:
    """Return the names of the invariants whose initial and invariance VCs are all proved."""
    unusable = _unusable(machine, outcomes)
    return tuple(part.name for part in machine.invariants if part.name not in unusable)


def has_no_initial_state(outcomes: Collection[Outcome]) -> bool:
    """Say whether the outcomes show that the machine has no initial state.

    Either the VC that it has one is refuted, or an invariant holds of every initial state although
    no initial state satisfies it.
    """
    found = {(o.vc.kind, o.vc.invariant, o.verdict) for o in outcomes}
    return (VCKind.INITIAL_EXISTS, None, Verdict.REFUTED) in found or any(
        (VCKind.INITIAL_SAT, invariant, Verdict.REFUTED) in found
        for kind, invariant, verdict in found
        if kind is VCKind.INITIAL_IMPLIES and verdict in (Verdict.PROVED, Verdict.CONDITIONAL)
    )


def _unusable(machine: Machine, outcomes: Collection[Outcome]) -> dict[str, str]:
    """Return the hypotheses that no proof may use, each with a description."""
    found: dict[str, str] = {}
    for outcome in outcomes:
        vc, verdict = outcome.vc, outcome.verdict
        if vc.kind is VCKind.AXIOMS_SAT and verdict is Verdict.REFUTED:
            found |= {axiom.name: "contradictory axioms" for axiom in machine.axioms}
        elif vc.kind in _ESTABLISHING and vc.invariant and verdict is not Verdict.PROVED:
            found[vc.invariant] = f"{vc.invariant}, which is not established"
    return found


def outcome_of(machine: Machine, engine: str, vc: VC, answer: Answer) -> Outcome:
    """Turn one answer into a verdict, taking the hypotheses that it needed for granted."""
    engine = answer.engine or engine
    if answer.status == "unknown":
        return Outcome(vc, Verdict.UNKNOWN, engine, answer.reason or "the engine gave no reason")
    if vc.wants_solution:
        if answer.status == "sat":
            return Outcome(vc, Verdict.PROVED, engine, witness=answer.witness)
        return Outcome(vc, Verdict.REFUTED, engine, _unsatisfiable(vc))
    if answer.status == "unsat":
        return Outcome(vc, Verdict.PROVED, engine, hypotheses=answer.needed)
    run = None if answer.witness is None else _run(machine, vc, answer.witness)
    return Outcome(vc, Verdict.REFUTED, engine, answer.reason, counterexample=run)


def _unsatisfiable(vc: VC) -> str:
    """Say what it means that this satisfiability VC has no solution."""
    if vc.kind is VCKind.AXIOMS_SAT:
        return "the axioms contradict each other"
    if vc.kind is VCKind.INITIAL_EXISTS:
        return _NO_INITIAL_STATE if len(vc.premises) > 1 else "there is no initial state"
    if vc.kind is VCKind.INITIAL_SAT:
        return f"no initial state satisfies {vc.invariant}"
    return f"{vc.subject} can never {'change the state' if len(vc.premises) > 1 else 'run'}"


def _run(machine: Machine, vc: VC, witness: Bindings) -> Run:
    """Arrange the values of a witness as a state and, for an operation, one step from it."""

    def values(names: Sequence[str]) -> Bindings:
        return {name: witness[name] for name in names if name in witness}

    if vc.kind is VCKind.THEOREM:
        return Run({}, witness)
    parameters, before = values(machine.parameters), values(machine.variables)
    operation = machine.part(vc.subject)
    if operation not in machine.operations:
        return Run(parameters, before)
    changed = {
        name: witness[f"{name}_"] for name in machine.changed(operation) if f"{name}_" in witness
    }
    step = Step(operation.name, values(machine.arguments(operation)), {**before, **changed})
    return Run(parameters, before, (step,))
