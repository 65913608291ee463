"""Follows the information of each dataset along a log, and finds where it leaks.

The flows are those of `simulation/flows.py`, kept by dataset so that a long log is cheap. A
*holder* is a subject or an object. The datasets whose information has reached a holder are the bits
of one integer, its *mask*. A holder records only the accesses that made its mask grow, and those
are enough to trace any leak back to its source.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeVar

from harness.audit.records import Leak, LogEntry
from harness.simulation.runs.records import LabelledWorld, Mode

T = TypeVar("T")
_KEPT = 1 << 19


class Carrier:
    """A subject or an object, with the information that has reached it."""

    __slots__ = ("arrivals", "mask", "masks", "own")

    def __init__(self, own: int = 0) -> None:
        self.own = self.mask = own
        """An object has the bit of its own dataset from the start, unless that is sanitized."""
        self.arrivals: list[LogEntry] = []
        self.masks: list[int] = []
        """The mask after each of the `arrivals`."""

    def receive(self, sender: "Carrier", access: LogEntry) -> None:
        self.mask |= sender.mask
        self.arrivals.append(access)
        self.masks.append(self.mask)

    def arrival(self, bit: int) -> LogEntry:
        """Return the access that first brought the information of one dataset."""
        return self.arrivals[bisect_left(self.masks, bit, key=bit.__and__)]


class Leaks:
    """The leaks of the accesses so far. Iterating gives them in the order in which they happen."""

    def __init__(self, world: LabelledWorld) -> None:
        self.is_checked = any(item.dataset for item in world.objects)
        """Whether the objects have datasets. If not, nothing counts as a leak."""
        self._sources = sorted({o.dataset for o in world.objects if o.dataset and not o.sanitized})
        bits = {dataset: 1 << index for index, dataset in enumerate(self._sources)}
        self.subjects = {name: Carrier() for name in world.subjects}
        self.objects = {item.name: Carrier(bits.get(item.dataset, 0)) for item in world.objects}
        self._datasets = {item.name: item.dataset for item in world.objects}
        self._reached = {item.dataset: bits.get(item.dataset, 0) for item in world.objects}
        self._writes: list[tuple[LogEntry, int]] = []
        """Each write that completes a leak, with the mask of the datasets that it leaks."""

    def carry(self, mode: Mode, access: LogEntry) -> None:
        """Pass what the object holds to the subject that reads it, or the other way for a write."""
        subject, item = self.subjects[access.request.subject], self.objects[access.request.object]
        if mode == "read":
            subject.receive(item, access)
            return
        item.receive(subject, access)
        target = self._datasets[access.request.object]
        if target and (new := subject.mask & ~self._reached[target]):
            self._reached[target] |= new
            self._writes.append((access, new))

    def by_subject(self) -> Iterator[tuple[str, int]]:
        """Yield the subject of each write that completes leaks, and how many those are."""
        return ((write.request.subject, new.bit_count()) for write, new in self._writes)

    def __len__(self) -> int:
        return sum(count for _, count in self.by_subject())

    def __iter__(self) -> Iterator[Leak]:
        return (Leak(source, target, chain) for source, target, _, chain in self.each(lambda e: e))

    def each(
        self, shown: Callable[[LogEntry], T]
    ) -> Iterator[tuple[str, str, LogEntry, tuple[T, ...]]]:
        """Yield each leak's two datasets, its last write, and `shown` of each access of it.

        Many leaks share the start of their chain, which is traced and shown only once.
        """
        shown = lru_cache(maxsize=_KEPT)(shown)

        @lru_cache(maxsize=_KEPT)
        def chain_to(subject: Carrier, index: int) -> tuple[T, ...]:
            bit = 1 << index
            chain = [subject.arrival(bit)]
            while (item := self.objects[chain[-1].request.object]).own != bit:
                write = item.arrival(bit)
                chain += (write, self.subjects[write.request.subject].arrival(bit))
            return tuple(map(shown, reversed(chain)))

        for write, new in self._writes:
            subject, target = (
                self.subjects[write.request.subject],
                self._datasets[write.request.object],
            )
            last, digits, index = (shown(write),), f"{new:b}"[::-1], -1
            while (index := digits.find("1", index + 1)) >= 0:
                yield self._sources[index], target, write, chain_to(subject, index) + last
