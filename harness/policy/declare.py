"""Adds the `dec` constraints that {log}'s type checker wants for the variables of a body.

A variable gets one if it is named as one of its family's is: `S1` has the type of `S`.
A quantified variable is declared inside its quantifier. Outside it, {log} would take it for an
existential one, and could no longer negate the formula.
"""

from collections.abc import Collection, Iterable, Mapping

from harness.policy.syntax import (
    Formula,
    Line,
    declared_variables,
    is_conjunction,
    quantifiers,
    tokens,
)


def declare(body: Formula, head: Collection[str], types: Mapping[str, str]) -> Formula:
    found = tokens(body)
    known = {*head, *declared_variables(found)}
    inner = list(quantifiers(found))
    free = {token.text for token in found} - {t.text for scope in inner for t in scope.bound}
    scopes = [(free, found), *(({t.text for t in scope.bound}, scope.body) for scope in inner)]
    edits: list[tuple[int, int, str, str]] = []
    for names, inside in scopes:
        if declarations := _declarations(names - known, types):
            first, last, plain = inside[0], inside[-1], is_conjunction(inside)
            edits.append((first.row, first.column, declarations, "" if plain else "("))
            edits.append((last.row, last.column + len(last.text), "", "" if plain else ")"))
    lines = list(body)
    for row, column, declarations, bracket in sorted(edits, reverse=True):
        lines[row : row + 1] = _insert(lines[row], column, declarations, bracket)
    return tuple(lines)


def _insert(line: Line, column: int, declarations: str, bracket: str) -> list[Line]:
    """Declarations get a line of their own."""
    before, after = line.text[:column], bracket + line.text[column:]
    if not declarations:
        return [line._replace(text=before + after)]
    margin = " " * (len(before) - len(before.lstrip()) + 2) if before.strip() else before
    texts = (before.rstrip(), margin + declarations, margin + after)
    return [line._replace(text=text) for text in texts if text]


def _declarations(names: Iterable[str], types: Mapping[str, str]) -> str:
    groups: dict[str, list[str]] = {kind: [] for kind in types.values()}
    for name in sorted(names):
        if kind := types.get(name.rstrip("0123456789")):
            groups[kind].append(name)
    spelt = {k: v[0] if len(v) == 1 else f"[{','.join(v)}]" for k, v in groups.items() if v}
    return " ".join(f"dec({variables},{kind}) &" for kind, variables in spelt.items())
