"""`harness audit`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast, get_args

import click

from harness.audit.log_file import Progress
from harness.audit.records import LogFormat, LogOptions
from harness.base.text.files import display_name
from harness.cli import output, worlds
from harness.cli.failures import print_diagnostics
from harness.cli.options import include_option, json_option
from harness.report.commands.audit.json_document import json_pieces
from harness.report.commands.audit.terminal_text import SHOWN, text
from harness.session import Session
from harness.workflows.audit import audit, load_setting


class _AuditCommand(output.OutCommand):
    with_findings = True


def _pairs(
    context: click.Context, parameter: click.Parameter, given: Sequence[str]
) -> dict[str, str]:
    """Return the values of an option of the form A=B. Raise BadParameter for any other."""
    pairs: dict[str, str] = {}
    for pair in map(display_name, given):
        key, sign, value = (part.strip() for part in pair.partition("="))
        if not (key and sign):
            raise click.BadParameter(f"write {parameter.metavar}, not {pair!r}")
        if pairs.setdefault(key, value) != value:
            raise click.BadParameter(f"{key!r} is given twice")
    return pairs


@click.command("audit", cls=_AuditCommand)
@click.argument("policy")
@click.argument("log")
@click.option(
    "--world",
    required=True,
    metavar="WORLD",
    help="The .toml file with the subjects and objects of the log, or a shipped world.",
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_pairs,
    metavar="FIELD=NAME",
    help="The log's name for subject, action, object, time, date or an argument. May be repeated.",
)
@click.option(
    "--action",
    "actions",
    multiple=True,
    callback=_pairs,
    metavar="WORD=REQUEST",
    help="What an action word of the log means, as in view=read. May be repeated.",
)
@click.option(
    "--ignore",
    multiple=True,
    metavar="WORD",
    help="Leave out the rows with this action word. May be repeated.",
)
@click.option("--sort", is_flag=True, help="Sort the log by time. This holds all of it in memory.")
@click.option(
    "--time-format",
    metavar="FORMAT",
    help="How times are written, as in '%d/%m/%Y %H:%M'.  [default: found from the log]",
)
@click.option(
    "--format",
    type=click.Choice(get_args(LogFormat)),
    help="CSV, JSON Lines or request lines.  [default: found from the log]",
)
@click.option(
    "--delimiter",
    metavar="CHARACTER",
    help="What separates the cells of a CSV file.  [default: a comma, a semicolon, a tab or |]",
)
@click.option("--encoding", metavar="NAME", help="Such as cp1251.  [default: found from the log]")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write the reports, the badge and findings.csv into this folder.",
)
@include_option
@json_option
@worlds.unknown_if_undecided
def command(
    *,
    policy: str,
    log: str,
    world: str,
    ignore: tuple[str, ...],
    out: Path | None,
    include: tuple[Path, ...],
    as_json: bool,
    **reading: Any,
) -> int:
    """Replay a LOG of accesses, and report those that POLICY would have denied, and the leaks.

    LOG is a CSV file with the columns subject, action, object and optionally time, or JSON Lines
    with those keys, or lines such as "read ann loans". It may be gzipped. Give - for stdin.

    Exits with 0 if the log is clean, and with 1 for a denied access or a leak. Otherwise it exits
    with 2 if a row could not be checked, and with 3 if a request could not be decided.
    """
    output.invalidate(out, with_findings=True)
    options = LogOptions(ignore=tuple(map(display_name, ignore)), **reading)
    with Session() as session, output.progress("Auditing", deferred=True) as bar:
        progress = cast(Progress, bar)  # The bar also moves with no total, as for a pipe.
        setting = load_setting(session, policy, world, include)
        explained = None if as_json or out is not None else SHOWN
        warn = print_diagnostics
        result = audit(setting, log, options, explained=explained, progress=progress, warn=warn)
    warn(result.warnings)
    if out is not None:
        with output.invalidating_on_failure(out, with_findings=True):
            from harness.report.commands.audit.out_folder import publish

            publish(out, result)
    if as_json:
        sys.stdout.writelines(json_pieces(result))
        return result.exit_code
    output.print_text(text(result))
    if out is not None:
        output.print_path("Report", out / "report.html")
    return result.exit_code
