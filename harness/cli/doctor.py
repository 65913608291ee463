"""`harness doctor`."""

from pathlib import Path

import click

from harness.cli import output
from harness.cli.options import json_option, setlog_home_option
from harness.report.commands import doctor as report
from harness.workflows.doctor import doctor


@click.command("doctor")
@setlog_home_option
@json_option
def command(setlog_home: Path | None, as_json: bool) -> int:
    """Try each tool, report its version, and say how to get one that is missing.

    Exits with 4 if a needed tool is missing or broken. {log} is needed only if it is configured.
    """
    result = doctor(setlog_home)
    output.print_result(result, report.document if as_json else report.text)
    return result.exit_code
