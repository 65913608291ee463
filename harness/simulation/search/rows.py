"""Searches the runs of a policy in one world for those that break the rows of its table."""

import random
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from harness.policy.family.definition import RowBinding
from harness.results import Run
from harness.simulation.limits import Timer
from harness.simulation.monitors.base import Action, Broken, RowMonitor, Snapshot
from harness.simulation.monitors.catalog import monitors
from harness.simulation.runs.conversion import trace_accesses
from harness.simulation.runs.records import AccessTrace, BrokenRow
from harness.simulation.search.breadth_first import BreadthFirstSearch
from harness.simulation.search.graph import Edge, Graph

_Node = tuple[int, int]
"""A state, and the number of a monitor's memory."""
_WITHHELD = -1
"""In place of a call: the step that a sentence demands and the policy does not offer."""
_UNSEEN = Snapshot()
_MOVING_SHARE = 0.8
"""How often a random run chooses among only the steps that change the state."""
_MOST_MOVES = 500


class RowResult(NamedTuple):
    """What the runs of one world say of one row."""

    name: str
    check: str
    """Empty if the row has no check, or the family lacks what its check speaks of."""
    complete: bool = False
    """Every run was followed, and none breaks it."""
    depth: int = 0
    """No run of fewer steps breaks it, nor one of this many unless `run` is given."""
    run: Run | None = None
    """A shortest run that breaks it."""
    trace: AccessTrace | None = None
    reason: str = ""
    out_of_time: bool = False

    @property
    def status(self) -> Literal["broken", "holds", "unknown", "unchecked"]:
        if not self.check:
            return "unchecked"
        return "broken" if self.run else "holds" if self.complete else "unknown"


def search_row(
    graph: Graph, row: RowBinding, limit: int, within: int | None = None, timer: Timer | None = None
) -> RowResult:
    """Search for a shortest run that breaks a row.

    Visit at most `limit` pairs of a state and a memory, and follow runs of up to `within` steps.
    """
    instance = graph.space.instance
    monitor = monitors(instance, [row]).get(row.check)
    if monitor is None:
        return RowResult(row.name, "")
    product = _Product(graph, monitor)
    search = BreadthFirstSearch(product.starts(), product.expand, limit, timer=timer)
    for batch in search.batches():
        for node in batch:
            _, memory = node
            if isinstance(broken := product.memories[memory], Broken):
                (start, _), path = search.path(node)
                edges = [(call, state) for call, (state, _) in path]
                return _broken_by(graph, row, start, edges, broken.reason)
        if within is not None and search.depth >= within:
            break
    return RowResult(
        row.name, row.check, search.complete, search.depth, out_of_time=search.out_of_time
    )


def play_rows(graph: Graph, rows: Sequence[RowBinding], runs: int, length: int) -> list[RowResult]:
    """Play random runs, from a fixed seed, and return a result for each row that one breaks.

    At each step of a run, every step that could be taken there is checked too. To bound that
    work, the runs end at a state with very many steps.
    """
    found = monitors(graph.space.instance, rows)
    products = {row: _Product(graph, found[row.check]) for row in rows if row.check in found}
    chance = random.Random(0)
    broken: dict[RowBinding, tuple[int, list[Edge], str]] = {}
    places = [index % len(graph.space.starts) for index in range(runs)]
    starts = [graph.space.starts[place] for place in places]
    nodes = {
        row: [product.starts()[place] for place in places] for row, product in products.items()
    }
    paths: list[list[Edge]] = [[] for _ in places]
    states = list(starts)
    for row, product in products.items():
        for start, number in product.starts():
            if isinstance(at_start := product.memories[number], Broken):
                broken.setdefault(row, (start, [], at_start.reason))
    for _ in range(length):
        chosen: list[Edge | None] = []
        offered = list(map(list, graph.edges(states)))
        if max(map(len, offered)) > _MOST_MOVES:
            break
        for state, edges in zip(states, offered, strict=True):
            moving = [edge for edge in edges if edge[1] != state]  # Look-ups would crowd them out.
            options = moving if moving and chance.random() < _MOVING_SHARE else edges
            chosen.append(chance.choice(options) if options else None)
        for row, product in products.items():
            for run, onward in enumerate(product.expand(nodes[row]) if row not in broken else ()):
                for call, node in onward:
                    if isinstance(memory := product.memories[node[1]], Broken):
                        steps = [*paths[run], (call, node[0])]
                        broken.setdefault(row, (starts[run], steps, memory.reason))
                    elif (call, node[0]) == chosen[run]:
                        nodes[row][run] = node
        for run, edge in enumerate(chosen):
            if edge:
                paths[run].append(edge)
                states[run] = edge[1]
    return [_broken_by(graph, row, *run) for row, run in broken.items()]


