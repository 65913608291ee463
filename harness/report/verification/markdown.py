"""report.md, which is also the job summary on GitHub."""

import re
from collections.abc import Iterator, Sequence

from harness.report import wording
from harness.report.verification import certification, inferred, summary
from harness.report.verification.findings import Finding, certificate_findings, findings
from harness.report.verification.provenance import all_inputs
from harness.report.verification.record import Report
from harness.report.wording import GENERATOR, Status, printable
from harness.theorems.records import Table
from harness.workflows.records import VerifyResult

# Besides markup: what GitHub would turn into a link, a mention, an emoji or a formula.
_SPECIAL = re.compile(r"[\\`*\[\]<>|&#~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.")


def to_markdown(report: Report) -> str:
    return "\n\n".join(_paragraphs(report)) + "\n"


def _paragraphs(report: Report) -> Iterator[str]:
    yield f"<!-- generator: {GENERATOR} -->"
    yield f"# {_text(report.title)}: {_status(summary.headline(report))}"
    yield _text(summary.account(report))
    for table in report.tables:
        yield from _table(report, table)
    for result in report.models:
        yield from _model(report, result)
    for model in report.certificates:
        yield from _certificate(report, model)
    if report.warnings:
        yield "## Warnings"
        yield _fenced("\n".join(printable(str(warning)) for warning in report.warnings))
    yield "## What went in"
    yield _text(", ".join([GENERATOR, *map(" ".join, report.tools.items())]))
    rows = [(_text(entry.name), entry.sha256 or "") for entry in all_inputs(report)]
    yield _folded("Hashes", _grid(("File", "SHA-256"), rows))


def _table(report: Report, table: Table) -> Iterator[str]:
    yield f"## {_text(table.title)}"
    rows = []
    for row in table.rows:
        status = _status(summary.row_status(report, table, row))
        statement = _text(" ".join(row.statement.split()))
        rows.append((f"**{_text(row.name)}**", statement, f"**{status}**", ""))
        for artifact in row.artifacts:
            because = f": {_text(artifact.reason)}" if artifact.reason else ""
            status = _status(wording.artifact_status(artifact)) + because
            rows.append(("", _text(artifact.name), status, _text(artifact.engine)))
        if certified := _standing(certification.of_row(report, table, row)):
            rows.append(("", "the row", certified, ""))
    yield _grid(("Claim", "Statement and artifacts", "Verdict", "Decided by"), rows)
    yield from (f"Note: {_text(note)}" for note in table.notes)


def _model(report: Report, result: VerifyResult) -> Iterator[str]:
    outcomes = result.verification.outcomes
    yield f"## {_text(result.name)}: {wording.tally(outcomes)}"
    if lemmas := inferred.text(result):
        yield from (f"### {inferred.TITLE}", _text(inferred.advice(result)))
        yield _fenced("\n".join(map(printable, lemmas.split("\n"))))
    yield from _findings(findings(result))
    header = ["VC", "Verdict", "Hypotheses", "Decided by"]
    rows = [
        [
            _text(outcome.vc.name),
            _status(wording.outcome_status(result, outcome)),
            _text(", ".join(outcome.hypotheses)),
            _text(outcome.engine),
        ]
        for outcome in outcomes
    ]
    if result.certificate:
        header.append("Certificate")
        for cells, outcome in zip(rows, outcomes, strict=True):
            cells.append(_standing(certification.of_vc(report, result, outcome)))
    yield _folded("Every VC", _grid(header, rows))


def _certificate(report: Report, model: str) -> Iterator[str]:
    yield f"## Certificate of {_text(model)}"
    yield from _findings(certificate_findings(report, model))
    claims = [claim for claim in certification.claims(report) if claim.model == model]
    for scope, meaning in certification.MEANINGS.items():
        if any(claim.standing.scope == scope for claim in claims):
            yield f"A row that is certified {scope}: {meaning}"
    rows = [
        (_text(c.title), _standing(c.standing), _text(" ".join(c.standing.statement.split())))
        for c in claims
    ]
    yield _folded("Every claim", _grid(("Claim", "Certificate", "Coq statement"), rows))


def _findings(found: Sequence[Finding]) -> Iterator[str]:
    for finding in found:
        yield f"### {_status(finding.status)}: {_text(finding.title)}"
        if finding.details:
            yield _fenced(finding.body())


def _standing(standing: certification.Standing) -> str:
    return f"{standing.status.mark} {_text(standing.text)}" if standing.status else ""


def _text(text: str) -> str:
    """Escape a text so that GitHub shows it as it is."""
    return _SPECIAL.sub(lambda match: f"\\{match[0]}", printable(text))


def _status(status: Status) -> str:
    return f"{status.mark} {status.text}"


def _fenced(text: str) -> str:
    """Put a text in a code fence that nothing inside it can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"


def _folded(title: str, body: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"


def _grid(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
