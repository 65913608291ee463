"""report.md of an audit: its summary and its first findings."""

from collections.abc import Iterable, Iterator

from harness.report.commands.audit import summary
from harness.report.commands.verify.markdown import escaped, fenced, grid, job_summary, marked
from harness.report.commands.verify.provenance import Input
from harness.report.wording import GENERATOR, printable
from harness.workflows.audit import AuditResult

_MOST = 50


def to_markdown(result: AuditResult, inputs: list[Input]) -> str:
    return job_summary(_paragraphs(result, inputs))


def _paragraphs(result: AuditResult, inputs: list[Input]) -> Iterator[str]:
    yield f"<!-- generator: {GENERATOR} -->"
    yield f"# {escaped(summary.title(result))}: {marked(summary.HEADLINES[result.exit_code])}"
    yield escaped(" ".join([f"{summary.tally(result)}.", *summary.scope(result)]))
    for section in (section for section in summary.sections(result, _MOST) if section.total):
        yield from (f"## {section.title}", _lines(section.lines()))
        if section.left_out:
            yield f"`findings.csv` and `report.json` have the other {section.left_out:,} too."
    if subjects := result.findings.subjects():
        rows = [[escaped(row.subject), *(f"{n:,}" for n in row[1:])] for row in subjects[:_MOST]]
        yield from ("## By subject", grid(summary.SUBJECT_COLUMNS, rows))
        if len(subjects) > _MOST:
            yield f"`report.json` has the other {len(subjects) - _MOST:,} too."
    if result.warnings:
        yield from ("## Warnings", _lines(map(str, result.warnings)))
    yield "## What went in"
    yield _lines([GENERATOR, *(f"{entry.sha256 or 'not known'}  {entry.name}" for entry in inputs)])


def _lines(lines: Iterable[str]) -> str:
    return fenced("\n".join(map(printable, lines)))
