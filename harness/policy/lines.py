"""Holds the text of a formula line by line, with the place where each line was written."""

from collections.abc import Iterable
from typing import NamedTuple

from harness.base.errors import Location


class Line(NamedTuple):
    """A line of a formula, and where it was written."""

    text: str
    location: Location
    shipped: bool = False
    """Whether it comes from a shipped template, so that a report points at the rendered text."""

    @property
    def is_comment(self) -> bool:
        """Whether the line is blank or starts with `%`."""
        return self.text.lstrip()[:1] in ("", "%")


Formula = tuple[Line, ...]
"""The text of a formula, before it is parsed."""


def tidy(lines: Iterable[Line]) -> Formula:
    """Drop blank lines, trailing spaces, and the margin that all lines share."""
    kept = [line._replace(text=line.text.expandtabs(2).rstrip()) for line in lines]
    kept = [line for line in kept if line.text]
    margin = min((len(line.text) - len(line.text.lstrip()) for line in kept), default=0)
    return tuple(line._replace(text=line.text[margin:]) for line in kept)
