"""Prints results and writes them under `--out`. A format is imported only when it is asked for."""

import json
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import click

from harness.base.errors import InputError, OutputError
from harness.cli.failures import no_command, printed_warnings
from harness.cli.failures import print_diagnostics as print_diagnostics
from harness.engines.base import Progress
from harness.report.commands.verify.certification import accepted
from harness.report.commands.verify.record import Report, report_on
from harness.report.commands.verify.terminal_text import blocks
from harness.report.formats.console.blocks import Block, Span, plain, text_of
from harness.report.wording import printable
from harness.workflows.records import ReplicateResult, VerifyResult

Result = TypeVar("Result")

_PROGRESS_DELAY = 0.3
_COLOURS = {
    "proved": "green",
    "unknown": "yellow",
    "conditional": "yellow",
    "refuted": "red",
    "expected": "cyan",
}

out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write the reports, the badge, the rendered models and any certificate into this folder.",
)
details_option = click.option(
    "--details",
    is_flag=True,
    help="Also print every counterexample in {log} terms, the hypotheses, and long lists whole.",
)


class ReportingCommand(click.Command):
    """A command with `--out`. If it fails early, it still removes the results of an earlier run.

    Under GitHub Actions it also prints its input errors as annotations.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [w for arg in args for w in (arg.split("=", 1) if arg[:6] == "--out=" else [arg])]
        try:
            return super().parse_args(ctx, args)
        except click.UsageError:
            if "--out" in words[:-1]:
                _try_to_invalidate(Path(words[words.index("--out") + 1]))
            raise

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except click.UsageError:
            _try_to_invalidate(ctx.params.get("out"))
            raise
        except InputError as error:
            if isinstance(error, OutputError):  # The folder of --dump is opened before any work.
                _try_to_invalidate(ctx.params.get("out"))
            if workspace := github_workspace():
                from harness.report.commands.verify.annotations import (
                    commands,
                    diagnostic_annotations,
                )

                print_errors(commands([diagnostic_annotations(error.diagnostics)], workspace))
            raise


def invalidate(out: Path) -> None:
    """Remove earlier results from `out`. Call it before any work, in case the run fails."""
    from harness.report.commands.verify import out_folder

    out_folder.invalidate(out)


def emit_verify_result(
    result: VerifyResult, as_json: bool, out: Path | None, details: bool = False
) -> None:
    """Print the result of `verify`, and write its reports if `out` is given."""
    _emit(report_on(result), as_json, out, details)


def emit_replication(
    replication: ReplicateResult, as_json: bool, out: Path | None, details: bool = False
) -> None:
    """Print the result of `replicate`, and write its reports if `out` is given."""
    _emit(report_on(replication), as_json, out, details)


def print_result(
    result: Result, render: Callable[[Result], dict[str, object] | Iterable[Block]]
) -> None:
    """Print a workflow's result through one of its renderers: a JSON document, or text."""
    rendered = render(result)
    if isinstance(rendered, dict):
        print_json(rendered)
    else:
        print_text(rendered)


def print_json(document: dict[str, object]) -> None:
    """Print a document. Its list of warnings, if it has one, gets all that have been printed."""
    if isinstance(own := document.get("warnings"), list):
        document = document | {"warnings": list(dict.fromkeys([*map(str, printed_warnings), *own]))}
    click.echo(json.dumps(document, indent=2))


