"""The moves of a space, found once and kept, so that several searches can share them."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from harness.policy.family.mapping import RelationVariable
from harness.simulation.monitors.base import Snapshot
from harness.simulation.search.space import Move, OperationCall, StateSpace

Edge = tuple[int, int]
"""The number of a call, and the state that it leads to."""


class Graph:
    """A cache of the edges and the snapshots of a state space, in which calls go by number."""

    def __init__(self, space: StateSpace) -> None:
        self.space = space
        self.calls: list[OperationCall] = []
        self._numbers: dict[OperationCall, int] = {}
        self._edges: dict[int, array[int]] = {}
        self._snapshots: dict[int, Snapshot] = {}
        # Many states share the value of a variable.
        self._rows = lru_cache(maxsize=1024)(RelationVariable.rows)

    def edges(self, states: Sequence[int]) -> list[Iterator[Edge]]:
        """Return the edges of each state. Those of a lazy space are kept once all were taken."""
        new = [state for state in dict.fromkeys(states) if state not in self._edges]
        if new and not self.space.is_lazy:
            for state, moves in zip(new, self.space.moves(new), strict=True):
                self._keep(state, dict.fromkeys([(self._number(call), to) for call, to in moves]))
        return [self._known(s) if s in self._edges else self._lazy(s) for s in states]

    def snapshots(self, states: Iterable[int]) -> dict[int, Snapshot]:
        """Return a table with the snapshots of at least these states of a policy."""
        instance, new = self.space.instance, sorted({s for s in states if s not in self._snapshots})
        holders = instance.interface.mapping.relations.items()
        for state, values in zip(new, self.space.states(new), strict=True):
            given = {**instance.parameters, **values}
            rows = {kind: self._rows(holder, given.get(holder.name)) for kind, holder in holders}
            self._snapshots[state] = Snapshot(**rows)
        return self._snapshots

    def path(self, edges: Iterable[Edge]) -> list[Move]:
        """Turn edges into moves, with each call in the place of its number."""
        return [(self.calls[call], state) for call, state in edges]

    def _known(self, state: int) -> Iterator[Edge]:
        numbers = self._edges[state]
        return zip(numbers[::2], numbers[1::2], strict=True)

    def _lazy(self, state: int) -> Iterator[Edge]:
        edges = []
        for call, to in self.space.moves([state])[0]:
            edges.append((self._number(call), to))
            yield edges[-1]
        self._keep(state, edges)

    def _keep(self, state: int, edges: Iterable[Edge]) -> None:
        self._edges[state] = array("l", [number for edge in edges for number in edge])

    def _number(self, call: OperationCall) -> int:
        number = self._numbers.setdefault(call, len(self.calls))
        if number == len(self.calls):
            self.calls.append(call)
        return number
