"""The words for what happens at each step of an access trace. Every format takes them from here."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from harness.simulation.runs.records import AccessTrace, Event
from harness.simulation.runs.states import Access, Fact, Pair
from harness.worlds.literals import components, quote, value_text

CARRIES_LEAK = "carries the leak"
_PLACE = re.compile(r"\{(\d{1,3})\}", re.ASCII)
"""In the `says` of a variable, a place for one component of its value: `{1}` is the first."""


class StepNote(NamedTuple):
    """A line of text under a step. One that is `alarming` tells of something broken or denied."""

    text: str
    alarming: bool = False


def request_text(event: Event) -> str:
    """Word the request of an event. The rule that granted it is left to `Event.outcome`."""
    return str(event.request._replace(rule="") if event.granted else event.request)


def event_text(event: Event) -> str:
    """Word a request with its outcome: `read s1 o3: granted by rvkRead`."""
    return f"{request_text(event)}: {event.outcome}"


def fact_text(fact: Fact) -> str:
    """Word a fact as its family does, `ann holds clerk`, or else as `[ann,clerk] in Holds`."""
    parts = [value_text(part) for part in components(fact.value)]
    if fact.says and all(int(place) <= len(parts) for place in _PLACE.findall(fact.says)):
        return _PLACE.sub(lambda place: parts[int(place[1]) - 1], fact.says)
    text = value_text(fact.value)
    return f"{text} in {fact.variable}" if fact.is_element else f"{fact.variable} = {text}"


def start_notes(trace: AccessTrace) -> list[StepNote]:
    """Name the invariants and the rows that are broken before the first step."""
    return list(_broken(trace, trace.broken, 0))


def step_notes(trace: AccessTrace, index: int, *, brief: bool = False) -> list[StepNote]:
    """Say what the event at `index` changes and breaks, or why it is denied.

    With `brief`, leave out the conditions that failed where something is known to block it.
    """
    event = trace.events[index]
    facts = [f"revoked: {access}" for access in event.revoked]
    if added := trace.new_conflicts(index):
        facts.append(f"new conflict: {conflict_text(added)}")
    facts += [f"with {name} = {value_text(value)}" for name, value, _ in event.outputs]
    new, gone = trace.changed_facts(index)
    facts += [f"no longer: {fact_text(fact)}" for fact in gone]
    facts += [f"now: {fact_text(fact)}" for fact in new]
    facts += [f"blocked by: {access} ({_since(access, trace, index)})" for access in event.blockers]
    facts += [
        f"blocked by: {fact_text(fact)} ({_since(fact, trace, index)})"
        for fact in event.blocking_facts
    ]
    if not (brief and (event.blockers or event.blocking_facts)):
        facts += [f"{rule} needs {condition}" for rule, condition in event.refusals]
    if not event.granted and not event.refusals:
        facts.append(f"the policy has no {event.request.action} rule")
    earlier = trace.events[index - 1].broken if index else trace.broken
    invariants = [name for name in event.broken if name not in earlier]
    return [*map(StepNote, facts), *_broken(trace, invariants, index + 1)]


def conflict_text(pairs: Iterable[Pair]) -> str:
    """Word pairs of datasets that are in conflict: `d1 with d2, d2 with d3`."""
    return ", ".join(f"{quote(a)} with {quote(b)}" for a, b in sorted(pairs)) or "none"


def _broken(trace: AccessTrace, invariants: Iterable[str], step: int) -> Iterator[StepNote]:
    """Name these invariants, and then the rows that this step breaks."""
    for name in invariants:
        yield StepNote(f"{name} is broken", alarming=True)
    for broken in trace.broken_rows:
        if broken.step == step:
            yield StepNote(f"breaks {broken.row}: {broken.reason}", alarming=True)


def _since(access: Access | Fact, trace: AccessTrace, index: int) -> str:
    """Say since which step an access or a fact that blocks the event at `index` has been held."""
    step = trace.held_since(index, access)
    return f"step {step}" if step else "from the start"
