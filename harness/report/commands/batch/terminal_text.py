"""What the terminal shows for a batch."""

from collections import Counter
from collections.abc import Iterator

from harness.report.commands.batch.view import Overview, TargetSummary
from harness.report.commands.verify import faults, terminal_text
from harness.report.formats.console.blocks import Block, Line, Styled

_MAX_LISTED = 8


def target_blocks(entry: TargetSummary, details: bool) -> Iterator[Block]:
    """Yield the whole report of a target, if there is more to say than that it passed."""
    found = list(entry.findings())
    if entry.target.errors or not (details or entry.failed or found):  # Errors go to stderr.
        return
    yield [Styled(f"== {entry.path}", "bold")]
    if entry.report:
        yield from terminal_text.blocks(entry.report, details)
    else:
        yield from entry.steps().splitlines()
        for finding in found:
            yield [finding.status, ": ", finding.title]
    yield []


def closing_blocks(overview: Overview, details: bool) -> Iterator[Line]:
    """Yield what was passed over, a line for each target with the failures last, and the result."""
    if overview.passed_over:
        yield [Styled("Passed over", "bold")]
        for reason, paths in overview.passed_over.items():
            hidden = 0 if details else max(len(paths) - _MAX_LISTED, 0)
            more = [f"and {hidden} more, which --details lists"] * bool(hidden)
            yield [
                Styled(f"  {reason}: ", "dim"),
                ", ".join([*paths[: len(paths) - hidden], *more]),
            ]
        yield []
    width = max((len(entry.status.text) for entry in overview.entries), default=0)
    for entry in sorted(overview.entries, key=lambda entry: entry.failed):
        gap = " " * (width - len(entry.status.text) + 2)
        yield [entry.status, gap, entry.path, *([f": {_why(entry)}"] if entry.failed else [])]
    headline = overview.headline
    yield [headline._replace(text=headline.text.capitalize()), ": ", overview.account]
    if overview.deciders:
        yield [overview.deciders]


def _why(entry: TargetSummary) -> str:
    """Say in a few words what failed."""
    found = faults.of_report(entry.report, False, Counter()) if entry.report else []
    if not (failed := [finding for finding in found if finding.status.failed]):
        return entry.summary
    more = f", and {len(failed) - 1} more" if failed[1:] else ""
    return f"{failed[0].status.text}: {failed[0].title}{more}"
