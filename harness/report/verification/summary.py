"""The overall result of `verify` or `replicate`, in the words that all its formats share."""

from collections import Counter

from harness.base.errors import Exit
from harness.report.verification.record import Report
from harness.report.wording import CONFIRMED, Status, count, outcome_status, row_verdict, tally
from harness.results import Verdict
from harness.theorems.records import Row, Table
from harness.workflows.records import ReplicateResult, VerifyResult


def row_status(report: Report, table: Table, row: Row) -> Status:
    """Word the verdict of a row in a report, where it may be a check, or expected to fail."""
    of_checks = report.replication and table is not report.replication.table
    if row.verdict is Verdict.PROVED and of_checks:
        return CONFIRMED
    excused = isinstance(report.result, VerifyResult) and row.name in report.result.excused
    return row_verdict(row.verdict, excused=excused)


def headline(report: Report) -> Status:
    """Return the result in a word or two."""
    result = report.result
    if result.exit_code is not Exit.OK:
        word = "not replicated" if report.replication else "not verified"
        return Status(word, "refuted" if result.exit_code is Exit.FAILED else "unknown")
    if isinstance(result, ReplicateResult):
        return Status("replicated", "proved")
    verdicts = {result.verification.verdict, *(table.verdict for table in report.tables)}
    if verdicts == {Verdict.PROVED}:
        return Status("verified", "proved")
    return Status("as expected", "expected")


def sentences(report: Report) -> list[str]:
    """Return the sentences that follow the headline."""
    outcomes = list(report.outcomes())
    said = []
    if report.tables:
        rows = report.tables[0].rows
        proved = sum(row.verdict is Verdict.PROVED for row in rows)
        said.append(f"{proved} of {count(len(rows), 'theorem')} proved.")
    rows = tuple(row for table in report.tables for row in table.rows)
    if unproved := [row.name for row in rows if row.verdict is not Verdict.PROVED]:
        said.append(f"Not established: {'; '.join(unproved)}.")
    if report.replication:
        good = [s.text for m in report.models for s in _statuses(m) if s.tone == "expected"]
        bad = [s.text for m in report.models for s in _statuses(m) if s.failed]
        parts = [f"{len(outcomes) - len(good) - len(bad)} proved"]
        parts += [f"{len(good)} failing as expected"] * bool(good)
        parts += [f"{len(bad)} not as expected"] * bool(bad)
        models = count(len(report.models), "model")
        said.append(f"{count(len(outcomes), 'VC')} in {models}: {', '.join(parts)}.")
    else:
        said.append(f"{count(len(outcomes), 'VC')}: {tally(outcomes)}.")
    if disputed := sum(outcome.disagreement for outcome in outcomes):
        said.append(f"The engines disagree on {count(disputed, 'VC')}.")
    if unmet := sum(not e.met for result in report.models for e in result.expectations):
        said.append(f"{count(unmet, 'expectation')} not met.")
    if report.result.exit_code is Exit.TOOL:
        said.append("A tool is missing or broken: run `harness doctor`.")
    return said


def _statuses(result: VerifyResult) -> list[Status]:
    return [outcome_status(result, outcome) for outcome in result.verification.outcomes]


def deciders(report: Report) -> list[str]:
    """Say which engines decided the VCs, and whether the real {log} took part."""
    counts = Counter(o.engine for o in report.outcomes() if o.verdict is not Verdict.UNKNOWN)
    shares = [f"{count(number, 'VC')} by {engine}" for engine, number in counts.most_common()]
    sentence = f"Decided: {'; '.join(shares)}." if shares else "No VC was decided."
    if "{log}" in report.tools:
        return [sentence]
    return [sentence, f"The real {{log}} was not run{': Z3 did the solving' if shares else ''}."]


def account(report: Report) -> str:
    """Return all that follows the headline, as one paragraph."""
    return " ".join([*sentences(report), *deciders(report)])
