"""A batch as programs read it: JSON, JUnit XML and GitHub's annotations."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePath
from xml.etree.ElementTree import Element

from harness.base.text.files import display_name
from harness.report.commands import simulate
from harness.report.commands.batch.view import Overview, TargetSummary
from harness.report.commands.verify import annotations, json_document, junit
from harness.report.commands.verify.annotations import Annotation, Rank
from harness.report.formats.markup import element
from harness.report.runs.run_json import Json
from harness.report.wording import GENERATOR


def to_json(overview: Overview) -> str:
    folders = [entry.target for entry in overview.entries if entry.target.kind == "folder"]
    document = {
        "generator": GENERATOR,
        "result": overview.headline.text,
        "exit_code": int(overview.batch.exit_code),
        "summary": overview.account,
        "targets": [_target(entry) for entry in overview.entries if entry.target not in folders],
        "passed_over": [
            {"path": display_name(path), "reason": reason}
            for path, reason, _ in overview.batch.passed_over
        ],
        "errors": [str(error) for folder in folders for error in folder.errors],
        "warnings": [str(warning) for warning in overview.batch.warnings],
    }
    return json.dumps(document, indent=2) + "\n"


def _target(entry: TargetSummary) -> Json:
    """Return the fields of a run on this target alone, after those that every target has."""
    shared = {
        "path": entry.path,
        "kind": entry.target.kind,
        "name": PurePath(entry.path).name,
        "result": entry.status.text,
        "exit_code": int(entry.target.exit_code),
        "summary": entry.summary,
    }
    if entry.report:
        return shared | json_document.document(entry.report)
    if entry.run:
        return shared | simulate.document(entry.run)
    return shared | {"errors": [str(error) for error in entry.target.errors]}


def to_junit(overview: Overview) -> str:
    suites = [suite for entry in overview.entries for suite in _suites(entry)]
    return junit.junit_file(overview.title, suites)


def _suites(entry: TargetSummary) -> list[Element]:
    """Return the suites of a target. A scenario, or a file that was not verified, is one case."""
    if entry.report:
        return junit.suites(entry.report, entry.path)
    suite, notes = element(None, "testsuite", name=entry.path), list(entry.notes())
    body = "\n".join(filter(None, [*(note.title for note in notes), entry.steps()]))
    status = entry.status if entry.run else entry.status._replace(tone="unknown")
    place = notes[0].place if notes else entry.place()
    junit.add_case(suite, entry.target.kind, status, body, place)
    return [suite]


def to_annotations(overview: Overview, workspace: Path) -> list[str]:
    own = annotations.diagnostic_annotations(overview.batch.warnings)
    return annotations.commands([*map(_annotations, overview.entries), own], workspace)


def _annotations(entry: TargetSummary) -> Iterator[Annotation]:
    if entry.report:
        yield from annotations.annotations(entry.report)
        return
    rank = Rank.EXPECTATION if entry.run else Rank.INPUT_ERROR
    yield from (
        Annotation(rank, note.place, note.status.text, note.title) for note in entry.notes()
    )
    yield from annotations.diagnostic_annotations(entry.warnings)
