"""What `list` found, as text and as JSON."""

from collections.abc import Iterator

from harness.report.formats.console.blocks import Grid
from harness.workflows.list import ListResult


def text(result: ListResult) -> Iterator[Grid]:
    """Yield a table for each kind of file."""
    for kind, entries in result._asdict().items():
        yield Grid(kind.capitalize(), ["Name", "What it is"], entries)


def document(result: ListResult) -> dict[str, object]:
    return {
        kind: [{"name": name, "description": about} for name, about in entries]
        for kind, entries in result._asdict().items()
    }
