"""The files of `--out` for a batch."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from harness.report.commands.batch.for_programs import to_json, to_junit
from harness.report.commands.batch.view import Overview, TargetSummary
from harness.report.commands.verify import certification
from harness.report.commands.verify.html_page import to_html
from harness.report.formats import markdown, out_folder, page
from harness.report.formats.badge import SPEC_LABEL, badge_files, badge_of
from harness.report.formats.markdown import escaped, marked
from harness.report.formats.out_folder import PAGES
from harness.report.wording import GENERATOR

_MAX_FINDINGS = 10
"""How many failures of one target report.md shows."""


def publish(folder: Path, overview: Overview, command: str) -> None:
    """Write all the files of a batch. `command` is the shell command that writes them again."""
    results = {
        "report.json": to_json(overview),
        "report.html": page.render(
            "batch.html.j2", ("page.css",), overview=overview, command=command, pages=PAGES
        ),
        "report.md": markdown.job_summary(_paragraphs(overview)),
        "junit.xml": to_junit(overview),
        **badge_files(badge_of(overview.headline, SPEC_LABEL)),
    }
    subfolders = _subfolders(overview, command)
    models = ((e.label, e.report.models[0].model) for e in overview.entries if e.report)
    texts = {f"{label}.slog": model.source.text for label, model in models if model}
    out_folder.publish_models(folder, texts, overview.batch.inputs)
    out_folder.publish(folder, results, subfolders)


def _subfolders(overview: Overview, command: str) -> dict[str, Mapping[str, str]]:
    """Return the files of the targets' own pages and of each certificate, by their folder."""
    reports = {entry.label: entry.report for entry in overview.entries if entry.report}
    pages = {f"{label}.html": to_html(report, command) for label, report in reports.items()}
    return ({PAGES: pages} if pages else {}) | {
        f"certificates/{label}": certificate.files
        for label, report in reports.items()
        for certificate in certification.accepted(report).values()
    }


def _paragraphs(overview: Overview) -> Iterator[str]:
    yield from markdown.opening(overview.title, overview.headline)
    yield escaped(f"{overview.account} {overview.deciders}".rstrip())
    rows = [(escaped(e.path), marked(e.status), escaped(e.summary)) for e in overview.entries]
    yield markdown.grid(("Target", "Result", "Summary"), rows)
    for entry in overview.entries:
        yield from _target(entry)
    if groups := overview.passed_over:
        yield "## Passed over"
        listed = [(escaped(why), escaped(", ".join(paths))) for why, paths in groups.items()]
        yield markdown.grid(("Why", "Files and folders"), listed)
    yield from markdown.warnings(overview.warnings)
    yield escaped(", ".join([GENERATOR, *map(" ".join, overview.tools.items())]))


def _target(entry: TargetSummary) -> Iterator[str]:
    if found := list(entry.findings()):
        yield f"## {escaped(entry.path)}: {marked(entry.status)}"
    for finding in found[:_MAX_FINDINGS]:
        yield f"**{marked(finding.status)}**: {escaped(finding.title)}"
        if finding.details:
            yield markdown.fenced(finding.lines())
    if len(found) > _MAX_FINDINGS:
        yield f"The other {len(found) - _MAX_FINDINGS} are in report.html."
