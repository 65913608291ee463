"""Log how long a stage takes, with the standard `logging` module."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager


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
