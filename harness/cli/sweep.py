"""`harness sweep`."""

from pathlib import Path

import click

from harness.cli import output
from harness.cli.failures import print_diagnostics
from harness.cli.options import dump_option, include_option, json_option, timeout_option
from harness.engines.base import Options
from harness.report.commands import sweep as report
from harness.session import Session
from harness.workflows.sweep import DEFAULT_DEPTH, sweep


@click.command("sweep")
@click.argument("policy", default="paper")
@click.option(
    "--vary",
    multiple=True,
    default=["rules"],
    show_default=True,
    metavar="NAMES",
    help="Rules, axioms and options, between commas. `rules` and `axioms` mean all of them.",
)
@click.option(
    "--depth",
    type=click.IntRange(min=0),
    default=DEFAULT_DEPTH,
    show_default=True,
    metavar="STEPS",
    help="The longest run to look for that breaks an invariant.",
)
@include_option
@timeout_option
@dump_option
@json_option
def command(
    policy: str,
    vary: tuple[str, ...],
    depth: int,
    include: tuple[Path, ...],
    timeout: float,
    dump: Path | None,
    as_json: bool,
) -> int:
    """Verify POLICY (by default, paper) under every combination of what --vary names.

    Exits with 0 if every VC of every variant is decided, whether it is safe or not.
    """
    names = [name.strip() for listed in vary for name in listed.split(",")]
    with Session(dump) as session, output.progress("Sweeping", as_json) as progress:
        result = sweep(
            session, policy, names, Options(timeout=timeout, depth=depth), include, progress
        )
    print_diagnostics(result.warnings)
    output.print_result(result, report.document if as_json else report.text)
    return result.exit_code
