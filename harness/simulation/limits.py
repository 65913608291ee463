"""The limits of a search: on its states, and on its time."""

import math
import time

DEFAULT_LIMIT = 200_000
DEFAULT_SECONDS = 120.0


class LimitReached(Exception):
    """A search must stop before it has found everything."""


class OutOfTime(LimitReached):
    """The time for a search has run out."""


class Timer:
    """The time that the searches of one command share. It runs from when this is made."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds = seconds
        self._start = time.monotonic()
        self._end = self._start + seconds

    def hold_back(self, share: float) -> None:
        """From now on, keep this share of the whole time for searches that come later."""
        self._end = self._start + self.seconds * (1 - share)

    @property
    def remaining(self) -> float:
        """The seconds until the time runs out."""
        return self._end - time.monotonic()

    def check(self) -> None:
        """Raise OutOfTime if the time has run out."""
        if time.monotonic() >= self._end:
            raise OutOfTime
