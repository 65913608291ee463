"""What the terminal shows for `verify` and `replicate`."""

from collections.abc import Iterator, Sequence

from harness.report import wording
from harness.report.console.blocks import Block, Entry, Grid, Line, Section, Span, Styled, Theorems
from harness.report.verification import certification, inferred, summary
from harness.report.verification.findings import Detail, Finding, certificate_findings, findings
from harness.report.verification.record import Report
from harness.report.wording import Status, count
from harness.results import Verdict
from harness.theorems.records import Artifact, Row, Table
from harness.workflows.records import VerifyResult

_MAX_NAMED = 6
_MAX_APART = 3


def blocks(report: Report, details: bool = False) -> Iterator[Block]:
    """Yield the findings, the tables and last the result, which is what stays on the screen."""
    if isinstance(report.result, VerifyResult):
        yield from _overview(report.result)
    for result in report.models:
        yield from _undecided_opinions(result)
        # What the paper predicts to fail is a row of the replication. The page has the details.
        shown = [f for f in findings(result) if f.status.failed or not report.replication]
        for finding in _merged(shown):
            yield from _finding(finding, f"{result.name}: " if report.replication else "")
    for model in report.certificates:
        for finding in certificate_findings(report, model):
            yield from _finding(finding, f"{model}: " if report.replication else "")
    for index, table in enumerate(report.tables):
        yield _brief(report, table) if index else _theorems(report, table)
        yield from _reasons(table)
        if index:
            yield from _certified_rows(report, table)
        for note in table.notes:
            yield [Styled(note, "dim")]
        yield []
    if isinstance(report.result, VerifyResult) and (lemmas := inferred.text(report.result)):
        yield [Styled(inferred.TITLE, "bold"), ": ", inferred.advice(report.result)]
        yield from ("", *lemmas.split("\n"), "")
    headline, (first, *others) = summary.headline(report), summary.sentences(report)
    yield [headline._replace(text=headline.text.capitalize()), ": ", first]
    for sentence in (*others, *summary.deciders(report)):
        yield [sentence]


def _overview(result: VerifyResult) -> Iterator[Line]:
    """Yield the size of the machine, and the hypotheses that its proofs used."""
    machine, outcomes = result.verification.machine, result.verification.outcomes
    parts = {
        "axiom": machine.axioms,
        "invariant": machine.invariants,
        "operation": machine.operations,
        "theorem": machine.theorems,
    }
    sizes = ", ".join(count(len(found), noun) for noun, found in parts.items() if found)
    yield [Styled(result.name, "bold"), f": {sizes}"]
    yield []
    if assuming := [o for o in outcomes if o.hypotheses and o.verdict is Verdict.PROVED]:
        width = max(len(outcome.vc.name) for outcome in assuming)
        yield [Styled("Hypotheses used", "bold")]
        for outcome in assuming:
            yield [f"  {outcome.vc.name:{width}}  {', '.join(outcome.hypotheses)}"]
        yield []


def _undecided_opinions(result: VerifyResult) -> Iterator[Line]:
    """Name the VCs that one engine left unknown. That is no failure if the other proved them."""
    groups: dict[tuple[str, str], list[str]] = {}
    for outcome in result.verification.outcomes:
        for opinion in outcome.opinions:
            if opinion.verdict is Verdict.UNKNOWN and outcome.verdict is Verdict.PROVED:
                groups.setdefault((opinion.engine, opinion.reason), []).append(outcome.vc.name)
    for (engine, reason), names in groups.items():
        yield [f"{result.name}: {engine} left {', '.join(names)} to the other engine: {reason}"]
    if groups:
        yield []


def _merged(found: Sequence[Finding]) -> Iterator[Finding]:
    """Merge findings that have the same words.

    A time limit or a broken invariant can fail dozens of VCs in one way.
    """
    groups: dict[tuple[Status, tuple[Detail, ...]], list[Finding]] = {}
    for finding in found:
        words = tuple((label, text) for label, text in finding.details if label != "at")
        groups.setdefault((finding.status, words), []).append(finding)
    for (status, words), group in groups.items():
        if len(group) <= _MAX_APART or not words:
            yield from group
        else:
            names = ", ".join(finding.title for finding in group)
            yield Finding(status, count(len(group), "VC"), (("names", names), *words))


def _finding(finding: Finding, prefix: str) -> Iterator[Line]:
    yield [finding.status, ": ", Styled(prefix + finding.title, "bold")]
    for label, text in finding.lines():
        yield [Styled(f"  {label}  ", "dim"), text]
    yield []


def _theorems(report: Report, table: Table) -> Theorems:
    sections = []
    for row in table.rows:
        entries, standing = _entries(row), certification.of_row(report, table, row)
        if standing.certified:
            coq = f"Coq {report.tools['Coq']}"
            entries.append(Entry(f"the row, {standing.scope}", certification.CERTIFIED, coq))
        elif standing.status:
            entries.append(Entry("the row", standing.status, ""))
        status = summary.row_status(report, table, row)
        sections.append(Section(row.name, row.statement, status, entries))
    return Theorems(table.title, sections)


def _entries(row: Row) -> list[Entry]:
    """List the artifacts of a row, with the proved ones that the paper lacks grouped by engine."""
    entries: list[Entry] = []
    folded: dict[str, list[str]] = {}
    for artifact in row.artifacts:
        status = wording.artifact_status(artifact)
        if artifact.in_paper or status.text != Verdict.PROVED:
            entries.append(Entry(artifact.name, status, artifact.engine))
        else:
            folded.setdefault(artifact.engine, []).append(artifact.name)
    for engine, names in folded.items():
        listed = (
            ", ".join(names) if len(names) <= _MAX_NAMED else f"{len(names)} supporting results"
        )
        entries.append(Entry(listed, wording.status(Verdict.PROVED), engine))
    return entries


def _brief(report: Report, table: Table) -> Grid:
    rows: list[list[Span]] = [
        [summary.row_status(report, table, row), row.name, " ".join(row.statement.split())]
        for row in table.rows
    ]
    return Grid(table.title, ("Result", "Name", "Claim"), rows)


def _certified_rows(report: Report, table: Table) -> Iterator[Line]:
    """Say under a brief table which of its rows are certified, and why others are not."""
    groups: dict[tuple[Status, str], list[str]] = {}
    for row in table.rows:
        standing = certification.of_row(report, table, row)
        if standing.status:
            groups.setdefault((standing.status, standing.reason), []).append(row.name)
    for (status, reason), names in groups.items():
        because = f" ({reason})" if reason else ""
        yield [Styled(f"{'; '.join(names)}: {status.text}{because}.", "dim")]


def _reasons(table: Table) -> Iterator[Line]:
    """Say why artifacts failed, where no finding about a VC has said so already."""
    groups: dict[tuple[Status, str], list[Artifact]] = {}
    for artifact in (artifact for row in table.rows for artifact in row.failing):
        if all(outcome.verdict is Verdict.PROVED for outcome in artifact.outcomes):
            key = wording.artifact_status(artifact), artifact.reason
            groups.setdefault(key, []).append(artifact)
    for (status, reason), artifacts in groups.items():
        names = ", ".join(dict.fromkeys(artifact.name for artifact in artifacts))
        yield [status, ": ", Styled(names, "bold"), f": {reason}" if reason else ""]
