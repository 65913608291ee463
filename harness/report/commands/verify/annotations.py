"""Failures as GitHub Actions commands, which show on the lines of the spec.

GitHub shows only the first ten errors of a step, so the most useful are printed first.
"""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import IntEnum, auto
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, Location
from harness.report import wording
from harness.report.commands.verify import certification, summary
from harness.report.commands.verify.findings import (
    findings,
    unexplained_artifacts,
    unmet_expectations,
)
from harness.report.commands.verify.record import Report, user_place
from harness.report.formats.finding import Finding
from harness.results import Verdict
from harness.workflows.records import VerifyResult

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


class Rank(IntEnum):
    """The kinds of annotation, the most useful first."""

    ATTACK = auto()
    INPUT_ERROR = auto()
    EXPECTATION = auto()
    REFUTED = auto()
    UNPROVED = auto()
    UNCERTIFIED = auto()
    WARNING = auto()


class Annotation(NamedTuple):
    """A message for one line of a file."""

    rank: Rank
    place: Location | None
    title: str
    message: str


def commands(targets: Iterable[Iterable[Annotation]], workspace: Path) -> list[str]:
    """Return a command for each annotation of each target. Paths are relative to `workspace`.

    Within a rank the targets take turns, so that one with many failures does not hide the others.
    """
    turns: dict[Annotation, tuple[Rank, int]] = {}
    for target in targets:
        counts = Counter[Rank]()
        for found in target:
            counts[found.rank] += 1
            turns.setdefault(found, (found.rank, counts[found.rank]))
    return [_command(found, workspace) for found in sorted(turns, key=turns.__getitem__)]


def annotations(report: Report) -> Iterator[Annotation]:
    """Yield an annotation for each failure and warning."""
    for result in report.models:
        yield from (_of_finding(result, f) for f in findings(result) if f.status.failed)
    for table in report.tables:
        for row in table.rows:
            if not summary.row_status(report, table, row).failed:
                continue
            for artifact in unexplained_artifacts(row):
                title = f"{row.name} is {wording.row_verdict(row.verdict).text}"
                words = f"{artifact.name} is {wording.artifact_status(artifact).text}"
                message = f"{words}\n{artifact.reason}".strip()
                place = _place(report, artifact.model, artifact.location)
                yield Annotation(Rank.UNPROVED, place, title, message)
    for gap in certification.gaps(report):
        if not report.certificates[gap.model].tool_error:  # That is one warning.
            place = _place(report, gap.model, certification.location(report, gap))
            title = f"{wording.NOT_CERTIFIED.text}: {gap.title}"
            yield Annotation(Rank.UNCERTIFIED, place, title, gap.standing.reason)
    yield from diagnostic_annotations(report.warnings)


def diagnostic_annotations(diagnostics: Iterable[Diagnostic]) -> Iterator[Annotation]:
    for message, place, severity in diagnostics:
        rank = Rank.WARNING if severity == "warning" else Rank.INPUT_ERROR
        if place is None or os.path.isfile(place.file):  # noqa: PTH113 (it never raises)
            yield Annotation(rank, place, "harness", message)
        else:
            yield Annotation(rank, None, "harness", f"{place}: {message}")


def _of_finding(result: VerifyResult, finding: Finding) -> Annotation:
    verification = result.verification
    if outcome := verification.outcome(finding.title):
        rank = Rank.REFUTED if finding.status.tone == "refuted" else Rank.UNPROVED
        place = user_place(result, outcome.vc)
    elif finding in unmet_expectations(result):
        rank, place = Rank.EXPECTATION, user_place(result, *finding.places)
    else:  # If the user did not write what a run breaks, a refuted lemma leads to the rule.
        refuted = [o.vc for o in result.unexpected if o.verdict is Verdict.REFUTED]
        part = verification.machine.part
        own = [v for v in refuted if v.invariant and part(v.invariant).location in finding.places]
        rank, place = Rank.ATTACK, user_place(result, *finding.places, *(own or refuted))
    title = f"{finding.status.text}: {finding.title}"
    return Annotation(rank, place, title, finding.body() or title)


def _place(report: Report, model: str, place: Location | None) -> Location | None:
    """Return where to show a place of a model. What has no place is shown on the model's file."""
    files = (user_place(result) for result in report.models if result.name == model)
    return report.place_in(model, place) or next(files, None)


def _command(found: Annotation, workspace: Path) -> str:
    properties = {}
    if place := found.place:
        path, root = Path(place.file).resolve(), workspace.resolve()
        inside = path.is_relative_to(root)
        properties["file"] = str(path.relative_to(root)) if inside else place.file
        properties["line"] = str(place.line or 1)
    properties["title"] = found.title
    listed = ",".join(
        f"{name}={wording.printable(value.translate(_IN_PROPERTY))}"
        for name, value in properties.items()
    )
    level = "warning" if found.rank is Rank.WARNING else "error"
    return f"::{level} {listed}::{wording.printable(found.message.translate(_IN_MESSAGE))}"
