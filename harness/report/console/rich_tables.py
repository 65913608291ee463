"""Terminal blocks as rich tables. Every cell is a `Text`, so no name is ever read as markup."""

from rich import box
from rich.table import Table
from rich.text import Text

from harness.report.console.blocks import Grid, Span, Styled, Theorems
from harness.report.console.plain_text import text_of
from harness.report.wording import Status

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


def rich_table(block: Grid | Theorems, *, marks: bool) -> Table:
    """Return a block as a ruled table. `marks` says that the terminal can show signs like ✓."""

    def cell(span: Span) -> Text:
        mark = f"{span.mark} " if marks and isinstance(span, Status) else ""
        return Text(mark + text_of(span), "" if isinstance(span, str) else _STYLES[span.tone])

    title = cell(Styled(block.title, "bold"))
    table = Table(title=title, title_justify="left", box=box.ROUNDED, border_style="dim")
    if isinstance(block, Grid):
        for index, name in enumerate(block.header):
            short = all(isinstance(row[index], Status) for row in block.rows)
            table.add_column(cell(name), overflow="fold", no_wrap=short and len(block.header) < 5)
        for row in block.rows:
            table.add_row(*map(cell, row))
        return table
    for name in ("Theorem", "Implemented by", "Verdict", "Decided by"):
        table.add_column(name, overflow="fold")
    for section in block.sections:
        heads = [cell(Styled(section.name, "bold")), cell(section.status)]
        entries = [
            [cell(entry.names), cell(entry.status), cell(Styled(entry.engine, "dim"))]
            for entry in section.entries
        ]
        for index in range(max(len(heads), len(entries))):
            head = heads[index] if index < len(heads) else ""
            table.add_row(head, *(entries[index] if index < len(entries) else ()))
        table.add_section()
    return table
