"""Cuts an access trace into frames: what each one shows, and what its caption says."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from harness.report.runs.drawing.selection import (
    START,
    Members,
    carrying,
    chosen_members,
    chosen_steps,
)
from harness.report.runs.step_notes import (
    CARRIES_LEAK,
    StepNote,
    fact_text,
    request_text,
    start_notes,
    step_notes,
)
from harness.simulation.runs.records import AccessTrace, Flow
from harness.simulation.runs.states import Access, AccessState, Fact, Mode, Pair
from harness.worlds.literals import parts

Mark = Literal["held", "new", "revoked", "denied", "blocker", "leak", "leaked"]

MAX_FACTS = 24
_MAX_NOTES, _MAX_NOTE_LENGTH = 12, 300

_LEGEND: dict[Mark, str] = {
    "new": "just granted",
    "revoked": "revoked",
    "denied": "denied",
    "blocker": "blocks it",
    "leak": CARRIES_LEAK,
    "leaked": "carried it earlier",
}
_WITHOUT_ACCESSES = _LEGEND | {"new": "new", "revoked": "no longer holds"}


class Frame(NamedTuple):
    """One drawing of a trace: the start, or the state after a step."""

    title: str
    event: int
    """The index of its event, or `START`."""
    members: Members
    notes: tuple[StepNote, ...]
    arrows: Mapping[Access, Mark]
    conflicts: frozenset[Pair] = frozenset()
    new_conflicts: frozenset[Pair] = frozenset()
    leaks: tuple[Flow, ...] = ()
    """The leaks that this step completes."""
    facts: tuple[tuple[str, Mark], ...] = ()
    """The words for each fact of the other variables."""

    def description(self, legend: Mapping[Mark, str]) -> str:
        """Put the drawing in words, for those who cannot see it."""
        marked = (*self.arrows.items(), *self.facts)
        words = [
            f"{item} ({legend[mark]})" if mark in legend else str(item) for item, mark in marked
        ]
        return "; ".join(words) or "nothing is held"


def legend_of(trace: AccessTrace) -> dict[Mark, str]:
    """Return what each mark means. In a world without accesses, nothing is granted or revoked."""
    return _LEGEND if trace.labelled_world.has_accesses else _WITHOUT_ACCESSES


def frames(trace: AccessTrace) -> list[Frame]:
    """Return a frame for the start and one for each step that is drawn.

    An empty start is left out: the first step shows all that it would.
    """
    indices = chosen_steps(trace)
    members = chosen_members(trace, indices)
    steps = [_frame(trace, index, members[index]) for index in indices]
    state, shown = trace.start, members[START]
    held: dict[Access, Mark] = dict.fromkeys(filter(shown.has, state.accesses()), "held")
    notes = start_notes(trace)
    if hidden := len(state.reads) + len(state.writes) - len(held):
        notes.append(StepNote(f"not drawn: {hidden:,} more of the accesses held"))
    facts = _listed(dict.fromkeys(state.facts(), "held"), set())
    conflicts = _conflicts(trace, state, shown)
    start = Frame("Start", START, shown, _trimmed(notes), held, conflicts, facts=facts)
    return [start, *steps] if held or facts or notes or not steps else steps


def left_out(trace: AccessTrace, shown: Sequence[Frame]) -> str:
    """Say what the frames leave out of the run and of its world. Return "" if that is nothing."""
    world, sentences = trace.labelled_world, []
    if (steps := sum(frame.event != START for frame in shown)) < len(trace.events):
        sentences.append(
            f"Only {steps} of the {len(trace.events):,} steps are drawn. Those that first break a "
            "row or an invariant, or carry the first leaks, are chosen before the others."
        )
    if trace.unlisted_flows:
        sentences.append(
            f"The run has {trace.unlisted_flows:,} more flows than are listed, with "
            f"{trace.unlisted_leaks:,} leaks. No step is marked for those."
        )
    subjects = set(world.subjects).difference(*(frame.members.subjects for frame in shown))
    objects = set(world.places).difference(*(frame.members.objects for frame in shown))
    hidden = [
        f"{len(names):,} of {total:,} {noun}"
        for names, total, noun in (
            (subjects, len(world.subjects), "subjects"),
            (objects, len(world.objects), "objects"),
        )
        if names
    ]
    if len({frame.members for frame in shown}) > 1:
        sentences.append("Each drawing has only the first few subjects and objects of its step.")
    if hidden:
        sentences.append(f"Not drawn: {' and '.join(hidden)}.")
    return " ".join(sentences)


def _frame(trace: AccessTrace, index: int, members: Members) -> Frame:
    event = trace.events[index]
    completed = [flow for flow in trace.flows if flow.carriers[-1:] == (index,)]
    notes = [
        StepNote(event.outcome, alarming=not event.granted),
        *step_notes(trace, index, brief=True),
    ]
    notes += [
        StepNote(
            f"{'leak' if flow.leak else 'flow'}: {flow.source} reaches {flow.target}", flow.leak
        )
        for flow in completed
    ]
    return Frame(
        f"{index + 1}. {request_text(event)}",
        index,
        members,
        _trimmed(notes),
        _arrows(trace, index, members),
        _conflicts(trace, event.after, members),
        trace.new_conflicts(index),
        tuple(flow for flow in completed if flow.leak and flow.source in members.objects),
        _facts(trace, index),
    )


def _trimmed(notes: Sequence[StepNote]) -> tuple[StepNote, ...]:
    """Cut long notes short. Of too many, keep the first, and the alarming before the others."""
    if len(notes) > _MAX_NOTES + 1:
        ranked = sorted(range(len(notes)), key=lambda i: i > 0 and not notes[i].alarming)
        more = StepNote(f"and {len(notes) - _MAX_NOTES:,} more")
        notes = [*(notes[i] for i in sorted(ranked[:_MAX_NOTES])), more]
    most = _MAX_NOTE_LENGTH
    return tuple(n._replace(text=f"{n.text[:most]}…") if n.text[most:] else n for n in notes)


def _conflicts(trace: AccessTrace, state: AccessState, members: Members) -> frozenset[Pair]:
    """Return the conflicts of a state between the datasets that are drawn."""
    datasets = {trace.labelled_world.object_named(name).dataset for name in members.objects}
    return frozenset(filter(datasets.issuperset, state.conflicts or ()))


def _facts(trace: AccessTrace, index: int) -> tuple[tuple[str, Mark], ...]:
    """Mark each fact that holds after a step, and each that the step removes."""
    event, (new, gone) = trace.events[index], trace.changed_facts(index)
    marks: dict[Fact, Mark] = dict.fromkeys(event.after.facts(), "held")
    marks |= dict.fromkeys(new, "new")
    marks |= dict.fromkeys(gone, "revoked")
    marks |= dict.fromkeys(event.blocking_facts, "blocker")
    request = event.request
    return _listed(marks, {request.subject, request.object, *(a.value for a in request.arguments)})


def _listed(marks: Mapping[Fact, Mark], named: set[object]) -> tuple[tuple[str, Mark], ...]:
    """Word the facts. Of too many, keep the marked, and those about what the request names."""
    kept = list(marks)
    if len(kept) > MAX_FACTS + 1:
        held = (fact for fact in marks if marks[fact] == "held")
        near = [f for f in held if not (f.is_element and named.isdisjoint(parts(f.value)))]
        kept = ([f for f in marks if marks[f] != "held"] + near or kept)[:MAX_FACTS]
    listed = [(fact_text(fact), marks[fact]) for fact in kept]
    if len(kept) < len(marks):
        listed.append((f"and {len(marks) - len(kept):,} more", "held"))
    return tuple(listed)


def _arrows(trace: AccessTrace, index: int, members: Members) -> dict[Access, Mark]:
    """Mark each access that a step's frame shows. Later marks take the place of earlier ones."""
    event = trace.events[index]
    subject, item = event.request.subject, event.request.object
    arrows: dict[Access, Mark] = dict.fromkeys(filter(members.has, event.after.accesses()), "held")
    arrows |= dict.fromkeys(trace.change(index).added.accesses, "new")
    arrows |= dict.fromkeys((Access(mode, subject, item) for mode in event.uses), "new")
    for carrier, access in sorted(carrying(trace, index)):
        if access in arrows:
            arrows[access] = "leak" if carrier == index else "leaked"
    arrows |= dict.fromkeys(event.revoked, "revoked")
    arrows |= dict.fromkeys(event.blockers, "blocker")
    if not event.granted and subject and item and event.request.action in ("read", "write"):
        mode: Mode = "read" if event.request.action == "read" else "write"
        arrows[Access(mode, subject, item)] = "denied"
    return {access: mark for access, mark in arrows.items() if members.has(access)}
