"""Raises Python's recursion limit while harness works, and puts it back afterwards."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LIMIT = 10_000  # Enough for the deepest terms and calls that the front end lets in.

_lock = threading.Lock()
_users = 0
_original: int | None = None
"""The limit to put back, if it has been raised."""


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Keep the recursion limit at `LIMIT` or above, in a block or a decorated function.

    All threads share the limit, so it is put back only when the last of the blocks that overlap
    ends. A limit that the caller has set in the meantime stays.
    """
    global _users, _original
    with _lock:
        _users += 1
        if (current := sys.getrecursionlimit()) < LIMIT:
            _original = current
            sys.setrecursionlimit(LIMIT)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users and _original is not None:
                original, _original = _original, None
                if sys.getrecursionlimit() == LIMIT:
                    sys.setrecursionlimit(original)
