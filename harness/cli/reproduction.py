"""The shell command that writes the report of the running command again."""

import os
import shlex
from collections.abc import Iterator

import click
from click.core import ParameterSource

_NOT_IN_A_REPORT = frozenset("--details --dump --jobs --json --out --verbose --watch".split())
"""The options that change where or how a result is shown, or how fast it comes."""
_OUT = "out"
"""The same folder for every report, so that equal runs give equal files wherever they write."""


def reproducing_command() -> str:
    """Return the running command, if any, with the options that the user typed and that matter.

    A path from the environment is left out. The engine that it selects is named instead.
    """
    if not (context := click.get_current_context(silent=True)):
        return ""
    arguments: list[str] = []
    options: list[str] = []
    for parameter in context.command.params:
        name = parameter.name or ""
        if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        value = context.params.get(name)
        values = value if isinstance(value, tuple) else (value,)
        if isinstance(parameter, click.Argument):
            arguments += map(str, values)
        elif _NOT_IN_A_REPORT.isdisjoint(parameter.opts):
            options += (word for each in values for word in _option(parameter, each))
    given = context.params
    if context.info_name == "replicate" and not given.get("engine"):
        options += ["--engine", "both" if given.get("setlog_home") else "builtin"]
    options += ["--out", _OUT]
    dashed = any(argument.startswith("-") for argument in arguments)
    words = [*options, "--", *arguments] if dashed else [*arguments, *options]
    return " ".join(map(_quoted, ["harness", context.info_name or "", *words]))


def _option(parameter: click.Parameter, value: object) -> Iterator[str]:
    yield max(parameter.opts, key=len)
    if not isinstance(value, bool):
        yield str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _quoted(word: str) -> str:
    """Quote a word for a shell. One that a page cannot show as it is gets the form `$'\\x0a'`."""
    if word.isprintable():
        return shlex.quote(word)
    plain = (c if c.isprintable() and c not in "\\'" else _escaped(c) for c in word)
    return f"$'{''.join(plain)}'"


def _escaped(character: str) -> str:
    return "".join(f"\\x{byte:02x}" for byte in os.fsencode(character))
