"""The claims of wall-crossing and cooling-off, under random changes, against their runs.

The monitors here see only the steps of a run, and none of the policy's state.
HARNESS_EXAMPLES sets how many changes are tried.
"""

import os
from random import Random

import pytest
from random_policies import CHANGES

from harness.results import Verdict
from harness.simulation.instance import instantiate
from harness.simulation.search.graph import Graph
from harness.simulation.search.space import Space
from harness.target import Target
from harness.worlds.reading import load_world

TRIED = max(int(os.environ.get("HARNESS_EXAMPLES", "150")) // 25, 1)
RIVAL = {"loans": "merger", "merger": "loans"}
"""Both worlds have these two objects, each in a dataset of its own."""
PERIOD = 2


def crossing(memory, rule, inputs):
    """Remember the reads and the approvals. Return None at a crossing without approval."""
    subject, item = inputs.get("S"), inputs.get("O")
    if rule.name == "approve" and inputs["Boss"] == "sue" != subject:
        return memory | {("approved", subject, item)}
    if not rule.reads:
        return memory
    crosses = ("read", subject, RIVAL[item]) in memory and ("read", subject, item) not in memory
    if crosses and ("approved", subject, item) not in memory:
        return None
    return memory | {("read", subject, item)}


def cooling(memory, rule, inputs):
    """Remember the age of each recent read. Return None at a read of a rival that is too soon."""
    if rule.name == "tick":
        return frozenset((item, age + 1) for item, age in memory if age + 1 < PERIOD)
    if not rule.reads:
        return memory
    is_early = any(item == RIVAL[inputs["O"]] for item, _ in memory)
    return None if is_early else memory | {(inputs["O"], 0)}


def is_broken(session, result, world, monitor, steps=5):
    model = result.model
    target, rules = (
        Target(result.verification.machine, model),
        {o.name: o for o in model.operations},
    )
    with Space(instantiate(session, target, load_world(world, model.mapping))) as space:
        graph, nodes = Graph(space), {(state, frozenset()) for state in space.starts}
        for _ in range(steps):
            edges = graph.edges([state for state, _ in nodes])
            nodes = {
                (to, monitor(memory, rules[call.operation], dict(call.arguments)))
                for (_, memory), found in zip(nodes, edges, strict=True)
                for call, to in graph.path(found)
            }
            if any(memory is None for _, memory in nodes):
                return True
    return False


@pytest.mark.parametrize(
    ("policy", "row", "monitor"),
    [("wall-crossing", "crossingsApproved", crossing), ("cooling-off", "waited", cooling)],
)
def test_no_claim_that_a_run_breaks_is_proved(session, verified, policy, row, monitor):
    changes, seen = CHANGES[policy], set()
    for change in ["", *Random(policy).sample(changes, min(TRIED, len(changes)))]:
        result = verified(f'extends = "{policy}"\n{change}')
        proved = result.table.row(row).verdict is Verdict.PROVED
        seen.add((proved, is_broken(session, result, policy, monitor)))
        assert (True, True) not in seen, change
    assert {(True, False), (False, True)} <= seen
