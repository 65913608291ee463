"""Converts terms to and from the form that Prolog has for them: `t(Kind,Name,Args,Start,End)`."""

from typing import Any

from harness.base.values import quote
from harness.prolog.wire import items
from harness.spec.terms import Term


def tree(term: Term) -> str:
    """Write a term as Prolog text for a request."""
    return f"t({term.kind},{quote(term.name)},{items(map(tree, term.args))},0,0)"


def read_tree(data: list[Any]) -> Term:
    """Read a term from the JSON of a reply."""
    kind, name, args, start, end = data
    return Term(kind, name, tuple([read_tree(arg) for arg in args]) if args else (), start, end)
