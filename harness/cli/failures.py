"""Turns whatever stops a command into a message and an exit code, and prints its warnings."""

import json
import os
from collections.abc import Callable, Iterable

import click

from harness.base.errors import (
    Diagnostic,
    Exit,
    InputError,
    ToolError,
    announcing_to,
    is_disk_trouble,
    no_scratch_space,
)

_PASSED_ON = (click.ClickException, click.exceptions.Exit, click.Abort)

printed_warnings: dict[Diagnostic, None] = {}
"""The warnings that this run has printed, in order. A file that is read twice warns once."""


def reporting_failures(command: Callable[[], object], as_json: bool) -> object:
    """Run a command and return its exit code. If it fails, print why, with no traceback."""
    printed_warnings.clear()
    try:
        with announcing_to(print_diagnostics):
            return command()
    except InputError as error:
        status, diagnostics = Exit.BAD_INPUT, error.diagnostics
    except ToolError as error:
        status, diagnostics = Exit.TOOL, (Diagnostic(str(error)),)
    except _PASSED_ON:
        raise
    except Exception as error:
        if is_disk_trouble(error):  # A file that the user asked for fails as an OutputError.
            message = str(no_scratch_space(getattr(error, "strerror", error)))
        elif os.environ.get("HARNESS_DEBUG"):
            raise
        else:
            message = f"harness itself failed: {error!r}. Set HARNESS_DEBUG=1 to see where."
        status, diagnostics = Exit.TOOL, (Diagnostic(message),)
    for diagnostic in diagnostics:
        if diagnostic not in printed_warnings:
            click.echo(no_command(str(diagnostic)), err=True)
    if as_json:
        click.echo(json.dumps({"errors": [str(diagnostic) for diagnostic in diagnostics]}))
    return status


def print_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    """Print each diagnostic once, on stderr. Leave out a warning that this run has printed."""
    for diagnostic in dict.fromkeys(diagnostics):
        if diagnostic not in printed_warnings:
            from harness.report.wording import printable

            click.echo(no_command(printable(str(diagnostic))), err=True)
            if diagnostic.severity == "warning":
                printed_warnings[diagnostic] = None


def no_command(line: str) -> str:
    """Keep GitHub Actions from obeying a line that starts with `::`, as the name of a file may.

    >>> no_command("::error::x.slog:3: warning")
    './::error::x.slog:3: warning'
    """
    return f"./{line}" if line.startswith("::") else line
