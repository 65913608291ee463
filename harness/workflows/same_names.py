"""Gives a policy's attacks and counterexamples the names that its leaks and other runs use.

The solver makes up its names, and a small world has its own. No formula can tell apart two names
that the text does not have, so exchanging those keeps a run valid. Giving two of them one name may
not, so that is done only where the evaluator confirms the result.

To choose the names, the steps of the solver's run are paired with the events of a run in a small
world. A value's *counterpart* is the name that has the same place in the paired event.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from harness.base.values import Bindings, Struct, Text, Value, name_of, ordered
from harness.evaluator.evaluator import Undecided
from harness.evaluator.runs import confirmed_run
from harness.policy.family.mapping import SANITIZED, World
from harness.results import Outcome, Run, Step
from harness.session import Session
from harness.simulation.runs.records import AccessTrace, Event
from harness.spec.machine import Part, Program
from harness.workflows.records import VerifyResult
from harness.worlds.interface import Interface, Rule, interface_of

_CONFIRMATION_SECONDS = 5


def with_same_names(session: Session, result: VerifyResult) -> VerifyResult:
    """Rename each attack and counterexample of a policy after the run that is most like it."""
    if not any(search.trace for search in result.runs):
        return result
    renamer, verification = _Renamer(session, result), result.verification
    machine = verification.machine

    def renamed(outcome: Outcome) -> Outcome:
        run = renamer.rename(outcome.counterexample, outcome.vc.invariant, machine.invariants)
        return outcome._replace(counterexample=run, opinions=tuple(map(renamed, outcome.opinions)))

    initial = (machine.initial,) if machine.initial else ()
    attacks = tuple(
        attack._replace(run=renamer.rename(attack.run, attack.invariant, initial))
        for attack in verification.attacks
    )
    outcomes = tuple(map(renamed, verification.outcomes))
    return replace(result, verification=replace(verification, outcomes=outcomes, attacks=attacks))


class _Renamer:
    """A renamer of the runs of one verified policy."""

    def __init__(self, session: Session, result: VerifyResult) -> None:
        assert result.model and result.table
        self._machine, self._interface = result.verification.machine, interface_of(result.model)
        self._searches = result.runs
        self._artifacts = {row.name: {a.name for a in row.artifacts} for row in result.table.rows}
        self._written = _names_in(self._machine.program)
        self._evaluator = session.evaluator(self._machine.program, _CONFIRMATION_SECONDS)

    def rename(self, run: Run | None, invariant: str | None, start: Collection[Part]) -> Run | None:
        """Rename a run that breaks an invariant, from a state that satisfies the parts `start`."""
        if not (run and run.steps and invariant):
            return run
        likeness = [
            ((invariant in self._artifacts[search.row], score, search.seeks_leak), trace, world)
            for search in self._searches
            if (trace := search.trace) and (world := search.world)
            if (score := _align(self._interface, run.steps, trace.events).score)
        ]
        if not likeness:
            return run
        _, trace, world = max(likeness, key=lambda each: each[0])
        made_up = {value for value in _constants(run) if name_of(value) not in self._written}
        wanted = {
            value: _with_name(value, name)
            for value, name in counterparts(self._interface, run, trace, world).items()
            if value in made_up and name not in self._written
        }
        taken = self._written | _names_of(world)
        apart: dict[Value, Value] = {}
        for value, new in wanted.items():
            if new not in apart.values():
                apart[value] = new
        if apart != wanted:
            merged = _renamed(run, _completed(wanted, made_up, taken))
            if self._confirms(merged, invariant, start):
                return merged
        return _renamed(run, _completed(apart, made_up, taken))

    def _confirms(self, run: Run, invariant: str, start: Collection[Part]) -> bool:
        """Say whether the evaluator confirms the start, each step, and the broken invariant."""
        machine = self._machine
        broken, parts = machine.part(invariant), (*machine.axioms, *start)
        try:
            return confirmed_run(self._evaluator, machine, run, broken, parts) is not None
        except Undecided:
            return False


def _completed(
    renaming: Mapping[Value, Value], made_up: Collection[Value], taken: Collection[str]
) -> dict[Value, Value]:
    """Give each value with no counterpart an unused name, so that it does not seem to have one."""
    completed = dict(renaming)
    used = {*taken, *map(name_of, renaming.values())}
    for value in ordered(value for value in made_up if value not in renaming):
        stem = re.sub(r"\d+$", "", name_of(value))
        name = next(name for number in count(1) if (name := f"{stem}{number}") not in used)
        used.add(name)
        completed[value] = _with_name(value, name)
    return completed


def _names_in(program: Program) -> set[str]:
    """Return every atom and string of a program, those of its types too."""
    clauses = [*program.declarations, *(c for found in program.predicates.values() for c in found)]
    roots = [term for clause in clauses for term in (clause.head, clause.body)]
    roots += [directive.goal for directive in program.directives]
    terms = (term for root in roots for term in root.walk())
    return {name_of(term.name) for term in terms if term.kind in ("atom", "str")}


def _names_of(world: World) -> set[str]:
    sorts = (world.subjects, world.objects, *world.others.values())
    values = [(name, *given.values()) for members in sorts for name, given in members.items()]
    return {name_of(value) for value in _within((*values, *world.parameters.values()))}


def _constants(run: Run) -> Iterator[Value]:
    states = [run.parameters, run.start, *(b for s in run.steps for b in (s.arguments, s.state))]
    return _within(tuple(value for state in states for value in state.values()))


def _within(value: Value) -> Iterator[Value]:
    """Yield the atoms, strings and typed names inside a value."""
    if isinstance(value, str | Text):
        yield value
    elif isinstance(value, Struct) and value.name == ":" and len(value.args) == 2:
        yield from [value] if isinstance(value.args[1], str | Text) else ()
    elif not isinstance(value, int):
        for part in value.args if isinstance(value, Struct) else value:
            yield from _within(part)


def _renamed(run: Run, renaming: Mapping[Value, Value]) -> Run:
    def changed(value: Value) -> Value:
        if value in renaming:
            return renaming[value]
        if isinstance(value, tuple | frozenset):
            return type(value)(map(changed, value))
        if isinstance(value, Struct) and value.name != ":":
            return Struct(value.name, tuple(map(changed, value.args)))
        return value

    def each(values: Bindings) -> Bindings:
        return {name: changed(value) for name, value in values.items()}

    steps = (Step(step.operation, each(step.arguments), each(step.state)) for step in run.steps)
    return Run(each(run.parameters), each(run.start), tuple(steps))


class _Alignment(NamedTuple):
    """Pairs of the index of a step and the index of an event, and how alike they are in all."""

    score: int = 0
    pairs: tuple[tuple[int, int], ...] = ()


def _align(interface: Interface, steps: Sequence[Step], events: Sequence[Event]) -> _Alignment:
    """Pair the steps of a run with the events whose rules are most like theirs.

    The pairs keep the order of both, as in a longest common subsequence. A step that is left over
    is then paired with any free event of the same rule.
    """
    best = [_Alignment()] * (len(events) + 1)  # For the steps so far, and each number of events.
    for i, step in enumerate(steps):
        row = [_Alignment()]
        for j, event in enumerate(events):
            options = [row[j], best[j + 1]]
            if gain := _likeness(interface.rules[step.operation], interface.rules[event.rule]):
                options.append(_Alignment(best[j].score + gain, (*best[j].pairs, (i, j))))
            row.append(max(options, key=lambda option: option.score))
        best = row
    score, pairs = best[-1]
    for i, step in enumerate(steps):
        free = set(range(len(events))) - {j for _, j in pairs}
        same = [j for j in free if events[j].rule == step.operation]
        if same and i not in dict(pairs):
            pairs = ((i, min(same)), *pairs)
    return _Alignment(score, pairs)


def _likeness(first: Rule, second: Rule) -> int:
    shares_a_mode = (first.reads and second.reads) or (first.writes and second.writes)
    return (first == second) + (first.action == second.action) + shares_a_mode


def counterparts(
    interface: Interface, run: Run, trace: AccessTrace, world: World
) -> dict[Value, str]:
    """Return the world's name for each value of the run that has a counterpart, the surest first.

    Two values may have the same one: the run may have two classes where the world has one.
    """
    found: dict[Value, str] = {}
    objects: dict[str, str] = {}
    for i, j in reversed(_align(interface, run.steps, trace.events).pairs):
        step, request = run.steps[i], trace.events[j].request
        rule = interface.rules[step.operation]
        given = {rule.subject: request.subject, rule.object: request.object}
        given |= {
            each.name: each.value for each in request.arguments if isinstance(each.value, str)
        }
        for variable, name in given.items():
            if name and variable in step.arguments:
                found.setdefault(step.arguments[variable], name)
        if (item := step.arguments.get(rule.object)) is not None and request.object:
            objects.setdefault(name_of(item), found[item])
            subject = name_of(step.arguments.get(rule.subject, ""))
            for own, name in _held(interface, run, subject, trace, j):
                if own not in objects and name not in objects.values():
                    objects[own] = found.setdefault(_with_name(item, own), name)
    labels = interface.mapping.objects(run.parameters)
    if example := next((value for value in found if name_of(value) in objects), None):
        used = dict.fromkeys(event.request.object for event in trace.events)
        spare = [name for name in used if name and name not in objects.values()]
        for own, name in zip(sorted(labels.keys() - objects.keys()), spare, strict=False):
            objects[own] = found.setdefault(_with_name(example, own), name)
    for own, name in objects.items():
        for value, counterpart in _attributes(labels.get(own, {}), world.objects.get(name, {})):
            found.setdefault(value, counterpart)
    return found


def _with_name(value: Value, name: str) -> Value:
    """Return a constant of the same form as `value`, be it typed, a string or bare."""
    if isinstance(value, Struct):
        return Struct(value.name, (*value.args[:-1], _with_name(value.args[-1], name)))
    return Text(name) if isinstance(value, Text) else name


def _held(
    interface: Interface, run: Run, subject: str, trace: AccessTrace, index: int
) -> Iterator[tuple[str, str]]:
    """Pair the objects that a subject holds at the run's start with those held before an event."""
    start, before = interface.mapping.accesses(run.start), trace.before(index)
    actor = trace.events[index].request.subject
    for ours, theirs in ((start.writes, before.writes), (start.reads, before.reads)):
        own = sorted(item for holder, item in ours if holder == subject)
        yield from zip(
            own, sorted(item for holder, item in theirs if holder == actor), strict=False
        )


def _attributes(
    own: Mapping[str, Value], other: Mapping[str, Value]
) -> Iterator[tuple[Value, str]]:
    for key, value in own.items():
        if isinstance(name := other.get(key), str) and name != SANITIZED:
            yield value, name
