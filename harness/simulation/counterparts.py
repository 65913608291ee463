"""Pairs the names in a solver's run with those that play the same part in a small world's run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from harness.base.values import Struct, Text, Value, name_of
from harness.policy.world import SANITIZED, World
from harness.results import Run, Step
from harness.simulation.interface import Interface, Rule
from harness.simulation.traces import AccessTrace, Event


class Alignment(NamedTuple):
    """Steps of a run, each with the event of a trace that is like it. Both are indices."""

    score: int = 0
    pairs: tuple[tuple[int, int], ...] = ()


def align(interface: Interface, steps: Sequence[Step], events: Sequence[Event]) -> Alignment:
    """Pair steps with events whose rules are most like theirs: in order, as far as that goes."""
    best = [Alignment()] * (len(events) + 1)  # For the steps so far, and each number of events.
    for i, step in enumerate(steps):
        row = [Alignment()]
        for j, event in enumerate(events):
            options = [row[j], best[j + 1]]
            if gain := _likeness(interface.rules[step.operation], interface.rules[event.rule]):
                options.append(Alignment(best[j].score + gain, (*best[j].pairs, (i, j))))
            row.append(max(options, key=lambda option: option.score))
        best = row
    score, pairs = best[-1]
    for i, step in enumerate(steps):
        free = set(range(len(events))) - {j for _, j in pairs}
        same = [j for j in free if events[j].rule == step.operation]
        if same and i not in dict(pairs):
            pairs = ((i, min(same)), *pairs)
    return Alignment(score, pairs)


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
    for i, j in reversed(align(interface, run.steps, trace.events).pairs):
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
                    objects[own] = found.setdefault(with_name(item, own), name)
    labels = interface.view.objects(run.parameters)
    if example := next((value for value in found if name_of(value) in objects), None):
        used = dict.fromkeys(event.request.object for event in trace.events)
        spare = [name for name in used if name and name not in objects.values()]
        for own, name in zip(sorted(labels.keys() - objects.keys()), spare, strict=False):
            objects[own] = found.setdefault(with_name(example, own), name)
    for own, name in objects.items():
        for value, counterpart in _attributes(labels.get(own, {}), world.objects.get(name, {})):
            found.setdefault(value, counterpart)
    return found


def with_name(value: Value, name: str) -> Value:
    """Return a constant of the same form as `value`, be it typed, a string or bare."""
    if isinstance(value, Struct):
        return Struct(value.name, (*value.args[:-1], with_name(value.args[-1], name)))
    return Text(name) if isinstance(value, Text) else name


def _held(
    interface: Interface, run: Run, subject: str, trace: AccessTrace, index: int
) -> Iterator[tuple[str, str]]:
    """Pair the objects that a subject holds at the run's start with those held before an event."""
    start, before = interface.view.accesses(run.start), trace.before(index)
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
