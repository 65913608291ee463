"""Explains a denial: which condition of each rule fails, and what in the state makes it fail."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from harness.base.values import ordered
from harness.compiled.changes import edits
from harness.compiled.compiler import FAILURES
from harness.compiled.machine import conditions_of
from harness.compiled.rewriting import NotCompiled
from harness.compiled.tables import Index, Table
from harness.compiled.values import Stored, inner_sets, outline, plain, stored
from harness.evaluator.evaluator import Undecided
from harness.policy.world import ACCESS_SORTS, Accesses
from harness.simulation.literals import plain_names
from harness.simulation.stepper import Attempt, Row, State, Stepper
from harness.simulation.traces import Access, Fact, Mode, Pair, Request
from harness.spec.terms import Term, join, untyped

_FEW = 40
"""Up to this many accesses or facts are each tried as the cause of a denial.

Of more, only those are tried that make a condition of some rule false by being there.
"""
_MODES: tuple[Mode, ...] = ("read", "write")


class Element(NamedTuple):
    """An element of a state variable, or a member of a set inside one, in its stored form."""

    variable: str
    value: Stored
    """The element. If there is a `member`, only the outline of the element."""
    member: Stored = None


class Denial(NamedTuple):
    """Why a request is denied, as the fields of an `Event`."""

    blockers: tuple[Access, ...]
    refusals: tuple[Pair, ...]
    blocking_facts: tuple[Fact, ...]


class Explainer:
    """An explainer of the requests that a stepper denies."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._instance = stepper, stepper.instance
        self._positions = {name: at for at, name in enumerate(stepper.instance.machine.variables)}
        self._conditions = cache(self._written_conditions)

    def denial(self, state: State, request: Request) -> Denial:
        attempts = self._stepper.attempts(request)
        found = {e for attempt in attempts for e in self._obstacles(attempt, state, request)}
        return Denial(
            self._blockers(state, request, found),
            self.refusals(state, request),
            self._blocking_facts(state, request, found),
        )

    def refusals(self, state: State, request: Request) -> tuple[Pair, ...]:
        """Return each rule that was tried, with its first condition that fails."""
        attempts = self._stepper.attempts(request)
        tried = [attempt for attempt in attempts if not attempt.rule.lookup] or attempts
        return tuple([(each.rule.name, self._refusal(each, state, request)) for each in tried])

    def obstacle(self, state: State, request: Request) -> Element | None:
        """Return an element in the way of a denied request: if any is, one in every rule's way."""
        attempts = self._stepper.attempts(request)
        firsts = [next(self._obstacles(attempt, state, request), None) for attempt in attempts]
        blocked = [first for first in firsts if first]
        if len(set(blocked)) < 2:
            return blocked[0] if blocked else None
        found = [dict.fromkeys(self._obstacles(attempt, state, request)) for attempt in attempts]
        [(commonest, _)] = Counter(element for each in found for element in each).most_common(1)
        return commonest

    def added(self, before: State, after: State) -> list[Element]:
        """Return the elements that a step added, and the members that it added to their sets."""
        found: list[Element] = []
        for name, old, new in zip(self._positions, before, after, strict=True):
            if old is not new and isinstance(old, Table) and isinstance(new, Table):
                added, _, paired = edits(old, new)
                for element in added:
                    found += _additions(name, element, paired.get(element))
        return found

    def _obstacles(self, attempt: Attempt, state: State, request: Request) -> Iterator[Element]:
        stepper, inputs = self._stepper, attempt.inputs(request)
        if stepper.misfit or (attempt.left and self._instance.interface.is_policy):
            return
        try:
            for name, query in stepper.compiled.obstacles(attempt.rule.name, attempt.given):
                for row in query.run(stepper.parameters, state, inputs):
                    yield Element(name, outline(row[0]), row[1]) if row[1:] else Element(name, *row)
        except (NotCompiled, *FAILURES):
            return

    def _refusal(self, attempt: Attempt, state: State, request: Request) -> str:
        if attempt.left and self._instance.interface.is_policy:
            return f"a value for {' and '.join(attempt.left)}"
        inputs = attempt.inputs(request)
        for count, (_, text) in enumerate(self._conditions(attempt.rule.name), 1):
            with suppress(Undecided):  # A later condition gives one of its variables a value.
                if not self._can_hold(attempt, count, state, inputs):
                    return text
        return "its guard"

    def _written_conditions(self, rule: str) -> list[tuple[Term, str]]:
        terms = conditions_of(self._instance.machine.part(rule))
        return [(term, str(untyped(term))) for term in terms]

    def _can_hold(self, attempt: Attempt, count: int, state: State, inputs: Row) -> bool:
        """Say whether the first `count` conditions of a rule can hold together."""
        stepper, name = self._stepper, attempt.rule.name
        if not stepper.misfit:
            with suppress(NotCompiled, *FAILURES):
                query = stepper.compiled.conditions(name, attempt.given, count)
                return next(query.run(stepper.parameters, state, inputs), None) is not None
        given = dict(zip(attempt.given, map(plain, inputs), strict=True))
        given |= {**self._instance.parameters, **stepper.values(state)}
        formula = join("&", [term for term, _ in self._conditions(name)[:count]])
        return self._instance.evaluator.holds(formula, given)

    def _blockers(
        self, state: State, request: Request, obstacles: set[Element]
    ) -> tuple[Access, ...]:
        """Ask the rules which accesses would have to go for the request to be granted."""
        accesses = self._accesses
        held = accesses.all_if_few(state)
        candidates = held
        if not held:
            subjects = {request.subject, *accesses.subjects_of(obstacles)}
            held = accesses.of_subjects(state, subjects)
            candidates = [a for a in held if not obstacles.isdisjoint(accesses.elements(a))]
        if not candidates or not all(a.object in self._instance.world.objects for a in held):
            return ()
        support = Counter(element for access in held for element in accesses.elements(access))

        def without(gone: Iterable[Access]) -> State:
            lost = Counter(element for access in gone for element in accesses.elements(access))
            return accesses.edited(state, [e for e in lost if lost[e] == support[e]], keep=False)

        def allows(changed: State) -> bool:
            return self._stepper.step(changed, request) is not None

        if not allows(rest := without(candidates)):  # It needs an access, and another may block it.
            return next(((access,) for access in candidates if allows(without([access]))), ())
        blockers = []
        for access in candidates:
            if allows(more := accesses.edited(rest, accesses.elements(access), keep=True)):
                rest = more
            else:
                blockers.append(access)
        return tuple(blockers)

    def _blocking_facts(
        self, state: State, request: Request, obstacles: set[Element]
    ) -> tuple[Fact, ...]:
        """Ask the rules which elements of the other variables each stand in the request's way."""
        facts = []
        for name, says in self._instance.interface.variables.items():
            position = self._positions[name]
            if not isinstance(table := state[position], Table):
                continue
            found = (e.value for e in obstacles if e.variable == name and e.member is None)
            blocking = []
            for element in table if len(table) <= _FEW else found:
                less = (*state[:position], table.excluding([element]), *state[position + 1 :])
                with suppress(Undecided):
                    if self._stepper.step(less, request):
                        blocking.append(plain_names(plain(element)))
            facts += [Fact(name, value, True, says) for value in ordered(blocking)]
        return tuple(facts)

    @cached_property
    def _accesses(self) -> "_HeldAccesses":
        return _HeldAccesses(self._stepper, self._positions)


