"""Terminal blocks as rich tables. Every cell is a `Text`, so no name is ever read as markup."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich import box
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from harness.report.formats.console.blocks import Grid, Line, Span, Styled, Theorems
from harness.report.formats.console.plain_text import text_of
from harness.report.formats.console.wrapping import text_width, wrapped
from harness.report.formats.tokens import pieces
from harness.report.wording import Status

_RULE_WIDTH = 3
"""The columns that a rule and the padding beside it take, for each column of a table."""
_STYLES = {
    "proved": "green",
    "unknown": "yellow",
    "conditional": "yellow",
    "refuted": "bold red",
    "expected": "cyan",
    "note": "bold",
    "bold": "bold",
    "dim": "dim",
}


class _Layout(NamedTuple):
    """The cells of a table. A rule is drawn between its sections of rows."""

    header: Sequence[Span]
    sections: Sequence[Sequence[Sequence[Span]]]


class RuledTable:
    """A table that fits itself to the console, and breaks its cells only between tokens."""

    def __init__(self, block: Grid | Theorems, marks: bool) -> None:
        self._block, self._marks = block, marks

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        header, sections = _layout(self._block)
        marked = [[list(map(self._marked, row)) for row in rows] for rows in sections]
        columns = list(zip(header, *(row for rows in marked for row in rows), strict=True))
        widths = _widths(columns, options.max_width - _RULE_WIDTH * len(columns) - 1)
        if widths is None:
            for line in _unruled(self._block.title, _Layout(header, marked)):
                yield _text(wrapped(line, options.max_width))
            return
        yield _text(wrapped([Styled(self._block.title, "bold")], options.max_width))
        table = Table(box=box.ROUNDED, border_style="dim")
        for name, width in zip(header, widths, strict=True):
            table.add_column(_cell(name, width), width=width, overflow="fold")
        for rows in marked:
            for row in rows:
                table.add_row(*map(_cell, row, widths))
            table.add_section()
        yield table

    def _marked(self, span: Span) -> Span:
        if self._marks and isinstance(span, Status):
            return span._replace(text=f"{span.mark} {span.text}")
        return span


def rich_table(block: Grid | Theorems, *, marks: bool) -> RuledTable:
    """Return a block as a ruled table. `marks` says that the terminal can show signs like ✓."""
    return RuledTable(block, marks)


def _layout(block: Grid | Theorems) -> _Layout:
    if isinstance(block, Grid):
        return _Layout(block.header, [block.rows])
    sections = []
    for section in block.sections:
        heads: list[Span] = [Styled(section.name, "bold"), section.status]
        entries: list[list[Span]] = [
            [entry.names, entry.status, Styled(entry.engine, "dim")] for entry in section.entries
        ]
        heads += [""] * (len(entries) - len(heads))
        entries += [["", "", ""]] * (len(heads) - len(entries))
        sections.append([[head, *entry] for head, entry in zip(heads, entries, strict=True)])
    return _Layout(("Theorem", "Implemented by", "Verdict", "Decided by"), sections)


def _widths(columns: Sequence[Sequence[Span]], room: int) -> list[int] | None:
    """Share the room among the columns. Return None if their longest names do not fit in it."""
    texts = [list(map(text_of, column)) for column in columns]
    widths = [max(1, *map(text_width, column)) for column in texts]
    least = [
        max((text_width(piece) for text in column for piece in pieces(text)), default=1)
        for column in texts
    ]
    if sum(least) > room:
        return None
    while sum(widths) > room:
        spare = (index for index, width in enumerate(widths) if width > least[index])
        widths[max(spare, key=widths.__getitem__)] -= 1
    return widths


def _unruled(title: str, layout: _Layout) -> Iterator[Line]:
    """Yield a table that is too wide for its rules, with a line for each cell."""
    yield [Styled(title, "bold")]
    for first, *others in (row for rows in layout.sections for row in rows):
        if text_of(first):
            yield [first]
        for name, cell in zip(layout.header[1:], others, strict=True):
            if text_of(cell):
                yield ["  ", Styled(f"{text_of(name)}: ", "dim"), cell]


def _cell(span: Span, width: int) -> Text:
    return _text(wrapped([span], width, hang=0))


def _text(lines: Sequence[Line]) -> Text:
    def styled(span: Span) -> tuple[str, str]:
        return text_of(span), "" if isinstance(span, str) else _STYLES[span.tone]

    texts = [Text.assemble(*map(styled, line)) for line in lines]
    for text in texts:
        text.rstrip()
    return Text("\n").join(texts)
