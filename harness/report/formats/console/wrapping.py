"""Fits lines to the width of a terminal, which by itself would break them inside a name."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from harness.report.formats.console.blocks import Block, Line, LineLabel, Span, Verbatim, text_of
from harness.report.formats.tokens import pieces, tokens

_HANG = 2
_MARGIN = re.compile(r" *(?:\d+ \| +)?")
"""The indentation of a text, with the line number if it is quoted source."""


def fitted(blocks: Iterable[Block], width: int) -> Iterator[Block]:
    """Yield the blocks with each long line wrapped. Tables fit themselves when they are drawn."""
    for block in blocks:
        if isinstance(block, list):
            yield from wrapped(block, width)
        elif isinstance(block, str) and not isinstance(block, Verbatim):
            yield from wrapped([block], width)
        else:
            yield block


def wrapped(line: Line, width: int, hang: int = _HANG) -> list[Line]:
    """Break a line between tokens. A name that is longer than a line is left whole.

    The later lines start `hang` columns to the right of where the text starts, after any label.
    """
    if line_width(line) <= width:
        return [line]
    label = line[:1] if isinstance(line[0], LineLabel) else []
    margin = _MARGIN.match("".join(map(text_of, line[len(label) :])))
    start = line_width(label) + (margin.end() if margin else 0)
    indent = min(start + hang, width // 2)
    lines: list[Line] = [[*label]]
    used = line_width(label)
    for word in _words(line[len(label) :], width - indent):
        size = line_width(word)
        if used + size > width and used > max(start, indent) and text_of(word[0]).strip():
            while not text_of(lines[-1][-1]).strip():
                lines[-1].pop()
            lines.append([" " * indent])
            used = indent
        lines[-1] += word
        used += size
    return lines


def height(lines: Iterable[Line], width: int) -> int:
    """Count the rows that lines take on a terminal of this width."""
    rows = (row for line in lines for row in wrapped(line, width))
    return sum(max(1, -(-line_width(row) // width)) for row in rows)


def line_width(line: Line) -> int:
    return sum(text_width(text_of(span)) for span in line)


def text_width(text: str) -> int:
    """Count the columns that a text takes: two for a wide character, and none for an accent."""
    if text.isascii():
        return len(text)
    shown = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in shown)


def _words(line: Line, width: int) -> Iterator[Line]:
    """Split a line where it may be broken. Each part keeps the styles of the spans it is from."""
    texts = [text_of(span) for span in line]
    index = offset = 0
    for piece in pieces("".join(texts)):
        for part in tokens(piece) if text_width(piece) > width else [piece]:
            word: Line = []
            while part:
                taken = texts[index][offset : offset + len(part)]
                word += [_with_text(line[index], taken)] if taken else []
                part, offset = part[len(taken) :], offset + len(taken)
                if offset == len(texts[index]):
                    index, offset = index + 1, 0
            yield word


def _with_text(span: Span, text: str) -> Span:
    return text if isinstance(span, str) else span._replace(text=text)
