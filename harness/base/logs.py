"""Times stages and prints log records, with the standard `logging` module.

Each module logs under its own name: stages and verdicts as INFO, tries and tool calls as DEBUG.
"""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

ROOT = "harness"


@contextmanager
def timed(
    logger: logging.Logger, what: str, *args: object, level: int = logging.INFO
) -> Iterator[None]:
    """Log the start of a stage, and its end with the time it took or the error that stopped it.

    `what` is a format with `args`, as for `logger.info`. Nothing is formatted or measured unless
    the logger is enabled for `level`.
    """
    if not logger.isEnabledFor(level):
        yield
        return
    stage = what % args if args else what
    logger.log(level, "%s: started", stage)
    start = time.perf_counter()
    try:
        yield
    except BaseException as error:
        seconds = time.perf_counter() - start
        logger.log(level, "%s: stopped by %s after %.3f s", stage, type(error).__name__, seconds)
        raise
    logger.log(level, "%s: done in %.3f s", stage, time.perf_counter() - start)


@contextmanager
def printing_records() -> Iterator[None]:
    """Print every record of the `harness` loggers on stderr, for the length of a block."""
    logger, handler = logging.getLogger(ROOT), logging.StreamHandler()
    handler.setFormatter(_OneLine())
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)


class _OneLine(logging.Formatter):
    """A format of one line: the seconds since the start, the logger's name and the message."""

    def format(self, record: logging.LogRecord) -> str:
        line = f"{record.relativeCreated / 1000:7.3f} {record.name}: {record.getMessage()}"
        # Messages hold the user's names, which must not act on a terminal.
        return re.sub(r"[^ -~]", lambda found: _visible(found[0]), line)


def _visible(character: str) -> str:
    return character if character.isprintable() else ascii(character)[1:-1]
