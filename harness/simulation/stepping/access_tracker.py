"""Says which accesses and facts each step of a run adds and removes.

It looks only at the elements that the step changes, so its cost does not grow with the state.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from harness.base.values import Value
from harness.compiled.tables import IndexedSet
from harness.simulation.monitors.base import Snapshot
from harness.simulation.runs.states import Access, Fact, Item, Key, StateChange, change_of
from harness.simulation.stepping.origins import Origins
from harness.simulation.stepping.stepper import State, Stepper
from harness.worlds.literals import plain_names

_Entry = tuple[str, Any]
"""A field of `Snapshot` with one of its rows, as `("reads", ("s1", "o1"))`, or `(_FACTS, fact)`."""
_FACTS = "facts"
_NOTHING = Snapshot()


class StepChange(NamedTuple):
    """What a step changes, as reports show it and as monitors see it."""

    shown: StateChange = StateChange()
    added: Snapshot = Snapshot()
    removed: Snapshot = Snapshot()


class AccessTracker:
    """What the current state of a run holds, and since which step.

    Several elements of the state can stand for one access or fact, so they are counted.
    """

    def __init__(self, stepper: Stepper, state: State) -> None:
        self._stepper, self._state = stepper, state
        instance = stepper.instance
        self._variables, self._holders = (
            instance.interface.variables,
            instance.interface.mapping.relations,
        )
        shown = {*self._variables, *(holder.name for holder in self._holders.values())}
        self._watched = [(i, n) for i, n in enumerate(instance.machine.variables) if n in shown]
        values = stepper.values(state)
        self._counts = Counter(
            entry for _, name in self._watched for entry in self._of_value(name, values[name])
        )
        self._keys: Counter[Key] = Counter(
            fact.key for kind, fact in self._counts if kind == _FACTS and fact.key
        )
        self.origins: Origins[Access | Fact, int] = Origins()

    def follow(self, after: State, step: int) -> StepChange:
        """Move on to the state after a step, and return what that changes."""
        before, self._state = self._state, after
        difference: dict[_Entry, int] = {}
        for place, name in self._watched:
            if before[place] is not after[place]:
                for entry, count in self._changed(before, after, place, name):
                    difference[entry] = difference.get(entry, 0) + count
        if not difference:
            return StepChange()
        counts = self._counts
        added = [entry for entry, n in difference.items() if n and not counts[entry]]
        removed = [entry for entry, n in difference.items() if n and not counts[entry] + n]
        was_held = self._conflicts_among(difference)
        counts.update(difference)
        is_held = self._conflicts_among(difference)
        shown = change_of(
            [*_items(added), *(is_held - was_held)],
            [*_items(removed), *(was_held - is_held)],
            self._variables,
            self._keys,
        )
        self._record(shown, removed, step)
        return StepChange(shown, _snapshot(added), _snapshot(removed))

    def _record(self, change: StateChange, removed: Iterable[_Entry], step: int) -> None:
        for entry in removed:
            del self._counts[entry]
        new, gone, _ = change
        self.origins.note(step, (*new.accesses, *new.facts), (*gone.accesses, *gone.facts))
        for facts, count in ((new.facts, 1), (gone.facts, -1)):
            for key in filter(None, [fact.key for fact in facts]):
                self._keys[key] += count

    def _conflicts_among(self, entries: Iterable[_Entry]) -> set[Item]:
        """Return the conflicts among these entries that hold now in either order, each sorted."""
        pairs = (row for kind, row in entries if kind == "conflicts")
        return {
            (min(pair), max(pair))
            for pair in pairs
            if self._counts["conflicts", pair] or self._counts["conflicts", pair[::-1]]
        }

    def _changed(
        self, before: State, after: State, place: int, name: str
    ) -> Iterator[tuple[_Entry, int]]:
        """Yield each entry that a variable gains with the count 1, and each it loses with -1."""
        are_sets = isinstance(before[place], IndexedSet) and isinstance(after[place], IndexedSet)
        entries = self._of_element if are_sets else self._of_value
        for values, count in zip(self._stepper.changes(before, after, name), (1, -1), strict=True):
            for value in values:
                yield from ((entry, count) for entry in entries(name, value))

    def _of_value(self, name: str, value: Value) -> list[_Entry]:
        """Return the entries that the whole value of a variable stands for."""
        if isinstance(value, frozenset):
            return [entry for element in value for entry in self._of_element(name, element)]
        return self._facts(name, value, is_element=False)

    def _of_element(self, name: str, element: Value) -> list[_Entry]:
        rows = [(kind, h.row(element)) for kind, h in self._holders.items() if h.name == name]
        return [entry for entry in rows if entry[1]] + self._facts(name, element, is_element=True)

    def _facts(self, name: str, value: Value, *, is_element: bool) -> list[_Entry]:
        if name not in self._variables:
            return []
        return [(_FACTS, Fact(name, plain_names(value), is_element, self._variables[name]))]


def _items(entries: Iterable[_Entry]) -> Iterator[Item]:
    for kind, row in entries:
        if kind == _FACTS:
            yield row
        elif kind in ("reads", "writes"):
            yield Access("read" if kind == "reads" else "write", *row)


def _snapshot(entries: list[_Entry]) -> Snapshot:
    if not entries:
        return _NOTHING
    rows: dict[str, Any] = {}
    for kind, row in entries:
        rows.setdefault(kind, []).append(row)
    return Snapshot(**{kind: frozenset(found) for kind, found in rows.items() if kind != _FACTS})
