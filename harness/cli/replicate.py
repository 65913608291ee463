"""`harness replicate`."""

from pathlib import Path

import click

from harness.cli import output, reports
from harness.cli.options import dump_option, engine_options, json_option
from harness.engines.base import Options
from harness.session import Session
from harness.workflows.replicate import replicate


@click.command("replicate", cls=reports.ReportingCommand)
@click.option("--extended", is_flag=True, help="Also check the results that go past the paper.")
@reports.details_option
@reports.out_option
@dump_option
@json_option
@engine_options(both_if_configured=True)
def command(
    extended: bool,
    details: bool,
    out: Path | None,
    dump: Path | None,
    as_json: bool,
    options: Options,
) -> int:
    """Prove the paper's four theorems, reproduce its negative result, and print its Table 1."""
    output.invalidate(out)
    with Session(dump) as session, output.progress("Replicating", as_json) as progress:
        replication = replicate(session, options, extended, progress)
    reports.emit(replication, as_json, out, details)
    return replication.exit_code
