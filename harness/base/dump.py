"""Keeps the folder of `--dump`, which holds a file for each query that a run puts to a solver.

The first line of each file is a checksum of its name and text. By that, a later run tells the
files that it may remove from those that a user wrote, copied or edited.
"""

import fcntl
import hashlib
import itertools
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from harness.base.errors import Diagnostic, Location, OutputError
from harness.base.text.files import display_name, write_text

_COMMENT_MARKS = {".smt2": ";", ".pl": "%", ".slog": "%"}
_SIGNATURE = "harness dump"
_NAME = re.compile(r"\d{5,}-[\w-]*\.(?:smt2|pl|slog)", re.ASCII)
_PARTIAL = re.compile(rf"\.{_NAME.pattern}\.\d+\.part", re.ASCII)
"""What `write_text` leaves if its process is killed."""
_MAX_WORD = 60


class Dump:
    """A folder that one run dumps into. It is safe to share between threads; close it when done.

    Every failure is raised as an OutputError.
    """

    def __init__(self, folder: Path) -> None:
        """Create and lock the folder, check that it is writable, and remove an earlier dump."""
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            self._descriptor = os.open(folder, os.O_RDONLY)
        except FileExistsError:
            raise self._error("it is not a folder") from None
        except (OSError, ValueError) as error:
            raise self._error(getattr(error, "strerror", None) or str(error)) from None
        try:
            self._lock()
            self.clear()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Let other runs use the folder."""
        os.close(self._descriptor)

    def clear(self) -> None:
        """Remove the files of an earlier dump. If one has been edited, refuse and remove none."""
        try:
            paths = sorted(self._folder.iterdir())
            dumped = [path for path in paths if _is_signed(path)]
            if edited := [path for path in dumped if not _is_unchanged(path)]:
                message = "this file of an earlier dump has been changed; move it away"
                raise OutputError(*(Diagnostic(message, Location(display_name(p))) for p in edited))
            for path in (*dumped, *(path for path in paths if _PARTIAL.fullmatch(path.name))):
                path.unlink()
        except OSError as error:
            raise self._error(error.strerror or str(error)) from None
        self._numbers = itertools.count(1)

    def new_name(self, words: Sequence[str], suffix: str) -> str:
        """Return an unused file name: a serial number, and then what is safe of each word."""
        safe = (re.sub(r"[^A-Za-z0-9]+", "_", word).strip("_")[:_MAX_WORD] for word in words)
        stem = "-".join(filter(None, safe))
        while True:
            name = f"{next(self._numbers):05}-{stem}{suffix}"
            if not os.path.lexists(self._folder / name):
                return name

    def write(self, name: str, comments: Sequence[str], text: str) -> None:
        """Write or rewrite the file that `new_name` named, with a line on top for each comment."""
        path = self._folder / name
        mark = _COMMENT_MARKS[path.suffix]
        # Comments hold the user's names, and a line break in one would end the comment.
        escaped = (re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], c) for c in comments)
        body = "".join(f"{mark} {comment}\n" for comment in escaped) + text
        write_text(path, _first_line(path, body.encode(errors="replace")) + body)

    def _lock(self) -> None:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._error("another run is dumping into it") from None
        except OSError:
            pass  # Some network file systems cannot lock a folder.

    def _error(self, cause: str) -> OutputError:
        place = Location(display_name(self._folder))
        return OutputError(Diagnostic(f"cannot dump into this folder: {cause}", place))


def _first_line(path: Path, body: bytes) -> str:
    checksum = hashlib.sha256(path.name.encode() + b"\n" + body).hexdigest()[:16]
    return f"{_COMMENT_MARKS[path.suffix]} {_SIGNATURE} {checksum}\n"


def _is_signed(path: Path) -> bool:
    """Return whether a file is named and starts as those of a dump do."""
    if not _NAME.fullmatch(path.name) or path.is_symlink() or not path.is_file():
        return False
    start = f"{_COMMENT_MARKS[path.suffix]} {_SIGNATURE} ".encode()
    with path.open("rb") as stream:
        return stream.read(len(start)) == start


def _is_unchanged(path: Path) -> bool:
    first, newline, body = path.read_bytes().partition(b"\n")
    return first + newline == _first_line(path, body).encode()
