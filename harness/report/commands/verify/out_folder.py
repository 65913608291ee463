"""The files of `--out` for `verify` and `replicate`."""

from pathlib import Path, PurePath

from harness.report.commands.verify import certification, summary
from harness.report.commands.verify.html_page import to_html
from harness.report.commands.verify.json_document import to_json
from harness.report.commands.verify.junit import to_junit
from harness.report.commands.verify.markdown import to_markdown
from harness.report.commands.verify.record import Report
from harness.report.formats import out_folder
from harness.report.formats.badge import SPEC_LABEL, badge_files, badge_of


def publish(folder: Path, report: Report, command: str) -> list[str]:
    """Write the reports, the models and the certificates. Return the certificates' folders.

    `command` is the shell command that writes them again.
    """
    results = result_files(report, command)
    sources = (result.model.source for result in report.models if result.model)
    models = {PurePath(source.name).name: source.text for source in sources}
    certificates = {name: found.files for name, found in certification.accepted(report).items()}
    out_folder.publish_models(folder, models, report.inputs)
    out_folder.publish(folder, results, certificates)
    return list(certificates)


def result_files(report: Report, command: str = "") -> dict[str, str]:
    """Return the text of each report and badge, by the name of its file."""
    label = "Brewer-Nash" if report.replication else SPEC_LABEL
    return {
        "report.json": to_json(report),
        "report.html": to_html(report, command),
        "report.md": to_markdown(report),
        "junit.xml": to_junit(report),
        **badge_files(badge_of(summary.headline(report), label)),
    }
