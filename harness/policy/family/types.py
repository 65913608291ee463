"""Reads the {log} type that a policy gives to a parameter, a variable or an argument."""

import re

from harness.spec.terms import Term, app, listed

MAX_CHARACTERS = 200
FORMS = "a name such as subject or int, set(T), rel(T,U), [T,U] or enum([a,b])"
_TOKEN = re.compile(r"[a-z]\w*|\S", re.ASCII)


def parse_type(text: str) -> Term | None:
    """Return the type that `text` spells, or None if it spells none.

    >>> print(parse_type("rel(subject, int)"), parse_type("set(1)"))
    rel(subject,int) None
    """
    tokens = _TOKEN.findall(text)[::-1]
    if len(text) > MAX_CHARACTERS or not text.isascii():
        return None
    try:
        term = _term(tokens)
    except (IndexError, ValueError):
        return None
    return term if not tokens and _is_type(term) else None


def basic_types(term: Term) -> list[str]:
    """Return the names of types that a type is made of, in order."""
    if term.key in (("enum", 1), ("sum", 1)):
        parts = [part for case in term.args[0].args for part in case.args]
        return [name for part in parts for name in basic_types(part)]
    if term.kind == "atom":
        return [term.name]
    return [name for part in term.args for name in basic_types(part)]


def _term(tokens: list[str]) -> Term:
    """Take one term from the end of `tokens`. Raise ValueError or IndexError if there is none."""
    token = tokens.pop()
    if token == "[":
        return listed(_arguments(tokens, "]"))
    if not token[0].islower():
        raise ValueError(token)
    if tokens[-1:] == ["("]:
        tokens.pop()
        return app(token, *_arguments(tokens, ")"))
    return app(token)


def _arguments(tokens: list[str], closer: str) -> tuple[Term, ...]:
    found = [_term(tokens)]
    while (token := tokens.pop()) == ",":
        found.append(_term(tokens))
    if token != closer:
        raise ValueError(token)
    return tuple(found)


def _is_type(term: Term) -> bool:
    if term.key in (("enum", 1), ("sum", 1)):
        cases = term.args[0].args if term.args[0].kind == "list" else ()
        kinds = ("atom",) if term.name == "enum" else ("atom", "app")
        parts = (part for case in cases for part in case.args)
        return bool(cases) and all(c.kind in kinds for c in cases) and all(map(_is_type, parts))
    if term.kind == "atom":
        return term.name not in ("set", "rel", "enum", "sum")
    is_compound = (
        len(term.args) > 1 if term.kind == "list" else term.key in (("set", 1), ("rel", 2))
    )
    return is_compound and all(map(_is_type, term.args))
