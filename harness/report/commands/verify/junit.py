"""JUnit XML: a test case for each VC, expectation, row and claim of a certificate.

What is unknown is an error, and so is a claim that is not certified.
"""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, indent

from harness.base.errors import Exit, Location
from harness.report import wording
from harness.report.commands.verify import certification, inferred, summary
from harness.report.commands.verify.findings import outcome_finding
from harness.report.commands.verify.record import Report, user_place
from harness.report.formats.markup import element, standalone
from harness.report.wording import Status
from harness.theorems.records import Table
from harness.workflows.records import VerifyResult


def to_junit(report: Report) -> str:
    return junit_file(report.title, suites(report))


def junit_file(title: str, found: Iterable[Element]) -> str:
    """Return the file of these test suites, with the counts of their cases."""
    root = element(None, "testsuites", name=title)
    root.extend(found)
    for group in (*root, root):
        problems = _problems(group)
        group.set("tests", str(len(group.findall(".//testcase"))))
        group.set("failures", str(problems.count("failure")))
        group.set("errors", str(problems.count("error")))
    indent(root)
    return standalone(root)


def suites(report: Report, path: str = "") -> list[Element]:
    """Return the test suites of a report. With `path`, each name starts with it.

    GitLab shows only one of the cases that have the same names, so each target needs its own.
    """
    root, prefix = element(None, "testsuites"), f"{path}: " if path else ""
    for table in report.tables:
        _table(element(root, "testsuite", name=prefix + table.title), report, table)
    for result in report.models:
        _model(element(root, "testsuite", name=path or result.name), report, result)
    for model in report.certificates:
        _certificate(
            element(root, "testsuite", name=f"{prefix}Certificate of {model}"), report, model
        )
    if report.result.exit_code is not Exit.OK and not _problems(root):
        suite = element(root, "testsuite", name=f"{prefix}harness")
        add_case(suite, "result", summary.headline(report), summary.account(report))
    return list(root)


def add_case(
    suite: Element, name: str, status: Status, body: str, place: Location | None = None
) -> None:
    """Add a test case to a suite. Its status decides whether it is a failure or an error."""
    where = {"file": place.file, "line": place.line or 1} if place else {}
    case = element(suite, "testcase", classname=suite.get("name"), name=name, **where)
    if status.failed:
        tag = "error" if status.tone == "unknown" else "failure"
        element(case, tag, body, message=status.text, type=status.tone)
    else:
        element(case, "system-out", f"{status.text}\n{body}")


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


def _problems(group: Element) -> list[str]:
    return [node.tag for node in group.iter() if node.tag in ("failure", "error")]
