"""Loads {log} text as a checked machine with its VCs, which vcg.pl generates."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from harness.base.errors import Diagnostic, InputError, Location, ToolError, suggestion
from harness.prolog.worker import Prolog, PrologError
from harness.spec import checks, misplaced, trees
from harness.spec.machine import VC, Machine, Part, Program, Source, VCKind
from harness.spec.reading import read_program
from harness.spec.terms import Term

VCG = Path(__file__).with_name("vcg.pl")
MAX_DIAGNOSTICS = 50


def load_machine(prolog: Prolog, source: Source, include: Sequence[Path] = ()) -> Machine:
    """Parse and check a spec, and generate its VCs. Raise InputError if it has errors."""
    program, diagnostics = read_program(prolog, source, include)
    if generated := misplaced.written_by_vcg(program):
        raise InputError(generated)
    if has_errors(diagnostics):  # A clause that is lost would only cause more errors.
        raise_diagnostics(diagnostics)
    try:
        (_, parameters, variables, declared), problems, vcs = prolog.ask(
            program.texts, VCG, "generate"
        )
    except PrologError as error:
        raise ToolError(
            f"SWI-Prolog failed to generate the VCs of {source.name}: {error}"
        ) from None
    for _, severity, offset, message, word, candidates in problems:
        text = message + suggestion(word, candidates) if word else message
        diagnostics.append(Diagnostic(text, source.locate(offset), severity))
    roles: dict[str, list[Part]] = {}
    for _, role, name, head, _ in declared:
        roles.setdefault(role, []).append(_part(program, role, name, head))
    parts = {part.name: part for found in roles.values() for part in found}
    diagnostics += checks.check_program(program, roles, variables, parameters)
    axioms, invariants = tuple(roles.get("axiom", ())), tuple(roles.get("invariant", ()))
    scopes = {
        "nothing": [],
        "axioms": [part.name for part in axioms],
        "everything": [part.name for part in axioms + invariants],
    }
    places = {name: part.location for name, part in parts.items()}
    conditions = tuple(_vc(fields, scopes, places, parts) for _, *fields in vcs)
    for name, count in Counter(vc.name for vc in conditions).items():
        if count > 1:
            place = [vc.location for vc in conditions if vc.name == name][-1]
            diagnostics.append(Diagnostic(f"two VCs would both be named {name}", place))
    if not conditions and not has_errors(diagnostics):
        message = "there is nothing to verify: no invariant, operation or theorem is declared"
        diagnostics.append(Diagnostic(message, Location(source.name, 1)))
    if has_errors(diagnostics):
        raise_diagnostics(diagnostics)
    return Machine(
        program=misplaced.without_misspelt(program, diagnostics) if diagnostics else program,
        parameters=tuple(parameters),
        variables=tuple(variables),
        axioms=axioms,
        invariants=invariants,
        initial=roles["initial"][0] if "initial" in roles else None,
        operations=tuple(roles.get("operation", ())),
        theorems=tuple(roles.get("theorem", ())),
        vcs=conditions,
        warnings=sort_diagnostics(diagnostics),
    )


def _part(program: Program, role: str, name: str, tree: list[Any]) -> Part:
    """Build a part from the generator's reply. A theorem also gets its `proof_NAME` clause."""
    head = trees.read_tree(tree)
    clauses = program.predicates[head.key]
    if role == "theorem":
        defined = program.predicates.items()
        proofs = (found for (functor, _), found in defined if functor == f"proof_{name}")
        clauses += next(proofs, ())
    return Part(name, head, clauses)


def _vc(
    fields: list[Any],
    scopes: dict[str, list[str]],
    places: dict[str, Location],
    parts: dict[str, Part],
) -> VC:
    """Build a VC from the fields of a `vc` term of vcg.pl."""
    name, kind, premises, conclusion, scope, subject, invariant, untouched = fields

    def formula(tree: str | list[Any]) -> Term:
        return parts[tree].head if isinstance(tree, str) else trees.read_tree(tree)

    return VC(
        name=name,
        kind=VCKind(kind),
        premises=tuple(map(formula, premises)),
        conclusion=formula(conclusion[0]) if conclusion else None,
        may_assume=tuple([other for other in scopes[scope] if other not in (subject, *invariant)]),
        subject=subject,
        invariant=invariant[0] if invariant else None,
        location=places[subject],
        untouched=untouched == "true",
    )


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


def sort_diagnostics(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Sort the diagnostics by location, and drop repeats."""
    return tuple(sorted(dict.fromkeys(diagnostics), key=lambda d: d.location or Location("")))


def raise_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    """Raise InputError with the diagnostics. If there are too many to show, prefer the errors."""
    found = sorted(sort_diagnostics(diagnostics), key=lambda diagnostic: diagnostic.severity)
    shown = sort_diagnostics(found[:MAX_DIAGNOSTICS])
    if len(found) > MAX_DIAGNOSTICS:
        shown += (Diagnostic(f"{len(found) - MAX_DIAGNOSTICS} more messages are not shown"),)
    raise InputError(*shown)
