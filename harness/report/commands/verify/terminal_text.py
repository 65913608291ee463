"""What the terminal shows for `verify` and `replicate`."""

from collections import Counter
from collections.abc import Iterator, Sequence

from harness.report import wording
from harness.report.commands.verify import certification, findings, inferred, summary
from harness.report.commands.verify.findings import Detail, Finding
from harness.report.commands.verify.record import Report
from harness.report.formats.console.blocks import (
    ArtifactLine,
    Block,
    Grid,
    Line,
    LineLabel,
    Span,
    Styled,
    Theorems,
    TheoremSection,
    Verbatim,
)
from harness.report.wording import Status, count
from harness.results import Outcome, Verdict
from harness.theorems.records import Row, Table
from harness.workflows.records import VerifyResult

_MAX_NAMED = 6
_MAX_APART = 3
_MAX_IN_RESULT = 4
_MAX_SOURCE_LINES = 12


class _Omissions:
    """Decides whether details are printed, and remembers those that are not."""

    def __init__(self, details: bool) -> None:
        self._details = details
        self._counts: Counter[str] = Counter()

    def leaves_out(self, what: str, number: int = 0) -> bool:
        """Say whether to leave something out: a `number` of a noun, or else `what` as a whole."""
        if not self._details:
            self._counts[what] += number
        return not self._details

    def sentences(self) -> list[str]:
        parts = [count(number, what) if number else what for what, number in self._counts.items()]
        return [f"Not shown: {', '.join(parts)}. Use --details."] if parts else []


def blocks(report: Report, details: bool = False) -> Iterator[Block]:
    """Yield the findings and the tables, and last the result with its causes.

    Without `details`, leave out hypotheses and shorten what is long, and say so. Every failure is
    named either way.
    """
    omissions = _Omissions(details)
    if isinstance(report.result, VerifyResult):
        yield from _overview(report.result, omissions)
    body = list(_body(report, omissions))
    yield from body
    headline, (first, *rest) = summary.headline(report), summary.sentences(report, _MAX_IN_RESULT)
    opening: Line = [headline._replace(text=headline.text.capitalize()), ": ", first]
    rest += summary.deciders(report)
    if report.warnings:
        rest.append(f"See the {count(len(report.warnings), 'warning')} above.")
    rest += omissions.sentences()
    if headline.tone == "proved":
        yield opening
        yield from rest
    else:
        from harness.report.commands.verify.last_screen import ending  # Success does not need it.

        yield from ending(report, body, opening, rest)


def _body(report: Report, omissions: _Omissions) -> Iterator[Block]:
    for result in report.models:
        yield from _undecided_opinions(result)
        # What the paper predicts to fail is a row of the replication.
        hidden = report.replication and result.excused and omissions.leaves_out("expected failures")
        for finding in _merged(list(_findings(result, omissions, not hidden)), omissions):
            yield from _finding(finding, f"{result.name}: " if report.replication else "")
    for model in report.certificates:
        for finding in findings.certificate_findings(report, model):
            yield from _finding(finding, f"{model}: " if report.replication else "")
    for index, table in enumerate(report.tables):
        yield _brief(report, table) if index else _theorems(report, table, omissions)
        yield from _reasons(table)
        if index:
            yield from _certified_rows(report, table)
        for note in table.notes:
            yield [Styled(note, "dim")]
        yield []
    if isinstance(report.result, VerifyResult) and (lemmas := inferred.text(report.result)):
        yield [Styled(inferred.TITLE, "bold"), ": ", inferred.advice(report.result)]
        yield from map(Verbatim, ("", *lemmas.split("\n"), ""))


def _findings(result: VerifyResult, omissions: _Omissions, expected: bool) -> Iterator[Finding]:
    """Yield the findings of a model, with the `expected` ones or without.

    Where many VCs break one invariant, the first has its counterexample and the others are named.
    """
    groups: dict[tuple[Status, str], list[Outcome]] = {}
    for outcome in findings.failed_outcomes(result):
        status = wording.outcome_status(result, outcome)
        alike = outcome.counterexample and not outcome.disagreement and not outcome.reason
        if status.failed or expected:
            key = outcome.vc.invariant if alike else None
            groups.setdefault((status, key or outcome.vc.name), []).append(outcome)
    for (status, invariant), (first, *others) in groups.items():
        yield _shortened(findings.outcome_finding(result, first), omissions)
        if len(others) >= _MAX_APART and omissions.leaves_out("counterexample", len(others)):
            names = ", ".join(outcome.vc.name for outcome in others)
            title = f"{len(others)} more VCs that break {invariant}"
            yield Finding(status, title, (("names", names),))
        else:
            for outcome in others:
                yield _shortened(findings.outcome_finding(result, outcome), omissions)
    for finding in (*findings.search_findings(result), *findings.unmet_expectations(result)):
        if finding.status.failed or expected:
            yield finding


