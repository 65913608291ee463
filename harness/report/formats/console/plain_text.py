"""Terminal blocks as plain lines, for pipes and logs."""

from collections.abc import Iterator, Sequence

from harness.report.formats.console.blocks import Block, Grid, Line, Span, Theorems
from harness.report.wording import printable


def text_of(span: Span) -> str:
    """Return the text of a span, safe to print."""
    return printable(span if isinstance(span, str) else span.text)


def plain(block: Block) -> str:
    """Return a block as text with no colour and no rules."""
    if isinstance(block, str):
        return printable(block)
    return "\n".join("".join(map(text_of, line)).rstrip() for line in lines_of(block))


def lines_of(block: Block) -> list[Line]:
    """Return the lines of a block, with the columns of a table aligned by spaces."""
    if isinstance(block, Grid):
        return [[block.title], *_aligned([block.header, *block.rows])]
    if isinstance(block, Theorems):
        return list(_theorems(block))
    return [[block] if isinstance(block, str) else block]


def _theorems(block: Theorems) -> Iterator[Line]:
    yield [block.title]
    for section in block.sections:
        yield [f"{section.name}: ", section.status]
        yield ["  ", " ".join(section.statement.split())]
        yield from _aligned([(e.status, e.names, e.engine) for e in section.entries])


def _aligned(rows: Sequence[Sequence[Span]]) -> list[Line]:
    cells = [[text_of(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [[f"  {cell:{width}}" for cell, width in zip(row, widths, strict=True)] for row in cells]
