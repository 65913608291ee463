"""The parts of a report.md, which is also the job summary on GitHub."""

import re
from collections.abc import Iterable, Sequence

from harness.base.errors import Diagnostic
from harness.report.wording import GENERATOR, Status, count, printable

_MOST_BYTES = 1_000_000
"""GitHub drops the whole of a job summary that is over 1 MiB."""
# Besides markup: what GitHub would turn into a link, a mention, an emoji or a formula.
_SPECIAL = re.compile(r"[\\`*\[\]<>|&#~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.")


def job_summary(paragraphs: Iterable[str]) -> str:
    """Join paragraphs, and leave out those that would take the text over GitHub's limit."""
    kept, room, left_out = [], _MOST_BYTES, 0
    for paragraph in paragraphs:
        if (size := len(paragraph.encode(errors="replace")) + 2) <= room:
            kept.append(paragraph)
            room -= size
        else:
            left_out += 1
    if left_out:
        parts = count(left_out, "part")
        kept.insert(2, f"This summary leaves out {parts}, to stay under 1 MiB. See report.json.")
    return "\n\n".join(kept) + "\n"


def opening(title: str, result: Status) -> list[str]:
    """Return the first two paragraphs. By the first, a later run knows the file as harness's."""
    return [f"<!-- generator: {GENERATOR} -->", f"# {escaped(title)}: {marked(result)}"]


def warnings(found: Sequence[Diagnostic]) -> list[str]:
    return ["## Warnings", fenced(map(str, found))] if found else []


def escaped(text: str) -> str:
    r"""Escape a text so that GitHub shows it as it is.

    >>> print(escaped("*-property of up_pi_pos"))
    \*-property of up_pi_pos
    """
    return _SPECIAL.sub(lambda match: f"\\{match[0]}", printable(text))


def marked(status: Status) -> str:
    return f"{status.mark} {status.text}"


def fenced(lines: Iterable[str]) -> str:
    """Put lines in a code fence that nothing inside it can close."""
    text = "\n".join(map(printable, lines))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"


def folded(title: str, body: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"


def grid(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
