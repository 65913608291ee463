"""Failures as GitHub Actions commands, which show on the lines of the spec."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from harness.base.errors import Diagnostic, Location
from harness.report import wording
from harness.report.verification import certification, summary
from harness.report.verification.findings import findings
from harness.report.verification.record import Report
from harness.results import Verdict
from harness.workflows.records import VerifyResult

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


def annotations(report: Report, workspace: Path) -> Iterator[str]:
    """Yield a command for each failure and warning. Paths are relative to `workspace`."""
    for result in report.models:
        for finding in findings(result):
            if finding.status.failed:
                title = f"{finding.status.text}: {finding.title}"
                place = _on_disk(finding.places, result)
                yield _command("error", place, title, finding.body() or title, workspace)
    for table in report.tables:
        for row in table.rows:
            if not summary.row_status(report, table, row).failed:
                continue
            for artifact in row.failing:
                if all(outcome.verdict is Verdict.PROVED for outcome in artifact.outcomes):
                    title = f"{row.name} is {wording.row_verdict(row.verdict).text}"
                    words = f"{artifact.name} is {wording.artifact_status(artifact).text}"
                    message = f"{words}\n{artifact.reason}".strip()
                    yield _command("error", artifact.location, title, message, workspace)
    models = {result.name: result for result in report.models}
    for gap in certification.gaps(report):
        if not report.certificates[gap.model].tool_error:  # That is one warning.
            places = filter(None, [certification.location(report, gap)])
            place = _on_disk(places, models[gap.model]) if gap.model in models else None
            title = f"{certification.GAP.text}: {gap.title}"
            yield _command("error", place, title, gap.standing.reason, workspace)
    yield from diagnostic_annotations(report.warnings, workspace)


def diagnostic_annotations(diagnostics: Iterable[Diagnostic], workspace: Path) -> Iterator[str]:
    for found in diagnostics:
        yield _command(found.severity, found.location, "harness", found.message, workspace)


def _on_disk(places: Iterable[Location], result: VerifyResult) -> Location | None:
    """Return the first place that is in a real file.

    Rendered text is in no file of the user's, so what fails there is put on the policy.
    """
    if model := result.model:
        return next((p for p in places if p.file != model.source.name), model.policy.location)
    return next(iter(places), None)


def _command(level: str, place: Location | None, title: str, message: str, workspace: Path) -> str:
    properties = {}
    if place:
        path = Path(place.file).absolute()
        inside = path.is_relative_to(workspace)
        properties["file"] = str(path.relative_to(workspace)) if inside else place.file
        properties["line"] = str(place.line or 1)
    properties["title"] = title
    listed = ",".join(
        f"{name}={wording.printable(value.translate(_IN_PROPERTY))}"
        for name, value in properties.items()
    )
    return f"::{level} {listed}::{wording.printable(message.translate(_IN_MESSAGE))}"
