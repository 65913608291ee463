"""junit.xml: a test case for each VC, expectation, row and claim of a certificate."""

from xml.etree.ElementTree import Element

from harness.base.errors import Exit
from harness.report import wording
from harness.report.commands.verify import certification, inferred, summary
from harness.report.commands.verify.findings import outcome_finding
from harness.report.commands.verify.record import Report, user_place
from harness.report.formats import junit
from harness.report.formats.junit import add_case
from harness.report.wording import Status
from harness.theorems.records import Table
from harness.workflows.records import VerifyResult


def to_junit(report: Report) -> str:
    return junit.junit_file(report.title, suites(report))


def suites(report: Report, path: str = "") -> list[Element]:
    """Return the test suites of a report. With `path`, each name starts with it.

    GitLab shows only one of the cases that have the same names, so each target needs its own.
    """
    prefix = f"{path}: " if path else ""
    found: list[Element] = []

    def new(name: str) -> Element:
        found.append(junit.suite(name))
        return found[-1]

    for table in report.tables:
        _table(new(prefix + table.title), report, table)
    for result in report.models:
        _model(new(path or result.name), report, result)
    for model in report.certificates:
        _certificate(new(f"{prefix}Certificate of {model}"), report, model)
    if report.result.exit_code is not Exit.OK and not any(map(junit.has_failure, found)):
        status = summary.headline(report)
        add_case(new(f"{prefix}harness"), "result", status, summary.account(report))
    return found


def _table(suite: Element, report: Report, table: Table) -> None:
    for row in table.rows:
        lines = [
            f"{a.name}: {wording.artifact_status(a).text} [{a.engine}] {a.reason}".rstrip()
            for a in row.artifacts
        ]
        lines += filter(None, [certification.of_row(report, table, row).text])
        add_case(suite, row.name, summary.row_status(report, table, row), "\n".join(lines))


def _certificate(suite: Element, report: Report, model: str) -> None:
    for claim in certification.claims(report):
        standing = claim.standing
        if claim.model == model and standing.status:
            add_case(suite, claim.title, standing.status, standing.reason or standing.statement)


def _model(suite: Element, report: Report, result: VerifyResult) -> None:
    for outcome in result.verification.outcomes:
        finding, place = outcome_finding(result, outcome), user_place(result, outcome.vc)
        certified = certification.of_vc(report, result, outcome).text
        body = "\n".join(filter(None, (finding.body(), certified)))
        add_case(suite, finding.title, finding.status, body, place)
    if lemmas := inferred.text(result):
        body = f"{inferred.advice(result)}\n{lemmas}"
        add_case(suite, inferred.TITLE, Status("proved", "proved"), body)
    for entry in result.expectations:
        status = wording.expectation_status(entry)
        if status.failed:  # An unmet expectation is a failure, even if the verdict is unknown.
            status = status._replace(tone="refuted")
        place = user_place(result, entry.location)
        add_case(suite, f"expect {entry.name}", status, wording.expectation(entry), place)
