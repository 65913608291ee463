"""findings.csv: every finding of an audit, in cells that a spreadsheet shows as they are."""

import re
from collections.abc import Iterator
from functools import cache

from harness.audit.records import DenialCause
from harness.report.commands.audit import summary
from harness.report.formats.out_folder import FINDINGS_HEADER
from harness.report.wording import printable
from harness.simulation.runs.records import Request
from harness.workflows.audit import AuditResult

_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]")
_INNER_FORMULA = re.compile(r'(?<=;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')
"""A spreadsheet that separates cells by semicolons starts a cell here, even inside quotes."""
_NUMBER = re.compile(r"[\s(.$]*\d[-+\d\s.,/:%eE)]*|true|false", re.IGNORECASE)


def csv_pieces(result: AuditResult) -> Iterator[str]:
    """Yield the file row by row: the denied requests, the leaks, and then the problems."""
    found = result.findings
    name = cache(_name)

    def request_cells(line: int, time: str, request: Request) -> str:
        action, subject, item, rule, arguments = request
        if rule or arguments:
            action = str(request._replace(subject="", object=""))
        return f"{line},{_cell(time)},{name(subject)},{name(action)},{name(item)}"

    def why(request: Request, cause: DenialCause) -> str:
        blocker = cause.blocker.line if cause.blocker else ""
        return f"{blocker},,,{_cell(summary.reason(request, cause))}"

    yield FINDINGS_HEADER
    for line, time, request, text in found.denied.each(why):
        yield f"denied,{request_cells(line, time, request)},{text}\r\n"
    last, start = None, ""
    for source, target, write, chain in found.leaks.each(lambda e: _escaped(summary.entry_text(e))):
        if write is not last:
            last, start = write, request_cells(*write[:3])
        yield f'leak,{start},,{name(source)},{name(target)},"{"; ".join(chain)}"\r\n'
    for kind, problems in (("problem", found.bad_rows), ("undecided", found.undecided)):
        yield from (f"{kind},{line or ''},,,,,,,,{_cell(text)}\r\n" for line, text in problems)


def _escaped(text: str) -> str:
    text = printable(text).replace('"', '""')
    return _INNER_FORMULA.sub("'", text) if ";" in text else text


def _cell(text: str) -> str:
    """Quote a text, with an apostrophe before one that a spreadsheet would run as a formula."""
    text = _escaped(text)
    return f'"\'{text}"' if _FORMULA.match(text) else f'"{text}"' if text else ""


def _name(text: str) -> str:
    """Quote a name, with an apostrophe also before one that would become a number or a date."""
    return _cell(f"'{text}" if _NUMBER.fullmatch(text) else text)
