"""The `harness` command. A subcommand's module is imported only when it runs."""

import importlib
import os
import sys
from typing import TYPE_CHECKING

import click

from harness.base.version import __version__
from harness.cli.jobs import jobs_option
from harness.cli.streams import StdoutFailed, guard_streams
from harness.cli.verbose import verbose_option

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

CLOSED_PIPE = 141
"""The exit code that a shell gives a program whose reader has gone."""

COMMANDS = {
    "replicate": "Prove the paper's four theorems and print its Table 1.",
    "verify": "Verify a policy or a {log} state machine.",
    "solve": "Say whether {log} goals can be satisfied.",
    "list": "List the shipped policies, scenarios and worlds.",
    "new": "Write a commented policy file to start from.",
    "render": "Print or write the {log} text of a policy.",
    "simulate": "Run a scenario, or typed requests, against a policy.",
    "explore": "Enumerate the reachable states of one world.",
    "audit": "Check a log of accesses against a policy.",
    "diff": "Compare two policies.",
    "sweep": "Verify every combination of chosen options.",
    "mutate": "Find which guards, effects and axioms the proofs need.",
    "doctor": "Report each tool, and how to get a missing one.",
}


class _Commands(click.Group):
    """The group of subcommands. It imports each on demand, and reports its failures."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            from harness.base.errors import suggestion

            ctx.fail(f"no command is named {cmd_name!r}{suggestion(cmd_name, COMMANDS)}")
        command: click.Command = importlib.import_module(f"harness.cli.{cmd_name}").command
        if not any(parameter.name == "verbose" for parameter in command.params):
            command.params += [jobs_option(cmd_name), verbose_option()]
        if ctx.resilient_parsing:
            from harness.cli.completion import attach

            attach(command)
        return command

    def shell_complete(self, ctx: click.Context, incomplete: str) -> "list[CompletionItem]":
        """Complete a command's name or an option, without importing each command for its help."""
        from click.shell_completion import CompletionItem

        names = (name for name in COMMANDS if name.startswith(incomplete))
        items = [CompletionItem(name, help=COMMANDS[name]) for name in names]
        return items + click.Command.shell_complete(self, ctx, incomplete)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        from harness.base.recursion import deep_recursion
        from harness.cli.failures import reporting_failures

        with deep_recursion():  # Results are printed after their session has closed.
            return reporting_failures(lambda: click.Group.invoke(self, ctx), "--json" in ctx.args)


@click.group(
    cls=_Commands,
    params=[verbose_option()],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="harness")
def harness() -> None:
    """Replicate "Brewer-Nash Scrutinised", change the policy, and verify it again.

    \b
    Exit codes: 0 all holds or is as expected; 1 something is refuted;
    2 bad input; 3 something is unknown; 4 a tool is missing or broken.
    """


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit code."""
    guard_streams()
    try:
        status = _status(arguments)
        sys.stdout.flush()
    except StdoutFailed as failure:
        if isinstance(failure.cause, BrokenPipeError):
            return CLOSED_PIPE
        click.echo(f"stdout: error: cannot write the output: {failure.cause.strerror}", err=True)
        return 2
    return status


def _status(arguments: list[str]) -> int:
    if "_HARNESS_COMPLETE" in os.environ:
        importlib.import_module("harness.cli.completion")  # It gives click our script for bash.
    try:
        return int(harness.main(arguments, "harness", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        return 2
    except click.Abort:
        raise KeyboardInterrupt from None
