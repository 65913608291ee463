"""The tables of theorems on the terminal. A theorem leads with its sentence and its verdict."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from harness.report import wording
from harness.report.commands.verify import certification, summary
from harness.report.commands.verify.record import Report
from harness.report.formats.console.blocks import Block, Cell, Grid, Line, Styled, aligned
from harness.report.wording import Status
from harness.results import Verdict
from harness.theorems.records import Row, Table

_MAX_NAMED = 6


class _Support(NamedTuple):
    """A line under a theorem: one artifact that it rests on, several, or its certificate."""

    status: Status
    names: str
    engine: str = ""


def tables(report: Report, details: bool, omitted: Counter[str]) -> Iterator[Block]:
    """Yield the main table with what each row rests on, and any others with a line for each row."""
    for index, table in enumerate(report.tables):
        if index:
            yield _brief(report, table)
            yield from _certified_rows(report, table)
        else:
            yield _theorems(report, table, details, omitted)
        for note in table.notes:
            yield [Styled(note, "dim")]
        yield []


def _theorems(report: Report, table: Table, details: bool, omitted: Counter[str]) -> Grid:
    ruled: list[list[Cell]] = []
    piped: list[Line] = []
    engines = Counter(outcome.engine for outcome in report.outcomes())
    usual = max(engines, key=engines.__getitem__, default="")
    for row in table.rows:
        status, sentence = summary.row_status(report, table, row), " ".join(row.statement.split())
        supports = [*_artifacts(row, details, omitted), *_certificate(report, table, row)]
        piped += [[f"{row.name}: ", status], ["  ", sentence], *aligned(supports)]
        ruled.append([[Styled(f"{row.name}: ", "bold"), sentence], status])
        ruled += [*(_cells(support, usual) for support in supports), []]
    return Grid(table.title, ("Theorem, and what it rests on", "Verdict"), ruled, piped)


def _cells(support: _Support, usual_engine: str) -> list[Cell]:
    """Return the cells of a line under a theorem. They are dim unless something has failed.

    The engine that decided most VCs is left to the result to name.
    """
    status, names, engine = support
    by = Styled("" if engine in ("", usual_engine) else f" [{engine}]", "dim")
    if status.tone == "proved":
        return [[Styled(f"  {names}", "dim"), by], Styled(f"  {status.text}", "dim")]
    return [[f"  {names}", by], status]


def _artifacts(row: Row, details: bool, omitted: Counter[str]) -> Iterator[_Support]:
    """Yield a line for each artifact, but group by engine the proved ones that the paper lacks."""
    grouped: dict[str, list[str]] = {}
    for artifact in row.artifacts:
        status = wording.artifact_status(artifact)
        if artifact.in_paper or status.text != Verdict.PROVED:
            yield _Support(status, artifact.name, artifact.engine)
        else:
            grouped.setdefault(artifact.engine, []).append(artifact.name)
    for engine, names in grouped.items():
        listed = ", ".join(names)
        if len(names) > _MAX_NAMED and not details:
            listed = f"{len(names)} supporting results"
            omitted["supporting results"] = 0
        yield _Support(wording.status(Verdict.PROVED), listed, engine)


def _certificate(report: Report, table: Table, row: Row) -> Iterator[_Support]:
    standing = certification.of_row(report, table, row)
    if standing.scope:
        what = certification.SCOPES[standing.scope].checked
        yield _Support(certification.CERTIFIED, what, f"Coq {report.tools['Coq']}")
    elif standing.status:
        yield _Support(standing.status, "the theorem")


def _brief(report: Report, table: Table) -> Grid:
    rows: list[list[Cell]] = [
        [row.name, " ".join(row.statement.split()), summary.row_status(report, table, row)]
        for row in table.rows
    ]
    piped = aligned([("Result", "Name", "Claim"), *([row[-1], *row[:-1]] for row in rows)])
    return Grid(table.title, ("Name", "Claim", "Result"), rows, piped)


def _certified_rows(report: Report, table: Table) -> Iterator[Line]:
    """Say under a brief table which of its rows are certified, and why others are not."""
    groups: dict[tuple[Status, str], list[str]] = {}
    for row in table.rows:
        standing = certification.of_row(report, table, row)
        if standing.status:
            groups.setdefault((standing.status, standing.reason), []).append(row.name)
    for (status, reason), names in groups.items():
        because = f" ({reason})" if reason else ""
        yield [Styled(f"{'; '.join(names)}: {status.text}{because}.", "dim")]
