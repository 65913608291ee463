"""The folder of `audit --out`. It never keeps an earlier run's result, nor loses a user's file."""

import os
from collections.abc import Iterable
from pathlib import Path

from harness.base.errors import InputError, Location
from harness.base.text.files import display_name, replacing
from harness.report.commands.audit import summary
from harness.report.commands.audit.findings_csv import HEADER, csv_pieces
from harness.report.commands.audit.json_document import json_pieces
from harness.report.commands.audit.junit import to_junit
from harness.report.commands.audit.markdown import to_markdown
from harness.report.commands.verify import out_folder, provenance
from harness.report.commands.verify.badge import badge_files, badge_of
from harness.workflows.audit import AuditResult

_FINDINGS = "findings.csv"


def invalidate(folder: Path) -> None:
    """Remove every earlier result, and write a badge that says the run has not finished."""
    _remove_if_ours(folder / _FINDINGS, HEADER)
    out_folder.invalidate(folder)
    if os.path.lexists(folder / _FINDINGS):
        message = "--out would replace this file, which is not as harness wrote it; move it away"
        raise InputError.at(Location(display_name(folder / _FINDINGS)), message)


def publish(folder: Path, result: AuditResult) -> None:
    """Write all the files of an audit. The badge goes last: it is green only once all is there."""
    from harness.report.commands.audit.html_page import to_html

    inputs = [provenance.Input(result.log.name, result.log.sha256 or None)]
    for path in dict.fromkeys(result.inputs):
        name = provenance.place(Location(display_name(path))).file
        inputs.append(provenance.Input(name, provenance.file_digest(path)))
    files: dict[str, Iterable[str]] = {
        _FINDINGS: csv_pieces(result),
        "report.json": json_pieces(result),
        "report.html": [to_html(result, inputs)],
        "report.md": [to_markdown(result, inputs)],
        "junit.xml": [to_junit(result)],
    }
    badge = badge_of(summary.HEADLINES[result.exit_code], "audit")
    files |= {name: [text] for name, text in badge_files(badge).items()}
    invalidate(folder)
    for name, pieces in files.items():
        for leftover in folder.glob(f".{name}.*.part"):  # A run was killed while it wrote this.
            _remove_if_ours(leftover, "")
        with (
            replacing(folder / name) as partial,
            partial.open("w", encoding="utf-8", errors="replace", newline="") as stream,
        ):
            stream.writelines(pieces)


def _remove_if_ours(path: Path, start: str) -> None:
    """Remove a file if it starts with this text."""
    try:
        if path.is_file():
            with path.open("rb") as stream:
                is_ours = stream.read(300).startswith(start.encode())
            if is_ours:
                path.unlink()
    except OSError as error:
        place = Location(display_name(path))
        raise InputError.at(place, f"cannot remove this file: {error.strerror}") from None
