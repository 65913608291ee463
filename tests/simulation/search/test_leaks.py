from collections import namedtuple

import pytest

from harness.engines.base import Options
from harness.policy.family.definition import RowBinding
from harness.report.commands.verify.row_search import summary
from harness.simulation.runs.conversion import trace_accesses
from harness.simulation.search.graph import Graph
from harness.simulation.search.rows import search_row
from harness.simulation.search.small_worlds import Searched, search_small_worlds, summarise_searches
from harness.simulation.search.space import Space
from harness.simulation.simulator import Simulator

FLOWS = RowBinding("Confinement", "Information stays in its dataset.", (), check="flows")
Leak = namedtuple("Leak", "summary trace")


def leak_of(session, instance):
    (search,) = search_small_worlds(session, instance.model, instance.machine, [FLOWS])
    return Leak(summary(search), search.trace)


def search_leak(instance, limit):
    with Space(instance) as space:
        search = summarise_searches(
            FLOWS, [Searched(instance, search_row(Graph(space), FLOWS, limit))]
        )
    return Leak(summary(search), search.trace)


def test_the_weak_read_leaks_in_three_steps_that_replay(session, instance):
    trace = leak_of(session, instance("weak-read")).trace
    assert [event.rule for event in trace.events] == ["write", "wkRead", "mW"]
    assert trace.carriers == {1, 2}
    simulator = Simulator(instance("weak-read"))
    for event in trace.events:
        assert simulator.submit(event.request._replace(rule=event.rule)).after == event.after


@pytest.mark.parametrize(
    ("change", "length"),
    [
        ('[operations.write]\nguard = "true"', 2),
        ('[operations.copy]\naccess = "write"\nguard = "true"\neffect = "true"', 2),
        ('[operations.peek]\naccess = "read"\nguard = "true"\neffect = "true"', 2),
    ],
)
def test_a_users_own_rule_can_leak(session, instance, write, change, length):
    leak = leak_of(session, instance(write("p.toml", f'extends = "paper"\n{change}')))
    assert (len(leak.trace.events), len(leak.trace.leaks)) == (length, 1)


def test_a_leak_that_takes_a_second_subject_is_found(session, instance, write):
    guard = "exists([S1,[O1,[C1,D1]]] in W, S1 neq S)"
    rule = f'[operations.help]\naccess = "write"\nguard = "{guard}"\neffect = "grantWrite"'
    leak = leak_of(session, instance(write("p.toml", f'extends = "paper"\n{rule}')))
    assert "in 3 steps. No shorter run leaks in the world two-subjects" in leak.summary


def test_no_leak_is_said_with_its_world_and_bound(session, instance, write):
    leak = leak_of(session, instance(write("p.toml", 'extends = "paper"\nrules = ["wkRead"]')))
    assert leak.trace is None
    assert "No run of any length leaks in the world one-subject." in leak.summary
    cut = search_leak(instance("weak-read"), 20)
    assert cut == ("No run of up to 1 step leaks in the world one-subject.", None)


def test_a_world_that_does_not_fit_is_not_called_safe(session, instance):
    assert "could not be searched" in leak_of(session, instance("blp", "levels")).summary


@pytest.mark.parametrize("policy", ["weak-read", "absorb", "sandhu-keep-writes", "blp-write-down"])
def test_attack_traces_become_access_traces(session, instance, policy):
    instantiated = instance(policy, None)
    attacks = session.verify(instantiated.machine, Options(depth=2)).attacks
    attack = next(attack for attack in attacks if attack.run)
    trace = trace_accesses(instantiated.model, attack.run, policy, attack.invariant)
    assert [event.rule for event in trace.events] == [step.operation for step in attack.run.steps]
    assert trace.events[-1].broken == (attack.invariant,)
    assert trace.labelled_world.subjects == ("s1",)
    assert {item for _, item in trace.end.reads | trace.end.writes} <= {
        item.name for item in trace.labelled_world.objects if item.dataset or item.label
    }
