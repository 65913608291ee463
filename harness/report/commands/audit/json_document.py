"""An audit as JSON, with every finding. It comes in pieces, as it may be very long."""

import json
from collections.abc import Iterable, Iterator
from itertools import islice
from json.encoder import encode_basestring_ascii as _string

from harness.audit.findings import Denials
from harness.audit.leaks import Leaks
from harness.audit.records import DenialCause, LogEntry, LogProblem
from harness.report.commands.audit import summary
from harness.report.wording import GENERATOR
from harness.simulation.runs.records import Request
from harness.workflows.audit import AuditResult
from harness.worlds.literals import as_data


def json_pieces(result: AuditResult) -> Iterator[str]:
    """Yield the document, with each finding on a line of its own."""
    found, log = result.findings, result.log
    opening = {
        "generator": GENERATOR,
        "result": summary.HEADLINES[result.exit_code].text,
        "clean": not result.exit_code,
        "exit_code": result.exit_code,
        "policy": result.policy,
        "world": result.world,
        "log": {
            "name": log.name,
            "format": log.format,
            "sha256": log.sha256 or None,
            "first_time": log.first_time or None,
            "last_time": log.last_time or None,
            "sorted": log.is_sorted,
        },
        "requests": found.requests,
        "ignored": found.ignored,
        "leaks_checked": found.leaks.is_checked,
        "warnings": list(map(str, result.warnings)),
    }
    yield json.dumps(opening, indent=2).removesuffix("\n}")
    yield from _list("subjects", (json.dumps(row._asdict()) for row in found.subjects()))
    yield from _list("problems", _problems(found.bad_rows))
    yield from _list("undecided", _problems(found.undecided))
    yield from _list("denied", _denials(found.denied))
    yield from _list("leaks", _leaks(found.leaks))
    yield "\n}\n"


def _list(key: str, items: Iterator[str]) -> Iterator[str]:
    yield f',\n  "{key}": ['
    separator = ""
    while batch := list(islice(items, 1000)):
        yield f"{separator}\n    " + ",\n    ".join(batch)
        separator = ","
    yield "\n  ]" if separator else "]"


def _problems(problems: Iterable[LogProblem]) -> Iterator[str]:
    return (f'{{"line": {line or "null"}, "message": {_string(text)}}}' for line, text in problems)


def _denials(denied: Denials) -> Iterator[str]:
    def why(request: Request, cause: DenialCause) -> str:
        blocker = f"{{{_fields(*cause.blocker[:3])}}}" if cause.blocker else "null"
        return f'"blocked_by": {blocker}, "reason": {_string(summary.reason(request, cause))}'

    for line, time, request, text in denied.each(why):
        yield f"{{{_fields(line, time, request)}, {text}}}"


def _leaks(leaks: Leaks) -> Iterator[str]:
    def access(entry: LogEntry) -> str:
        return f'{{{_fields(*entry[:3])}, "denied": {"true" if entry.denied else "false"}}}'

    for source, target, write, chain in leaks.each(access):
        ends = f'"from": {_string(source)}, "to": {_string(target)}, "line": {write.line}'
        yield f'{{{ends}, "chain": [{", ".join(chain)}]}}'


def _fields(line: int, time: str, request: Request) -> str:
    action, subject, item, rule, arguments = request
    text = (
        f'"line": {line}, "time": {_string(time.strip()) if time else "null"}, '
        f'"subject": {_string(subject) if subject else "null"}, "action": {_string(action)}, '
        f'"object": {_string(item) if item else "null"}'
    )
    if rule:
        text += f', "rule": {_string(rule)}'
    if arguments:
        text += f', "arguments": {json.dumps({a.name: as_data(a.value) for a in arguments})}'
    return text
