"""The moves of a space, asked of Prolog once and kept, so that several searches can share them."""

from array import array
from collections.abc import Iterable, Iterator, Sequence

from harness.simulation.monitors.base import Snapshot, snapshot
from harness.simulation.space import Call, Space

Edge = tuple[int, int]
"""The number of a call, and the state that it leads to."""


class Graph:
    """A cache of the edges and the snapshots of a `Space`, in which calls go by number."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.calls: list[Call] = []
        self._numbers: dict[Call, int] = {}
        self._edges: dict[int, array[int]] = {}
        self._snapshots: dict[int, Snapshot] = {}

    def edges(self, states: Sequence[int]) -> list[Iterator[Edge]]:
        """Return the edges of each state, in the order of the operations."""
        if new := [state for state in dict.fromkeys(states) if state not in self._edges]:
            for state, moves in zip(new, self.space.moves(new), strict=True):
                edges = dict.fromkeys([(self._number(call), to) for call, to in moves])
                self._edges[state] = array("l", [number for edge in edges for number in edge])
        flat = (self._edges[state] for state in states)
        return [zip(numbers[::2], numbers[1::2], strict=True) for numbers in flat]

    def snapshots(self, states: Iterable[int]) -> dict[int, Snapshot]:
        """Return a table with the snapshots of at least these states of a policy."""
        instance, new = self.space.instance, sorted({s for s in states if s not in self._snapshots})
        for state, values in zip(new, self.space.states(new), strict=True):
            self._snapshots[state] = snapshot(instance.model.view, instance.parameters, values)
        return self._snapshots

    def path(self, edges: Iterable[Edge]) -> list[tuple[Call, int]]:
        """Turn edges into moves, with each call in the place of its number."""
        return [(self.calls[call], state) for call, state in edges]

    def _number(self, call: Call) -> int:
        number = self._numbers.setdefault(call, len(self.calls))
        if number == len(self.calls):
            self.calls.append(call)
        return number
