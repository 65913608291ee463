"""Breadth-first search with a limit, so that the first path to a node is a shortest one."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from harness.engines.base import Progress

Node = TypeVar("Node", bound=Hashable)
Label = TypeVar("Label")

DEFAULT_LIMIT = 200_000
_MOST_NODES = 32
_MOST_EDGES = 2000
"""A batch is kept to about this size, so that a search stops soon after it has its answer."""


class SearchPath(NamedTuple, Generic[Node, Label]):
    """A way to a node: where it starts, and the label and the target of each edge."""

    start: Node
    steps: list[tuple[Label, Node]]


class BreadthFirstSearch(Generic[Node, Label]):
    """A search from `starts` that finds at most `limit` nodes.

    `expand` takes a batch of nodes, and returns the edges of each as pairs of a label and a node.
    """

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
        """Whether every node that can be reached has been found."""
        return not self._full and self._expanded == len(self.nodes)

    @property
    def depth(self) -> int:
        """The number of steps within which every node has been found."""
        return len(self.path(self.nodes[min(self._expanded, len(self.nodes) - 1)]).steps)

    def batches(self) -> Iterator[list[Node]]:
        """Run the search, and yield the nodes in batches, nearest first."""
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
        """Search until a node is `wanted`, and return it. Return None if none is found."""
        return next((node for batch in self.batches() for node in batch if wanted(node)), None)

    def path(self, node: Node) -> SearchPath[Node, Label]:
        """Return a shortest path from a start to a node that has been found."""
        steps = []
        while (parent := self._parents[node]) is not None:
            source, label = parent
            steps.append((label, node))
            node = source
        return SearchPath(node, steps[::-1])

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
