"""Every file of `--out`, as text."""

from collections.abc import Mapping
from pathlib import PurePath

from harness.report.commands.verify import certification
from harness.report.commands.verify.badge import badge, badge_files
from harness.report.commands.verify.html_page import to_html
from harness.report.commands.verify.json_document import to_json
from harness.report.commands.verify.junit import to_junit
from harness.report.commands.verify.markdown import to_markdown
from harness.report.commands.verify.record import Report


def result_files(report: Report, command: str = "") -> dict[str, str]:
    """Return the text of each report and badge, by the name of its file."""
    return {
        "report.json": to_json(report),
        "report.html": to_html(report, command),
        "report.md": to_markdown(report),
        "junit.xml": to_junit(report),
        **badge_files(badge(report)),
    }


def certificate_files(report: Report) -> dict[str, Mapping[str, str]]:
    """Return the files of each certificate that Coq accepted, by the name of its folder."""
    return {folder: found.files for folder, found in certification.accepted(report).items()}


def model_files(report: Report) -> dict[str, str]:
    """Return the rendered {log} text of each policy, by the name of its file."""
    sources = (result.model.source for result in report.models if result.model)
    return {PurePath(source.name).name: source.text for source in sources}
