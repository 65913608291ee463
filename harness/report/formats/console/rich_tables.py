"""Draws a `Grid` with rich. Every cell is a `Text`, so no name is ever read as markup."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from harness.report.formats.console.blocks import Cell, Grid, Line, Span, Styled, text_of
from harness.report.formats.console.wrapping import text_width, wrapped
from harness.report.formats.tokens import pieces
from harness.report.wording import Status

_RULE_WIDTH = 3
"""The columns that a rule and the padding beside it take, for each column of a table."""
_MAX_STATUS = 20
"""A longer verdict is wrapped, so that it leaves the room to the sentence beside it."""
_STATUS_HANG = 2
"""Its later lines start under its text, and not under its mark."""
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


class RuledTable:
    """A table that fits itself to the console, and breaks its cells only between tokens.

    `marks` says that the terminal can show signs like ✓.
    """

    def __init__(self, grid: Grid, *, marks: bool) -> None:
        self._grid, self._marks = grid, marks

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        title, header = self._grid.title, self._grid.header
        rows = [list(map(self._marked, row)) for row in self._grid.rows]
        columns = list(zip(header, *filter(None, rows), strict=True))
        widths = _widths(columns, options.max_width - _RULE_WIDTH * len(columns) - 1)
        yield _text(wrapped([Styled(title, "bold")], options.max_width))
        if widths is None:
            yield from (_text(wrapped(line, options.max_width)) for line in _unruled(header, rows))
            return
        table = Table(box=box.ROUNDED, border_style="dim")
        for name, width in zip(header, widths, strict=True):
            table.add_column(_cell(name, width), width=width, overflow="fold")
        for row in rows:
            if row:
                table.add_row(*map(_cell, row, widths))
            else:
                table.add_section()
        yield table

    def _marked(self, cell: Cell) -> Cell:
        if self._marks and isinstance(cell, Status):
            return cell._replace(text=f"{cell.mark} {cell.text}")
        return cell


def _widths(columns: Sequence[Sequence[Cell]], room: int) -> list[int] | None:
    """Share the room among the columns. Return None if their longest names do not fit in it."""
    least = [max(map(_least, column)) for column in columns]
    if sum(least) > room:
        return None
    widths = [max(n, *map(_wanted, column)) for n, column in zip(least, columns, strict=True)]
    while sum(widths) > room:
        spare = (index for index, width in enumerate(widths) if width > least[index])
        widths[max(spare, key=widths.__getitem__)] -= 1
    return widths


def _least(cell: Cell) -> int:
    """Return the width of a cell's longest name, with the indentation that it may be given."""
    text = text_of(cell)
    indent = _STATUS_HANG if isinstance(cell, Status) else len(text) - len(text.lstrip())
    return indent + max(map(text_width, pieces(text)), default=1)


def _wanted(cell: Cell) -> int:
    width = text_width(text_of(cell))
    return min(width, _MAX_STATUS) if isinstance(cell, Status) else width


def _unruled(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Iterator[Line]:
    """Yield the rows of a table that is too wide for its rules, with a line for each cell."""
    for first, *others in filter(None, rows):
        if text_of(first):
            yield _line(first)
        for name, cell in zip(header[1:], others, strict=True):
            if text_of(cell):
                yield ["  ", Styled(f"{name}: ", "dim"), *_line(cell)]


def _line(cell: Cell) -> Line:
    return cell if isinstance(cell, list) else [cell]


def _cell(cell: Cell, width: int) -> Text:
    return _text(wrapped(_line(cell), width, hang=_STATUS_HANG if isinstance(cell, Status) else 0))


def _text(lines: Sequence[Line]) -> Text:
    def styled(span: Span) -> tuple[str, str]:
        return text_of(span), "" if isinstance(span, str) else _STYLES[span.tone]

    texts = [Text.assemble(*map(styled, line)) for line in lines]
    for text in texts:
        text.rstrip()
    return Text("\n").join(texts)
