"""report.md of an audit: its summary and its first findings.

A user's text goes only into code fences, where none of it is markup.
"""

import re
from collections.abc import Iterable, Iterator

from harness.report.audit import summary
from harness.report.console.blocks import Grid
from harness.report.console.plain_text import plain
from harness.report.verification.provenance import Input
from harness.report.wording import GENERATOR, printable
from harness.workflows.audit import AuditResult

_MOST = 50


def to_markdown(result: AuditResult, inputs: list[Input]) -> str:
    return "\n\n".join(_paragraphs(result, inputs)) + "\n"


def _paragraphs(result: AuditResult, inputs: list[Input]) -> Iterator[str]:
    headline = summary.HEADLINES[result.exit_code]
    yield f"<!-- generator: {GENERATOR} -->"
    yield f"# Audit: {headline.mark} {headline.text}"
    yield f"{summary.tally(result)}."
    yield _fenced(summary.scope(result))
    for section in (section for section in summary.sections(result, _MOST) if section.total):
        yield from (f"## {section.title}", _fenced(section.lines()))
        if section.left_out:
            yield f"`findings.csv` and `report.json` have the other {section.left_out:,} too."
    if subjects := result.findings.subjects():
        rows = [[row.subject, *(f"{count:,}" for count in row[1:])] for row in subjects[:_MOST]]
        table = plain(Grid("", summary.SUBJECT_COLUMNS, rows))
        yield from ("## By subject", _fenced(table.strip("\n").split("\n")))
        if len(subjects) > _MOST:
            yield f"`report.json` has the other {len(subjects) - _MOST:,} too."
    if result.warnings:
        yield from ("## Warnings", _fenced(map(str, result.warnings)))
    yield "## What went in"
    yield _fenced(
        [GENERATOR, *(f"{entry.sha256 or 'not known'}  {entry.name}" for entry in inputs)]
    )


def _fenced(lines: Iterable[str]) -> str:
    """Put lines in a code fence that nothing inside it can close."""
    text = "\n".join(map(printable, lines))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"
