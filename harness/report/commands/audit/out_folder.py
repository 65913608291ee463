"""The files of `audit --out`. Markdown and JUnit, which have the first findings, are made here."""

from collections.abc import Iterator
from pathlib import Path

from harness.report.commands.audit import summary
from harness.report.commands.audit.findings_csv import csv_pieces
from harness.report.commands.audit.html_page import to_html
from harness.report.commands.audit.json_document import json_pieces
from harness.report.formats import junit, markdown, out_folder
from harness.report.formats.badge import badge_files, badge_of
from harness.report.formats.markdown import escaped, fenced
from harness.report.formats.provenance import Input, input_file
from harness.report.wording import GENERATOR, Status, printable
from harness.workflows.audit import AuditResult

_MOST_IN_MARKDOWN, _MOST_IN_JUNIT = 50, 100


def publish(folder: Path, result: AuditResult) -> None:
    """Write all the files of an audit."""
    inputs = [Input(result.log.name, result.log.sha256 or None)]
    inputs += map(input_file, dict.fromkeys(result.inputs))
    files = {
        out_folder.FINDINGS: csv_pieces(result),
        "report.json": json_pieces(result),
        "report.html": to_html(result, inputs),
        "report.md": markdown.job_summary(_paragraphs(result, inputs)),
        "junit.xml": _junit(result),
        **badge_files(badge_of(summary.HEADLINES[result.exit_code], "audit")),
    }
    out_folder.publish(folder, files, {})


def _paragraphs(result: AuditResult, inputs: list[Input]) -> Iterator[str]:
    most = _MOST_IN_MARKDOWN
    yield from markdown.opening(summary.title(result), summary.HEADLINES[result.exit_code])
    yield escaped(" ".join([f"{summary.tally(result)}.", *summary.scope(result)]))
    for section in (section for section in summary.sections(result, most) if section.total):
        yield from (f"## {section.title}", fenced(section.lines()))
        if section.left_out:
            yield f"`findings.csv` and `report.json` have the other {section.left_out:,} too."
    if subjects := result.findings.subjects():
        header, *rows = summary.subject_table(result, subjects[:most])
        yield "## By subject"
        yield markdown.grid(header, [list(map(escaped, row)) for row in rows])
        if len(subjects) > most:
            yield f"`report.json` has the other {len(subjects) - most:,} too."
    yield from markdown.warnings(result.warnings)
    yield "## What went in"
    yield fenced([GENERATOR, *(f"{entry.sha256 or 'not known'}  {entry.name}" for entry in inputs)])


def _junit(result: AuditResult) -> str:
    """Return a test case for each kind of finding, which fails if there is any."""
    suite = junit.suite(summary.title(result))
    for section in summary.sections(result, _MOST_IN_JUNIT):
        status = Status("none", "proved")
        if section.total:
            status = Status(summary.counted(section.total, section.noun), section.tone)
        elif section.noun == "leak" and not result.findings.leaks.is_checked:
            status = Status("this policy has no datasets", "note")
        case = junit.add_case(suite, f"no {section.noun}", status, "\n".join(section.lines()))
        case.attrib |= {"classname": "audit", "file": printable(result.log.name)}
    return junit.junit_file(summary.title(result), [suite])