def _additions(name: str, element: Stored, replaced: Stored | None) -> Iterator[Element]:
    """Yield what is new about an element, which may be an edit of the one that it `replaced`."""
    if replaced is None:
        yield Element(name, element)
    earlier = inner_sets(replaced)
    for inner in inner_sets(element):
        members = inner if replaced is None else inner.difference_from(next(earlier))[0]
        yield from (Element(name, outline(element), member) for member in members)


def _by_group(element: Stored) -> tuple[Stored, Stored]:
    return outline(element), element


class _HeldAccesses:
    """The reads and writes in the states of a stepper, and the elements that stand for each."""

    def __init__(self, stepper: Stepper, positions: dict[str, int]) -> None:
        self._instance, self._positions = stepper.instance, positions
        view = stepper.instance.interface.view
        self._fillings = {n: f for n, f in view.variable_fillings.items() if f.each in _MODES}
        self._view = replace(view, variable_fillings=self._fillings)
        self._holders: dict[str, Index] = {}
        """The variable that holds each kind of access, with its index by subject."""
        for mode in _MODES:
            for name, filling in self._fillings.items():
                names_both = not filling.group and set(ACCESS_SORTS) <= set(filling.attributes)
                if filling.each == mode and names_both:
                    self._holders[name] = self._by_subject(name, mode)
                    break
        self.elements = lru_cache(maxsize=1 << 16)(self._elements)

    def _by_subject(self, name: str, mode: Mode) -> Index:
        @lru_cache(maxsize=1 << 16)
        def entry(element: Stored) -> tuple[str, Access] | None:
            reads, writes = self._view.accesses({name: frozenset([plain(element)])})
            return next(((pair[0], Access(mode, *pair)) for pair in reads | writes), None)

        return entry

    def _tables(self, state: State) -> list[tuple[Table, Index]]:
        found = ((state[self._positions[name]], index) for name, index in self._holders.items())
        return [(table, index) for table, index in found if isinstance(table, Table)]

    def all_if_few(self, state: State) -> list[Access]:
        """Return all the accesses of a state, or none if there are many."""
        tables = self._tables(state)
        if sum(len(table) for table, _ in tables) > _FEW:
            return []
        entries = (index(element) for table, index in tables for element in table)
        return self.of_subjects(state, {entry[0] for entry in entries if entry})

    def of_subjects(self, state: State, subjects: Iterable[Stored]) -> list[Access]:
        tables = self._tables(state)
        return sorted(
            {a for s in subjects for table, index in tables for a in table.matches(index, s)}
        )

    def subjects_of(self, elements: Iterable[Element]) -> list[Stored]:
        whole = (e for e in elements if e.variable in self._holders and e.member is None)
        entries = (self._holders[element.variable](element.value) for element in whole)
        return [entry[0] for entry in entries if entry]

    def _elements(self, access: Access) -> Sequence[Element]:
        """Return what an access puts into the variables that follow from the accesses."""
        if access.object not in self._instance.world.objects:
            return ()
        pair = frozenset([(access.subject, access.object)])
        held = Accesses(reads=pair) if access.mode == "read" else Accesses(writes=pair)
        values = self._instance.naming.to_constants(self._view.state(self._instance.world, held))
        found = []
        for name, value in values.items():
            for element in stored(value):
                whole, *members = _additions(name, element, None)
                found += members if self._fillings[name].group else [whole]
        return found

    def edited(self, state: State, elements: Iterable[Element], *, keep: bool) -> State:
        """Return the state with these elements, if `keep`, or else without them."""
        values, change = list(state), Table.including if keep else Table.excluding
        for name, value, member in elements:
            table = values[position := self._positions[name]]
            if member is None:
                values[position] = change(table, [value])
                continue
            groups = table.matches(_by_group, value)
            members = change(groups[0][1] if groups else Table(), [member])
            table = table.excluding(groups[:1])
            values[position] = table.including([(value[0], members)]) if members else table
        return tuple(values)
