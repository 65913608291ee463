"""The `harness` command: its subcommands, the options that all of them take, and its streams.

A subcommand's module is imported only when it runs.
"""

import importlib
import io
import os
import sys
from typing import TYPE_CHECKING, Any, TextIO

import click

from harness.base.version import __version__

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
_PARALLEL = ("replicate", "verify", "solve", "diff", "sweep", "mutate", "doctor")


class StdoutFailed(BaseException):
    """Standard output cannot be written. This stops a command, as Ctrl-C does.

    It is no OSError, because click and rich would turn that into the exit code 1, "refuted".
    """

    def __init__(self, cause: OSError) -> None:
        super().__init__(cause)
        self.cause = cause


class _Descriptor(io.FileIO):
    """A standard stream that drops what it is given once a write has failed.

    Standard output raises StdoutFailed at that first failure. Standard error raises nothing: the
    results and the exit code are right without its messages.
    """

    has_failed = False

    def write(self, data: Any, /) -> int:
        try:
            if not self.has_failed:
                return super().write(data)
        except OSError as error:
            self.has_failed = True
            if self.fileno() == 1:
                raise StdoutFailed(error) from None
        return len(data)


def guard_streams() -> None:
    """Put a `_Descriptor` under stdout and stderr, unless a caller has replaced them."""
    if sys.stdout is sys.__stdout__:
        sys.stdout = _guarded(sys.__stdout__)
    if sys.stderr is sys.__stderr__:
        sys.stderr = _guarded(sys.__stderr__)


def _guarded(stream: io.TextIOWrapper | None) -> TextIO:
    if stream is None:  # The shell has closed it, as with `>&-`.
        return open(os.devnull, "w", encoding="utf-8", errors="replace")  # noqa: PTH123
    stream.flush()
    return io.TextIOWrapper(
        io.BufferedWriter(_Descriptor(stream.fileno(), "w", closefd=False)),
        stream.encoding,
        errors="backslashreplace",
        line_buffering=stream.line_buffering or stream.write_through,
    )


def _verbose_option() -> click.Option:
    """Return `--verbose`. It takes effect as it is parsed, and is not passed to the command."""
    return click.Option(
        ["--verbose"],
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_log_to_stderr,
        help="Log each stage, tool call and verdict to stderr, with times.",
    )


def _log_to_stderr(context: click.Context, parameter: click.Parameter, given: bool) -> None:
    """Print every record until the command ends. The option may be given twice."""
    if given and not context.resilient_parsing and not context.meta.get(__name__):
        from harness.base.logs import printing_records

        context.meta[__name__] = True
        context.find_root().with_resource(printing_records())


def _jobs_option(command: str) -> click.Option:
    """Return `--jobs`. It takes effect as it is parsed, and is not passed to the command.

    Every command takes it, but one that has a single worker leaves it out of its help.
    """
    return click.Option(
        ["-j", "--jobs"],
        type=click.IntRange(1, 1024),
        metavar="N",
        envvar="HARNESS_JOBS",
        show_envvar=True,
        hidden=command not in _PARALLEL,
        expose_value=False,
        callback=_limit_jobs,
        help="Run at most N workers at a time.  [default: the cores, within any CPU quota]",
    )


def _limit_jobs(context: click.Context, parameter: click.Parameter, count: int | None) -> None:
    if count:
        from harness.base.process.children import limit_jobs

        limit_jobs(count)
        context.find_root().call_on_close(lambda: limit_jobs(None))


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
            command.params += [_jobs_option(cmd_name), _verbose_option()]
        if ctx.resilient_parsing:  # A shell is asking for completions.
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
    params=[_verbose_option()],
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
