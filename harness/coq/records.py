"""Defines what a check of the Coq development finds."""

from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Location
from harness.results import Verdict


class CoqTheorem(NamedTuple):
    """The verdict on one expected theorem."""

    name: str
    verdict: Verdict
    """`conditional` if its proof was rejected, which does not show it false; `unknown` if Coq
    is missing, broken or out of time. Never `refuted`."""
    statement: str
    """The expected statement, in Coq."""
    about: str
    """What it says, in one sentence."""
    location: Location
    reason: str = ""
    """Why it is not proved."""


class CoqRun(NamedTuple):
    """The result of one check of the development."""

    theorems: tuple[CoqTheorem, ...]
    version: str = ""
    """Such as `8.16.1`. Empty if no compiler answered."""
    sources: tuple[Path, ...] = ()
    """Every file that went in, the expected statements too."""
    tool_error: str = ""
    """What is wrong with the compiler, and how to get a working one."""

    @property
    def missing(self) -> bool:
        """Whether the compiler is missing or broken, so that every theorem is `unknown`."""
        return bool(self.tool_error)

    @property
    def engine(self) -> str:
        return f"Coq {self.version}" if self.version else ""

    def theorem(self, name: str) -> CoqTheorem | None:
        return next((theorem for theorem in self.theorems if theorem.name == name), None)
