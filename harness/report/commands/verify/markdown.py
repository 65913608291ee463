"""report.md of `verify` and `replicate`."""

from collections.abc import Iterator, Sequence

from harness.report import wording
from harness.report.commands.verify import certification, inferred, summary
from harness.report.commands.verify.findings import certificate_findings, findings
from harness.report.commands.verify.record import Report
from harness.report.formats import markdown
from harness.report.formats.finding import Finding
from harness.report.formats.markdown import escaped, fenced, folded, grid, marked
from harness.report.formats.provenance import all_inputs
from harness.report.wording import GENERATOR
from harness.theorems.records import Table
from harness.workflows.records import VerifyResult


def to_markdown(report: Report) -> str:
    return markdown.job_summary(_paragraphs(report))


def _paragraphs(report: Report) -> Iterator[str]:
    yield from markdown.opening(report.title, summary.headline(report))
    yield escaped(summary.account(report))
    for table in report.tables:
        yield from _table(report, table)
    for result in report.models:
        yield from _model(report, result)
    for model in report.certificates:
        yield from _certificate(report, model)
    yield from markdown.warnings(report.warnings)
    yield "## What went in"
    yield escaped(", ".join([GENERATOR, *map(" ".join, report.tools.items())]))
    inputs = all_inputs(report.inputs, report.sources())
    rows = [(escaped(entry.name), entry.sha256 or "") for entry in inputs]
    yield folded("Hashes", grid(("File", "SHA-256"), rows))


def _table(report: Report, table: Table) -> Iterator[str]:
    yield f"## {escaped(table.title)}"
    rows = []
    for row in table.rows:
        status = marked(summary.row_status(report, table, row))
        statement = escaped(" ".join(row.statement.split()))
        rows.append((f"**{escaped(row.name)}**", statement, f"**{status}**", ""))
        for artifact in row.artifacts:
            because = f": {escaped(artifact.reason)}" if artifact.reason else ""
            status = marked(wording.artifact_status(artifact)) + because
            rows.append(("", escaped(artifact.name), status, escaped(artifact.engine)))
        if certified := _standing(certification.of_row(report, table, row)):
            rows.append(("", "the row", certified, ""))
    yield grid(("Claim", "Statement and artifacts", "Verdict", "Decided by"), rows)
    yield from (f"Note: {escaped(note)}" for note in table.notes)


def _model(report: Report, result: VerifyResult) -> Iterator[str]:
    outcomes = result.verification.outcomes
    yield f"## {escaped(result.name)}: {wording.tally(outcomes)}"
    if lemmas := inferred.text(result):
        yield from (f"### {inferred.TITLE}", escaped(inferred.advice(result)))
        yield fenced(lemmas.split("\n"))
    yield from _findings(findings(result))
    header = ["VC", "Verdict", "Hypotheses", "Decided by"]
    rows = [
        [
            escaped(outcome.vc.name),
            marked(wording.outcome_status(result, outcome)),
            escaped(", ".join(outcome.hypotheses)),
            escaped(outcome.engine),
        ]
        for outcome in outcomes
    ]
    if result.certificate:
        header.append("Certificate")
        for cells, outcome in zip(rows, outcomes, strict=True):
            cells.append(_standing(certification.of_vc(report, result, outcome)))
    yield folded("Every VC", grid(header, rows))


def _certificate(report: Report, model: str) -> Iterator[str]:
    yield f"## Certificate of {escaped(model)}"
    yield from _findings(certificate_findings(report, model))
    claims = [claim for claim in certification.claims(report) if claim.model == model]
    for scope, words in certification.SCOPES.items():
        if any(claim.standing.scope == scope for claim in claims):
            yield f"A row that is {words.status}: {words.meaning}"
    rows = [
        (escaped(c.title), _standing(c.standing), escaped(" ".join(c.standing.statement.split())))
        for c in claims
    ]
    yield folded("Every claim", grid(("Claim", "Certificate", "Coq statement"), rows))


def _findings(found: Sequence[Finding]) -> Iterator[str]:
    for finding in found:
        yield f"### {marked(finding.status)}: {escaped(finding.title)}"
        if finding.details:
            yield fenced(finding.lines())


def _standing(standing: certification.Standing) -> str:
    return f"{standing.status.mark} {escaped(standing.text)}" if standing.status else ""
