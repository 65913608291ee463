"""What is tracked change by change along a run, against plain definitions over whole states."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product
from random import Random

import pytest
from generators import EXAMPLES
from random_policies import MENUS, random_policy

from harness.base.errors import InputError
from harness.policy.catalog import shipped_policies
from harness.policy.family.mapping import World
from harness.simulation.instance import instantiate
from harness.simulation.monitors.base import Action, Broken, Snapshot, snapshot
from harness.simulation.monitors.catalog import monitors
from harness.simulation.monitors.tracker import RowTracker
from harness.simulation.monitors.walls import escapes
from harness.simulation.runs.conversion import request_of
from harness.simulation.runs.flows import ObjectFlows
from harness.simulation.runs.records import Event, Flow, LabelledObject, LabelledWorld, Request
from harness.simulation.runs.states import AccessState
from harness.simulation.simulator import Simulator
from harness.target import load_target
from harness.worlds.reading import WorldFile

USES = [("read",), ("read",), ("write",), ("read", "write"), ()]


def plain_flows(world, events):
    known, stored, found = {}, {}, []
    for index, event in enumerate(events):
        name = event.request.object
        subject = known.setdefault(event.request.subject, {})
        content = stored.setdefault(name, {name: ()})
        for mode, sender, receiver in (("read", content, subject), ("write", subject, content)):
            for source in [s for s in sender if s not in receiver and mode in event.uses]:
                receiver[source] = (*sender[source], index)
                if mode == "write":
                    leak = escapes(world.object_named(source), world.object_named(name))
                    found.append(Flow(source, name, receiver[source], leak))
    return found


def test_flows_are_those_of_the_definition_and_a_short_list_keeps_the_first_leaks():
    labels = [("d1", False), ("d1", False), ("d2", False), ("d3", False), ("p", True), ("", False)]
    objects = tuple(LabelledObject(f"o{i}", d, "c", public) for i, (d, public) in enumerate(labels))
    world, names, longest = LabelledWorld(("a", "b", "c"), objects), [o.name for o in objects], 0
    for random in map(Random, range(EXAMPLES)):
        tracker, events = ObjectFlows(world), []
        for index in range(random.randrange(40)):
            request = Request("any", random.choice(world.subjects), random.choice(names))
            events.append(Event(request, "rule", AccessState(), random.choice(USES)))
            tracker.follow(index, events[-1])
        expected = plain_flows(world, events)
        assert list(tracker.listed()) == expected
        assert (tracker.flows, tracker.leaks) == (len(expected), sum(f.leak for f in expected))
        ends = {flow[:2] for flow in expected} | {(name, name) for name in names}
        assert {pair for pair in product(names, names) if tracker.reaches(*pair)} == ends
        most = random.randrange(20)
        kept = sorted(expected, key=lambda flow: not flow.leak)[:most]
        assert list(tracker.listed(most)) == [flow for flow in expected if flow in kept]
        longest = max([longest, *(len(flow.carriers) for flow in expected)])
    assert longest >= 6


def action_of(event):
    modes, request = event.uses if event.granted else (event.request.action,), event.request
    return Action(event.rule, request.subject, request.object, "read" in modes, "write" in modes)


def plain_broken_rows(instance, snapshots, events):
    """Give each monitor its whole memory and whole states, as the search of runs does."""
    found, watching = set(), monitors(instance, instance.rows)
    for row in (row for row in instance.rows if row.check in watching):
        monitor, step = watching[row.check], 0
        memory = monitor.begin(snapshots[0])
        while step < len(events) and not isinstance(memory, Broken):
            event, action = events[step], action_of(events[step])
            if event.granted:
                memory = monitor.step(memory, action, *snapshots[step : step + 2])
            elif (action.reads or action.writes) and not event.request.rule:
                memory = monitor.withheld(snapshots[step], [], action) or memory
            step += 1
        if isinstance(memory, Broken):
            found.add((row.name, step, memory.reason))
    return found


def check_run(instance, random, steps, tally):
    simulator, rules = Simulator(instance), list(instance.interface.rules.values())
    states = [simulator.state]
    for _ in range(steps):
        rule = random.choice(rules)
        inputs = {n: random.choice(sorted(instance.domains[n], key=repr)) for n in rule.inputs}
        request = request_of(instance.interface, rule, inputs)
        simulator.submit(request._replace(rule=random.choice(["", rule.name])))
        states.append(simulator.state)
    trace, whole = simulator.trace(), [instance.access_state(state) for state in states]
    for index in random.sample(range(steps), steps):
        event, before, after = trace.events[index], whole[index], whole[index + 1]
        assert event.after == after
        assert trace.change(index) == after.since(before)
        assert list(event.revoked) == [a for a in before.accesses() if a not in after.items()]
        for item in (*event.blockers, *event.blocking_facts):
            lacking = [step for step in range(index) if item not in whole[step].items()]
            assert trace.held_since(index, item) == max(lacking, default=-1) + 1
        tally.update(revoked=len(event.revoked), blocked=len(event.held_since or ()))
    held = [snapshot(instance.interface.mapping, instance.parameters, state) for state in states]
    assert set(trace.broken_rows) == plain_broken_rows(instance, held, trace.events)
    tally.update(granted=sum(e.granted for e in trace.events), rows=len(trace.broken_rows))


@pytest.mark.parametrize("name", shipped_policies())
def test_a_trace_of_a_shipped_policy_is_that_of_its_whole_states(instance, name):
    instantiated, tally = instance(name, None), Counter()
    for random in map(Random, range(max(EXAMPLES // 30, 1))):
        check_run(instantiated, random, 30, tally)
    assert tally["granted"]


def test_a_trace_of_a_random_policy_is_that_of_its_whole_states(session, write):
    random, tally = Random(0), Counter()
    for menu in [*MENUS.values()] * max(EXAMPLES // 75, 1):
        target = load_target(session, str(write("p.toml", random_policy(menu, random))))
        for world in menu.worlds:
            with suppress(InputError):  # It breaks an axiom.
                instantiated = instantiate(session, target, WorldFile("w", world, {}, {}))
                check_run(instantiated, random, 30, tally)
    assert min(tally[key] for key in ("granted", "revoked", "blocked", "rows")) > 0


SUBJECTS, DATASETS = ("a", "b", "c"), ("d0", "d1", "d2", "d3", "d4")
OBJECTS = {f"o{i}": {"class": f"c{i // 3}", "dataset": d} for i, d in enumerate(DATASETS)}
CONFLICTS = frozenset(pair for pair in combinations(DATASETS, 2) if pair[0] != "d1")
ROWS = {
    "reads": list(product(SUBJECTS, OBJECTS)),
    "writes": list(product(SUBJECTS, OBJECTS)),
    "conflicts": list(product(DATASETS, DATASETS)),
    "labels": [(s, *label.values()) for s in SUBJECTS for label in OBJECTS.values()],
}


def first_faults(instance, snapshots, events):
    """For the checks on rivals, the first step after which the sentence itself is false."""
    has_relation, found, read = instance.interface.mapping.has_relation, {}, set()

    def rivals(first, second, conflicts=CONFLICTS):
        pair = (OBJECTS[first]["dataset"], OBJECTS[second]["dataset"])
        related = pair in conflicts or pair[::-1] in conflicts
        same_class = OBJECTS[first]["class"] == OBJECTS[second]["class"]
        return first != second and (related if has_relation else same_class)

    groups = [g for size in range(2, 6) for g in combinations(OBJECTS, size)]
    groups = [g for g in groups if all(rivals(*pair) for pair in combinations(g, 2))]
    groups = [g for g in groups if has_relation or not any(set(g) < set(h) for h in groups)]
    steps = [(0, {pair}) for pair in sorted(snapshots[0].reads)]  # These count as made in turn.
    steps += [(n, {e.request[1:3]} if "read" in e.uses else set()) for n, e in enumerate(events, 1)]
    for step, made in steps:
        held = snapshots[step]
        read |= made
        crossed = any(s == t and rivals(o, p) for (s, o), (t, p) in product(read, read))
        holding = product(held.reads | made, repeat=2)
        faults = {
            "read-no-rival": crossed,
            "one-dataset-per-class": crossed,
            "enough-subjects": any(
                {o for _, o in read} >= set(g) and len({s for s, o in read if o in g}) < len(g)
                for g in groups
            ),
            "hold-no-rival": any(
                s == t and rivals(o, p, held.conflicts) for (s, o), (t, p) in holding
            ),
        }
        found = {check: step for check, fault in faults.items() if fault} | found
    return {check: found.get(check) for check in faults}


@pytest.mark.parametrize("name", ["figure-3", "lin", "absorb", "sandhu"])
def test_rows_are_followed_through_any_change_to_what_any_subject_holds(instance, name):
    world = World({name: {} for name in SUBJECTS}, OBJECTS, CONFLICTS)
    instantiated, late = replace(instance(name), world=world), set()
    for random in map(Random, range(EXAMPLES)):
        held, events = [Snapshot()], []
        for _ in range(16):
            kind = random.choice(list(ROWS))
            flipped = frozenset(random.sample(ROWS[kind], random.choice([0, 0, 1, 2])))
            held.append(held[-1]._replace(**{kind: getattr(held[-1], kind) ^ flipped}))
            request = Request("any", *random.choice(ROWS["reads"]))
            events.append(Event(request, "rule", AccessState(), random.choice(USES)))
        start = random.randrange(5)
        held, events = held[start:], events[start:]
        tracker = RowTracker(instantiated, held[0], frozenset())
        for event, before, after in zip(events, held, held[1:], strict=False):
            changes = (map(frozenset.difference, *p) for p in ((after, before), (before, after)))
            tracker.follow(event, *(Snapshot(*change) for change in changes))
        assert set(tracker.broken_rows) == plain_broken_rows(instantiated, held, events)
        steps, faults = (
            dict(r[:2] for r in tracker.broken_rows),
            first_faults(instantiated, held, events),
        )
        for row in instantiated.rows:
            assert row.check not in faults or steps.get(row.name) == faults[row.check]
        late |= {row for row, step in steps.items() if step > 1}
    assert late == set(tracker.monitored)
