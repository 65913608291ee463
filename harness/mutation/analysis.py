"""Writes and verifies each mutant of a machine. Only the VCs that an edit affects are decided."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from harness.base.errors import Exit, InputError
from harness.base.process.parallel import parallel_map
from harness.base.text.tomlfile import hint
from harness.engines.base import Options, Progress, Question
from harness.mutation.edits import Edit, edits
from harness.results import Verdict, Verification
from harness.session import Session
from harness.spec.machine import VC, Clause, Key, Machine, Program, Source, VCKind
from harness.spec.terms import Term, app, readable

Status = Literal["caught", "survived", "unknown"]


class Mutant(NamedTuple):
    """An edit, and what it does to the machine's VCs."""

    edit: Edit
    caught_by: tuple[str, ...] = ()
    """The VCs that are proved for the machine, and not for the mutant."""
    unknown: tuple[str, ...] = ()
    """Each VC that could not be decided, with the reason."""
    never_run: tuple[str, ...] = ()
    """The operations that the edit stops from running. That shows nothing about the proofs."""

    @property
    def status(self) -> Status:
        return "caught" if self.caught_by else "unknown" if self.unknown else "survived"

    @property
    def predicate(self) -> str:
        return self.edit.clause.head.name

    @property
    def change(self) -> str:
        """The edit in words."""
        kind, clause, old, new = self.edit
        if new.args:
            return f"{readable(old)} becomes {readable(new)}"
        return (
            "drop the axiom"
            if kind == "axiom" and _is_whole_body(clause, old)
            else f"drop {readable(old)}"
        )


def _is_whole_body(clause: Clause, part: Term) -> bool:
    return readable(clause.body) == readable(part)


class MutationAnalysis(NamedTuple):
    """The verification of a machine as it is, and the result for each of its mutants."""

    baseline: Verification
    mutants: tuple[Mutant, ...]

    def with_status(self, status: Status) -> list[Mutant]:
        return [mutant for mutant in self.mutants if mutant.status == status]

    @property
    def exit_code(self) -> Exit:
        """UNKNOWN if a mutant is undecided, or else OK. A survivor is a finding, not a failure."""
        return Exit.UNKNOWN if self.with_status("unknown") else Exit.OK


def mutate(
    session: Session,
    machine: Machine,
    timeout: float = Options.timeout,
    include: Sequence[Path] = (),
    only: Sequence[str] = (),
    progress: Progress | None = None,
) -> MutationAnalysis:
    """Verify a machine, and then each of its mutants.

    `only` names the predicates to change. By default, all that operations and axioms reach.
    """
    chosen = _select_edits(machine, only)
    options = Options(timeout=timeout, depth=0, explain=False)
    baseline = session.verify(machine, options)
    counter = itertools.count(1)

    def work(edit: Edit) -> Mutant:
        variant = f"line {edit.location.line}, {edit.old} becomes {edit.new}"
        own = replace(options, workers=1, variant=variant)
        mutant = _verify_mutant(session, baseline, edit, own, include)
        if progress:
            progress(next(counter), len(chosen))
        return mutant

    return MutationAnalysis(baseline, tuple(parallel_map(work, chosen)))


def _select_edits(machine: Machine, only: Sequence[str]) -> list[Edit]:
    """Return the edits of the predicates in `only`, or all. Raise InputError if there is none."""
    found = edits(machine)
    known = list(dict.fromkeys(edit.clause.head.name for edit in found))
    if not found:
        raise InputError.at(
            None, "there is nothing to change: no operation or axiom has a condition"
        )
    for name in only:
        if name not in known:
            raise InputError.at(None, f"{name!r} has no condition to change{hint(name, known)}")
    return [edit for edit in found if not only or edit.clause.head.name in only]


