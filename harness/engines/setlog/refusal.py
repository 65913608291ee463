"""Refuses a text that would run Prolog under {log}."""

from collections.abc import Iterator, Sequence

from harness.base.errors import Diagnostic
from harness.spec import syntax
from harness.spec.loading import raise_diagnostics
from harness.spec.machine import Directive, Goal, Program, Source
from harness.spec.reading import library_name
from harness.spec.terms import Term

_ESCAPES = {("prolog_call", 1), ("call", 1), ("call", 2), ("solve", 1), ("assert", 1), ("read", 1)}
_TYPE_SWITCHES = {("type_check", 0), ("notype_check", 0), ("reset_types", 0)}


def refuse_prolog(program: Program, goals: Sequence[Goal] = ()) -> None:
    """Raise InputError, with each such place, if the program or a goal could run Prolog."""
    found = [
        _refusal("this directive", directive.source, directive.start)
        for directive in commands(program)
    ]
    for clauses in program.predicates.values():
        for clause in clauses:
            found += _escapes(program, clause.body, clause.source)
    for goal in goals:
        found += _escapes(program, goal.term, goal.source)
    if found:
        raise_diagnostics(found)


def commands(program: Program) -> list[Directive]:
    """Return the directives but those that load a library, declare an operator or switch types."""
    return [
        directive
        for directive in program.directives
        if library_name(directive) is None
        and directive.goal.key not in _TYPE_SWITCHES
        and not _declares_operators(directive.goal)
    ]


def _declares_operators(goal: Term) -> bool:
    inner = goal.args[0] if goal.is_app("prolog_call", 1) else goal
    parts = (part for arg in inner.args for part in arg.walk())
    return inner.is_app("op", 3) and all(part.kind in ("int", "atom", "list") for part in parts)


def _escapes(program: Program, formula: Term, source: Source) -> Iterator[Diagnostic]:
    for goal in syntax.goals(formula):
        if goal.key in _ESCAPES and (
            goal.name == "prolog_call" or goal.key not in program.predicates
        ):
            yield _refusal(f"{goal.name}/{len(goal.args)}", source, goal.start)


def _refusal(what: str, source: Source, offset: int) -> Diagnostic:
    message = f"{what} can run Prolog under {{log}}; pass --allow-prolog if you trust this text"
    return Diagnostic(message, source.locate(offset))
