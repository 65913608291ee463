"""The one record of a finding, which the terminal, Markdown, JUnit and annotations all print."""

from collections.abc import Iterable
from typing import NamedTuple

from harness.base.errors import Location
from harness.report.wording import Status, printable

Detail = tuple[str, str]
"""A label and a line. The label is empty where the line continues the one before."""


class Finding(NamedTuple):
    """One thing to tell the user, such as a failed VC, a leak or a denied request.

    >>> details = (("at", "spec.slog:7"), *labelled("before", ["A = 0", "B = 1"]))
    >>> print(Finding(Status("refuted", "refuted"), "add_pi_pos", details).body())
    at      spec.slog:7
    before  A = 0
            B = 1
    """

    status: Status
    title: str
    details: tuple[Detail, ...] = ()
    places: tuple[Location, ...] = ()
    """Where to look for the cause, the likeliest first."""

    def padded(self) -> list[Detail]:
        """Return the details, with each label padded to the column where the texts start."""
        width = max((len(label) + 2 for label, _ in self.details if label), default=0)
        return [(label.ljust(width), text) for label, text in self.details]

    def lines(self) -> list[str]:
        return [printable(label + text) for label, text in self.padded()]

    def body(self) -> str:
        return "\n".join(self.lines())


def labelled(label: str, lines: Iterable[str]) -> tuple[Detail, ...]:
    """Put a label on the first of these lines."""
    return tuple(("" if index else label, line) for index, line in enumerate(lines))
