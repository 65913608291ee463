"""Writes a linked formula out again, with the layout and the comments of its author."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from harness.policy.pieces import Formula, Line
from harness.policy.render.formulas import COMMENT, PREFIX_OPERATOR, Parsed
from harness.spec import syntax
from harness.spec.terms import Term

_NAME = re.compile(rf"(?:[\s(]|{COMMENT})*+('[^']*'|\w*)")
_LAST_IS_OPERATOR = re.compile(rf"{PREFIX_OPERATOR}\Z")
_SYMBOLS = frozenset("+-*/\\^<>=~:.?@#&$")
_TIGHT = (syntax.SUPPORTED - syntax.CONNECTIVES) | {("&", 2), ("neg", 1)}


class TextEdit(NamedTuple):
    """A replacement of the characters `start:end`, within one line of a formula, by `text`."""

    start: int
    end: int
    text: str = ""
    above: str = ""
    """Text to put on a line of its own, ahead of the replacement."""


def is_conjunction(parsed: Parsed, term: Term) -> bool:
    """Return whether `&` can join a term, as it is written, to others without brackets."""
    if _LAST_IS_OPERATOR.search(parsed.text, term.start, term.end):
        return False
    if term.kind != "app" or term.key in _TIGHT or _is_written_bare(term):
        return True
    is_infix = term.args[0].start == term.start
    return not is_infix and parsed.text.startswith(("(", f"{term.name}("), term.start)


def write(
    parsed: Parsed, edits: Iterable[TextEdit] = (), ending: str = "", *, bracket: bool = False
) -> Formula:
    """Return the lines of `parsed.term` with the edits made, in brackets if `bracket` is true.

    `ending` goes right after the term, and so ahead of any comment.
    """
    text, end = parsed.text, parsed.term.end
    ending = ")" * bracket + ending
    if ending.startswith(".") and text[end - 1] in _SYMBOLS:
        ending = f" {ending}"
    if text.startswith("/*", end):  # Prolog would read `./*` or `&/*` as one name.
        ending = f"{ending} "
    lines = list(with_opening_bracket(parsed.lines) if bracket else parsed.lines)
    ordered = [*_linking_edits(parsed), *edits, TextEdit(end, end, ending)]
    ordered.sort(key=lambda edit: (edit.start, edit.end))
    for edit in reversed(ordered):
        row = text.count("\n", 0, edit.start)
        shift = bracket - (text.rfind("\n", 0, edit.start) + 1)
        moved = edit._replace(start=edit.start + shift, end=edit.end + shift)
        lines[row : row + 1] = _edited(lines[row], moved)
    return tuple(lines)


def with_opening_bracket(formula: Formula) -> Formula:
    """Put an opening bracket ahead of the lines, and keep them aligned."""
    first, *rest = formula
    shifted = (line._replace(text=f" {line.text}") for line in rest)
    return (first._replace(text=f"({first.text}"), *shifted)


def _is_written_bare(call: Term) -> bool:
    """Return whether linking added a call's arguments, which then have the call's own span."""
    return bool(call.args) and call.args[0].span == call.span


def _linking_edits(parsed: Parsed) -> Iterator[TextEdit]:
    """Yield an edit for each call that linking gave arguments, and each variable it renamed."""
    text, stack = parsed.text, [parsed.term]
    while stack:
        term = stack.pop()
        if term.kind == "var" or _is_written_bare(term):
            if text[term.start : term.end] != (wanted := str(term)):
                found = _NAME.match(text, term.start)
                if found and found[1] not in ("_", wanted):
                    yield TextEdit(*found.span(1), wanted)
        else:
            stack += term.args


def _edited(line: Line, edit: TextEdit) -> list[Line]:
    """Apply an edit to a line. If the edit has text to go `above`, split the line there."""
    before, after = line.text[: edit.start], edit.text + line.text[edit.end :]
    if not edit.above:
        return [line._replace(text=before + after)]
    margin = " " * (len(before) - len(before.lstrip()) + 2) if before.strip() else before
    texts = (before.rstrip(), margin + edit.above, margin + after)
    return [line._replace(text=text) for text in texts if text]
