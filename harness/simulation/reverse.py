"""Reverse simulation: the states from which one step leads to a given state."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice, product
from typing import NamedTuple

from harness.base.values import Bindings, Value, name_of
from harness.policy.model import Operation
from harness.policy.world import Accesses, datasets
from harness.simulation.instance import Instance
from harness.simulation.requests import rules_for
from harness.simulation.traces import AccessState, Event, Pair, Request
from harness.simulation.tracing import access_state, action, granted
from harness.spec.terms import Term, app, join, var

_FEW_PAIRS = 10
MAX_CANDIDATES = 2**_FEW_PAIRS
"""For each of the reads, the writes and the conflicts: the nearest ones to the given state."""
_KINDS = ("read", "write", "conflict")


class PreState(NamedTuple):
    """A state from which one step leads to the given state."""

    before: AccessState
    events: tuple[Event, ...]
    """Each step that leads from it to the given state."""
    broken: tuple[str, ...]
    """The invariants that do not hold in it. It need not be reachable even if all do."""


class PreStates(NamedTuple):
    """The pre-states of the state `after`: how many were found, and those to show."""

    after: AccessState
    request: Request | None
    shown: tuple[PreState, ...]
    total: int
    exhaustive: bool
    """Every access state of the world was a candidate."""


class _Candidates(NamedTuple):
    """Candidate values for the state variables that hold one kind of pair."""

    variables: list[str]
    rows: frozenset[Value]
    exhaustive: bool


def pre_states(
    instance: Instance, state: Bindings, request: Request | None, most: int
) -> PreStates:
    """Return the first `most` pre-states of a state, by one request or by any step that changes it.

    Those that keep the invariants come first, and then those that differ least.
    """
    view = instance.model.view
    after = access_state(view, instance.parameters, state)
    pairs = _by_relevance(instance, after, request)
    tables = [table for kind in _KINDS if (table := _candidates(instance, after, kind, pairs))]
    exhaustive = len(pairs) <= _FEW_PAIRS and all(table.exhaustive for table in tables)
    asked = pairs[:1] if request else pairs[: max(_FEW_PAIRS, len(after.reads | after.writes))]
    rules = rules_for(instance.model, request.action, request.rule) if request else None
    found: dict[AccessState, PreState] = {}
    for operation in instance.model.operations if rules is None else rules:
        for values in _solutions(instance, state, operation, asked, tables):
            before = {name: values[name] for name in state}
            shown = access_state(view, instance.parameters, before)
            names = (name_of(values[operation.subject]), name_of(values[operation.object]))
            if request or shown != after:
                event = granted(Request(action(operation), *names), operation, shown, after)
                known = found.get(shown) or PreState(shown, (), instance.broken(before))
                found[shown] = known._replace(events=(*known.events, event))
    ranked = sorted(found.values(), key=lambda p: (bool(p.broken), _distance(p.before, after)))
    return PreStates(after, request, tuple(ranked[:most]), len(found), exhaustive)


def _solutions(
    instance: Instance,
    state: Bindings,
    operation: Operation,
    asked: Sequence[Pair],
    tables: Sequence[_Candidates],
) -> Iterator[Bindings]:
    """Solve an operation backwards: yield its arguments and the state before it."""
    part = instance.machine.part(operation.name)
    changed = instance.machine.changed(part)
    given = {**instance.parameters, **state}
    conditions = []
    for index, table in enumerate(tables):
        if table.variables[0] in changed:
            # The first variable holds the pairs. The others only keep a record of them.
            given = {name: value for name, value in given.items() if name not in table.variables}
            given |= {f"{table.variables[0]}_": state[table.variables[0]], f"${index}": table.rows}
            row = Term("list", "", tuple(map(var, table.variables)))
            conditions.append(app("in", row, var(f"${index}")))
    request = (operation.subject, operation.object)
    constants = (
        instance.naming.to_constants(dict(zip(request, pair, strict=True))) for pair in asked
    )
    given["$asked"] = frozenset(tuple(pair.values()) for pair in constants)
    arguments = Term("list", "", (var(operation.subject), var(operation.object)))
    conditions.insert(0, app("in", arguments, var("$asked")))
    wanted = [operation.subject, operation.object, *(name for name in state if name not in given)]
    for found in instance.evaluator.solutions(join("&", [part.head, *conditions]), given, wanted):
        yield {**state, **found}


def _by_relevance(instance: Instance, after: AccessState, request: Request | None) -> list[Pair]:
    """Pair every subject with every object: the request first, then what is held, then the rest."""
    asked = {(request.subject, request.object)} if request else set()
    held = after.reads | after.writes
    active = {subject for subject, _ in asked or held}

    def rank(pair: Pair) -> tuple[bool, bool, bool]:
        subject, _ = pair
        return pair not in asked, pair not in held, subject not in active

    pairs = product(instance.world.subjects, instance.world.objects)
    return sorted(pairs, key=rank)


def _candidates(
    instance: Instance, after: AccessState, kind: str, pairs: Sequence[Pair]
) -> _Candidates | None:
    """List values for the variables of one kind of pair. Return None if the policy has none."""
    view, world = instance.model.view, instance.world
    variables = [name for name, filling in view.variable_fillings.items() if filling.each == kind]
    if not variables:
        return None
    if kind == "conflict":
        pairs, held = list(combinations(datasets(world.objects), 2)), after.conflicts or frozenset()
    else:
        held = after.reads if kind == "read" else after.writes
    rows = []
    for near in islice(_nearest(held, pairs), MAX_CANDIDATES):
        filled = (
            instance.state(Accesses(), world._replace(conflicts=near))
            if kind == "conflict"
            else instance.state(Accesses(near) if kind == "read" else Accesses(writes=near))
        )
        rows.append(tuple(filled[name] for name in variables))
    return _Candidates(variables, frozenset(rows), len(pairs) <= _FEW_PAIRS)


def _nearest(held: frozenset[Pair], pairs: Sequence[Pair]) -> Iterator[frozenset[Pair]]:
    """Yield the sets of pairs in the order of how little they differ from `held`."""
    changes = chain.from_iterable(combinations(pairs, size) for size in range(len(pairs) + 1))
    return (held.symmetric_difference(change) for change in changes)


def _distance(first: AccessState, second: AccessState) -> int:
    return sum(
        len((a or frozenset()) ^ (b or frozenset())) for a, b in zip(first, second, strict=True)
    )
