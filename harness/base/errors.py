"""Defines diagnostics, exit codes, and the errors that a command reports without a traceback."""

import errno
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import Literal, NamedTuple


class Exit(IntEnum):
    """The exit codes of every command."""

    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    UNKNOWN = 3
    TOOL = 4


class Location(NamedTuple):
    """A place in a user's file. Lines and columns count from 1; 0 means not known."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part)


class Diagnostic(NamedTuple):
    """An error or a warning about the user's input, with its place if that is known."""

    message: str
    location: Location | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        return f"{place}{self.severity}: {self.message}"


class InputError(Exception):
    """The user's input is wrong. The error carries every diagnostic found, warnings too."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    @classmethod
    def at(cls, location: Location | None, message: str) -> "InputError":
        """Return an error with just one diagnostic."""
        return cls(Diagnostic(message, location))


class OutputError(InputError):
    """A file cannot be written where the user asked for it. This ends a run, not just one VC."""


class ToolError(Exception):
    """A tool is missing or broken. The message says how to get a working one."""


def unreadable(name: str, error: Exception) -> InputError:
    """Return the error for a file that cannot be opened or read."""
    cause = getattr(error, "strerror", None) or error
    return InputError.at(Location(name), f"cannot read this file: {cause}")


def is_disk_trouble(error: BaseException) -> bool:
    """Return whether an error comes of a full or read-only disk, and not of a fault in harness."""
    return isinstance(error, OSError) and (
        error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
        or "No usable temporary directory" in str(error)
    )


def no_scratch_space(cause: object) -> ToolError:
    """Return the error for a scratch folder that cannot be written."""
    advice = "Free some space, or set TMPDIR to another folder"
    return ToolError(f"cannot write a scratch file: {cause}. {advice}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean X?" for the known name closest to `word`, or "" if none is close.

    Name a character of `word` that the user cannot see, as it would look just like X.

    >>> suggestion("invarient", ["axiom", "invariant"])
    '; did you mean invariant?'
    """
    import difflib

    from harness.base.text.characters import first_misleading

    close = difflib.get_close_matches(word, sorted(known), n=1)
    hidden = first_misleading("".join(c for c in word if not c.isprintable()))
    note = f"; it has {hidden[1]}" if hidden else ""
    return note + (f"; did you mean {close[0]}?" if close else "")


def worst_exit(codes: Iterable[Exit]) -> Exit:
    """Return the exit code that matters most.

    A failure matters more than a missing tool, and that more than the unknowns it causes.
    """
    order = [Exit.OK, Exit.UNKNOWN, Exit.TOOL, Exit.FAILED]
    return max(codes, key=order.index, default=Exit.OK)


Warn = Callable[[Sequence[Diagnostic]], None]
"""A function that is told of warnings as soon as they are known, maybe long before a result."""


def ignore_warnings(warnings: Sequence[Diagnostic]) -> None:
    """Do nothing. This is the `Warn` of a caller that reads the warnings from the result."""


_listeners: list[Warn] = []
_thread = threading.local()


def announce(diagnostics: Sequence[Diagnostic]) -> None:
    """Warn the user at once: through `announcing_to`, or else with Python's `warnings`."""
    getattr(_thread, "recorded", []).extend(diagnostics)
    if _listeners:
        _listeners[-1](diagnostics)
        return
    for diagnostic in diagnostics:
        warnings.warn(f"{diagnostic.location}: {diagnostic.message}", UnicodeWarning, stacklevel=2)


@contextmanager
def announcing_to(listener: Warn) -> Iterator[None]:
    """Pass what `announce` is told, in any thread, to `listener` for the length of a block."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def recording_warnings() -> Iterator[list[Diagnostic]]:
    """Yield a list that also gets what `announce` is told by this thread, to put in a report."""
    outer = getattr(_thread, "recorded", [])
    _thread.recorded = recorded = list[Diagnostic]()
    try:
        yield recorded
    finally:
        _thread.recorded = outer