def _shortened(finding: Finding, omissions: _Omissions) -> Finding:
    """Cut the source that a finding ends with, if it is long."""
    labels = [label for label, _ in finding.details]
    end = labels.index("breaks") + _MAX_SOURCE_LINES if "breaks" in labels else len(labels)
    if len(labels) > end + 1 and omissions.leaves_out("source line", len(labels) - end):
        return finding._replace(details=(*finding.details[:end], ("", "     | ...")))
    return finding


def _overview(result: VerifyResult, omissions: _Omissions) -> Iterator[Line]:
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
    assuming = [o for o in outcomes if o.hypotheses and o.verdict is Verdict.PROVED]
    if assuming and not omissions.leaves_out(f"the hypotheses of {count(len(assuming), 'proof')}"):
        width = max(len(outcome.vc.name) for outcome in assuming)
        yield [Styled("Hypotheses used", "bold")]
        for outcome in assuming:
            yield [
                LineLabel(f"  {outcome.vc.name:{width}}  ", "dim"),
                ", ".join(outcome.hypotheses),
            ]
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


def _merged(found: Sequence[Finding], omissions: _Omissions) -> Iterator[Finding]:
    """Merge findings that have the same words.

    A time limit or a broken invariant can fail dozens of VCs in one way.
    """
    groups: dict[tuple[Status, tuple[Detail, ...]], list[Finding]] = {}
    for finding in found:
        words = tuple((label, text) for label, text in finding.details if label != "at")
        groups.setdefault((finding.status, words), []).append(finding)
    for (status, words), group in groups.items():
        many = words and len(group) > _MAX_APART and all(f.details[0][0] == "at" for f in group)
        if many and omissions.leaves_out("location", len(group)):
            names = ", ".join(finding.title for finding in group)
            yield Finding(status, count(len(group), "VC"), (("names", names), *words))
        else:
            yield from group


def _finding(finding: Finding, prefix: str) -> Iterator[Line]:
    yield [finding.status, ": ", Styled(prefix + finding.title, "bold")]
    for label, text in finding.lines():
        yield [LineLabel(f"  {label}  ", "dim"), text]
    yield []


def _theorems(report: Report, table: Table, omissions: _Omissions) -> Theorems:
    sections = []
    for row in table.rows:
        entries, standing = _entries(row, omissions), certification.of_row(report, table, row)
        if standing.certified:
            coq = f"Coq {report.tools['Coq']}"
            entries.append(ArtifactLine(f"the row, {standing.scope}", certification.CERTIFIED, coq))
        elif standing.status:
            entries.append(ArtifactLine("the row", standing.status, ""))
        status = summary.row_status(report, table, row)
        sections.append(TheoremSection(row.name, row.statement, status, entries))
    return Theorems(table.title, sections)


def _entries(row: Row, omissions: _Omissions) -> list[ArtifactLine]:
    """List the artifacts of a row, with the proved ones that the paper lacks grouped by engine."""
    entries: list[ArtifactLine] = []
    folded: dict[str, list[str]] = {}
    for artifact in row.artifacts:
        status = wording.artifact_status(artifact)
        if artifact.in_paper or status.text != Verdict.PROVED:
            entries.append(ArtifactLine(artifact.name, status, artifact.engine))
        else:
            folded.setdefault(artifact.engine, []).append(artifact.name)
    for engine, names in folded.items():
        counted = len(names) > _MAX_NAMED and omissions.leaves_out("supporting results")
        listed = f"{len(names)} supporting results" if counted else ", ".join(names)
        entries.append(ArtifactLine(listed, wording.status(Verdict.PROVED), engine))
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
    for (status, reason), names in findings.unexplained_artifacts(table.rows).items():
        yield [status, ": ", Styled(wording.listed(names), "bold"), f": {reason}" if reason else ""]
