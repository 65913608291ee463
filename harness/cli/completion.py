"""Completes the names of shipped policies, scenarios and worlds, and of files, in a shell.

click completes commands, options and choices by itself. This module is imported only for that.
"""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import click
from click.shell_completion import BashComplete, CompletionItem, add_completion_class

from harness.policy.catalog import shipped_policies
from harness.worlds.catalog import shipped_scenarios, shipped_worlds

_Names = Callable[[], Iterable[str]]
_POLICIES = ("target", "targets", "policy", "first", "second", "against")
"""The names of the parameters that take a shipped policy or a file."""


def attach(command: click.Command) -> None:
    """Have each parameter of a command that takes a shipped name or a file complete both."""
    for parameter in command.params:
        shipped: list[_Names] = []
        if parameter.name == "world":
            shipped = [shipped_worlds]
        elif parameter.name in _POLICIES and not isinstance(parameter.type, click.Path):
            shipped = [shipped_policies]
            if (command.name, parameter.name) == ("simulate", "target"):
                shipped.append(shipped_scenarios)
        if shipped or parameter.name == "log":
            parameter.shell_complete = partial(_complete, shipped)  # type: ignore[method-assign]


def _complete(shipped: list[_Names], context: click.Context, start: str) -> list[CompletionItem]:
    """Return the shipped names and the files that begin with `start`.

    The shell lists files best, but it cannot list them together with other words.
    """
    names = [name for names in shipped for name in names() if name.startswith(start)]
    if not names:
        return [CompletionItem(start, type="file")]
    try:
        files = [path.name for path in Path().iterdir() if path.name.startswith(start)]
    except OSError:
        files = []
    visible = (name for name in files if name.isprintable() and not name.startswith("."))
    return [CompletionItem(name) for name in sorted({*names, *visible})]


@add_completion_class
class _Bash(BashComplete):
    """Completion for bash that quotes a file's name, and puts a slash after a folder's.

    The script also runs in the bash 3.2 of macOS, which has no `compopt`.
    """

    source_template = """\
%(complete_func)s() {
    local kind value
    COMPREPLY=()
    while IFS=, read -r kind value; do
        if [[ $kind == plain ]]; then COMPREPLY+=("$value"); fi
    done < <(COMP_WORDS=$(IFS=$'\\n'; echo "${COMP_WORDS[*]}") COMP_CWORD=$COMP_CWORD \\
        env %(complete_var)s=bash_complete "${1/#\\~/$HOME}")
}
complete -o default -o filenames -F %(complete_func)s %(prog_name)s
"""

    def source(self) -> str:
        return self.source_template % self.source_vars()

    def get_completion_args(self) -> tuple[list[str], str]:
        """Return the earlier words and the one to complete. bash splits `--world=x` in three."""
        words, index = os.environ["COMP_WORDS"].split("\n"), int(os.environ["COMP_CWORD"])
        *earlier, start = [*words[1:index], "".join(words[index : index + 1])]
        return [word for word in earlier if word != "="], "" if start == "=" else start
