"""`harness list`."""

import click

from harness.base.errors import Exit
from harness.cli import output
from harness.cli.options import json_option
from harness.report.commands import list as report
from harness.workflows.list import list_shipped


@click.command("list")
@json_option
def command(as_json: bool) -> int:
    """List the shipped policies, scenarios and worlds."""
    output.print_result(list_shipped(), report.document if as_json else report.text)
    return Exit.OK
