"""The lines that `simulate` takes: a request, `check PROPERTY`, or `reverse [REQUEST]`."""

from typing import NamedTuple

from harness.base.errors import InputError, Location
from harness.report.run_json import Json, access_state_document, event_document
from harness.report.run_text import access_state_text, conflict_text, event_lines
from harness.session import Session
from harness.simulation.formulas import read_property
from harness.simulation.requests import parse_request
from harness.simulation.reverse import MAX_CANDIDATES, PreState, PreStates, pre_states
from harness.simulation.simulator import Simulator
from harness.simulation.traces import Request
from harness.spec.terms import Term


class Check(NamedTuple):
    text: str
    formula: Term
    place: Location | None = None


class Reverse(NamedTuple):
    request: Request | None


Line = Request | Check | Reverse


class Interpreter:
    """Answers lines in text, and keeps the answers to questions as JSON data."""

    def __init__(self, session: Session, simulator: Simulator, most: int) -> None:
        self._session, self._most = session, most
        self.simulator = simulator
        self.checks: list[Json] = []
        self.reversals: list[Json] = []

    @property
    def all_hold(self) -> bool:
        return all(check["holds"] for check in self.checks)

    def parse(self, text: str, place: Location | None = None) -> Line | None:
        """None for a blank line or a comment."""
        if not text.strip() or text.lstrip().startswith("#"):
            return None
        instance = self.simulator.instance
        verb, rest = [*text.split(maxsplit=1), ""][:2]
        if verb == "check" and not rest:
            raise InputError.at(place, "check needs an invariant's name, or a {log} formula")
        if verb == "check":
            formula = read_property(self._session, instance.machine, rest.strip(), place)
            return Check(rest.strip(), formula, place)
        if verb == "reverse":
            return Reverse(
                parse_request(rest, instance.model, instance.world, place) if rest else None
            )
        return parse_request(text, instance.model, instance.world, place)

    def answer(self, line: Line) -> list[str]:
        simulator, instance = self.simulator, self.simulator.instance
        if isinstance(line, Request):
            simulator.play(line)
            return event_lines(simulator.so_far(), len(simulator.events) - 1)
        when = {"after_step": len(simulator.events)}
        if isinstance(line, Check):
            holds = simulator.holds(line.formula, line.place)
            self.checks.append({"property": line.text, **when, "holds": holds})
            return [f"{line.text}: {'holds' if holds else 'does not hold'}"]
        found = pre_states(instance, simulator.state, line.request, self._most)
        self.reversals.append({**when, **_document(found)})
        return _lines(found)


def _lines(found: PreStates) -> list[str]:
    by = f"`{found.request}`" if found.request else "one step"
    count = f"{found.total} state{' leads' if found.total == 1 else 's lead'}"
    lines = [f"{count} by {by} to: {access_state_text(found.after)}"]
    for pre in found.shown:
        lines.append(f"  {access_state_text(pre.before)}  [{_notes(pre, found)}]")
    if found.total > len(found.shown):
        lines.append(f"The list is cut short at {len(found.shown)}; --limit shows more.")
    if not found.exhaustive:
        lines.append(
            f"There may be more: this world is large, so only the {MAX_CANDIDATES} nearest sets "
            "of reads, and of writes, were tried."
        )
    return [*lines, "These states need not be reachable."] if found.shown else lines


def _notes(pre: PreState, found: PreStates) -> str:
    notes = [", or ".join(str(event.request._replace(rule=event.rule)) for event in pre.events)]
    if pre.before.conflicts != found.after.conflicts:
        notes.append(f"conflicts: {conflict_text(pre.before.conflicts or ())}")
    if pre.broken:
        notes.append(f"breaks {', '.join(pre.broken)}")
    return "; ".join(notes)


def _document(found: PreStates) -> Json:
    return {
        "request": str(found.request) if found.request else None,
        "found": found.total,
        "complete": found.exhaustive and found.total == len(found.shown),
        "states": [
            {
                **access_state_document(before),
                "broken": list(broken),
                "by": [*map(event_document, events)],
            }
            for before, events, broken in found.shown
        ],
    }
