"""The words for the result of an audit that its formats share."""

from collections.abc import Iterable, Iterator, Sized
from itertools import islice
from typing import NamedTuple

from harness.audit.findings import SubjectSummary
from harness.audit.records import DenialCause, Leak, LogEntry, LogProblem
from harness.base.errors import Exit
from harness.report.formats.finding import Finding, labelled
from harness.report.runs.step_notes import fact_text
from harness.report.wording import Status, Tone
from harness.simulation.runs.records import Request
from harness.workflows.audit import AuditResult
from harness.worlds.literals import quote

HEADLINES = {
    Exit.OK: Status("clean", "proved"),
    Exit.FAILED: Status("violations found", "refuted"),
    Exit.BAD_INPUT: Status("not fully checked", "unknown"),
    Exit.UNKNOWN: Status("not fully checked", "unknown"),
}
_LONGEST = 500


class FindingSection(NamedTuple):
    """The first findings of one kind."""

    title: str
    noun: str
    total: int
    items: list[Finding]
    tone: Tone

    @property
    def left_out(self) -> int:
        return self.total - len(self.items)

    def lines(self) -> Iterator[str]:
        for item in self.items:
            yield item.title
            yield from (f"  {detail}" for detail in item.lines())


def title(result: AuditResult) -> str:
    return f"Audit of {result.log.name}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tally(result: AuditResult) -> str:
    """Count the requests and the findings: `7 requests: 2 denied, 1 leak`."""
    found = result.findings
    parts = [f"{len(found.denied):,} denied"]
    parts += [counted(len(found.leaks), "leak")] * found.leaks.is_checked
    parts += [counted(len(found.bad_rows), "problem") + " with the log"] * bool(found.bad_rows)
    parts += [f"{len(found.undecided):,} undecided"] * bool(found.undecided)
    return f"{counted(found.requests, 'request')}: {', '.join(parts)}"


def scope(result: AuditResult) -> Iterator[str]:
    """Say what was checked, and what was not."""
    log, found = result.log, result.findings
    span = f", from {log.first_time} to {log.last_time}" if log.first_time else ""
    yield f"{log.name} was replayed under {result.policy} in the world {result.world}{span}."
    if log.is_sorted:
        yield "Its rows were sorted by time."
    elif not log.first_time and found.requests:
        yield "No times were read, so the order of its lines was trusted."
    if found.ignored:
        yield f"--ignore left out {counted(found.ignored, 'row')}."
    if not found.leaks.is_checked:
        yield "Leaks were not looked for, as this policy has no datasets."
    if found.undecided:
        yield "The decisions after an undecided request assume that it changed nothing."


def sections(result: AuditResult, most: int) -> list[FindingSection]:
    """Return each kind of finding, with the words for the first `most` of that kind."""
    found = result.findings
    denied = (
        (entry_text(LogEntry(line, time, request)), reason(request, cause))
        for line, time, request, cause in found.denied
    )
    leaks = ((leak_text(leak), *map(entry_text, leak.chain)) for leak in found.leaks)

    def section(
        title: str, noun: str, every: Sized, texts: Iterable[tuple[str, ...]], tone: Tone
    ) -> FindingSection:
        status, first = Status(noun, tone), islice(texts, most)
        items = [Finding(status, head, labelled("", lines)) for head, *lines in first]
        return FindingSection(title, noun, len(every), items, tone)

    bad_rows, undecided = (map(_problem, rows) for rows in (found.bad_rows, found.undecided))
    return [
        section("Denied", "denied request", found.denied, denied, "refuted"),
        section("Leaks", "leak", found.leaks, leaks, "refuted"),
        section("Problems with the log", "problem", found.bad_rows, bad_rows, "unknown"),
        section("Undecided", "undecided request", found.undecided, undecided, "unknown"),
    ]


def subject_table(result: AuditResult, subjects: Iterable[SubjectSummary]) -> list[list[str]]:
    """Return a header and a row for each subject. Leaks are counted if they were looked for."""
    header = ["Subject", "Requests", "Denied", *["Leaks"] * result.findings.leaks.is_checked]
    return [header, *([row.subject, *(f"{n:,}" for n in row[1 : len(header)])] for row in subjects)]


def place(line: int, time: str) -> str:
    return f"line {line} ({time.strip()})" if time.strip() else f"line {line}"


def entry_text(entry: LogEntry) -> str:
    """Word a request of the log: `line 5 (09:30): read ann loans`."""
    text = f"{entry.request}{' [denied]' * entry.denied}"
    return f"{place(entry.line, entry.time)}: {text}" if entry.line else text


def leak_text(leak: Leak) -> str:
    return f"{quote(leak.source)} reaches {quote(leak.target)}"


def reason(request: Request, cause: DenialCause) -> str:
    """Say why a request is denied."""
    if cause.blocker:
        return f"blocked by {entry_text(cause.blocker)}"
    if cause.fact:
        return f"blocked from the start by {fact_text(cause.fact)}"
    needs = "; ".join(f"{rule} needs {condition}" for rule, condition in cause.refusals)
    return needs or f"the policy has no {request.action} rule"


def _problem(problem: LogProblem) -> tuple[str]:
    line, message = problem
    message = message if len(message) <= _LONGEST else f"{message[:_LONGEST]}..."
    return (f"line {line}: {message}" if line else message,)
