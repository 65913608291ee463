"""The end of the terminal's report, which has to tell what failed and why in 80 columns by 24."""

from collections import Counter
from collections.abc import Iterator, Sequence

from harness.report.commands.verify.causes import FailureCause, causes
from harness.report.commands.verify.record import Report
from harness.report.formats.console.blocks import Block, Line, Styled
from harness.report.formats.console.plain_text import lines_of
from harness.report.formats.console.wrapping import height, text_width
from harness.report.formats.tokens import pieces

_COLUMNS = 80
_ROWS = 21
"""Of 24 rows, one is for the prompt, and two are for the paths that `--out` prints."""
_MAX_TEXT = 2 * (_COLUMNS - 10)
"""The longest reason or evidence that is repeated whole, which is about two rows."""
_TITLE = "What failed, and why"


def ending(report: Report, body: Sequence[Block], opening: Line, rest: Sequence[str]) -> list[Line]:
    """Return the result, and before it the causes of any failure if `body` will have scrolled away.

    The result is the line `opening` and the sentences `rest`.
    """
    result = [opening]
    result += [[sentence] for sentence in rest]
    found = causes(report)
    if not found or (not report.tables and _fits([*_body_lines(body), *result])):
        return result
    dense: list[Line] = [opening, [" ".join(rest)]]
    whole = _digest(found, len(found), evidence=len(found))
    if _fits([*whole, *result]):
        return [*whole, *result]
    for shown, evidence in _shorter(min(len(found), _ROWS)):
        if _fits(lines := [*_digest(found, shown, evidence), *dense]):
            break
    return lines


def _body_lines(body: Sequence[Block]) -> list[Line]:
    return [line for block in body for line in lines_of(block)]


def _fits(lines: Sequence[Line]) -> bool:
    return len(lines) <= _ROWS and height(lines, _COLUMNS) <= _ROWS


def _shorter(number: int) -> Iterator[tuple[int, int]]:
    """Yield how many causes to show, and how many of those with evidence, from most to least."""
    yield from ((number, evidence) for evidence in range(number, -1, -1))
    yield from ((shown, 0) for shown in range(number - 1, 0, -1))


def _digest(found: Sequence[FailureCause], shown: int, evidence: int) -> list[Line]:
    """List the `shown` weightiest causes in their order, and count the others."""
    ranked = _ranked(found)
    lines: list[Line] = [[Styled(_TITLE, "bold")]]
    for index in sorted(ranked[:shown], key=lambda index: (not found[index].status.failed, index)):
        cause = found[index]
        lines.append(["  ", cause.status, ": ", cause.what])
        texts = [cause.why, cause.evidence if index in ranked[:evidence] else ""]
        lines += [["    ", _cut(text)] for text in texts if text]
    if others := Counter(found[index].status.text for index in ranked[shown:]):
        kinds = "; ".join(f"{text} ({number})" for text, number in others.items())
        lines.append([f"  and {others.total()} more, above: {kinds}"])
    return [*lines, []]


def _ranked(found: Sequence[FailureCause]) -> list[int]:
    """Order the causes' indices: the unexpected first, and one of each status before a second."""
    seen: Counter[str] = Counter()
    keys = []
    for cause in found:
        keys.append((not cause.status.failed, seen[cause.status.text]))
        seen[cause.status.text] += 1
    return sorted(range(len(found)), key=keys.__getitem__)


def _cut(text: str) -> str:
    """Shorten a long text between two tokens. The findings above have it whole."""
    if text_width(text) <= _MAX_TEXT:
        return text
    kept = ""
    for piece in pieces(text):
        if text_width(kept + piece) > _MAX_TEXT - len(" ... (see above)"):
            break
        kept += piece
    return f"{kept.rstrip()} ... (see above)".lstrip()
