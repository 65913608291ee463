"""Every file of `--out`, as text."""

from pathlib import PurePath

from harness.report.badge import badge, badge_files
from harness.report.document import to_json
from harness.report.junit import to_junit
from harness.report.markdown import to_markdown
from harness.report.page import to_html
from harness.report.record import Report


def result_files(report: Report) -> dict[str, str]:
    return {
        "report.json": to_json(report),
        "report.html": to_html(report),
        "report.md": to_markdown(report),
        "junit.xml": to_junit(report),
        **badge_files(badge(report)),
    }


def model_files(report: Report) -> dict[str, str]:
    sources = (result.model.source for result in report.models if result.model)
    return {PurePath(source.name).name: source.text for source in sources}
