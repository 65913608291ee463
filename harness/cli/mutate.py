"""`harness mutate`."""

from pathlib import Path

import click

from harness.cli import output
from harness.cli.failures import print_diagnostics
from harness.cli.options import dump_option, include_option, json_option, timeout_option
from harness.report.commands import mutate as report
from harness.session import Session
from harness.workflows.mutate import mutate


@click.command("mutate")
@click.argument("target")
@click.option(
    "--only",
    multiple=True,
    metavar="NAME",
    help="Change only this operation, axiom or called predicate. May be repeated.",
)
@include_option
@timeout_option
@dump_option
@json_option
def command(
    target: str,
    only: tuple[str, ...],
    include: tuple[Path, ...],
    timeout: float,
    dump: Path | None,
    as_json: bool,
) -> int:
    """Drop or weaken each guard, effect and axiom in turn, and say which VCs catch the change.

    TARGET is a shipped policy, a policy's .toml file, or a {log} file. Exits with 0 if each mutant
    is caught or survives, and with 3 if one is unknown.
    """
    with Session(dump) as session, output.progress("Mutants", deferred=True) as progress:
        result = mutate(
            session,
            target,
            timeout=timeout,
            only=only,
            include=include,
            progress=progress,
            warn=print_diagnostics,
        )
    output.print_result(result, report.document if as_json else report.text)
    return result.exit_code
