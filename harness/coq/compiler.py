"""Finds Coq's compiler and runs it, telling a rejected file from a broken tool."""

import logging
import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import ToolError, no_scratch_space
from harness.base.logs import timed
from harness.base.process.children import Child, ChildFailed, ChildTimeout

_log = logging.getLogger(__name__)

LIBRARY = "Wall"
ADVICE = "install Coq 8.16 or later (Debian and Ubuntu: sudo apt-get install coq)"
STANDARD_MODULES = ("BinInt", "Lia")
"""What certificates load from Coq's standard library."""
_STANDARD_LIBRARY_ADVICE = (
    "Certificates with integers need Coq's standard library, which under Rocq 9 is a package of "
    "its own: rocq-stdlib, or on Debian and Ubuntu libcoq-stdlib"
)

_COMMANDS = (("coqc",), ("rocq", "compile"))
_NO_STANDARD_LIBRARY = re.compile(
    rf"(Cannot find|Unable to locate).*\b({'|'.join(STANDARD_MODULES)})\b"
)
_VERSION_SECONDS = 20
_DISK_TROUBLE = "No space left on device|(?:Disk|Disc) quota exceeded|File too large"
# By default Coq allocates through 256 MB of fresh pages, which costs more than these proofs do.
_COLLECTOR = "s=1M,o=400"


class Rejection(NamedTuple):
    """Coq's first error in a file."""

    line: int
    message: str


class CoqCompiler(NamedTuple):
    """A Coq compiler that has answered with its version."""

    command: tuple[str, ...]
    version: str

    def compile(self, file: Path, timeout: float) -> Rejection | None:
        """Compile a file beside those that it requires, and return Coq's first error, if any.

        Raise ToolError if the compiler is broken, and ChildTimeout if it takes too long.
        """
        arguments = ("-q", "-noglob", "-color", "no", "-Q", ".", LIBRARY, file.name)
        status, output = _run((*self.command, *arguments), file.parent, timeout)
        if status == 0 and file.with_suffix(".vo").is_file():
            return None
        if full := re.search(_DISK_TROUBLE, " ".join(output.split())):
            raise no_scratch_space(f"Coq says: {full[0]}")
        before, error, message = f"\n{output}".rpartition("\nError:")
        if status != 1 or not error:
            raise broken(self.command, f"it did not compile {file.name}: {_ending(status, output)}")
        if _NO_STANDARD_LIBRARY.search(" ".join(message.split())):
            raise ToolError(
                f"{' '.join(self.command)}: {brief(message)} {_STANDARD_LIBRARY_ADVICE}"
            )
        place = re.match(r'File ".*", line (\d+)', before.rpartition("\n")[2])
        return Rejection(int(place[1]) if place else 0, brief(message))


def find_compiler() -> CoqCompiler:
    """Return the first of `coqc` and `rocq compile` that answers, or raise ToolError."""
    errors = []
    for program, *arguments in _COMMANDS:
        if path := shutil.which(program):
            command = (str(Path(path).absolute()), *arguments)
            try:
                return CoqCompiler(command, _version(command))
            except ToolError as error:
                errors.append(error)
    raise errors[0] if errors else ToolError(f"neither coqc nor rocq is on the PATH; {ADVICE}")


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Return a folder to compile in, which is removed when it is cleaned up."""
    return tempfile.TemporaryDirectory(prefix="harness-", ignore_cleanup_errors=True)


def broken(command: tuple[str, ...], cause: str) -> ToolError:
    """Return the error for a compiler that does not work, with advice on how to get one."""
    return ToolError(f"{' '.join(command)} does not work: {cause}; {ADVICE}")


def brief(output: str, limit: int = 300) -> str:
    """Shorten Coq's output to one line. Keep its end, where an error has its cause."""
    text = " ".join(output.split())
    return text if len(text) <= limit else f"{text[: limit // 3]} ... {text[-limit * 2 // 3 :]}"


def _version(command: tuple[str, ...]) -> str:
    try:
        status, output = _run((*command, "--version"), None, _VERSION_SECONDS)
    except ChildTimeout as error:
        raise broken(command, str(error)) from None
    found = re.search(r"(?:Coq|Rocq).*version (\d\S*)", output)
    if status or not found:
        raise broken(command, f"it gave no version: {_ending(status, output)}")
    return found[1]


def _run(command: tuple[str, ...], cwd: Path | None, timeout: float) -> tuple[int, str]:
    try:
        with timed(_log, "%s", " ".join(command), level=logging.DEBUG):
            return Child(command, cwd, {**os.environ, "OCAMLRUNPARAM": _COLLECTOR}).finish(timeout)
    except ChildTimeout:
        raise
    except (OSError, ChildFailed) as error:
        raise broken(command[:1], getattr(error, "strerror", None) or str(error)) from None


def _ending(status: int, output: str) -> str:
    return f"status {status} {brief(output)}".strip()
