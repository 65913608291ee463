"""Finds the leaks of a log: the flows of unsanitized information from a dataset to another."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeVar

from harness.audit.records import Leak, LogEntry
from harness.simulation.runs.flows import FlowTracker, places_in
from harness.simulation.runs.records import LabelledWorld

T = TypeVar("T")
_KEPT = 1 << 19


class Leaks(FlowTracker[LogEntry]):
    """The leaks of the accesses so far. Iterating gives them in the order in which they happen."""

    def __init__(self, world: LabelledWorld) -> None:
        super().__init__(world.subjects)
        datasets: dict[str, list[str]] = {}
        for item in world.objects:
            datasets.setdefault(item.dataset, []).append(item.name)
        confined = {item.dataset for item in world.objects if item.dataset and not item.sanitized}
        for dataset in sorted(datasets):
            self.add_group(dataset, datasets[dataset], is_source=dataset in confined)
        self.is_checked = any(datasets)
        """Whether the objects have datasets. If not, nothing counts as a leak."""

    def by_subject(self) -> Iterator[tuple[str, int]]:
        """Yield the subject of each write that completes leaks, and how many those are."""
        return ((write.request.subject, new.bit_count()) for write, new in self._completions)

    def __len__(self) -> int:
        return sum(count for _, count in self.by_subject())

    def __iter__(self) -> Iterator[Leak]:
        return (Leak(source, target, chain) for source, target, _, chain in self.each(lambda e: e))

    def each(
        self, shown: Callable[[LogEntry], T]
    ) -> Iterator[tuple[str, str, LogEntry, tuple[T, ...]]]:
        """Yield each leak as its source, its target, its last write and its chain of accesses.

        The chain has what `shown` makes of each access. Many leaks share the start of their chain,
        which is traced and shown only once.
        """
        shown = lru_cache(maxsize=_KEPT)(shown)

        @lru_cache(maxsize=_KEPT)
        def chain_to(subject: str, place: int) -> tuple[T, ...]:
            return tuple(map(shown, self.chain(subject, place)))

        for write, new in self._completions:
            subject, target = write.request.subject, self.objects[write.request.object].group
            last = (shown(write),)
            for place in places_in(new):
                yield self._sources[place], target, write, chain_to(subject, place) + last
