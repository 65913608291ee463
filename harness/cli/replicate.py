"""`harness replicate`."""

from pathlib import Path

import click

from harness.cli import output
from harness.cli.options import engine_options, json_option
from harness.engines.base import Options
from harness.session import Session
from harness.theorems.check import start_coq


@click.command("replicate", cls=output.ReportingCommand)
@click.option("--extended", is_flag=True, help="Also check the results that go past the paper.")
@output.out_option
@json_option
@engine_options(both_if_configured=True)
def command(extended: bool, out: Path | None, as_json: bool, options: Options) -> int:
    """Prove the paper's four theorems, reproduce its negative result, and print its Table 1."""
    if out:
        output.invalidate(out)
    coq = start_coq(extended)
    from harness.workflows.replicate import replicate  # Jinja loads while Coq runs.

    with Session() as session, output.progress("Replicating", as_json) as tell:
        replication = replicate(session, options, coq, extended, tell)
    output.emit_replication(replication, as_json, out)
    return replication.exit_code
