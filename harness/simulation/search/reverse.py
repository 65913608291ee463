"""Reverse simulation: the states from which one step leads to a given state.

The evaluator is given *candidates* for the state before the step, which are the values nearest to
those after it, and keeps the ones that lead there.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, combinations, islice, product
from typing import NamedTuple, TypeVar

from harness.base.values import Bindings, Value, ordered
from harness.evaluator.evaluator import Evaluator, Exhausted, Undecided
from harness.policy.family.mapping import PAIR_SOURCES, Accesses, datasets
from harness.simulation.instance import Instance
from harness.simulation.limits import OutOfTime, Timer
from harness.simulation.runs.conversion import granted, request_of
from harness.simulation.runs.records import Event, Request
from harness.simulation.runs.states import AccessState, Pair
from harness.simulation.stepping.invariant_tracker import InvariantTracker
from harness.simulation.stepping.stepper import Stepper
from harness.spec.terms import Term, app, join, var
from harness.worlds.interface import Rule
from harness.worlds.literals import parts
from harness.worlds.typed_values import values_of, world_names

REVERSE_SECONDS = 60.0
"""The time that `simulate` allows for one reversal."""
_FEW_PAIRS = 10
_MAX_CANDIDATES = 2**_FEW_PAIRS
"""How many values are tried for the reads, the writes, the conflicts and each other variable."""
_MAX_ITEMS = 100_000
"""A large state has fewer candidates, so that together they hold about this many things."""
_NEAR = 8
"""How far from its value an integer is tried."""
_Element = TypeVar("_Element")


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
    """Every state of the world was a candidate."""
    candidates: int = _MAX_CANDIDATES
    """The most values that were tried for the reads, for the writes, and for any other set."""
    stopped: bool = False
    """The search reached a limit of time or effort before it had tried them all."""


class _Candidates(NamedTuple):
    """Candidate values for one state variable, or for those that hold one kind of pair."""

    variables: list[str]
    rows: frozenset[Value]
    exhaustive: bool


def pre_states(
    instance: Instance,
    state: Bindings,
    request: Request | None,
    most: int,
    earlier: Iterable[Bindings] = (),
    *,
    timer: Timer | None = None,
    evaluator: Callable[[float], Evaluator] | None = None,
) -> PreStates:
    """Return the first `most` pre-states of a state, by one request or by any step that changes it.

    Those that keep the invariants come first, and then those that differ least. `earlier` are
    states whose values are worth trying. The search stops when `timer` runs out. If `evaluator`
    gives an evaluator with a limit in seconds, it stops in the middle of a query too.
    """
    interface, after = instance.interface, instance.access_state(state)
    timer, held = timer or Timer(), len(after.reads | after.writes)
    count = max(2, min(_MAX_CANDIDATES, _MAX_ITEMS // max(1, len(after.items()))))
    pairs = list(islice(_by_relevance(instance, after, request), max(_MAX_CANDIDATES, held)))
    states = list(islice(earlier, count))
    tables = [t for kind in PAIR_SOURCES if (t := _candidates(instance, after, kind, pairs, count))]
    tables += [_other_candidates(instance, n, state, states, count) for n in interface.variables]
    exhaustive, stopped = len(pairs) <= _FEW_PAIRS, False
    asked = pairs[: max(_FEW_PAIRS, held)]
    rules = (
        interface.rules_for(request.action, request.rule) if request else interface.rules.values()
    )
    stepper = Stepper(instance)
    invariants = InvariantTracker(stepper, stepper.state(state))
    found: dict[AccessState, PreState] = {}

    def solve(rule: Rule, varied: Sequence[_Candidates], guessed: Sequence[str]) -> list[Bindings]:
        timer.check()
        limited = replace(instance, evaluator=evaluator(timer.remaining)) if evaluator else instance
        return _solutions(limited, state, rule, request, asked, varied, guessed)

    try:
        for rule in rules:
            changed = instance.machine.changed(instance.machine.part(rule.name))
            varied = [table for table in tables if table.variables[0] in changed]
            unlisted = [name for name in rule.inputs if name not in instance.domains]
            solutions, guessed = _guessing(partial(solve, rule, varied), unlisted)
            exhaustive = exhaustive and not guessed and all(table.exhaustive for table in varied)
            for values in solutions:
                timer.check()
                before = {name: values[name] for name in state}
                shown = instance.access_state(before)
                if request or shown != after:
                    event = granted(request_of(interface, rule, values), rule, shown, after)
                    known = found.get(shown) or PreState(
                        shown, (), invariants.follow(stepper.state(before))
                    )
                    found[shown] = known._replace(events=(*known.events, event))
    except (OutOfTime, Exhausted):
        exhaustive, stopped = False, True
    ranked = sorted(found.values(), key=lambda p: (bool(p.broken), _distance(p.before, after)))
    return PreStates(after, request, tuple(ranked[:most]), len(found), exhaustive, count, stopped)


def _guessing(
    solve: Callable[[Sequence[str]], list[Bindings]], unlisted: Sequence[str]
) -> tuple[list[Bindings], bool]:
    """Return the solutions of a rule, and whether the values of some input had to be guessed.

    Nothing lists the values of the inputs in `unlisted`. For as few of them as will do, the values
    inside the state are tried.
    """
    for count in range(len(unlisted)):
        with suppress(Undecided):
            return solve(unlisted[:count]), bool(count)
    return solve(unlisted), bool(unlisted)


def _solutions(
    instance: Instance,
    state: Bindings,
    rule: Rule,
    request: Request | None,
    asked: Sequence[Pair],
    tables: Sequence[_Candidates],
    guessed: Sequence[str],
) -> list[Bindings]:
    """Solve an operation backwards: return its inputs and the state before it."""
    fixed = _inputs(instance, rule, request) if request else {}
    left = [name for name in rule.inputs if name not in fixed]
    if request and left and instance.interface.is_policy:
        return []
    given = {**instance.parameters, **state, **fixed}
    ranges: list[tuple[Sequence[str], Value]] = []
    if rule.subject in left and rule.object in left:
        access = (rule.subject, rule.object)
        named = (instance.naming.to_constants(dict(zip(access, p, strict=True))) for p in asked)
        ranges.append((access, frozenset(tuple(pair.values()) for pair in named)))
    inside = frozenset(part for value in state.values() for part in parts(value))
    for name in left:
        if isinstance(
            domain := inside if name in guessed else instance.domains.get(name), frozenset
        ):
            ranges.append(([name], frozenset((value,) for value in domain)))
    for table in tables:
        # The first variable holds the pairs. The others only keep a record of them.
        given = {name: value for name, value in given.items() if name not in table.variables}
        given[f"{table.variables[0]}_"] = state[table.variables[0]]
        ranges.append((table.variables, table.rows))
    conditions = [instance.machine.part(rule.name).head]
    for index, (names, rows) in enumerate(ranges):
        given[f"${index}"] = rows
        conditions.append(app("in", Term("list", "", tuple(map(var, names))), var(f"${index}")))
    wanted = [*left, *(name for name in state if name not in given)]
    solutions = instance.evaluator.solutions(join("&", conditions), given, wanted)
    return [{**state, **fixed, **found} for found in solutions]


def _inputs(instance: Instance, rule: Rule, request: Request) -> Bindings:
    """Return the values that a request gives to the inputs of a rule."""
    given: dict[str, Value] = {rule.subject: request.subject, rule.object: request.object}
    given |= {argument.name: argument.value for argument in request.arguments}
    return instance.naming.to_constants(
        {n: given[n] for n in rule.inputs if given.get(n, "") != ""}
    )


def _other_candidates(
    instance: Instance, name: str, state: Bindings, earlier: Sequence[Bindings], count: int
) -> _Candidates:
    """List values for a variable that holds no accesses: its earlier ones, and the nearest."""
    interface, value = instance.interface, state[name]
    type_, names = interface.types[name], world_names(interface.mapping, instance.world)
    is_set = isinstance(value, frozenset) and type_.is_app("set", 1)
    listed = values_of(type_.args[0] if is_set else type_, names)
    known = [frozenset([item]) if is_set else item for item in listed or ()]
    near: list[Value] = list(instance.naming.range_to_constants(name, known))
    if isinstance(value, frozenset):
        changed = (e for item in ordered(value) for e in _with_near_integers(item, 1))
        others = (e for found in ordered(near) if isinstance(found, frozenset) for e in found)
        elements = list(dict.fromkeys([*ordered(value), *changed, *others]))
        near += islice(_nearest(value, elements), count)
    else:
        near += _with_near_integers(value, _NEAR)
    rows = frozenset((found,) for found in (value, *near, *(other[name] for other in earlier)))
    is_whole = listed is not None and not (is_set and len(listed) >= count.bit_length())
    return _Candidates([name], rows, is_whole)


def _with_near_integers(value: Value, distance: int) -> Iterator[Value]:
    """Yield the values that differ from this one by at most `distance` in one integer."""
    if isinstance(value, int):
        yield from range(value - distance, value + distance + 1)
    elif isinstance(value, tuple):
        for index, part in enumerate(value):
            for near in _with_near_integers(part, distance):
                yield (*value[:index], near, *value[index + 1 :])


def _by_relevance(
    instance: Instance, after: AccessState, request: Request | None
) -> Iterator[Pair]:
    """Pair every subject with every object: the request first, then what is held, then the rest."""
    asked = {(request.subject, request.object)} if request else set[Pair]()
    held = after.reads | after.writes
    active = {subject for subject, _ in asked or held}
    ranked = sorted(instance.world.subjects, key=lambda subject: subject not in active)
    subjects = {name: place for place, name in enumerate(ranked)}
    objects = {name: place for place, name in enumerate(instance.world.objects)}
    first = {(s, o) for s, o in asked | held if s in subjects and o in objects}
    yield from sorted(first, key=lambda p: (p not in asked, subjects[p[0]], objects[p[1]]))
    yield from (pair for pair in product(subjects, objects) if pair not in first)


def _candidates(
    instance: Instance, after: AccessState, kind: str, pairs: Sequence[Pair], count: int
) -> _Candidates | None:
    """List values for the variables of one kind of pair. Return None if the policy has none."""
    mapping, world = instance.interface.mapping, instance.world
    filled = [name for name, source in mapping.variable_sources.items() if source.each == kind]
    variables = [name for name in filled if name not in instance.interface.variables]
    if not variables:
        return None
    if kind == "conflict":
        pairs = list(islice(combinations(datasets(world.objects), 2), _MAX_CANDIDATES))
        held = after.conflicts or frozenset()
    else:
        held = after.reads if kind == "read" else after.writes
    rows = []
    for near in islice(_nearest(held, pairs), count):
        values = (
            instance.state(Accesses(), world._replace(conflicts=near))
            if kind == "conflict"
            else instance.state(Accesses(near) if kind == "read" else Accesses(writes=near))
        )
        rows.append(tuple(values[name] for name in variables))
    return _Candidates(variables, frozenset(rows), len(pairs) < count.bit_length())


def _nearest(held: frozenset[_Element], pairs: Sequence[_Element]) -> Iterator[frozenset[_Element]]:
    """Yield the sets of these elements in the order of how little they differ from `held`.

    >>> [sorted(found) for found in _nearest(frozenset("a"), "ab")]
    [['a'], [], ['a', 'b'], ['b']]
    """
    changes = chain.from_iterable(combinations(pairs, size) for size in range(len(pairs) + 1))
    return (held.symmetric_difference(change) for change in changes)


def _distance(first: AccessState, second: AccessState) -> int:
    return len(first.items() ^ second.items())
