"""Prints the report of `verify` or `replicate`, and writes it under `--out`.

A format is imported only when it is asked for.
"""

from pathlib import Path

import click

from harness.base.errors import InputError
from harness.cli import output
from harness.cli.failures import print_diagnostics
from harness.report.commands.verify.record import report_on
from harness.report.commands.verify.terminal_text import blocks
from harness.workflows.records import ReplicateResult, VerifyResult

out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write the reports, the badge, the rendered models and any certificate into this folder.",
)
details_option = click.option(
    "--details",
    is_flag=True,
    help="Also print every counterexample in {log} terms, the hypotheses, and long lists whole.",
)


class ReportingCommand(output.OutCommand):
    """A command that also prints its input errors as annotations, under GitHub Actions."""

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            if workspace := output.github_workspace():
                from harness.report.formats.annotations import commands, of_diagnostics

                output.print_errors(commands([of_diagnostics(error.diagnostics)], workspace))
            raise


def emit(
    result: VerifyResult | ReplicateResult, as_json: bool, out: Path | None, details: bool = False
) -> None:
    """Write the files of `out`. Then print any warnings on stderr, and the report on stdout."""
    report, written = report_on(result), {}
    with output.invalidating_on_failure(out):
        if out is not None:
            from harness.cli.reproduction import reproducing_command
            from harness.report.commands.verify.out_folder import publish

            written["Report"] = out / "report.html"
            if certificates := publish(out, report, reproducing_command()):
                written["Certificate"] = out / certificates[0]
        print_diagnostics(report.warnings)
        if workspace := output.github_workspace():
            from harness.report.commands.verify.annotations import annotations
            from harness.report.formats.annotations import commands

            output.print_errors(commands([annotations(report)], workspace))
        if as_json:
            from harness.report.commands.verify.json_document import to_json

            click.echo(to_json(report), nl=False)
            return
        output.print_text(blocks(report, details))
        for what, path in written.items():
            output.print_path(what, path)
