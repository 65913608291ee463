"""An audit as JSON, with every finding. It comes in pieces, as it may be very long."""

import json
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from json.encoder import encode_basestring_ascii as _string

from harness.audit.findings import Denials
from harness.audit.leaks import Leaks
from harness.audit.records import Entry, Problem
from harness.report.audit import summary
from harness.report.wording import GENERATOR
from harness.simulation.literals import as_data
from harness.simulation.traces import Request
from harness.workflows.audit import AuditResult

KEPT = 1 << 17
"""How many texts are kept of the accesses and causes that many findings share."""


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


def _problems(problems: Iterable[Problem]) -> Iterator[str]:
    return (f'{{"line": {line or "null"}, "message": {_string(text)}}}' for line, text in problems)


def _denials(denied: Denials) -> Iterator[str]:
    causes: dict[tuple[int, str], str] = {}
    for line, time, request, cause in denied:
        if (why := causes.get(key := (id(cause), request.action))) is None:
            if len(causes) > KEPT:
                causes.clear()
            blocker = f"{{{_fields(*cause.blocker[:3])}}}" if cause.blocker else "null"
            reason = _string(summary.reason(request, cause))
            why = causes[key] = f'"blocked_by": {blocker}, "reason": {reason}'
        yield f"{{{_fields(line, time, request)}, {why}}}"


def _leaks(leaks: Leaks) -> Iterator[str]:
    @lru_cache(maxsize=KEPT)
    def access(entry: Entry) -> str:
        return f'{{{_fields(*entry[:3])}, "denied": {json.dumps(entry.denied)}}}'

    for source, target, chain in leaks:
        ends = f'"from": {_string(source)}, "to": {_string(target)}, "line": {chain[-1].line}'
        yield f'{{{ends}, "chain": [{", ".join(map(access, chain))}]}}'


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