def _broken_by(
    graph: Graph, row: RowBinding, start: int, path: Sequence[Edge], reason: str
) -> RowResult:
    instance, edges = graph.space.instance, [edge for edge in path if edge[0] != _WITHHELD]
    run = instance.naming.run_to_names(graph.space.run(start, graph.path(edges)))
    title = f"{row.name} is broken"
    trace = trace_accesses(instance.model, run, title, labelled_world=instance.labelled_world)
    trace = trace._replace(broken_rows=(BrokenRow(row.name, len(edges), reason),))
    return RowResult(row.name, row.check, False, len(edges), run, trace, reason)


class _Product:
    """The product of a machine and a monitor. A node is a state with the monitor's memory."""

    def __init__(self, graph: Graph, monitor: RowMonitor[Any]) -> None:
        self._graph, self._monitor = graph, monitor
        self._operations = graph.space.instance.interface.rules
        self._actions: dict[int, Action] = {}
        self.memories: list[Hashable] = []
        self._numbers: dict[Hashable, int] = {}
        self._next: dict[tuple[int, int], int] = {}

    def starts(self) -> list[_Node]:
        states = self._graph.space.starts
        held = self._graph.snapshots(states)
        return [(state, self._number(self._monitor.begin(held[state]))) for state in states]

    def expand(self, nodes: Sequence[_Node]) -> Sequence[Iterable[tuple[int, _Node]]]:
        found = zip(nodes, self._graph.edges([state for state, _ in nodes]), strict=True)
        if not self._monitor.watches_state:
            return [self._expand_blindly(memory, edges) for (_, memory), edges in found]
        if self._graph.space.is_lazy:
            return [self._expand_lazily(node, edges) for node, edges in found]
        listed = [(node, list(edges)) for node, edges in found]
        held = self._graph.snapshots(to for _, edges in listed for _, to in edges)
        return [self._expand_with_states(node, edges, held) for node, edges in listed]

    def _action(self, number: int) -> Action:
        if number not in self._actions:
            call = self._graph.calls[number]
            rule, arguments = self._operations[call.operation], dict(call.arguments)
            subject, item = (str(arguments.get(name, "")) for name in (rule.subject, rule.object))
            self._actions[number] = Action(rule.name, subject, item, rule.reads, rule.writes)
        return self._actions[number]

    def _expand_blindly(self, memory: int, edges: Iterable[Edge]) -> Iterator[tuple[int, _Node]]:
        return ((call, (to, self._after(memory, call))) for call, to in edges)

    def _after(self, memory: int, call: int) -> int:
        """Return the memory after a call, for a monitor that does not look at states."""
        if (known := self._next.get((memory, call))) is None:
            answer = self._monitor.step(self.memories[memory], self._action(call), _UNSEEN, _UNSEEN)
            known = self._next[memory, call] = self._number(answer)
        return known

    def _expand_with_states(
        self, node: _Node, edges: list[tuple[int, int]], held: dict[int, Snapshot]
    ) -> list[tuple[int, _Node]]:
        """Return the edges of a node, for a monitor that looks at states."""
        state, number = node
        monitor, memory = self._monitor, self.memories[number]
        offered = [(self._action(call), held[to]) for call, to in edges]
        if lacking := monitor.withheld(held[state], offered):
            return [(_WITHHELD, (state, self._number(lacking)))]
        return [
            (call, (to, self._number(monitor.step(memory, action, held[state], after))))
            for (call, to), (action, after) in zip(edges, offered, strict=True)
        ]

    def _expand_lazily(self, node: _Node, edges: Iterable[Edge]) -> Iterator[tuple[int, _Node]]:
        """Yield the same edges one by one. What is withheld is known only after the last."""
        state, number = node
        monitor, memory, offered = self._monitor, self.memories[number], []
        for call, to in edges:
            action, held = self._action(call), self._graph.snapshots([to])
            offered.append((action, held[to]))
            yield call, (to, self._number(monitor.step(memory, action, held[state], held[to])))
        if lacking := monitor.withheld(self._graph.snapshots([state])[state], offered):
            yield _WITHHELD, (state, self._number(lacking))

    def _number(self, memory: Hashable) -> int:
        number = self._numbers.setdefault(memory, len(self.memories))
        if number == len(self.memories):
            self.memories.append(memory)
        return number
