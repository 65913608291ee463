"""Monitors for the sentences about labels that dominate each other: Bell-LaPadula and Sandhu."""

from collections.abc import Mapping
from itertools import pairwise

from harness.simulation.monitors.base import Action, Broken, RowMonitor, Snapshot
from harness.simulation.monitors.labels import SecurityLabel, WorldLabels, listed
from harness.worlds.literals import quote

_Marks = frozenset[tuple[str, SecurityLabel]]
"""For each subject that has read, the join of the labels of all that it has read."""
_Companies = frozenset[tuple[str, ...]]
"""Each subject with each class and dataset of its label."""


class NoReadUp(RowMonitor[None]):
    """A subject reads only what its clearance dominates."""

    empty = None

    def step(
        self, memory: None, action: Action, before: Snapshot, after: Snapshot
    ) -> Broken | None:
        labels = self._labels
        if action.reads and not labels.clearances[action.subject].dominates(
            labels.levels[action.object]
        ):
            what = labels.describe(action.object)
            return Broken(
                f"{quote(action.subject)} reads {what}, which its clearance does not dominate"
            )
        return None


class NoWriteDown(RowMonitor[None]):
    """A subject writes only to what dominates its clearance."""

    empty = None

    def step(
        self, memory: None, action: Action, before: Snapshot, after: Snapshot
    ) -> Broken | None:
        labels = self._labels
        if action.writes and not labels.levels[action.object].dominates(
            labels.clearances[action.subject]
        ):
            return _written_below(labels, action, "its clearance")
        return None


class NoFlowDown(RowMonitor[_Marks]):
    """What a subject writes to dominates all that it has ever read."""

    empty = frozenset()

    def __init__(self, labels: WorldLabels) -> None:
        super().__init__(labels)
        self._objects: Mapping[str, SecurityLabel] = labels.levels or labels.companies

    def step(
        self, memory: _Marks, action: Action, before: Snapshot, after: Snapshot
    ) -> _Marks | Broken:
        if not (action.reads or action.writes):
            return memory
        marks, label = dict(memory), self._objects[action.object]
        mark = marks.get(action.subject, label)
        if action.writes and not label.dominates(mark):
            return _written_below(self._labels, action, "all that it has read")
        return (
            frozenset({**marks, action.subject: mark.join(label)}.items())
            if action.reads
            else memory
        )


class _FloatingLabel(RowMonitor[_Companies]):
    """A subject's label is all that it has ever read, with what the state adds to that."""

    empty = frozenset()
    watches_state = True

    def _label(self, action: Action) -> _Companies:
        """Return the label of the object, as its subject would hold it."""
        return frozenset(
            (action.subject, *part) for part in self._labels.companies[action.object].parts
        )

    def _raised(self, memory: _Companies, action: Action) -> _Companies:
        return memory | self._label(action) if action.reads else memory


class LabelBelowTop(_FloatingLabel):
    """No subject's label has two datasets of one class."""

    def step(
        self, memory: _Companies, action: Action, before: Snapshot, after: Snapshot
    ) -> _Companies | Broken:
        memory = self._raised(memory, action)
        for first, second in pairwise(sorted(memory | after.labels)):
            subject, coi_class, dataset = first
            other_subject, other_class, other_dataset = second
            if (subject, coi_class) == (other_subject, other_class):
                both = listed([dataset, other_dataset])
                return Broken(f"the label of {quote(subject)} has the rivals {both}")
        return memory


class LabelDominatesRead(_FloatingLabel):
    """After a read, the label that the state gives the subject dominates the object."""

    def step(
        self, memory: _Companies, action: Action, before: Snapshot, after: Snapshot
    ) -> _Companies | Broken:
        if action.reads and not self._label(action) <= after.labels:
            what = self._labels.describe(action.object)
            return Broken(
                f"{quote(action.subject)} reads {what}, which its label does not dominate"
            )
        return memory


class WriteDominatesLabel(_FloatingLabel):
    """What a subject writes to dominates the label that it has when it writes."""

    def step(
        self, memory: _Companies, action: Action, before: Snapshot, after: Snapshot
    ) -> _Companies | Broken:
        memory = self._raised(memory, action)
        if action.writes:
            held = memory | (after if action.reads else before).labels
            own = {(subject, *company) for subject, *company in held if subject == action.subject}
            if not own <= self._label(action):
                return _written_below(self._labels, action, "its label")
        return memory


def _written_below(labels: WorldLabels, action: Action, bound: str) -> Broken:
    what = labels.describe(action.object)
    return Broken(f"{quote(action.subject)} writes to {what}, which does not dominate {bound}")
