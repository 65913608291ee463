"""`harness diff`."""

from pathlib import Path

import click

from harness.cli import output, worlds
from harness.cli.failures import print_diagnostics
from harness.cli.options import dump_option, include_option, json_option, timeout_option
from harness.report.commands import diff as report
from harness.session import Session
from harness.workflows.diff import diff


@click.command("diff")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@worlds.world_option
@worlds.max_states_option
@worlds.max_seconds_option
@include_option
@timeout_option
@dump_option
@json_option
@worlds.unknown_if_undecided
def command(
    *,
    first: str,
    second: str,
    world: str | None,
    max_states: int | None,
    max_seconds: float,
    include: tuple[Path, ...],
    timeout: float,
    dump: Path | None,
    as_json: bool,
) -> int:
    """Show the verdicts that differ, and a shortest request sequence that only one side allows.

    A and B are two policies, or two {log} files; those are run only if --world is given. Exits
    with 0 if they do not differ, with 1 if they do, and with 3 if that is unknown.
    """
    with Session(dump) as session, output.progress("States", deferred=True) as progress:
        result = diff(
            session,
            first,
            second,
            timeout=timeout,
            world=world,
            max_states=max_states,
            max_seconds=max_seconds,
            include=include,
            progress=progress,
            warn=print_diagnostics,
        )
    output.print_result(result, report.document if as_json else report.text)
    return result.exit_code
