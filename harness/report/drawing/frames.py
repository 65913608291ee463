"""A story as a strip of frames: what each one shows, and what its caption says."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from harness.simulation.traces import Access, AccessState, AccessTrace, Event, Flow, Mode, Pair

Mark = Literal["held", "new", "revoked", "denied", "blocker", "leak", "leaked"]

LEGEND: dict[Mark, str] = {
    "new": "just granted",
    "revoked": "revoked",
    "denied": "denied",
    "blocker": "blocks it",
    "leak": "carries the leak",
    "leaked": "carried it earlier",
}


class Note(NamedTuple):
    text: str
    alarming: bool = False


class Frame(NamedTuple):
    title: str
    notes: tuple[Note, ...]
    arrows: Mapping[Access, Mark]
    conflicts: frozenset[Pair] = frozenset()
    new_conflicts: frozenset[Pair] = frozenset()
    leaks: tuple[Flow, ...] = ()
    """The leaks that this step completes."""

    @property
    def description(self) -> str:
        """The picture in words, for those who cannot see it."""
        words = [f"{a} ({LEGEND[m]})" if m in LEGEND else str(a) for a, m in self.arrows.items()]
        return "; ".join(words) or "no access is held"


def frames(trace: AccessTrace) -> list[Frame]:
    """An empty start is left out: the first step shows all that it would."""
    held: dict[Access, Mark] = dict.fromkeys(trace.start.accesses(), "held")
    notes = tuple(_broken([*trace.broken, *_rows(trace, 0)]))
    start = Frame("Start", notes, held, trace.start.conflicts or frozenset())
    befores = (trace.start, *(event.after for event in trace.events))
    steps = [_frame(trace, index, befores[index]) for index in range(len(trace.events))]
    return [start, *steps] if held or notes or not steps else steps


def _frame(trace: AccessTrace, index: int, before: AccessState) -> Frame:
    event = trace.events[index]
    conflicts = event.after.conflicts or frozenset()
    gained = conflicts - (before.conflicts or frozenset())
    completed = [flow for flow in trace.flows if flow.carriers[-1:] == (index,)]
    notes = [*_outcome(event), *(Note(f"{a} now conflicts with {b}") for a, b in sorted(gained))]
    earlier = trace.events[index - 1].broken if index else trace.broken
    notes += _broken(name for name in event.broken if name not in earlier)
    notes += _broken(_rows(trace, index + 1))
    notes += [
        Note(f"{'leak' if flow.leak else 'flow'}: {flow.source} reaches {flow.target}", flow.leak)
        for flow in completed
    ]
    return Frame(
        f"{index + 1}. {event.request._replace(rule='') if event.granted else event.request}",
        tuple(notes),
        _arrows(trace, index, before),
        conflicts,
        gained,
        tuple(flow for flow in completed if flow.leak),
    )


def _outcome(event: Event) -> Iterator[Note]:
    yield Note(f"granted by {event.rule}") if event.granted else Note("denied", alarming=True)
    yield from (Note(f"revoked: {access}") for access in event.revoked)
    yield from (Note(f"blocked because {access}") for access in event.blockers)
    if not event.blockers:
        yield from (Note(f"{rule} needs {condition}") for rule, condition in event.refusals)


def _rows(trace: AccessTrace, step: int) -> list[str]:
    return [broken_row.row for broken_row in trace.broken_rows if broken_row.step == step]


def _broken(names: Iterable[str]) -> list[Note]:
    return [Note(f"{name} is broken", alarming=True) for name in names]


def _arrows(trace: AccessTrace, index: int, before: AccessState) -> dict[Access, Mark]:
    """Later marks take the place of earlier ones."""
    event = trace.events[index]
    _, subject, item, _ = event.request
    earlier = set(before.accesses())
    arrows: dict[Access, Mark] = {
        access: "held" if access in earlier else "new" for access in event.after.accesses()
    }
    arrows |= dict.fromkeys((Access(mode, subject, item) for mode in event.uses), "new")
    for carrier, access in sorted(_carrying(trace, index)):
        if carrier <= index and access in arrows:
            arrows[access] = "leak" if carrier == index else "leaked"
    arrows |= dict.fromkeys(event.revoked, "revoked")
    arrows |= dict.fromkeys(event.blockers, "blocker")
    if not event.granted and event.request.action in ("read", "write"):
        mode: Mode = "read" if event.request.action == "read" else "write"
        arrows[Access(mode, subject, item)] = "denied"
    return arrows


def _carrying(trace: AccessTrace, index: int) -> Iterator[tuple[int, Access]]:
    """The steps of the leaks that this step is part of. They take turns: read, write, read..."""
    for leak in (leak for leak in trace.leaks if index in leak.carriers):
        for turn, carrier in enumerate(leak.carriers):
            _, subject, item, _ = trace.events[carrier].request
            yield carrier, Access("write" if turn % 2 else "read", subject, item)
