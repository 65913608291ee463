"""Breadth-first search with a limit, so that the first path to a node is a shortest one."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from harness.engines.base import Progress

Node = TypeVar("Node", bound=Hashable)
Label = TypeVar("Label")

DEFAULT_LIMIT = 200_000
_MOST_NODES = 32
_MOST_EDGES = 2000
"""A batch is kept to about this size, so that a search stops soon after it has its answer."""


class BreadthFirstSearch(Generic[Node, Label]):
    def __init__(
        self,
        starts: Iterable[Node],
        expand: Callable[[Sequence[Node]], Sequence[Iterable[tuple[Label, Node]]]],
        limit: int,
        progress: Progress | None = None,
    ) -> None:
        self._expand, self._limit, self._progress = expand, limit, progress
        self._parents: dict[Node, tuple[Node, Label] | None] = dict.fromkeys(starts)
        self.nodes = list(self._parents)[:limit]
        self._full = len(self._parents) > limit
        self._expanded = 0

    @property
    def complete(self) -> bool:
        """Every node that can be reached has been found."""
        return not self._full and self._expanded == len(self.nodes)

    @property
    def depth(self) -> int:
        """Every node within this many steps has been found."""
        return len(self.path(self.nodes[min(self._expanded, len(self.nodes) - 1)])[1])

    def batches(self) -> Iterator[list[Node]]:
        """The nodes, nearest first."""
        yield list(self.nodes)
        size = 1
        while not self._full and self._expanded < len(self.nodes):
            known, batch = len(self.nodes), self.nodes[self._expanded : self._expanded + size]
            edges = [list(found) for found in self._expand(batch)]
            self._add(batch, edges)
            size = max(1, min(_MOST_NODES, _MOST_EDGES // (1 + max(map(len, edges)))))
            if self._progress:
                self._progress(self._expanded, len(self.nodes))
            yield self.nodes[known:]

    def first(self, wanted: Callable[[Node], bool]) -> Node | None:
        return next((node for batch in self.batches() for node in batch if wanted(node)), None)

    def path(self, node: Node) -> tuple[Node, list[tuple[Label, Node]]]:
        """The start that leads to `node`, and the steps from there."""
        steps = []
        while (parent := self._parents[node]) is not None:
            steps.append((parent[1], node))
            node = parent[0]
        return node, steps[::-1]

    def _add(self, batch: list[Node], edges: list[list[tuple[Label, Node]]]) -> None:
        for node, found in zip(batch, edges, strict=True):
            for label, target in found:
                if target not in self._parents:
                    if len(self.nodes) == self._limit:
                        self._full = True
                        return
                    self._parents[target] = (node, label)
                    self.nodes.append(target)
            self._expanded += 1
