"""What a monitor sees of a run, and what it answers."""

from collections.abc import Hashable, Iterator, Sequence, Set
from typing import Any, Generic, NamedTuple, TypeVar

from harness.base.values import Bindings
from harness.policy.family.mapping import WorldMapping
from harness.simulation.monitors.labels import WorldLabels
from harness.simulation.runs.states import Pair

Memory = TypeVar("Memory", bound=Hashable)


class Snapshot(NamedTuple):
    """What a state holds, under the world's names."""

    reads: frozenset[Pair] = frozenset()
    writes: frozenset[Pair] = frozenset()
    conflicts: Set[Pair] = frozenset()
    labels: frozenset[tuple[str, ...]] = frozenset()
    """Each subject with each class and dataset of the label that the state gives it."""


class Action(NamedTuple):
    """A request as a monitor sees it. A rule that both reads and writes does the read first."""

    rule: str = ""
    """Empty for an access that is held at the start."""
    subject: str = ""
    object: str = ""
    reads: bool = False
    writes: bool = False


class Broken(NamedTuple):
    """The answer of a monitor whose sentence has just become false."""

    reason: str


class RowMonitor(Generic[Memory]):
    """An observer of a run that says when it breaks one sentence.

    Its memory is passed in and out, so one monitor can follow many runs.
    """

    empty: Memory
    """The memory before any access."""
    watches_state = False
    """Whether its sentence speaks of what a state holds. If not, it may get empty snapshots."""

    def __init__(self, labels: WorldLabels) -> None:
        self._labels = labels

    def step(
        self, memory: Memory, action: Action, before: Snapshot, after: Snapshot
    ) -> Memory | Broken:
        """Return the memory after a granted action, or `Broken` if it makes the sentence false."""
        raise NotImplementedError

    def follow(
        self,
        memories: dict[str, Any],
        subject: str,
        action: Action,
        before: Snapshot,
        after: Snapshot,
    ) -> Broken | None:
        """Do what `step` does for one subject, with a memory that is changed in place.

        The snapshots have only what that subject holds, and both have the conflicts afterwards.
        A monitor whose sentence relates several subjects must override this.
        """
        answer = self.step(memories.get(subject, self.empty), action, before, after)
        memories[subject] = answer
        return answer if isinstance(answer, Broken) else None

    def withheld(
        self,
        state: Snapshot,
        offered: Sequence[tuple[Action, Snapshot]],
        request: Action | None = None,
    ) -> Broken | None:
        """Return `Broken` if the sentence demands a step in this state that is not `offered`.

        With a `request`, only the steps that would grant it count.
        """
        return None

    def begin(self, start: Snapshot) -> Memory | Broken:
        """Return the memory at the start."""
        memory = self.empty
        for action in self.opening(start):
            answer = self.step(memory, action, start, start)
            if isinstance(answer, Broken):
                return answer
            memory = answer
        return memory

    def opening(self, start: Snapshot) -> Iterator[Action]:
        """Yield the actions that a run is taken to begin with: one for each access that is held.

        The writes go first, and so carry nothing. An empty action comes last, so that a monitor
        sees the start even if it holds no access.
        """
        writes = (Action("", *pair, writes=True) for pair in sorted(start.writes))
        reads = (Action("", *pair, reads=True) for pair in sorted(start.reads))
        yield from (a for a in (*writes, *reads) if self._labels.has(a.subject, a.object))
        yield Action()


def snapshot(mapping: WorldMapping, parameters: Bindings, state: Bindings) -> Snapshot:
    """Return what a state holds, for a monitor to look at."""
    values = {**parameters, **state}
    return Snapshot(**{kind: h.rows(values.get(h.name)) for kind, h in mapping.relations.items()})