def _verify_mutant(
    session: Session, baseline: Verification, edit: Edit, options: Options, include: Sequence[Path]
) -> Mutant:
    """Decide again each VC that was proved in `baseline` and that the edit can affect."""
    try:
        source, changed = _rewrite(baseline.machine, edit)
        machine = session.load(source, include)
    except InputError as error:
        reasons = (found.message for found in error.diagnostics if found.severity == "error")
        reason = _original_names(next(reasons, str(error)))
        return Mutant(edit, unknown=(f"the mutant cannot be made: {reason}",))
    usable = {*baseline.established, *(axiom.name for axiom in machine.axioms)}
    questions, caught, unknown = [], [], []
    for vc in machine.vcs:
        before = baseline.outcome(vc.name)
        if before is None:
            continue
        # Nobody knows which hypotheses an undecided VC needs.
        hypotheses = vc.may_assume if before.verdict is Verdict.UNKNOWN else before.hypotheses
        if not _is_affected(machine, vc, hypotheses, changed):
            continue
        if before.verdict is Verdict.PROVED:
            questions.append(Question(vc, tuple(n for n in vc.may_assume if n in usable)))
        elif before.verdict is Verdict.UNKNOWN:
            unknown.append(f"{vc.name}: it is unknown even without the change")
    engine, stopped = session.builtin(machine, options), []
    for (vc, _), answer in zip(questions, engine.answer(questions, lambda: None), strict=True):
        fails = (answer.status == "sat") != vc.wants_solution
        if fails and vc.kind is VCKind.OPERATION_SAT and answer.status == "unsat":
            # The VC asks for a change of the state. Ask again for any step at all.
            any_step = vc._replace(name=f"{vc.subject} runs", premises=vc.premises[:1])
            (answer,) = engine.answer([Question(any_step, ())], lambda: None)
            fails = answer.status == "sat"
            stopped += [vc.subject] * (answer.status == "unsat")
        if answer.status == "unknown":
            unknown.append(f"{vc.name}: {_original_names(answer.reason)}")
        elif fails:
            caught.append(vc.name)
    return Mutant(edit, tuple(caught), tuple(unknown), tuple(stopped))


def _is_affected(
    machine: Machine, vc: VC, hypotheses: Sequence[str], changed: frozenset[Key]
) -> bool:
    """Return whether a VC, or one of its hypotheses, calls a predicate that has changed."""
    parts = [machine.part(name).head for name in (vc.subject, *hypotheses)]
    terms = [*parts, *vc.premises, *([vc.conclusion] if vc.conclusion else [])]
    return not vc.untouched and not changed.isdisjoint(_reached(machine.program, terms))


def _reached(program: Program, terms: Iterable[Term]) -> set[Key]:
    """Return the predicates that the terms call, directly or not."""
    found: set[Key] = set()
    waiting = list(terms)
    while waiting:
        for term in waiting.pop().walk():
            if term.kind in ("app", "atom") and term.key in program.predicates:
                calls = () if term.key in found else program.predicates[term.key]
                waiting += (clause.body for clause in calls)
                found.add(term.key)
    return found


def _rewrite(machine: Machine, edit: Edit) -> tuple[Source, frozenset[Key]]:
    """Return a machine's text with an edit made, and the operations or axioms that it changes.

    Raise InputError if one of those is in a library.
    A called predicate is changed in a copy: an invariant that calls it must keep its meaning.
    """
    program, edited = machine.program, edit.clause.head.key
    parts = machine.axioms if edit.kind == "axiom" else machine.operations
    roots = {part.head.key for part in parts}
    callers = [
        key
        for key in sorted(_reached(program, (part.head for part in parts)))
        if edited in _reached(program, [program.predicates[key][0].head])
    ]
    names = {
        (name, arity): _unused_name(program, name)
        for name, arity in callers
        if (name, arity) not in roots
    }

    def text_of(clause: Clause) -> str:
        head, body = (_changed(term, edit, names) for term in (clause.head, clause.body))
        return f"{head} :- {body}."

    text = program.source.text
    own = [clause for key in roots.intersection(callers) for clause in program.predicates[key]]
    for clause in sorted(own, key=lambda clause: -clause.start):
        if clause.source is not program.source:
            raise InputError.at(clause.location, f"{clause.head.name} has a clause in a library")
        padding = "\n" * clause.text.count("\n")  # Later clauses stay on their lines.
        text = text[: clause.start] + text_of(clause) + padding + text[clause.end :]
    copies = [text_of(clause) for key in names for clause in program.predicates[key]]
    signatures = [
        f"{_changed(declared.head, edit, names)}."
        for declared in program.declarations
        if declared.head.name in ("dec_p_type", "dec_pp_type")
        and declared.head.args[0].key in names
    ]
    source = replace(program.source, text="\n".join([text, *signatures, *copies, ""]))
    return source, frozenset(roots.intersection(callers))


def _changed(term: Term, edit: Edit, names: Mapping[Key, str]) -> Term:
    """Return a term with the edit made, and with the calls of copied predicates renamed."""

    def change(part: Term) -> Term | None:
        if part is edit.old:
            return edit.new
        if part.kind in ("app", "atom") and part.key in names:
            return app(names[part.key], *(arg.rewrite(change) for arg in part.args))
        return None

    return term.rewrite(change)


def _original_names(message: str) -> str:
    """Name each copied predicate in a message as the user does."""
    return re.sub(r"(?<=\w)(_mutant)+\b", "", message)


def _unused_name(program: Program, name: str) -> str:
    name += "_mutant"
    return _unused_name(program, name) if any(name in text for text in program.texts) else name
