"""Options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from harness.engines.base import Options

Command = Callable[..., int]
_MAX_TIMEOUT = 1_000_000


def _seconds(context: click.Context, parameter: click.Parameter, value: float) -> float:
    """Return the value of `--timeout`. Raise BadParameter if it is out of range."""
    if not 0 < value <= _MAX_TIMEOUT:
        raise click.BadParameter(f"give more than 0 and at most {_MAX_TIMEOUT} seconds")
    return value


def seconds_option(name: str, default: float, about: str) -> Callable[[Command], Command]:
    """Return an option that takes a time limit."""
    return click.option(
        name,
        type=float,
        default=default,
        callback=_seconds,
        show_default=True,
        metavar="SECONDS",
        help=about,
    )


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)
timeout_option = seconds_option("--timeout", Options.timeout, "Time limit for each VC or goal.")
include_option = click.option(
    "--include",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="A {log} library that the spec uses, or a folder to find them in. May be repeated.",
)
dump_option = click.option(
    "--dump",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write each query for Z3 and each goal for {log} into this folder, to replay by hand.",
)
setlog_home_option = click.option(
    "--setlog-home",
    envvar="SETLOG_HOME",
    show_envvar=True,
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder of your copy of {log}.",
)


def engine_options(*, both_if_configured: bool = False) -> Callable[[Command], Command]:
    """Add the options that choose an engine, and pass them on as one argument, `options`."""
    default = "both if {log} is configured, else builtin" if both_if_configured else "builtin"

    def decorate(command: Command) -> Command:
        @click.option(
            "--engine",
            type=click.Choice(["builtin", "setlog", "both"]),
            help=f"Who decides: Z3, the real {{log}}, or both.  [default: {default}]",
        )
        @timeout_option
        @setlog_home_option
        @click.option("--allow-prolog", is_flag=True, help="Let a spec run Prolog under {log}.")
        @functools.wraps(command)
        def with_options(**given: Any) -> int:
            home = given.pop("setlog_home")
            options = Options(
                engine=given.pop("engine")
                or ("both" if both_if_configured and home else "builtin"),
                timeout=given.pop("timeout"),
                setlog_home=home,
                allow_prolog=given.pop("allow_prolog"),
            )
            return command(options=options, **given)

        return with_options

    return decorate
