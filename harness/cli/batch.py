"""`harness verify` on several targets or a folder."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from harness.cli import output
from harness.cli.failures import print_diagnostics
from harness.report.commands.batch import for_programs, terminal_text
from harness.report.commands.batch.view import Overview, overview_of
from harness.report.formats import out_folder
from harness.session import Session
from harness.workflows.batch.discovery import USED_SUFFIXES, TargetSelection
from harness.workflows.batch.records import BatchResult
from harness.workflows.batch.run import verify_batch
from harness.workflows.batch.walk import real_path, walk
from harness.workflows.records import VerifyResult

_DUMPED = re.compile(r"\d{5,}-")
"""How the name of each file that `--dump` writes starts."""


def run(
    session: Session,
    selection: TargetSelection,
    verify: Callable[[str, str], VerifyResult],
    as_json: bool,
    out: Path | None,
    details: bool,
) -> BatchResult:
    """Verify a batch, write its reports if `out` is given, and print it."""
    batch = verify_batch(session, selection, verify, out_folder.is_model)
    batch = _without_own_models(batch, out) if out else batch
    overview = overview_of(batch)
    with output.invalidating_on_failure(out):
        if out is not None:
            from harness.cli.reproduction import reproducing_command
            from harness.report.commands.batch.out_folder import publish

            publish(out, overview, reproducing_command())
        _print(overview, as_json, out, details)
    return batch


def watched_files(
    selection: TargetSelection, out: Path | None, dump: Path | None
) -> Iterator[Path]:
    """Yield the files for `--watch`. Leave out what a run writes, which would start another."""
    yield from (*map(Path, selection.named), *selection.include)
    models, dumps = out and real_path(out / out_folder.MODELS), dump and real_path(dump)
    for path in (item for top in selection.folders for item in walk(top, selection.exclude)):
        if isinstance(path, Path) and path.suffix.lower() in USED_SUFFIXES:
            home = real_path(path.parent)
            is_written = (home == dumps and _DUMPED.match(path.name)) or (
                home == models and path.suffix == ".slog"
            )
            if not is_written and not path.name.startswith("."):
                yield path


def _without_own_models(batch: BatchResult, out: Path) -> BatchResult:
    """Do not list the models that this run replaces, so that a second run gives the same report."""
    home = real_path(out / out_folder.MODELS)

    def is_own(path: Path) -> bool:
        return real_path(path.parent) == home and out_folder.is_model(path)

    others = (entry for entry in batch.passed_over if not is_own(Path(entry.path)))
    return batch._replace(passed_over=tuple(others))


def _print(overview: Overview, as_json: bool, out: Path | None, details: bool) -> None:
    """Print the warnings and annotations on stderr, and the report on stdout."""
    print_diagnostics(overview.warnings)
    print_diagnostics(
        error
        for target in overview.batch.targets
        for error in target.errors
        if error.severity == "error"
    )
    if workspace := output.github_workspace():
        output.print_errors(for_programs.to_annotations(overview, workspace))
    if as_json:
        click.echo(for_programs.to_json(overview), nl=False)
        return
    for entry in overview.entries:
        output.print_text(terminal_text.target_blocks(entry, details))
    output.print_text(terminal_text.closing_blocks(overview, details))
    if out is not None:
        output.print_path("Report", out / "report.html")
