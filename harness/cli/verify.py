"""`harness verify`."""

import contextlib
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import click

from harness.base.errors import InputError
from harness.cli import output
from harness.cli.options import (
    dump_option,
    engine_options,
    include_option,
    json_option,
    seconds_option,
)
from harness.engines.base import Options, Progress
from harness.session import Session
from harness.workflows.records import INFERENCE_SECONDS, InferenceRequest, VerifyResult
from harness.workflows.verify import verify

_POLL_SECONDS = 0.1


@click.command("verify", cls=output.ReportingCommand)
@click.argument("target")
@click.option(
    "--depth",
    type=click.IntRange(min=0),
    metavar="STEPS",
    help=f"The longest attack trace to look for.  [default: {Options.depth}]",
)
@click.option("--watch", is_flag=True, help="Verify again whenever a file changes, until Ctrl-C.")
@click.option("--certify", is_flag=True, help="Have Coq check a proof of what is proved.")
@click.option("--infer", is_flag=True, help="Search for the lemmas that failing invariants lack.")
@seconds_option("--infer-timeout", INFERENCE_SECONDS, "Time limit for the search of --infer.")
@include_option
@output.details_option
@output.out_option
@dump_option
@json_option
@engine_options()
def command(
    target: str,
    depth: int | None,
    watch: bool,
    certify: bool,
    infer: bool,
    infer_timeout: float,
    include: tuple[Path, ...],
    details: bool,
    out: Path | None,
    dump: Path | None,
    as_json: bool,
    options: Options,
) -> int:
    """Verify TARGET: a shipped policy's name, a policy .toml, or a {log} file."""

    def once() -> VerifyResult:
        if out:
            output.invalidate(out)
        if watch and session.dump:
            session.dump.clear()
        with contextlib.ExitStack() as first_bar:
            progress = first_bar.enter_context(output.progress("Verifying", as_json))

            def next_bar() -> contextlib.AbstractContextManager[Progress]:
                first_bar.close()
                return output.progress("Searching for lemmas (seconds)", as_json)

            request = InferenceRequest(infer_timeout, next_bar) if infer else None
            result = verify(session, target, options, depth, include, progress, certify, request)
        output.emit_verify_result(result, as_json, out, details)
        return result

    if watch and as_json:
        raise click.UsageError("--json prints one document, so it cannot go with --watch")
    with Session(dump) as session:
        if watch:
            _watch(once, [Path(target), *include])
        return once().exit_code


def _watch(once: Callable[[], VerifyResult], files: Iterable[Path]) -> None:
    """Call `once` now, and again whenever a file that it read changes. Never return.

    A file is stamped before the round that reads it, so no edit is missed.
    """
    stamps = {path: _stamp(path) for path in files}
    while True:
        stamps = {path: _stamp(path) for path in stamps}
        try:
            read = list(once().inputs)
        except InputError as error:
            click.echo(str(error), err=True)
            read = [Path(d.location.file) for d in error.diagnostics if d.location]
        stamps |= {path: _stamp(path) for path in read if path not in stamps}
        click.echo("Watching for changes. Ctrl-C stops.", err=True)
        while all(_stamp(path) == stamp for path, stamp in stamps.items()):
            time.sleep(_POLL_SECONDS)
        time.sleep(_POLL_SECONDS)  # An editor may save in more than one step.
        click.echo(err=True)


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """Return a value that changes when the file does, or None if there is no such file."""
    with contextlib.suppress(OSError, ValueError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size, status.st_ino
    return None
