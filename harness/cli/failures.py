"""Turns whatever stops a command into a message and an exit code."""

import json
import os
from collections.abc import Callable, Sequence

import click

from harness.base.decoding import announcing_to
from harness.base.errors import (
    Diagnostic,
    Exit,
    InputError,
    ToolError,
    Warn,
    is_disk_trouble,
    no_scratch_space,
)

_PASSED_ON = (click.ClickException, click.exceptions.Exit, click.Abort)


def reporting_failures(command: Callable[[], object], as_json: bool) -> object:
    """Run a command and return its exit code. If it fails, print why, with no traceback."""
    try:
        with announcing_to(_printing_once()):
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
        click.echo(diagnostic, err=True)
    if as_json:
        click.echo(json.dumps({"errors": [str(diagnostic) for diagnostic in diagnostics]}))
    return status


def _printing_once() -> Warn:
    """Return a function that prints warnings on stderr. A file that is read twice warns once."""
    shown: set[Diagnostic] = set()

    def show(warnings: Sequence[Diagnostic]) -> None:
        from harness.report.wording import printable

        for warning in warnings:
            if warning not in shown:
                shown.add(warning)
                click.echo(printable(str(warning)), err=True)

    return show
