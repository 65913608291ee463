"""Limits the work of one search. It is counted in steps, so it does not depend on the machine."""

import time

_CLOCK_EVERY = 256


class OutOfEffort(Exception):
    """The search has used up its steps or its time."""


class Effort:
    """What one search has left. A step is one comparison of a pattern with a known term."""

    def __init__(self, steps: int, seconds: float) -> None:
        self.left, self._deadline = steps, time.monotonic() + seconds

    def spend(self, steps: int = 1) -> None:
        """Count some steps, or raise OutOfEffort."""
        self.left -= steps
        is_due = steps > 1 or not self.left % _CLOCK_EVERY
        if self.left < 0 or (is_due and time.monotonic() > self._deadline):
            raise OutOfEffort
