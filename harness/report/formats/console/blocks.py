"""Terminal text as lines and tables. A block does not know whether it will be in colour."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from harness.report.wording import Status


class Styled(NamedTuple):
    """Text that is bold or dim where the terminal can show that."""

    text: str
    tone: Literal["bold", "dim"]


class LineLabel(Styled):
    """The start of a line, such as `before`. If the line is wrapped, nothing goes under it."""


class Verbatim(str):
    """A line to copy and paste, which is never wrapped."""


Span = str | Styled | Status
Line = list[Span]


class Grid(NamedTuple):
    """A table with a title and a header."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Span]]


class ArtifactLine(NamedTuple):
    """One artifact, or several that are all proved by the same engine."""

    names: str
    status: Status
    engine: str


class TheoremSection(NamedTuple):
    """A theorem and its artifacts."""

    name: str
    statement: str
    status: Status
    entries: Sequence[ArtifactLine]


class Theorems(NamedTuple):
    """A table of theorems, each with its artifacts."""

    title: str
    sections: Sequence[TheoremSection]


Block = str | Line | Grid | Theorems
"""A string is a line with no style."""
