"""Monitors for the sentences about datasets in conflict: Theorems 1 to 4.

The monitor of Theorem 4 shares no code with `runs/flows.py`, so that each checks the other.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import Any

from harness.simulation.monitors.base import Action, Broken, RowMonitor, Snapshot
from harness.simulation.monitors.labels import WorldLabels, listed
from harness.simulation.runs.records import LabelledObject
from harness.simulation.runs.states import Pair
from harness.worlds.literals import quote

_Known = frozenset[Pair]
"""Which subject has read which dataset."""
_Seen = frozenset[tuple[str, str, str]]
"""Which subject has read which dataset, through an object of which class."""


class ReadNoRival(RowMonitor[_Seen]):
    """No subject ever reads two objects that are in conflict."""

    empty = frozenset()

    def step(
        self, memory: _Seen, action: Action, before: Snapshot, after: Snapshot
    ) -> _Seen | Broken:
        if not action.reads:
            return memory
        labels, item = self._labels, self._labels.objects[action.object]
        if labels.has_relation:
            conflicting = labels.conflicts.get(item.dataset, ())
            rivals = [d for s, d, _ in memory if d in conflicting and s == action.subject]
        else:
            own = (d for s, d, c in memory if c == item.coi_class and s == action.subject)
            rivals = [dataset for dataset in own if dataset != item.dataset]
        if rivals:
            reader, what = quote(action.subject), labels.describe(action.object)
            return Broken(f"{reader} reads {what}, and has read its rival {quote(min(rivals))}")
        return memory | {(action.subject, item.dataset, item.coi_class)}


class _DatasetMonitor(RowMonitor[_Known]):
    """A monitor that remembers who has read which dataset."""

    empty = frozenset()

    def step(
        self, memory: _Known, action: Action, before: Snapshot, after: Snapshot
    ) -> _Known | Broken:
        if not action.reads:
            return memory
        dataset = self._labels.objects[action.object].dataset
        known = memory | {(action.subject, dataset)}
        return next(self._faults(known, action.subject, dataset), known)

    def _faults(self, known: _Known, subject: str, dataset: str) -> Iterator[Broken]:
        """Find what is wrong now that the subject has read the dataset."""
        raise NotImplementedError


class OneDatasetPerClass(_DatasetMonitor):
    """A subject reads at most one dataset of a class, or of a clique of conflicts."""

    def _faults(self, known: _Known, subject: str, dataset: str) -> Iterator[Broken]:
        read = {other for reader, other in known if reader == subject} - {dataset}
        for other in sorted(d for group in self._labels.around(dataset) for d in read & group):
            yield Broken(f"{quote(subject)} has read the rivals {listed([other, dataset])}")


class EnoughSubjects(_DatasetMonitor):
    """To read all the datasets of a class or a clique takes as many subjects as there are."""

    def follow(
        self,
        memories: dict[str, Any],
        subject: str,
        action: Action,
        before: Snapshot,
        after: Snapshot,
    ) -> Broken | None:
        """Keep the readers of each dataset. Only a first read of one can break the sentence."""
        if not action.reads:
            return None
        dataset = self._labels.objects[action.object].dataset
        is_first = dataset not in memories
        memories.setdefault(dataset, set()).add(subject)
        if not is_first:
            return None
        near = {dataset}.union(*self._labels.around(dataset))
        known = frozenset((reader, read) for read in near for reader in memories.get(read, ()))
        return next(self._faults(known, subject, dataset), None)

    def _faults(self, known: _Known, subject: str, dataset: str) -> Iterator[Broken]:
        readers: dict[str, set[str]] = {}
        for reader, read in known:
            readers.setdefault(read, set()).add(reader)
        labels = self._labels
        groups = self._cliques(dataset, readers) if labels.has_relation else labels.around(dataset)
        for group in groups:
            if group <= readers.keys():
                subjects = {reader for read in group for reader in readers[read]}
                if len(subjects) < len(group):
                    yield Broken(f"the rivals {listed(group)} are read by {listed(subjects)} alone")

    def _cliques(self, first: str, readers: dict[str, set[str]]) -> Iterator[frozenset[str]]:
        """Yield sets of datasets that are all rivals of each other, starting from `first`.

        A set grows only by a dataset that shares a reader with it. That misses nothing: if a set
        with too few readers falls into parts that share none, one part has too few as well.
        """
        cliques = [frozenset([first])]
        seen = set(cliques)
        for clique in cliques:
            yield clique
            subjects = {reader for read in clique for reader in readers[read]}
            for other in sorted(readers):
                if readers[other] & subjects and (larger := clique | {other}) not in seen:
                    seen.add(larger)
                    if all(self._labels.are_rivals(other, member) for member in clique):
                        cliques.append(larger)


def escapes(source: LabelledObject, target: LabelledObject) -> bool:
    """Say whether Theorem 4 forbids a flow from one object to another."""
    is_confined = bool(source.dataset) and not source.sanitized
    return is_confined and target.dataset not in ("", source.dataset)


class Flows(RowMonitor[_Known]):
    """Unsanitized information stays in its dataset.

    Before the first leak no object has the information of another dataset, so it is enough to
    remember which datasets each subject has read.
    """

    empty = frozenset()

    def __init__(self, labels: WorldLabels) -> None:
        super().__init__(labels)
        self._samples = {item.dataset: item for item in labels.objects.values()}

    def step(
        self, memory: _Known, action: Action, before: Snapshot, after: Snapshot
    ) -> _Known | Broken:
        if not (action.reads or action.writes):
            return memory
        item = self._labels.objects[action.object]
        for reader, dataset in sorted(memory) if action.writes else ():
            if reader == action.subject and escapes(self._samples[dataset], item):
                what = self._labels.describe(action.object)
                return Broken(f"{quote(reader)} writes to {what}, and has read {quote(dataset)}")
        learns = action.reads and not item.sanitized
        return memory | {(action.subject, item.dataset)} if learns else memory


class HoldNoRival(RowMonitor[None]):
    """The reads that a subject holds, and the one just made, are in no conflict that holds now."""

    empty = None
    watches_state = True

    def step(
        self, memory: None, action: Action, before: Snapshot, after: Snapshot
    ) -> Broken | None:
        labels = self._labels
        reads = after.reads | {(action.subject, action.object)} if action.reads else after.reads
        held: dict[str, set[str]] = {}
        for subject, name in reads:
            if name in labels.objects:
                held.setdefault(subject, set()).add(labels.objects[name].dataset)
        for subject, datasets in sorted(held.items()):
            if pair := min(self._conflicts(datasets, after), default=None):
                return Broken(f"{quote(subject)} reads {listed(pair)}, which are in conflict now")
        return None

    def _conflicts(self, datasets: set[str], state: Snapshot) -> Iterator[list[str]]:
        """Yield each two of these datasets that are in conflict in a state, sorted."""
        if not self._labels.has_relation:
            pairs = {p for p in combinations(datasets, 2) if self._labels.are_rivals(*p)}
        elif len(state.conflicts) < len(datasets) ** 2:
            pairs = {p for p in filter(datasets.issuperset, state.conflicts) if p[0] != p[1]}
        else:
            pairs = set(filter(state.conflicts.__contains__, permutations(datasets, 2)))
        return map(sorted, pairs)
