"""Runs a user's template in a process of its own: Jinja's sandbox limits no time or memory."""

import contextlib
import json
import mmap
import os
import pickle
import resource
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path

from harness.base.errors import Diagnostic, InputError, Location, announce, announcing_to
from harness.base.process.children import Child, ChildFailed
from harness.base.text.files import display_name
from harness.policy.render.templates import Expansion, expand, is_shipped

MAX_SECONDS = 5
MAX_BYTES = 1 << 30
_WALL_SECONDS = 60
_POLL_SECONDS = 0.02
_LIMITED = b"limited"


def expand_safely(path: Path, context: Mapping[str, object]) -> Expansion:
    """Expand a template. Unless it is shipped, do so in a child with limited time and memory."""
    if is_shipped(path):
        return expand(path, context)
    child = Child([sys.executable, "-P", "-m", __name__])
    try:
        if not child.exchange(b"", b"\0", _WALL_SECONDS).endswith(_LIMITED):
            _limit_from_outside(child, path)
        request = json.dumps([str(path), context]).encode() + b"\n"
        reply = child.exchange(request, b"\0", _WALL_SECONDS)
    except ChildFailed:
        limits = f"{MAX_SECONDS} s and {MAX_BYTES >> 20} MiB"
        message = f"this template does not render within the limits of {limits}"
        raise InputError.at(Location(display_name(path)), message) from None
    finally:
        child.kill()
    result: Expansion | InputError
    result, warnings = pickle.loads(bytes.fromhex(reply.split()[-1].decode()))
    announce(warnings)
    if isinstance(result, InputError):
        raise result
    return result


def _limit_from_outside(child: Child, path: Path) -> None:
    """Watch the memory of a child where the system does not limit it, as macOS does not."""
    if _resident_bytes(child) is None:
        message = "this system cannot limit the memory of a template, so only its time is limited"
        announce([Diagnostic(message, Location(display_name(path)), "warning")])
        return

    def watch() -> None:
        while child.alive:
            if (_resident_bytes(child) or 0) > MAX_BYTES:
                child.kill()
            time.sleep(_POLL_SECONDS)

    threading.Thread(target=watch, daemon=True).start()


def _resident_bytes(child: Child) -> int | None:
    """Return the memory that a child has in use, or None if `ps` does not tell."""
    try:
        _, output = Child(["ps", "-o", "rss=", "-p", str(child.pid)]).finish(_WALL_SECONDS)
        return int(output) * 1024
    except (OSError, ChildFailed, ValueError):
        return None


def _memory_is_limited() -> bool:
    """Return whether this process is refused more than the limit. Trying uses no memory."""
    try:
        mmap.mmap(-1, MAX_BYTES).close()
    except (OSError, MemoryError):
        return True
    return False


def _serve() -> None:
    """Answer one request of `expand_safely`, as the child process."""
    for limit, most in ((resource.RLIMIT_CPU, MAX_SECONDS), (resource.RLIMIT_AS, MAX_BYTES)):
        with contextlib.suppress(ValueError, OSError):  # The limit in force is lower, or fixed.
            resource.setrlimit(limit, (most, most))
    os.write(1, _LIMITED * _memory_is_limited() + b"\0")
    path, context = json.loads(sys.stdin.readline())
    result: Expansion | InputError
    warnings: list[Diagnostic] = []
    try:
        with announcing_to(warnings.extend):
            result = expand(Path(path), context)
    except InputError as error:
        result = error
    sys.stdout.write(f"\n{pickle.dumps((result, warnings)).hex()}\0")
    sys.stdout.flush()


if __name__ == "__main__":
    _serve()
