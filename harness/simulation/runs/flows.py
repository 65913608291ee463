"""Kessler's flows along a run: a subject writes what it has read before.

A set of objects is an integer with a bit for each, so a step passes on all its sources at once.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from harness.simulation.runs.records import Event, Flow, LabelledObject, LabelledWorld

MAX_FLOWS = 10_000
"""The most flows that a trace lists. A run can have one for each pair of objects."""


class _Arrival(NamedTuple):
    """An event that brings a subject or an object something new."""

    event: int
    sender: str
    sources: int
    """All the objects whose information it has afterwards."""


class _Completion(NamedTuple):
    """An event that completes flows, from `sources`. Those from `leaking` are leaks."""

    target: str
    sources: int
    leaking: int


def escapes(source: LabelledObject, target: LabelledObject) -> bool:
    """Say whether Theorem 4 forbids a flow between these objects."""
    return _is_confined(source) and target.dataset not in ("", source.dataset)


def flows(labelled_world: LabelledWorld, events: Iterable[Event]) -> tuple[Flow, ...]:
    """Return the flows between two different objects, with the events that first complete each."""
    tracker = FlowTracker(labelled_world)
    for index, event in enumerate(events):
        tracker.follow(index, event)
    return tracker.listed()


class FlowTracker:
    """The flows of a run so far. `flows` counts them, and `leaks` those that are leaks."""

    def __init__(self, labelled_world: LabelledWorld) -> None:
        self._world = labelled_world
        self._names: list[str] = []
        self._places: dict[str, int] = {}
        """The place of each object's bit, in the order in which they were first used."""
        self._confined = 0
        self._datasets: dict[str, int] = defaultdict(int)
        self._known: dict[str, list[_Arrival]] = defaultdict(list)
        self._stored: dict[str, list[_Arrival]] = defaultdict(list)
        """What has arrived at each object, as `_known` has it for each subject."""
        self._completions: list[_Completion] = []
        self.flows = self.leaks = 0

    def follow(self, index: int, event: Event) -> None:
        """Take in the event at `index`."""
        if not event.uses:
            return
        subject, name = event.request.subject, event.request.object
        known, stored = self._known[subject], self._stored[name]
        content = _latest(stored) | self._bit(name)
        if "read" in event.uses and content & ~_latest(known):
            known.append(_Arrival(index, name, content | _latest(known)))
        if "write" in event.uses and (new := _latest(known) & ~content):
            stored.append(_Arrival(index, subject, content | new))
            dataset = self._world.object_named(name).dataset
            leaking = new & self._confined & ~self._datasets[dataset] if dataset else 0
            self._completions.append(_Completion(name, new, leaking))
            self.flows += new.bit_count()
            self.leaks += leaking.bit_count()

    def reaches(self, source: str, target: str) -> bool:
        """Say whether information has flowed from one object to another."""
        place = self._places.get(source)
        return source == target or bool(
            place is not None and _latest(self._stored[target]) >> place & 1
        )

    def listed(self, most: int = MAX_FLOWS) -> tuple[Flow, ...]:
        """Return the flows in the order of their arrival.

        Of more than `most`, the first leaks are kept, and then the first other flows.
        """
        leaks = min(self.leaks, most)
        room = {True: leaks, False: most - leaks}
        found = []
        for target, sources, leaking in self._completions:
            for leak, chosen in ((True, leaking), (False, sources & ~leaking)):
                places = list(_places_in(chosen)) if room[leak] else []
                some = sorted((self._flow(place, target, leak) for place in places), key=_arrival)
                found += some[: room[leak]]
                room[leak] -= min(room[leak], len(some))
        return tuple(sorted(found, key=_arrival))

    def _bit(self, name: str) -> int:
        if name not in self._places:
            bit, item = 1 << len(self._names), self._world.object_named(name)
            self._places[name] = len(self._names)
            self._names.append(name)
            self._datasets[item.dataset] |= bit
            self._confined |= bit * _is_confined(item)
        return 1 << self._places[name]

    def _flow(self, place: int, target: str, leak: bool) -> Flow:
        """Follow the information of one object back from `target`, by its first arrivals."""
        source, name, carriers = self._names[place], target, []
        while name != source:
            write = _first(self._stored[name], place)
            read = _first(self._known[write.sender], place)
            carriers += [write.event, read.event]
            name = read.sender
        return Flow(source, target, tuple(reversed(carriers)), leak)


def _is_confined(item: LabelledObject) -> bool:
    return bool(item.dataset) and not item.sanitized


def _latest(arrivals: Sequence[_Arrival]) -> int:
    return arrivals[-1].sources if arrivals else 0


def _first(arrivals: Sequence[_Arrival], place: int) -> _Arrival:
    return arrivals[bisect_left(arrivals, 1, key=lambda arrival: arrival.sources >> place & 1)]


def _arrival(flow: Flow) -> tuple[int, ...]:
    return flow.carriers[::-1]


def _places_in(bits: int) -> Iterator[int]:
    while bits:
        yield (place := bits.bit_length() - 1)
        bits ^= 1 << place
