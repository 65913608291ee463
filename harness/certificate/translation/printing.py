"""Lays Coq formulas out for reading.

The text of a type is known only once inference has ended, so a part of a text may be a function
that gives it later.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

WIDTH = 100
_LEVELS = {"~": 75, "&": 80, "or": 85, "implies": 90, "iff": 95, "binder": 200}

Text: TypeAlias = str | Callable[[], str] | tuple["Text", ...]
"""A string, a function that gives one, or a sequence of such texts."""


class CompoundText(NamedTuple):
    """A formula with a connective, or with a `binder` whose text is `prefix`."""

    operator: str
    parts: "tuple[Formula, ...]"
    prefix: Text = ""


Formula: TypeAlias = Text | CompoundText
FALSE: Formula = "False"
TRUE: Formula = CompoundText("~", (FALSE,))


def spelt(text: Text) -> str:
    if isinstance(text, str):
        return text
    return text() if callable(text) else "".join(map(spelt, text))


def negation(formula: Formula) -> CompoundText:
    return CompoundText("~", (formula,))


def joined(operator: str, parts: Sequence[Formula]) -> Formula:
    """Build a conjunction or a disjunction of any number of formulas."""
    neutral = TRUE if operator == "&" else FALSE
    kept = tuple(part for part in parts if part is not neutral)
    return CompoundText(operator, kept) if kept[1:] else kept[0] if kept else neutral


def quantified(quantifier: str, binders: Sequence[Text], body: Formula) -> Formula:
    if not binders:
        return body
    return CompoundText("binder", (body,), (quantifier, *((" ", b) for b in binders), ","))


def line(formula: Formula, level: int = 200) -> str:
    """Return a formula as one line, in parentheses if it binds more loosely than `level`."""
    if not isinstance(formula, CompoundText):
        return spelt(formula)
    parts = [line(part, _inner_level(formula)) for part in formula.parts]
    if formula.operator in ("~", "binder"):
        text = f"{spelt(formula.prefix) or '~'} {parts[0]}"
    else:
        text = f" {formula.operator} ".join(parts)
    return f"({text})" if _LEVELS[formula.operator] > level else text


def block(formula: Formula, indent: int, level: int = 200) -> str:
    """Return a formula that starts in the column `indent`, on as many lines as it needs."""
    text = line(formula, level)
    if not isinstance(formula, CompoundText) or indent + len(text) < WIDTH:
        return text
    if _LEVELS[formula.operator] > level:
        return f"({block(formula, indent + 1)})"
    inner = _inner_level(formula)
    if formula.operator == "~":
        return f"~ {block(formula.parts[0], indent + 2, inner)}"
    if formula.operator == "binder":
        body = block(formula.parts[0], indent + 2, inner)
        return f"{spelt(formula.prefix)}\n{' ' * (indent + 2)}{body}"
    separator = f" {formula.operator}\n{' ' * indent}"
    return separator.join(block(part, indent, inner) for part in formula.parts)


def _inner_level(formula: CompoundText) -> int:
    level = _LEVELS[formula.operator]
    return level if formula.operator in ("~", "binder") else level - 1
