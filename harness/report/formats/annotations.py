"""Failures as GitHub Actions commands, which show on the lines of the spec.

GitHub shows only the first ten errors of a step, so the most useful are printed first.
"""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import IntEnum, auto
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic, Location
from harness.report import wording

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


class Rank(IntEnum):
    """The kinds of annotation, the most useful first."""

    ATTACK = auto()
    INPUT_ERROR = auto()
    EXPECTATION = auto()
    REFUTED = auto()
    UNPROVED = auto()
    UNCERTIFIED = auto()
    WARNING = auto()


class Annotation(NamedTuple):
    """A message for one line of a file."""

    rank: Rank
    place: Location | None
    title: str
    message: str


def commands(targets: Iterable[Iterable[Annotation]], workspace: Path) -> list[str]:
    """Return a command for each annotation of each target. Paths are relative to `workspace`.

    Within a rank the targets take turns, so that one with many failures does not hide the others.
    """
    turns: dict[Annotation, tuple[Rank, int]] = {}
    for target in targets:
        counts = Counter[Rank]()
        for found in target:
            counts[found.rank] += 1
            turns.setdefault(found, (found.rank, counts[found.rank]))
    return [_command(found, workspace) for found in sorted(turns, key=turns.__getitem__)]


def of_diagnostics(diagnostics: Iterable[Diagnostic]) -> Iterator[Annotation]:
    """Yield an annotation for each. A place that is in no file becomes part of the message."""
    for message, place, severity in diagnostics:
        rank = Rank.WARNING if severity == "warning" else Rank.INPUT_ERROR
        if place is None or os.path.isfile(place.file):  # noqa: PTH113 (it never raises)
            yield Annotation(rank, place, "harness", message)
        else:
            yield Annotation(rank, None, "harness", f"{place}: {message}")


def _command(found: Annotation, workspace: Path) -> str:
    properties = {}
    if place := found.place:
        path, root = Path(place.file).resolve(), workspace.resolve()
        inside = path.is_relative_to(root)
        properties["file"] = str(path.relative_to(root)) if inside else place.file
        properties["line"] = str(place.line or 1)
    properties["title"] = found.title
    listed = ",".join(
        f"{name}={wording.printable(value.translate(_IN_PROPERTY))}"
        for name, value in properties.items()
    )
    level = "warning" if found.rank is Rank.WARNING else "error"
    return f"::{level} {listed}::{wording.printable(found.message.translate(_IN_MESSAGE))}"
