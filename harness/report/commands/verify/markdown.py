"""report.md, which is also the job summary on GitHub."""

import re
from collections.abc import Iterable, Iterator, Sequence

from harness.report import wording
from harness.report.commands.verify import certification, inferred, summary
from harness.report.commands.verify.findings import certificate_findings, findings
from harness.report.commands.verify.provenance import all_inputs
from harness.report.commands.verify.record import Report
from harness.report.formats.finding import Finding
from harness.report.wording import GENERATOR, Status, printable
from harness.theorems.records import Table
from harness.workflows.records import VerifyResult

_MOST_BYTES = 1_000_000
"""GitHub drops the whole of a job summary that is over 1 MiB."""
# Besides markup: what GitHub would turn into a link, a mention, an emoji or a formula.
_SPECIAL = re.compile(r"[\\`*\[\]<>|&#~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.")


def to_markdown(report: Report) -> str:
    return job_summary(_paragraphs(report))


def job_summary(paragraphs: Iterable[str]) -> str:
    """Join paragraphs, and leave out those that would take the text over GitHub's limit."""
    kept, room, left_out = [], _MOST_BYTES, 0
    for paragraph in paragraphs:
        if (size := len(paragraph.encode(errors="replace")) + 2) <= room:
            kept.append(paragraph)
            room -= size
        else:
            left_out += 1
    if left_out:
        parts = wording.count(left_out, "part")
        kept.insert(2, f"This summary leaves out {parts}, to stay under 1 MiB. See report.json.")
    return "\n\n".join(kept) + "\n"


def _paragraphs(report: Report) -> Iterator[str]:
    yield f"<!-- generator: {GENERATOR} -->"
    yield f"# {escaped(report.title)}: {marked(summary.headline(report))}"
    yield escaped(summary.account(report))
    for table in report.tables:
        yield from _table(report, table)
    for result in report.models:
        yield from _model(report, result)
    for model in report.certificates:
        yield from _certificate(report, model)
    if report.warnings:
        yield "## Warnings"
        yield fenced("\n".join(printable(str(warning)) for warning in report.warnings))
    yield "## What went in"
    yield escaped(", ".join([GENERATOR, *map(" ".join, report.tools.items())]))
    rows = [(escaped(entry.name), entry.sha256 or "") for entry in all_inputs(report)]
    yield _folded("Hashes", grid(("File", "SHA-256"), rows))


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
        yield fenced("\n".join(map(printable, lemmas.split("\n"))))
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
    yield _folded("Every VC", grid(header, rows))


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
    yield _folded("Every claim", grid(("Claim", "Certificate", "Coq statement"), rows))


def _findings(found: Sequence[Finding]) -> Iterator[str]:
    for finding in found:
        yield f"### {marked(finding.status)}: {escaped(finding.title)}"
        if finding.details:
            yield fenced(finding.body())


def _standing(standing: certification.Standing) -> str:
    return f"{standing.status.mark} {escaped(standing.text)}" if standing.status else ""


def escaped(text: str) -> str:
    """Escape a text so that GitHub shows it as it is."""
    return _SPECIAL.sub(lambda match: f"\\{match[0]}", printable(text))


def marked(status: Status) -> str:
    return f"{status.mark} {status.text}"


def fenced(text: str) -> str:
    """Put a text in a code fence that nothing inside it can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"


def _folded(title: str, body: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"


def grid(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
