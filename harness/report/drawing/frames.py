"""Cuts an access trace into frames: what each one shows, and what its caption says."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from harness.report.step_notes import (
    CARRIES_LEAK,
    Note,
    fact_text,
    request_text,
    start_notes,
    step_notes,
)
from harness.simulation.traces import Access, AccessTrace, Fact, Flow, Mode, Pair

Mark = Literal["held", "new", "revoked", "denied", "blocker", "leak", "leaked"]

LEGEND: dict[Mark, str] = {
    "new": "just granted",
    "revoked": "revoked",
    "denied": "denied",
    "blocker": "blocks it",
    "leak": CARRIES_LEAK,
    "leaked": "carried it earlier",
}


class Frame(NamedTuple):
    """One drawing of a trace: the start, or the state after a step."""

    title: str
    notes: tuple[Note, ...]
    arrows: Mapping[Access, Mark]
    conflicts: frozenset[Pair] = frozenset()
    new_conflicts: frozenset[Pair] = frozenset()
    leaks: tuple[Flow, ...] = ()
    """The leaks that this step completes."""
    facts: tuple[tuple[str, Mark], ...] = ()
    """The words for each fact of the other variables."""

    @property
    def description(self) -> str:
        """The drawing in words, for those who cannot see it."""
        marked = (*self.arrows.items(), *self.facts)
        words = [
            f"{item} ({LEGEND[mark]})" if mark in LEGEND else str(item) for item, mark in marked
        ]
        return "; ".join(words) or "no access is held"


def frames(trace: AccessTrace) -> list[Frame]:
    """Return a frame for the start and one for each step.

    An empty start is left out: the first step shows all that it would.
    """
    held: dict[Access, Mark] = dict.fromkeys(trace.start.accesses(), "held")
    notes = tuple(start_notes(trace))
    facts: dict[str, Mark] = dict.fromkeys(map(fact_text, trace.start.facts()), "held")
    conflicts = trace.start.conflicts or frozenset()
    start = Frame("Start", notes, held, conflicts, facts=tuple(facts.items()))
    steps = [_frame(trace, index) for index in range(len(trace.events))]
    return [start, *steps] if held or facts or notes or not steps else steps


def _frame(trace: AccessTrace, index: int) -> Frame:
    event = trace.events[index]
    completed = [flow for flow in trace.flows if flow.carriers[-1:] == (index,)]
    notes = [Note(event.outcome, alarming=not event.granted), *step_notes(trace, index, brief=True)]
    notes += [
        Note(f"{'leak' if flow.leak else 'flow'}: {flow.source} reaches {flow.target}", flow.leak)
        for flow in completed
    ]
    return Frame(
        f"{index + 1}. {request_text(event)}",
        tuple(notes),
        _arrows(trace, index),
        event.after.conflicts or frozenset(),
        trace.new_conflicts(index),
        tuple(flow for flow in completed if flow.leak),
        _facts(trace, index),
    )


def _facts(trace: AccessTrace, index: int) -> tuple[tuple[str, Mark], ...]:
    """Mark each fact that holds after a step, and each that the step removes."""
    event, (new, gone) = trace.events[index], trace.changed_facts(index)
    marks: dict[Fact, Mark] = dict.fromkeys(event.after.facts(), "held")
    marks |= dict.fromkeys(new, "new")
    marks |= dict.fromkeys(gone, "revoked")
    marks |= dict.fromkeys(event.blocking_facts, "blocker")
    return tuple((fact_text(fact), mark) for fact, mark in marks.items())


def _arrows(trace: AccessTrace, index: int) -> dict[Access, Mark]:
    """Mark each access that a step's frame shows. Later marks take the place of earlier ones."""
    event = trace.events[index]
    subject, item = event.request.subject, event.request.object
    earlier = set(trace.before(index).accesses())
    arrows: dict[Access, Mark] = {
        access: "held" if access in earlier else "new" for access in event.after.accesses()
    }
    arrows |= dict.fromkeys((Access(mode, subject, item) for mode in event.uses), "new")
    for carrier, access in sorted(_carrying(trace, index)):
        if carrier <= index and access in arrows:
            arrows[access] = "leak" if carrier == index else "leaked"
    arrows |= dict.fromkeys(event.revoked, "revoked")
    arrows |= dict.fromkeys(event.blockers, "blocker")
    if not event.granted and subject and item and event.request.action in ("read", "write"):
        mode: Mode = "read" if event.request.action == "read" else "write"
        arrows[Access(mode, subject, item)] = "denied"
    return arrows


def _carrying(trace: AccessTrace, index: int) -> Iterator[tuple[int, Access]]:
    """Yield the steps of the leaks that this step is part of. They are reads and writes in turn."""
    for leak in (leak for leak in trace.leaks if index in leak.carriers):
        for turn, carrier in enumerate(leak.carriers):
            request = trace.events[carrier].request
            yield carrier, Access("write" if turn % 2 else "read", request.subject, request.object)
