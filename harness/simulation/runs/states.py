"""States as reports show them, in terms of accesses and facts, and the changes between them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from harness.base.values import Value, ordered
from harness.worlds.literals import quote

Pair = tuple[str, str]
Mode = Literal["read", "write"]
Key = tuple[str, Value]
"""A variable that maps things to integers, with one of those things: `("Count", "ann")`."""


class Access(NamedTuple):
    """A subject's read or write access to an object."""

    mode: Mode
    subject: str
    object: str

    def __str__(self) -> str:
        return f"{quote(self.subject)} {self.mode}s {quote(self.object)}"


class Fact(NamedTuple):
    """One element of a state variable that is a set, or the value of one that is not."""

    variable: str
    value: Value
    is_element: bool
    says: str = ""
    """The family's words for it, with places for its components: `{1} holds {2}`."""

    @property
    def key(self) -> Key | None:
        """What the fact gives an integer to, if it is a pair such as that of a counter.

        >>> Fact("Count", ("ann", 3), is_element=True).key
        ('Count', 'ann')
        """
        value = self.value
        is_numbered = isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], int)
        return (self.variable, value[0]) if isinstance(value, tuple) and is_numbered else None


class Variable(NamedTuple):
    """A state variable that holds neither accesses nor conflicts, with its value."""

    name: str
    value: Value
    says: str = ""

    def facts(self) -> list[Fact]:
        if isinstance(self.value, frozenset):
            return [Fact(self.name, element, True, self.says) for element in ordered(self.value)]
        return [Fact(self.name, self.value, False, self.says)]


Item = Access | Fact | Pair
"""One thing that a state holds. A pair is two datasets that are in conflict, sorted."""


class Items(NamedTuple):
    """Some of the things that a state holds, by kind and in the order in which they are shown."""

    accesses: tuple[Access, ...] = ()
    facts: tuple[Fact, ...] = ()
    conflicts: tuple[Pair, ...] = ()

    def each(self) -> tuple[Item, ...]:
        return (*self.accesses, *self.facts, *self.conflicts)


class StateChange(NamedTuple):
    """The difference between two states."""

    added: Items = Items()
    removed: Items = Items()
    replaced: frozenset[Key] = frozenset()
    """The keys that had one integer, such as a counter, and get another."""


def change_of(
    added: Iterable[Item], removed: Iterable[Item], order: Iterable[str], keys: Mapping[Key, int]
) -> StateChange:
    """Return the change that adds and removes these items.

    `order` names the variables, and `keys` counts the facts of each key before the change.
    """
    names = list(order)
    new, gone = _sorted(list(added), names), _sorted(list(removed), names)
    replaced = (key for fact in new.facts if (key := fact.key) and keys.get(key) == 1)
    return StateChange(new, gone, frozenset(replaced))


def _sorted(items: list[Item], order: list[str]) -> Items:
    if not items:
        return Items()
    facts = [item for item in items if isinstance(item, Fact)]
    by_value = [{f.value: f for f in facts if f.variable == name} for name in order if facts]
    return Items(
        tuple(sorted(item for item in items if isinstance(item, Access))),
        tuple(found[value] for found in by_value for value in ordered(found)),
        tuple(sorted(item for item in items if not isinstance(item, Access | Fact))),
    )


class _Contents(NamedTuple):
    reads: frozenset[Pair]
    writes: frozenset[Pair]
    conflicts: frozenset[Pair] | None
    variables: tuple[Variable, ...]


class AccessState:
    """The accesses that a state holds, each as (subject, object), and the rest of the state.

    It is immutable. One that `changed` made keeps only its change, and works out its contents when
    they are first asked for. So a long run takes memory in proportion to its length.
    """

    __slots__ = ("_contents", "_origin")

    def __init__(
        self,
        reads: frozenset[Pair] = frozenset(),
        writes: frozenset[Pair] = frozenset(),
        conflicts: frozenset[Pair] | None = None,
        variables: tuple[Variable, ...] = (),
    ) -> None:
        self._contents: _Contents | None = _Contents(reads, writes, conflicts, variables)
        self._origin: tuple[AccessState, StateChange] | None = None

    @property
    def reads(self) -> frozenset[Pair]:
        return self._whole().reads

    @property
    def writes(self) -> frozenset[Pair]:
        return self._whole().writes

    @property
    def conflicts(self) -> frozenset[Pair] | None:
        """Pairs of datasets, each once and sorted. None if conflict goes by class. It can grow."""
        return self._whole().conflicts

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self._whole().variables

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AccessState) and self._whole() == other._whole()

    def __hash__(self) -> int:
        return hash(self._whole())

    def __repr__(self) -> str:
        return f"AccessState{tuple(self._whole())}"

    def facts(self) -> list[Fact]:
        return [fact for variable in self.variables for fact in variable.facts()]

    def accesses(self) -> Iterator[Access]:
        yield from (Access("read", *pair) for pair in sorted(self.reads))
        yield from (Access("write", *pair) for pair in sorted(self.writes))

    def items(self) -> set[Item]:
        return {*self.accesses(), *self.facts(), *(self.conflicts or ())}

    def changed(self, change: StateChange) -> "AccessState":
        """Return the state after a change, in constant time."""
        after = AccessState()
        after._contents, after._origin = None, (self, change)
        return after

    def since(self, before: "AccessState") -> StateChange:
        """Return the change from `before`, in constant time if this state was made from it."""
        if self is before:
            return StateChange()
        if self._origin and self._origin[0] is before:
            return self._origin[1]
        old, new = before.items(), self.items()
        keys = Counter(item.key for item in old if isinstance(item, Fact) and item.key)
        order = dict.fromkeys(variable.name for variable in (*before.variables, *self.variables))
        return change_of(new - old, old - new, order, keys)

    def _whole(self) -> _Contents:
        """Return the contents, by replaying the changes since the last state that has its own."""
        if self._contents is None:
            changes, state = [], self
            while state._contents is None:
                assert state._origin
                state, change = state._origin
                changes.append(change)
            self._contents = _replayed(state._contents, reversed(changes))
        return self._contents


def _replayed(start: _Contents, changes: Iterable[StateChange]) -> _Contents:
    pairs = {"read": set(start.reads), "write": set(start.writes)}
    conflicts = set(start.conflicts or ())
    elements = {
        name: set(value) if isinstance(value, frozenset) else set()
        for name, value, _ in start.variables
    }
    plain: dict[str, Value] = {n: v for n, v, _ in start.variables if not isinstance(v, frozenset)}
    for added, removed, _ in changes:
        for mode, subject, item in removed.accesses:
            pairs[mode].remove((subject, item))
        for mode, subject, item in added.accesses:
            pairs[mode].add((subject, item))
        conflicts.difference_update(removed.conflicts)
        conflicts.update(added.conflicts)
        for fact in removed.facts:
            if fact.is_element:
                elements[fact.variable].remove(fact.value)
            else:
                del plain[fact.variable]
        for fact in added.facts:
            if fact.is_element:
                elements[fact.variable].add(fact.value)
            else:
                plain[fact.variable] = fact.value
    return _Contents(
        frozenset(pairs["read"]),
        frozenset(pairs["write"]),
        None if start.conflicts is None else frozenset(conflicts),
        tuple(
            Variable(name, plain.get(name, frozenset(elements[name])), says)
            for name, _, says in start.variables
        ),
    )