@contextmanager
def progress(label: str, quiet: bool = False, *, deferred: bool = False) -> Iterator[Progress]:
    """Yield a function that moves a progress bar, which is shown if stderr is a terminal.

    The bar comes after a short delay, so quick work never loads rich. With `deferred`, the delay
    starts at the first move, so that warnings printed before it do not run into the bar.
    """
    logged = logging.getLogger(__name__).isEnabledFor(logging.INFO)  # Records would garble a bar.
    if quiet or logged or not sys.stderr.isatty():
        yield lambda done, total: None
        return
    lock, shown = threading.Lock(), ExitStack()
    latest: tuple[int, int | None] = (0, None)
    update: Callable[[int, int | None], None] | None = None
    over = False

    def advance(done: int, total: int) -> None:
        nonlocal latest
        latest = (done, total)
        if update:
            update(done, total)
        elif deferred:
            with lock:
                if timer.ident is None:
                    timer.start()

    def show() -> None:
        nonlocal update
        from harness.cli.bar import progress_bar

        with lock:
            if not over:
                update = shown.enter_context(progress_bar(printable(label)))
                update(*latest)

    timer = threading.Timer(_PROGRESS_DELAY, show)
    timer.daemon = True
    if not deferred:
        timer.start()
    try:
        yield advance
    finally:
        timer.cancel()
        with lock:
            over = True
            shown.close()


def _emit(report: Report, as_json: bool, out: Path | None, details: bool) -> None:
    """Write the files of `out`, then print the report."""
    with invalidating_on_failure(out):
        if out is not None:
            from harness.cli.reproduction import reproducing_command
            from harness.report.commands.verify import out_files, out_folder

            results = out_files.result_files(report, reproducing_command())
            models, certificates = (
                out_files.model_files(report),
                out_files.certificate_files(report),
            )
            out_folder.publish(out, results, models, certificates, report.inputs)
        _print_report(report, as_json, out, details)


@contextmanager
def invalidating_on_failure(out: Path | None) -> Iterator[None]:
    """Invalidate `out` if writing or printing the results is cut short."""
    try:
        yield
    except (KeyboardInterrupt, InputError):
        _try_to_invalidate(out)
        raise


def _try_to_invalidate(out: Path | None) -> None:
    """Invalidate `out` for a run that is failing. Ignore errors, so that the run's own is seen."""
    with suppress(InputError, OSError):
        if out is not None and out.is_dir():
            invalidate(out)


def _print_report(report: Report, as_json: bool, out: Path | None, details: bool) -> None:
    """Print the warnings and annotations on stderr, and the report on stdout."""
    print_diagnostics(report.warnings)
    if workspace := github_workspace():
        from harness.report.commands.verify.annotations import annotations, commands

        print_errors(commands([annotations(report)], workspace))
    if as_json:
        from harness.report.commands.verify.json_document import to_json

        click.echo(to_json(report), nl=False)
        return
    print_text(blocks(report, details))
    if out is not None:
        print_text([[f"Report: {click.format_filename(out / 'report.html')}"]])
        for folder in list(accepted(report))[:1]:
            print_text([[f"Certificate: {click.format_filename(out / folder)}"]])


def print_text(shown: Iterable[Block]) -> None:
    """Print blocks: wrapped, in colour and with drawn tables on a terminal, or else plainly."""
    styled = sys.stdout.isatty()
    if styled:
        import shutil

        from harness.report.formats.console.wrapping import fitted

        shown = fitted(shown, shutil.get_terminal_size().columns)
    for block in shown:
        if isinstance(block, str) or not styled:
            click.echo(no_command(plain(block)))
        elif isinstance(block, list):
            click.echo("".join(map(_coloured, block)))
        else:
            from rich.console import Console

            from harness.report.formats.console.rich_tables import RuledTable

            console = Console()
            console.print(RuledTable(block, marks=console.encoding.startswith("utf")))


def _coloured(span: Span) -> str:
    """Return the text of a span with its terminal colour, unless colour is turned off."""
    if isinstance(span, str) or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return text_of(span)
    if span.tone == "dim":
        return click.style(text_of(span), dim=True)
    return click.style(text_of(span), fg=_COLOURS.get(span.tone), bold=True)


def print_errors(lines: Iterable[str]) -> None:
    """Print lines on stderr. GitHub reads its commands there too, so stdout is left to JSON."""
    for line in lines:
        click.echo(line, err=True)


def github_workspace() -> Path | None:
    """Return the folder of the checkout under GitHub Actions, and None elsewhere."""
    if os.environ.get("GITHUB_ACTIONS") != "true":
        return None
    return Path(os.environ.get("GITHUB_WORKSPACE", ".")).absolute()
