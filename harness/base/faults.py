"""Keeps a fault in harness itself to the one VC or goal that met it."""

import os
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from harness.base.errors import OutputError, ToolError, is_disk_trouble

Result = TypeVar("Result")
Fallback = TypeVar("Fallback")

_MAX_MESSAGE = 200


def contained(
    work: Callable[[], Result], otherwise: Callable[[str], Fallback]
) -> Result | Fallback:
    """Return the result of `work`. If it raises, call `otherwise` with the reason instead.

    A missing or broken tool, or a file that cannot be written, is passed on, as it would stop every
    other answer too.
    """
    try:
        return work()
    except (ToolError, OutputError):
        raise
    except Exception as error:
        if is_disk_trouble(error):
            raise
        return otherwise(_describe(error))


def _describe(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    reason = f"internal error at {place}: {type(error).__name__}: {str(error)[:_MAX_MESSAGE]}"
    if os.environ.get("HARNESS_DEBUG"):
        return "\n".join([reason, "".join(traceback.format_exception(error))])
    return reason
