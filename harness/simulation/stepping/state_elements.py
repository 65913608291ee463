"""Takes a state apart into the elements of its variables, and relates those to accesses.

One access may be several elements. A read of o1 by s1 can put a pair of the two into one variable,
and the dataset of o1 into a *group* of another: the set inside the element `[s1,{d1}]`. To explain
a denial, one finds the elements that make a rule fail, and then the accesses behind them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from harness.compiled.changes import edits
from harness.compiled.tables import IndexedSet
from harness.compiled.values import Stored, inner_sets, outline, plain, stored
from harness.policy.family.mapping import ACCESS_SORTS, Accesses
from harness.simulation.runs.states import Access, Mode
from harness.simulation.stepping.stepper import State, Stepper

_BySubject = Callable[[Stored], tuple[str, Access] | None]
"""An index that gives the subject and the access of an element."""
_MODES: tuple[Mode, ...] = ("read", "write")


class Element(NamedTuple):
    """An element of a state variable, or a member of a set inside one, in its stored form."""

    variable: str
    value: Stored
    """The element. If there is a `member`, it has None in the place of each set inside it."""
    member: Stored = None


def with_members(name: str, element: Stored) -> Iterator[Element]:
    """Yield an element of the variable `name`, and then each member of the sets inside it.

    >>> whole, member = with_members("Seen", ("ann", IndexedSet(["bankA"])))
    >>> member
    Element(variable='Seen', value=('ann', None), member='bankA')
    """
    yield Element(name, element)
    for inner in inner_sets(element):
        yield from (Element(name, outline(element), member) for member in inner)


def gained_and_lost(
    name: str, old: IndexedSet, new: IndexedSet
) -> tuple[list[Element], list[Element]]:
    """Return the elements and members that the variable `name` has gained, and those it has lost.

    If only the sets inside an element have changed, it gains just their new members. Both lists
    come from one comparison, as going back to an old version of a set takes time.
    """
    added, removed, paired = edits(old, new)
    edited = set(paired.values())
    lost = [part for e in removed if e not in edited for part in with_members(name, e)]
    gained = [part for e in added if e not in paired for part in with_members(name, e)]
    for element, replaced in paired.items():
        lost.append(Element(name, replaced))
        shape = outline(element)
        for inner, earlier in zip(inner_sets(element), inner_sets(replaced), strict=True):
            for parts, members in zip((gained, lost), inner.difference_from(earlier), strict=True):
                parts += [Element(name, shape, member) for member in members]
    return gained, lost


def _by_group(element: Stored) -> tuple[Stored, Stored]:
    return outline(element), element


class HeldAccesses:
    """The reads and writes in the states of a stepper, and the elements that stand for each."""

    def __init__(self, stepper: Stepper, positions: dict[str, int]) -> None:
        self._instance, self._positions = stepper.instance, positions
        mapping = stepper.instance.interface.mapping
        own = stepper.instance.interface.variables  # Giving up an access erases no memory of it.
        self._sources = {
            n: f for n, f in mapping.variable_sources.items() if f.each in _MODES and n not in own
        }
        self._mapping = replace(mapping, variable_sources=self._sources)
        self._holders: dict[str, _BySubject] = {}
        """The variable that holds each kind of access, with its index by subject."""
        for mode in _MODES:
            for name, source in self._sources.items():
                names_both = not source.group and set(ACCESS_SORTS) <= set(source.attributes)
                if source.each == mode and names_both:
                    self._holders[name] = self._by_subject(name, mode)
                    break
        self.elements = lru_cache(maxsize=1 << 16)(self._elements)

    def _by_subject(self, name: str, mode: Mode) -> _BySubject:
        @lru_cache(maxsize=1 << 16)
        def entry(element: Stored) -> tuple[str, Access] | None:
            reads, writes = self._mapping.accesses({name: frozenset([plain(element)])})
            return next(((pair[0], Access(mode, *pair)) for pair in reads | writes), None)

        return entry

    def _tables(self, state: State) -> list[tuple[IndexedSet, _BySubject]]:
        found = ((state[self._positions[name]], index) for name, index in self._holders.items())
        return [(table, index) for table, index in found if isinstance(table, IndexedSet)]

    def all_up_to(self, state: State, limit: int) -> list[Access]:
        """Return all the accesses of a state in order, or none if there are more than `limit`."""
        tables = self._tables(state)
        if sum(len(table) for table, _ in tables) > limit:
            return []
        entries = (index(element) for table, index in tables for element in table)
        return sorted({entry[1] for entry in entries if entry})

    def behind(self, state: State, elements: Sequence[Element], subject: str) -> list[Access]:
        """Return the accesses that put some elements there. Return none unless that explains all.

        Where an element does not name its access, only those of `subject` are considered.
        """
        found, unnamed = set[Access](), set[Element]()
        for element in elements:
            index = self._holders.get(element.variable) if element.member is None else None
            if entry := index and index(element.value):
                found.add(entry[1])
            elif element.variable in self._sources:
                unnamed.add(element)
            else:
                return []
        unexplained = set(unnamed)
        for table, index in self._tables(state) if unnamed else ():
            for access in table.matches(index, subject):
                if explained := unnamed.intersection(self.elements(access)):
                    found.add(access)
                    unexplained -= explained
        return [] if unexplained else sorted(found)

    def without(self, state: State, elements: Iterable[Element]) -> State:
        """Return the state without these elements. A group goes with its last member."""
        values, whole = list(state), dict[int, list[Stored]]()
        for name, value, member in elements:
            table = values[position := self._positions[name]]
            if member is None:
                whole.setdefault(position, []).append(value)
                continue
            for element in table.matches(_by_group, value):
                table = table.excluding([element])
                if self._sources[name].group and (rest := element[1].excluding([member])):
                    table = table.including([(element[0], rest)])
            values[position] = table
        for position, gone in whole.items():
            values[position] = values[position].excluding(gone)
        return tuple(values)

    def _elements(self, access: Access) -> Sequence[Element]:
        """Return what an access puts into the variables that follow from the accesses."""
        if access.object not in self._instance.world.objects:
            return ()
        pair = frozenset([(access.subject, access.object)])
        held = Accesses(reads=pair) if access.mode == "read" else Accesses(writes=pair)
        values = self._instance.naming.to_constants(self._mapping.state(self._instance.world, held))
        found = []
        for name, value in values.items():
            for element in stored(value):
                whole, *members = with_members(name, element)
                found += members if self._sources[name].group else [whole]
        return found
