"""Chooses what a drawing shows of a run: which steps, and which subjects and objects in each."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from harness.simulation.runs.records import AccessTrace
from harness.simulation.runs.states import Access

MAX_STEPS = 24
START = -1
"""In place of the index of an event: the state before the first."""
_SMALL_WORLD = (4, 8)
"""A world of up to this many subjects and objects is drawn whole, as the paper's figures are."""
_SHARED = (6, 12)
"""If a run touches up to this many subjects and objects, each frame shows them all."""
_OWN = (4, 6)
"""Otherwise a frame shows up to this many of those that its own step touches."""


class Members(NamedTuple):
    """Some of the subjects and the objects of a world."""

    subjects: tuple[str, ...] = ()
    objects: tuple[str, ...] = ()

    def has(self, access: Access) -> bool:
        return access.subject in self.subjects and access.object in self.objects

    def fits(self, most: tuple[int, int]) -> bool:
        return len(self.subjects) <= most[0] and len(self.objects) <= most[1]


def chosen_steps(trace: AccessTrace) -> list[int]:
    """Return the indices of the events to draw, in order.

    Of too many, these are taken in turn: those that first break a row or an invariant, those that
    carry the first leaks, the last, and the first.
    """
    events = trace.events
    if len(events) <= MAX_STEPS:
        return list(range(len(events)))
    first_broken: dict[str, int] = {}
    for index, event in enumerate(events):
        for name in event.broken:
            if name not in trace.broken:
                first_broken.setdefault(name, index)
    breaking = [*(row.step - 1 for row in trace.broken_rows if row.step), *first_broken.values()]
    carrying = (index for leak in trace.leaks for index in leak.carriers)
    wanted = chain(breaking, carrying, [len(events) - 1], range(MAX_STEPS))
    return sorted(islice(dict.fromkeys(wanted), MAX_STEPS))


def chosen_members(trace: AccessTrace, steps: Sequence[int]) -> dict[int, Members]:
    """Return the subjects and the objects to draw at the start and at each of these steps."""
    world = trace.labelled_world
    touched = {index: list(_touched(trace, index)) for index in (START, *steps)}
    shared = _members(chain.from_iterable(touched.values()))
    whole = Members(world.subjects, tuple(item.name for item in world.objects))
    if whole.fits(_SMALL_WORLD):
        shared = Members(*(_once([*a, *b]) for a, b in zip(whole, shared, strict=True)))
    if shared.fits(_SHARED):
        return dict.fromkeys(touched, shared)
    own = {index: _members(pairs) for index, pairs in touched.items()}
    return {i: Members(m.subjects[: _OWN[0]], m.objects[: _OWN[1]]) for i, m in own.items()}


def carrying(trace: AccessTrace, index: int) -> Iterator[tuple[int, Access]]:
    """For each leak that this step helps to carry, yield its accesses so far, with their indices.

    A leak is carried by a read, a write, a read, a write and so on.
    """
    for leak in (leak for leak in trace.leaks if index in leak.carriers):
        for turn, carrier in enumerate(leak.carriers):
            request, is_write = trace.events[carrier].request, turn % 2
            if carrier <= index:
                yield (
                    carrier,
                    Access("write" if is_write else "read", request.subject, request.object),
                )


def _touched(trace: AccessTrace, index: int) -> Iterator[tuple[str, str]]:
    """Yield each subject and object that a step touches, with those of its request first."""
    accesses: Iterable[Access]
    if index == START:
        accesses = trace.start.accesses()
    else:
        event, change = trace.events[index], trace.change(index)
        yield event.request.subject, event.request.object
        leaking = (access for _, access in carrying(trace, index))
        accesses = chain(event.blockers, leaking, event.revoked, change.added.accesses)
    yield from ((access.subject, access.object) for access in accesses)


def _members(pairs: Iterable[tuple[str, str]]) -> Members:
    found = list(pairs)
    return Members(_once(subject for subject, _ in found), _once(item for _, item in found))


def _once(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, names)))
