"""Follows one run with the monitors of a policy's rows."""

from harness.base.values import Bindings
from harness.simulation.instance import Instance
from harness.simulation.monitors.base import Action, Broken, snapshot
from harness.simulation.monitors.catalog import monitors
from harness.simulation.traces import BrokenRow, Event, Pair


class RowTracker:
    """The monitors of a policy's rows along one run, and the rows that it has broken so far."""

    def __init__(self, instance: Instance, start: Bindings, reads: frozenset[Pair]) -> None:
        """Begin with the accesses that `start` holds, and with `reads` even if it cannot."""
        self._instance, self._monitors = instance, monitors(instance, instance.rows)
        self._held = snapshot(instance.interface.view, instance.parameters, start)
        first = self._held._replace(reads=self._held.reads | reads)
        self._memories = {check: m.begin(first) for check, m in self._monitors.items()}
        self._steps = 0
        self.monitored = tuple(r.name for r in instance.rows if r.check in self._monitors)
        """The rows that have a monitor."""
        self.broken_rows: list[BrokenRow] = []
        self._note()

    def follow(self, event: Event, state: Bindings) -> None:
        """Take in an answered request, and the state after it."""
        instance, request, before = self._instance, event.request, self._held
        self._held = snapshot(instance.interface.view, instance.parameters, state)
        self._steps += 1
        modes = event.uses if event.granted else (request.action,)
        action = Action(
            event.rule, request.subject, request.object, "read" in modes, "write" in modes
        )
        for check, memory in self._memories.items():
            monitor = self._monitors[check]
            if event.granted:
                self._memories[check] = monitor.step(memory, action, before, self._held)
            elif (action.reads or action.writes) and not request.rule:
                self._memories[check] = monitor.withheld(before, [], action) or memory
        self._note()

    def _note(self) -> None:
        """Record the rows that have just been broken, and follow them no further."""
        for row in self._instance.rows:
            if isinstance(answer := self._memories.get(row.check), Broken):
                self.broken_rows.append(BrokenRow(row.name, self._steps, answer.reason))
        self._memories = {c: m for c, m in self._memories.items() if not isinstance(m, Broken)}
