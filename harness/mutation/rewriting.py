"""Writes the text of a mutant: that of its machine, with one edit made."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from harness.base.errors import InputError
from harness.mutation.edits import Edit
from harness.spec.machine import Clause, Key, Machine, Program, Source
from harness.spec.terms import Term, app


class Rewritten(NamedTuple):
    """The text of a mutant, and the parts that the edit affects."""

    source: Source
    changed: frozenset[Key]
    """The operations or axioms that mean something else now."""


def reached(program: Program, terms: Iterable[Term]) -> set[Key]:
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


def rewrite(machine: Machine, edit: Edit) -> Rewritten:
    """Make an edit in a machine's text. Raise InputError if a library holds a part that changes.

    A called predicate is changed in a copy: an invariant that calls it must keep its meaning.
    """
    program, edited = machine.program, edit.clause.head.key
    parts = machine.axioms if edit.kind == "axiom" else machine.operations
    roots = {part.head.key for part in parts}
    callers = [
        key
        for key in sorted(reached(program, (part.head for part in parts)))
        if edited in reached(program, [program.predicates[key][0].head])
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
        padding = "\n" * clause.text.count("\n")
        text = text[: clause.start] + text_of(clause) + padding + text[clause.end :]
    copies = [text_of(clause) for key in names for clause in program.predicates[key]]
    signatures = [
        f"{_changed(declared.head, edit, names)}."
        for declared in program.declarations
        if declared.head.name in ("dec_p_type", "dec_pp_type")
        and declared.head.args[0].key in names
    ]
    source = replace(program.source, text="\n".join([text, *signatures, *copies, ""]))
    return Rewritten(source, frozenset(roots.intersection(callers)))


def _changed(term: Term, edit: Edit, names: Mapping[Key, str]) -> Term:
    """Return a term with the edit made, and with the calls of copied predicates renamed."""

    def change(part: Term) -> Term | None:
        if part is edit.old:
            return edit.new
        if part.kind in ("app", "atom") and part.key in names:
            return app(names[part.key], *(arg.rewrite(change) for arg in part.args))
        return None

    return term.rewrite(change)


def original_names(message: str) -> str:
    """Name each copied predicate in a message as the user does."""
    return re.sub(r"(?<=\w)(_mutant)+\b", "", message)


def _unused_name(program: Program, name: str) -> str:
    name += "_mutant"
    return _unused_name(program, name) if any(name in text for text in program.texts) else name
