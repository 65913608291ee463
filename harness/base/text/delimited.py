"""Reads CSV as people export it: with any separator, a title above the header, and empty rows."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

SEPARATORS = ",;\t|"
HEADER_LINES = 100
"""How many lines that are not empty are searched for the header."""
_MOST_LINES = 10_000
"""How many lines are held for that search. A spreadsheet may export a million empty rows."""

Fault = Callable[[int, str], None]
"""A function that is told the line of a row that cannot be read, and why."""


class Header(NamedTuple):
    """The row that names the columns, with its line and the separator that it uses."""

    line: int
    separator: str
    cells: list[str]
    end: int
    """Its last line, as a quoted name may have line breaks."""

    def places(self, name: str) -> list[int]:
        """Return the index of each column that has this name."""
        return [
            index for index, cell in enumerate(self.cells) if column_key(cell) == column_key(name)
        ]


def column_key(name: str) -> str:
    """Return the form in which the names of columns are compared: `User_ID` is `user id`."""
    return " ".join(name.replace("\ufeff", "").replace("_", " ").casefold().split())


def first_lines(lines: Iterator[str]) -> list[str]:
    """Take from `lines` those among which the header is looked for."""
    head, filled = [], 0
    for line in islice(lines, _MOST_LINES):
        head.append(line)
        filled += _is_filled(line)
        if filled == HEADER_LINES:
            break
    return head


def split(line: str, separator: str) -> list[str]:
    """Return the cells of one line on its own, whether or not its quotes are closed."""
    try:
        return next(csv.reader([line.strip("\n")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def find_header(
    head: Sequence[str], score: Callable[[Header], int], separators: Iterable[str] = SEPARATORS
) -> Header | None:
    """Return the first of the lines with the highest score as a header, if that is more than 0."""
    headers = [
        _as_header(head, number, separator)
        for number, line in enumerate(head, 1)
        if _is_filled(line)
        for separator in separators
    ]
    # A line that lacks the separator is one cell under each, so the most cells decide a draw.
    best = max(headers, key=lambda h: (score(h), -h.line, len(h.cells)), default=None)
    return best if best and score(best) > 0 else None


def read_rows(
    lines: Iterable[str],
    header: Header,
    fault: Fault,
    on_long_row: Callable[[int, list[str], list[str]], None] = lambda line, lines, cells: None,
) -> Iterator[tuple[int, list[str]]]:
    """Yield the first line and the cells of each row in `lines`, which follow the header.

    A row has a cell for each column, and may be empty. `fault` is told of a row that has more, or a
    quote that is not closed. Reading goes on at the next line, so that such a quote hides no other
    row. `on_long_row` is given the lines and the cells of each row that has several lines.
    """
    separator, width, number = header.separator, len(header.cells), header.end + 1
    source, again = iter(lines), iter(list[str]())
    held: list[str] = []

    def noted() -> Iterator[str]:
        for line in chain(again, source):
            held.append(line)
            yield line

    while True:
        try:
            for cells in csv.reader(
                noted(), delimiter=separator, skipinitialspace=True, strict=True
            ):
                if len(cells) == width or _fit(cells, width, number, fault):
                    yield number, cells
                if len(held) > 1:
                    on_long_row(number, held, cells)
                number += len(held)
                held.clear()
            return
        except csv.Error as error:
            if (cells := _with_spaces_after_quotes(held[0], separator)) == []:
                is_long = len(held) == 1 and "field limit" in str(error)
                fault(number, "a cell is too long" if is_long else _UNCLOSED)
            elif _fit(cells, width, number, fault):
                yield number, cells
            number, again = number + 1, iter([*held[1:], *again])
            held.clear()


_UNCLOSED = "a quote is not closed, or there is text after the closing quote"


def _is_filled(line: str) -> bool:
    return bool(line.strip(SEPARATORS + ' "\n'))


def _as_header(head: Sequence[str], line: int, separator: str) -> Header:
    lines = islice(head, line - 1, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return Header(line, separator, next(reader), line + reader.line_num - 1)
    except csv.Error:
        return Header(line, separator, split(head[line - 1], separator), line)


def _fit(cells: list[str], width: int, line: int, fault: Fault) -> bool:
    """Give a row one cell for each column. Return False if it has text beyond the last."""
    if any(cell.strip() for cell in cells[width:]):
        fault(line, f"this row has {len(cells)} cells, and the header has {width}")
        return False
    cells[:] = (cells + [""] * width)[:width]
    return True


def _with_spaces_after_quotes(line: str, separator: str) -> list[str]:
    """Return the cells of a line whose only flaw is padding, as in `"a" , "b"`, or else none."""
    trimmed = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
    try:
        return next(csv.reader([trimmed], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return []
