"""Every file of `--out` for a batch, as text."""

from collections.abc import Iterator, Mapping

from harness.base import resources
from harness.report.commands.batch.for_programs import to_json, to_junit
from harness.report.commands.batch.view import Overview, TargetSummary
from harness.report.commands.verify import certification, html_page, markdown
from harness.report.commands.verify.badge import badge_files, badge_of
from harness.report.commands.verify.markdown import escaped, marked
from harness.report.commands.verify.out_folder import PAGES
from harness.report.wording import GENERATOR, printable

_MAX_NOTES = 10
"""How many failures of one target report.md shows."""


def result_files(overview: Overview, command: str) -> dict[str, str]:
    """Return the text of each report and badge, by the name of its file."""
    return {
        "report.json": to_json(overview),
        "report.html": _html(overview, command),
        "report.md": markdown.job_summary(_paragraphs(overview)),
        "junit.xml": to_junit(overview),
        **badge_files(badge_of(overview.headline)),
    }


def model_files(overview: Overview) -> dict[str, str]:
    """Return the rendered {log} text of each policy, by the name of its file."""
    models = ((e.label, e.report.models[0].model) for e in overview.entries if e.report)
    return {f"{label}.slog": model.source.text for label, model in models if model}


def subfolders(overview: Overview, command: str) -> dict[str, Mapping[str, str]]:
    """Return the files of the targets' own pages and of each certificate, by their folder."""
    reports = {entry.label: entry.report for entry in overview.entries if entry.report}
    pages = {
        f"{label}.html": html_page.to_html(report, command) for label, report in reports.items()
    }
    return ({PAGES: pages} if pages else {}) | {
        f"certificates/{label}": certificate.files
        for label, report in reports.items()
        for certificate in certification.accepted(report).values()
    }


def _html(overview: Overview, command: str) -> str:
    template = html_page.page_environment().get_template("batch.html.j2")
    return template.render(
        style=(resources.TEMPLATES / "report" / "page.css").read_text("utf-8"),
        overview=overview,
        command=command,
        generator=GENERATOR,
        pages=PAGES,
    )


def _paragraphs(overview: Overview) -> Iterator[str]:
    yield f"<!-- generator: {GENERATOR} -->"
    yield f"# {escaped(overview.title)}: {marked(overview.headline)}"
    yield escaped(f"{overview.account} {overview.deciders}".rstrip())
    rows = [(escaped(e.path), marked(e.status), escaped(e.summary)) for e in overview.entries]
    yield markdown.grid(("Target", "Result", "Summary"), rows)
    for entry in overview.entries:
        yield from _target(entry)
    if groups := overview.passed_over:
        yield "## Passed over"
        listed = [(escaped(why), escaped(", ".join(paths))) for why, paths in groups.items()]
        yield markdown.grid(("Why", "Files and folders"), listed)
    if overview.warnings:
        yield "## Warnings"
        yield markdown.fenced("\n".join(printable(str(found)) for found in overview.warnings))
    yield escaped(", ".join([GENERATOR, *map(" ".join, overview.tools.items())]))


def _target(entry: TargetSummary) -> Iterator[str]:
    if notes := list(entry.notes()):
        yield f"## {escaped(entry.path)}: {marked(entry.status)}"
    for note in notes[:_MAX_NOTES]:
        yield f"**{marked(note.status)}**: {escaped(note.title)}"
        if note.body:
            yield markdown.fenced(note.body)
    if len(notes) > _MAX_NOTES:
        yield f"The other {len(notes) - _MAX_NOTES} are in report.html."
