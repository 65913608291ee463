"""Options and helpers of the commands that run a machine in a world, such as `simulate`."""

import functools
from pathlib import Path
from typing import Any

import click

from harness.base.errors import Exit
from harness.base.text.files import write_text
from harness.cli.options import Command, seconds_option
from harness.cli.output import print_json
from harness.evaluator.evaluator import Undecided
from harness.report.wording import printable
from harness.simulation.limits import DEFAULT_LIMIT, DEFAULT_SECONDS
from harness.simulation.runs.records import AccessTrace
from harness.simulation.search.growth import GROWING_LIMIT


def _svg_path(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    """Return the value of `--svg`. Raise BadParameter unless it ends in .svg."""
    if path is not None and path.suffix.lower() != ".svg":
        raise click.BadParameter("give a name that ends in .svg")
    return path


world_option = click.option(
    "--world",
    metavar="WORLD",
    help="A world's .toml file, or the name of a shipped one.  [default: one that fits]",
)
max_states_option = click.option(
    "--max-states",
    type=click.IntRange(min=1),
    metavar="N",
    help="Stop after this many states. The result is then unknown.  "
    f"[default: {DEFAULT_LIMIT}, or {GROWING_LIMIT} if a policy's own variable keeps growing]",
)
max_seconds_option = seconds_option(
    "--max-seconds", DEFAULT_SECONDS, "Stop the search after this time. The result is then unknown."
)
svg_option = click.option(
    "--svg",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=_svg_path,
    metavar="FILE",
    help="Draw the steps into this file.",
)


def unknown_if_undecided(command: Command) -> Command:
    """Make a command print `unknown` and exit with 3 if the evaluator cannot run the machine."""

    @functools.wraps(command)
    def guarded(**given: Any) -> int:
        try:
            return command(**given)
        except Undecided as undecided:
            click.echo(printable(f"unknown: {undecided}"), err=True)
            if given["as_json"]:
                print_json({"errors": [f"unknown: {undecided}"]})
            return Exit.UNKNOWN

    return guarded


def save_svg(path: Path | None, trace: AccessTrace) -> None:
    """Draw a trace into the file of `--svg`, if one was given."""
    if path is not None:
        from harness.report.runs.drawing.svg import trace_svg

        write_text(path, trace_svg(trace))
