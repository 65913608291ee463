"""`harness verify`. For a plain {log} file it imports nothing that only policies need."""

import contextlib
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import click

from harness.cli import output
from harness.cli.options import engine_options, include_option, json_option
from harness.engines.base import Options, Progress
from harness.errors import InputError, Location, suggestion
from harness.files import display_name
from harness.resources import MODELS
from harness.session import Session
from harness.spec.machine import Source
from harness.table.records import Checked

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
@include_option
@output.out_option
@json_option
@engine_options()
def command(
    target: str,
    depth: int | None,
    watch: bool,
    include: tuple[Path, ...],
    out: Path | None,
    as_json: bool,
    options: Options,
) -> int:
    """Verify TARGET: a shipped policy's name, a policy .toml, or a {log} file."""

    def once() -> Checked:
        if out:
            output.invalidate(out)
        with output.progress("Verifying", as_json) as tell:
            checked = _check(session, target, include, options, depth, tell)
        output.emit_checked(checked, as_json, out)
        return checked

    if watch and as_json:
        raise click.UsageError("--json prints one document, so it cannot go with --watch")
    with Session() as session:
        if watch:
            _watch(once, [Path(target), *include])
        return once().exit_code


def _check(
    session: Session,
    target: str,
    include: Sequence[Path],
    options: Options,
    depth: int | None,
    progress: Progress,
) -> Checked:
    if _is_policy(target):
        from harness.table.policy import check_policy

        return check_policy(session, target, options, depth, include, progress)
    source = Source.read(Path(target))
    machine = session.load(source, include)
    options = options if depth is None else replace(options, depth=depth)
    verification = session.verify(machine, options, progress)
    libraries = (Path(library.name) for library in machine.program.sources[:-1])
    return Checked(
        source.name,
        verification,
        verification.exit_code,
        tools=verification.tools,
        inputs=(Path(target), *libraries),
    )


def _is_policy(target: str) -> bool:
    if Path(target).suffix or Path(target).name != target:
        return target.lower().endswith(".toml")
    shipped = [path.stem for path in MODELS.glob("*.toml")]
    if target not in shipped and _stamp(Path(target)) is None:
        close = suggestion(target, shipped) or "; see `harness list`"
        message = f"there is no such file, and no such shipped policy{close}"
        raise InputError.at(Location(display_name(target)), message)
    return target in shipped


def _watch(once: Callable[[], Checked], files: Iterable[Path]) -> None:
    """Never returns. A file is stamped before the round that reads it, so no edit is missed."""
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
    with contextlib.suppress(OSError, ValueError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size, status.st_ino
    return None
