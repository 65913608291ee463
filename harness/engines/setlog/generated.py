"""Compares the VCs that {log}'s own VCG wrote with those that the spec calls for."""

import re
from collections.abc import Hashable
from functools import partial

from harness.base.errors import InputError
from harness.base.faults import contained
from harness.engines.setlog import writing
from harness.engines.setlog.specification import SPARE, Specification
from harness.prolog.worker import Prolog, PrologError
from harness.spec.machine import VC, Source, VCKind
from harness.spec.reading import read_program
from harness.spec.terms import Term, app, var

_OUR_OWN = (
    VCKind.INITIAL_EXISTS,
    VCKind.INITIAL_IMPLIES,
    VCKind.HISTORY,
    VCKind.ENABLED,
    VCKind.WELL_DEFINED,
)
"""{log} has no VC of the first four kinds, and garbles or leaves out some of the last."""


def faults(prolog: Prolog, spec: Specification, text: str, complaints: str) -> dict[str, str]:
    """Return the VCs that {log}'s VCG left out or states differently, each with the reason."""
    expected = {name_of(spec, vc): vc for vc in spec.machine.vcs if vc.kind not in _OUR_OWN}
    try:
        bodies = _bodies(prolog, text)
    except (InputError, PrologError) as error:
        bodies, complaints = {}, complaints or str(error)
    checked = {
        name.removeprefix("proof_") for name in re.findall(r"check_(?:un)?sat_vc\((\w+)", text)
    }
    extra = {name for name in checked if re.match(r"my_|axioms", name) and SPARE not in name}
    if unexpected := sorted(extra - expected.keys()):
        complaints = complaints or f"it generated {unexpected[0]}, which the spec does not call for"
    if complaints:
        return {vc.name: f"{{log}}'s VCG failed: {complaints}" for vc in expected.values()}
    found = {}
    for name, vc in expected.items():
        if name not in checked:
            found[vc.name] = "{log}'s VCG did not generate it"
        elif fault := contained(partial(_difference, spec, vc, bodies.get(name)), str):
            found[vc.name] = fault
    return found


def _difference(spec: Specification, vc: VC, body: Term | None) -> str:
    if vc.kind is VCKind.THEOREM or _agrees(spec, vc, body):
        return ""
    return f"{{log}}'s VCG states it otherwise: {body}"


def _bodies(prolog: Prolog, text: str) -> dict[str, Term]:
    """Return the body of each clause of the VC file, by its name.

    The file is read as data. Its own checker, which counts a warning as OK, is never run.
    """
    program, _ = read_program(prolog, Source("the VC file", re.sub(r"(?m)^:- consult.*", "", text)))
    return {name: clauses[0].body for (name, _), clauses in program.predicates.items()}


def name_of(spec: Specification, vc: VC) -> str:
    """Return the name that {log}'s VCG gives a VC."""
    subject = spec.declared[vc.subject].name
    invariant = spec.declared[vc.invariant].name if vc.invariant else ""
    return {
        VCKind.AXIOMS_SAT: "axioms_sat",
        VCKind.INITIAL_SAT: f"{subject}_sat_{invariant}",
        VCKind.OPERATION_SAT: f"{subject}_is_sat",
        VCKind.INVARIANCE: f"{subject}_pi_{invariant}",
    }.get(vc.kind, subject)


def _agrees(spec: Specification, vc: VC, body: Term | None) -> bool:
    """Return whether the VCG's clause has the premises and the conclusion of our VC."""
    if body is None:
        return False
    if str(body) == "neg(true)":
        return vc.untouched
    premises, conclusion = body, None
    if body.is_app("neg", 1) and body.args[0].is_app("implies", 2):
        premises, conclusion = body.args[0].args
    theirs = {_fact(premise) for premise in premises.operands("&")}
    ours = {_fact(declared(spec, premise)) for premise in vc.premises}
    changed = spec.machine.changed(spec.machine.part(vc.subject))
    goal = declared(spec, vc.conclusion, changed) if vc.conclusion else None
    return theirs == ours and str(conclusion) == str(goal)


def declared(spec: Specification, term: Term, changed: list[str] | None = None) -> Term:
    """Return one of our premises or conclusions in the names of the text that the VCG read."""
    if term.kind == "var":
        return var(writing.variable(term.name))
    args = [declared(spec, arg) for arg in term.args]
    if term.kind == "list" or term.is_app("neq", 2):
        return term.with_args(args)
    name, added = spec.declared[term.name]
    extra = (f"{own}_" if own in (changed or ()) else own for own in added)
    return app(name, *args, *(var(writing.variable(own)) for own in extra))


def _fact(premise: Term) -> Hashable:
    """Return a key for comparing premises.

    It ignores the order of the variables in a premise that says that the state changes.
    """
    if premise.is_app("delay", 2):
        return _fact(premise.args[0])
    if premise.is_app("neq", 2):
        sides = [side.args if side.kind == "list" else (side,) for side in premise.args]
        return frozenset((str(old), str(new)) for old, new in zip(*sides, strict=False))
    return str(premise)
