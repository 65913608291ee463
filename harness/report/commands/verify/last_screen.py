"""The end of the terminal's report. On 80 columns by 24 it must show what failed, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from harness.report.commands.verify import inferred
from harness.report.commands.verify.record import Report
from harness.report.formats.console.blocks import Block, Line, LineLabel, Styled, Verbatim, text_of
from harness.report.formats.console.wrapping import height, text_width
from harness.report.formats.finding import Finding
from harness.report.formats.tokens import pieces

_COLUMNS = 80
_ROWS = 22
"""Of 24 rows, one is for the prompt, and one is for the path that `--out` prints."""
_MAX_TEXT = 2 * (_COLUMNS - 10)
"""The longest text that the list of failures repeats whole, which is about two rows."""


def ending(report: Report, found: Sequence[Finding], result: Sequence[Line]) -> Iterator[Block]:
    """Yield any inferred lemmas, the findings, and the lines of the result.

    If a whole failure will have scrolled away, a list of the failures comes before the result.
    """
    for model in report.models:
        if lemmas := inferred.text(model):
            yield [Styled(inferred.TITLE, "bold"), ": ", inferred.advice(model)]
            yield from map(Verbatim, ("", *lemmas.split("\n"), ""))
    yield from _lines(found)
    yield from _result(found, result)


def _result(found: Sequence[Finding], result: Sequence[Line]) -> Sequence[Line]:
    """Return the result, after as long a list of the failures as fits, if one is needed."""
    failed = [finding for finding in found if finding.status.failed]
    if not failed[1:] or _fits([[], [], *_lines(found[found.index(failed[0]) + 1 :]), *result]):
        return result  # The last line of the first failure, and all of the others, can be seen.
    dense: list[Line] = [result[0], [" ".join(map(text_of, result[1:]))]]
    for shown in range(min(len(failed), _ROWS), 0, -1):
        for lines in (result, dense):
            if _fits(last := [*_failure_list(failed, shown), *lines]):
                return last
    return last


def _lines(found: Sequence[Finding]) -> Iterator[Line]:
    """Yield the findings. There is no blank line between two that have one line each."""
    for finding, following in zip_longest(found, found[1:]):
        yield [finding.status, ": ", Styled(finding.title, "bold")]
        for label, text in finding.padded():
            yield [LineLabel(f"  {label}", "dim"), text]
        if finding.details or not following or following.details:
            yield []


def _fits(lines: Sequence[Line]) -> bool:
    return len(lines) <= _ROWS and height(lines, _COLUMNS) <= _ROWS


def _failure_list(failed: Sequence[Finding], shown: int) -> list[Line]:
    """List `shown` of the failures, with one of each status before a second. Count the others."""
    seen, turns = Counter[str](), []
    for finding in failed:
        turns.append(seen[finding.status.text])
        seen[finding.status.text] += 1
    ranked = sorted(range(len(failed)), key=turns.__getitem__)
    lines: list[Line] = [[Styled("What failed, as told above", "bold")]]
    for finding in (failed[index] for index in sorted(ranked[:shown])):
        text = ": ".join(filter(None, (finding.title, dict(finding.details).get("why"))))
        lines.append(["  ", finding.status, ": ", _cut(text)])
    if others := Counter(failed[index].status.text for index in ranked[shown:]):
        kinds = "; ".join(f"{text} ({number})" for text, number in others.items())
        lines.append([f"  and {others.total()} more: {kinds}"])
    return [*lines, []]


def _cut(text: str) -> str:
    """Shorten a long text between two tokens."""
    if text_width(text) <= _MAX_TEXT:
        return text
    kept = ""
    for piece in pieces(text):
        if text_width(kept + piece) > _MAX_TEXT - len(" ..."):
            break
        kept += piece
    return f"{kept.rstrip()} ...".lstrip()
