"""Terminal text as blocks, which are lines and tables, and their plain form for pipes and logs.

A block does not know whether it will be shown in colour.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from harness.report.wording import Status, printable


class Styled(NamedTuple):
    """Text that is bold or dim where the terminal can show that."""

    text: str
    tone: Literal["bold", "dim"]


class LineLabel(Styled):
    """The start of a line, such as `before`. If the line is wrapped, nothing goes under it."""


class Verbatim(str):
    """A line to copy and paste, which is never wrapped."""


Span = str | Styled | Status
"""A part of a line that has one style."""
Line = list[Span]
Cell = Span | Line


class Grid(NamedTuple):
    """A table with a title and a header."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    """A terminal draws a rule in place of a row that has no cell."""
    piped: Sequence[Line] = ()
    """The lines that a pipe gets under the title, if it is not to get the rows in columns."""


Block = str | Line | Grid
"""A string is a line with no style."""


def text_of(cell: Cell) -> str:
    """Return the text of a span or a line, safe to print."""
    if isinstance(cell, list):
        return "".join(map(text_of, cell))
    return printable(cell if isinstance(cell, str) else cell.text)


def plain(block: Block) -> str:
    """Return a block as text with no colour and no rules."""
    if isinstance(block, str):
        return printable(block)
    if isinstance(block, list):
        return text_of(block).rstrip()
    lines = block.piped or aligned([block.header, *filter(None, block.rows)])
    return "\n".join([plain(block.title), *map(plain, lines)])


def aligned(rows: Sequence[Sequence[Cell]]) -> list[Line]:
    """Return the rows as indented lines, with their columns aligned by spaces."""
    cells = [[text_of(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [[f"  {cell:{width}}" for cell, width in zip(row, widths, strict=True)] for row in cells]
