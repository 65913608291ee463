"""`verify --watch`: runs again whenever a file changes."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NoReturn

import click

from harness.base.errors import InputError
from harness.base.text.files import display_name
from harness.cli.failures import print_diagnostics, printed_warnings
from harness.report.wording import printable

_POLL_SECONDS = 0.1
_IDLE_SHARE = 10
"""The wait between two looks is at least this many times as long as a look, which may be slow."""
_MAX_NAMED = 3

_Stamp = tuple[int, int, int] | None


def watch_files(
    once: Callable[[], Iterable[Path]], listed: Callable[[], Iterable[Path]]
) -> NoReturn:
    """Call `once` now, and again after each change to a file that it or `listed` returns.

    A file's time and size are noted before the run that reads it, so no edit is missed.
    """
    read: set[Path] = set()
    number, cause = 0, ""

    def look() -> dict[Path, _Stamp]:
        return {path: _stamp(path) for path in (*read, *listed())}

    while True:
        number += 1
        stamps = look()
        _mark(number, cause)
        printed_warnings.clear()
        try:
            read.update(once())
        except InputError as error:
            print_diagnostics(error.diagnostics)
            read.update(Path(found.location.file) for found in error.diagnostics if found.location)
        stamps |= {path: _stamp(path) for path in read if path not in stamps}
        click.echo(f"Run {number} ended at {_now()}. Watching for changes. Ctrl-C stops.", err=True)
        changed = [printable(display_name(path)) for path in _wait(look, stamps)]
        more = ["..."] * (len(changed) > _MAX_NAMED)
        cause = f", after a change to {', '.join([*changed[:_MAX_NAMED], *more])}"


def _wait(look: Callable[[], dict[Path, _Stamp]], stamps: dict[Path, _Stamp]) -> list[Path]:
    """Wait until a file has changed, come or gone, and return those that have."""
    while True:
        started = time.monotonic()
        now = look()
        changed = [path for path in now | stamps if now.get(path) != stamps.get(path)]
        # The wait also comes after a change, as an editor may save in more than one step.
        time.sleep(max(_POLL_SECONDS, _IDLE_SHARE * (time.monotonic() - started) * (not changed)))
        if changed:
            return sorted(changed)


def _mark(number: int, cause: str) -> None:
    """Start a run: on a clear screen if this is a terminal, and else after a blank line."""
    if sys.stdout.isatty() and os.environ.get("TERM") != "dumb":
        click.echo("\033[H\033[2J", nl=False)
    elif number > 1:
        click.echo()
    click.echo(f"--- Run {number} at {_now()}{cause} ---")


def _now() -> str:
    return time.strftime("%H:%M:%S")


def _stamp(path: Path) -> _Stamp:
    """Return a value that changes when the file does, or None if there is no such file."""
    with contextlib.suppress(OSError, ValueError):
        status = path.stat()
        return (status.st_mtime_ns, status.st_size, status.st_ino) if path.is_file() else None
    return None
