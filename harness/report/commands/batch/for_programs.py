"""A batch as programs read it: JSON, JUnit XML and GitHub's annotations."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePath
from xml.etree.ElementTree import Element

from harness.base.text.files import display_name
from harness.report.commands import simulate
from harness.report.commands.batch.view import Overview, TargetSummary
from harness.report.commands.verify import json_document
from harness.report.commands.verify.annotations import annotations
from harness.report.commands.verify.junit import suites
from harness.report.formats import junit
from harness.report.formats.annotations import Annotation, Rank, commands, of_diagnostics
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
    found = [suite for entry in overview.entries for suite in _suites(entry)]
    return junit.junit_file(overview.title, found)


def _suites(entry: TargetSummary) -> list[Element]:
    """Return the suites of a target. A scenario, or a file that was not verified, is one case."""
    if entry.report:
        return suites(entry.report, entry.path)
    suite, found = junit.suite(entry.path), list(entry.findings())
    body = "\n".join(filter(None, [*(finding.title for finding in found), entry.steps()]))
    status = entry.status if entry.run else entry.status._replace(tone="unknown")
    place = next(iter(found[0].places if found else entry.places()), None)
    junit.add_case(suite, entry.target.kind, status, body, place)
    return [suite]


def to_annotations(overview: Overview, workspace: Path) -> list[str]:
    own = of_diagnostics(overview.batch.warnings)
    return commands([*map(_annotations, overview.entries), own], workspace)


def _annotations(entry: TargetSummary) -> Iterator[Annotation]:
    if entry.report:
        yield from annotations(entry.report)
        return
    rank = Rank.EXPECTATION if entry.run else Rank.INPUT_ERROR
    for status, title, _, places in entry.findings():
        yield Annotation(rank, next(iter(places), None), status.text, title)
    yield from of_diagnostics(entry.warnings)
