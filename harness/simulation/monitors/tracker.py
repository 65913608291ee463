"""Follows one run with the monitors of a policy's rows.

A step is shown to the monitors one subject at a time, and only for the subjects that it concerns.
So its cost does not depend on what the others hold or have done.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from harness.simulation.instance import Instance
from harness.simulation.monitors.base import Action, Broken, RowMonitor, Snapshot
from harness.simulation.monitors.catalog import monitors
from harness.simulation.runs.records import BrokenRow, Event, LabelledWorld
from harness.simulation.runs.states import Pair

_NOTHING = Snapshot()
_BY_SUBJECT = ("reads", "writes", "labels")
_Step = tuple[str, Snapshot, Snapshot]
"""A subject, with what it holds before a step and after it."""


class _HeldBySubject:
    """What each subject holds in the current state, with the conflicts of that state."""

    def __init__(self, labelled_world: LabelledWorld) -> None:
        self._world = labelled_world
        self._conflicts: set[Pair] = set()
        self.own: dict[str, Snapshot] = defaultdict(lambda: Snapshot(conflicts=self._conflicts))
        self._readers: dict[str, set[str]] = defaultdict(set)
        """The subjects that have held a read in each dataset."""

    def change(self, added: Snapshot, removed: Snapshot, actor: str) -> list[_Step]:
        """Apply a change. Return its effect on the actor and each subject that it concerns."""
        before = {actor: self.own[actor]}
        for kind in _BY_SUBJECT:
            for snapshot, apply in ((removed, frozenset.difference), (added, frozenset.union)):
                rows = defaultdict(list)
                for row in getattr(snapshot, kind):
                    rows[row[0]].append(row)
                for subject, changed in rows.items():
                    before.setdefault(subject, own := self.own[subject])
                    self.own[subject] = own._replace(**{kind: apply(getattr(own, kind), changed)})
        for subject, name in added.reads:
            self._readers[self._world.object_named(name).dataset].add(subject)
        self._conflicts -= removed.conflicts
        self._conflicts |= added.conflicts
        for first, second in added.conflicts:
            for subject in self._readers[first] & self._readers[second]:
                before.setdefault(subject, self.own[subject])
        return [(subject, before[subject], self.own[subject]) for subject in sorted(before)]


class RowTracker:
    """The monitors of a policy's rows along one run, and the rows that it has broken so far."""

    def __init__(self, instance: Instance, start: Snapshot, reads: frozenset[Pair]) -> None:
        """Begin with the accesses of `start`. `reads` count as made, even if it lacks them."""
        self._rows, self._monitors = instance.rows, monitors(instance, instance.rows)
        self._memories: dict[str, dict[str, Any]] = {check: {} for check in self._monitors}
        self._held = _HeldBySubject(instance.labelled_world)
        self._steps = 0
        self.monitored = tuple(row.name for row in self._rows if row.check in self._monitors)
        """The rows that have a monitor."""
        self.broken_rows: list[BrokenRow] = []
        first = start._replace(reads=start.reads | reads)
        self._held.change(first, _NOTHING, "")
        self._note({check: self._begin(check, first) for check in self._monitors})
        self._held.change(_NOTHING, Snapshot(reads - start.reads), "")

    def follow(self, event: Event, added: Snapshot, removed: Snapshot) -> None:
        """Take in an answered request, with what it adds to the state and what it removes."""
        request = event.request
        self._steps += 1
        modes = event.uses if event.granted else (request.action,)
        action = Action(
            event.rule, request.subject, request.object, "read" in modes, "write" in modes
        )
        if event.granted:
            steps = [(action.subject, _NOTHING, _NOTHING)]
            if any(monitor.watches_state for monitor in self._monitors.values()):
                steps = self._held.change(added, removed, action.subject)
            self._note({check: self._show(check, action, steps) for check in self._monitors})
        elif (action.reads or action.writes) and not request.rule:
            own = self._held.own[action.subject]
            self._note({c: m.withheld(own, [], action) for c, m in self._monitors.items()})

    def _begin(self, check: str, start: Snapshot) -> Broken | None:
        """Show a monitor its `opening` actions, and with the first what every subject holds."""
        own = self._held.own
        subjects = set(own)
        for action in self._monitors[check].opening(start):
            steps = [(name, own[name], own[name]) for name in sorted({*subjects, action.subject})]
            if broken := self._show(check, action, steps):
                return broken
            subjects = set()
        return None

    def _show(self, check: str, action: Action, steps: Collection[_Step]) -> Broken | None:
        """Show a monitor a step. Each subject but the one that acts sees it as making no access."""
        monitor: RowMonitor[Any] = self._monitors[check]
        for subject, before, after in steps:
            seen = action if subject == action.subject else Action(action.rule)
            if broken := monitor.follow(self._memories[check], subject, seen, before, after):
                return broken
        return None

    def _note(self, answers: dict[str, Broken | None]) -> None:
        """Record the rows that have just been broken, and follow them no further."""
        if any(answers.values()):
            for row in self._rows:
                if broken := answers.get(row.check):
                    self.broken_rows.append(BrokenRow(row.name, self._steps, broken.reason))
            self._monitors = {c: m for c, m in self._monitors.items() if not answers[c]}
