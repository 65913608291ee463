"""Replace quantifiers over small sorts by their instances, which Z3 searches far faster."""

import re
from collections.abc import Mapping, Sequence
from math import prod

from harness.engines.builtin import smt

_LONGEST = 100_000
"""The most characters to which one quantifier is expanded."""
_TOKEN = re.compile(r"\(exists \(((?:\([^()]*\))+)\) |[()]")
_BINDER = re.compile(r"\((\S+) ([^()]+)\)")


def grounded(term: str, values: Mapping[str, Sequence[str]]) -> str:
    """Return an equivalent term, given that each sort in `values` has only the values listed."""
    pieces: list[str] = []
    quantifiers: list[tuple[int, int, str]] = []
    """For each open one: the depth outside it, the index of its first piece, and its binders."""
    depth = copied = 0
    for token in _TOKEN.finditer(term):
        if token[0] != ")":
            if token[1]:
                pieces.append(term[copied : token.start()])
                quantifiers.append((depth, len(pieces), token[1]))
                copied = token.end()
            depth += 1
            continue
        depth -= 1
        if quantifiers and quantifiers[-1][0] == depth:
            _, first, binders = quantifiers.pop()
            body = "".join([*pieces[first:], term[copied : token.start()]])
            pieces[first:] = [_expanded(_BINDER.findall(binders), body, values)]
            copied = token.end()
    return "".join([*pieces, term[copied:]])


def _expanded(binders: list[smt.Binder], body: str, values: Mapping[str, Sequence[str]]) -> str:
    listed = [(name, values[sort]) for name, sort in binders if sort in values]
    if len(body) * prod(len(terms) for _, terms in listed) > _LONGEST:
        return smt.exists(binders, body)
    for name, terms in listed:
        instances = (
            body.replace(f"{name} ", f"{term} ").replace(f"{name})", f"{term})") for term in terms
        )
        body = smt.any_of(dict.fromkeys(instances))
    return smt.exists([(name, sort) for name, sort in binders if sort not in values], body)
