"""Runs the commands that a page of the manual shows, and compares their output with the page."""

import re
import shlex

from support import HARNESS

BLOCK = re.compile(r"^```sh\n(.*?)^```\n\n```text\n(.*?)^```", re.DOTALL | re.MULTILINE)


def script(commands):
    """Stops at a command whose exit code is not 0, or not the one that its comment gives."""
    commands = commands.replace("\\\n", "")
    checked = re.sub(r"(.+?) +# exits with (\d)", r'c=0; \1 || c=$?; test "$c" = \2', commands)
    return f'set -e\nharness() {{ {shlex.join(HARNESS)} "$@"; }}\n{checked}'


def missing_line(shown, output):
    """The first shown line that the output does not have, in order. `...` stands for any text."""
    lines = iter(output.splitlines())
    for line in shown.splitlines():
        pattern = ".*".join(re.escape(part) for part in re.split(r" ?\.\.\. ?", line))
        if not any(re.fullmatch(pattern, candidate) for candidate in lines):
            return line
    return None
