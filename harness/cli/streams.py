"""Standard output and standard error, for when a pipe has closed or a disk is full."""

import io
import os
import sys
from typing import Any, TextIO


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
    """Replace the streams that Python has opened. Leave any that a caller has put in."""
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
