"""Runs a user's template in a process of its own: Jinja's sandbox limits no time or memory."""

import contextlib
import json
import pickle
import resource
import sys
from collections.abc import Mapping
from pathlib import Path

from harness.base.decoding import announce, announcing_to
from harness.base.errors import Diagnostic, InputError, Location
from harness.base.files import display_name
from harness.base.processes import Child, ChildFailed
from harness.policy.templates import Expansion, expand, is_shipped

MAX_SECONDS = 5
MAX_BYTES = 1 << 30
_WALL_SECONDS = 60


def expand_safely(path: Path, context: Mapping[str, object]) -> Expansion:
    """Expand a template. Unless it is shipped, do so in a child with limited time and memory."""
    if is_shipped(path):
        return expand(path, context)
    child = Child([sys.executable, "-P", "-m", __name__])
    try:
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


def _serve() -> None:
    """Answer one request of `expand_safely`, as the child process."""
    for limit, most in ((resource.RLIMIT_CPU, MAX_SECONDS), (resource.RLIMIT_AS, MAX_BYTES)):
        with contextlib.suppress(ValueError, OSError):  # The limit in force is lower, or fixed.
            resource.setrlimit(limit, (most, most))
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
