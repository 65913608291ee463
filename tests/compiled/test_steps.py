"""Compiled steps against the plain evaluator, one by one. HARNESS_EXAMPLES sets how many."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from generators import DOMAINS, EXAMPLES, Generator, seeded
from random_policies import MENUS, random_policy

from harness.base.errors import InputError
from harness.compiled.machine import conditions_of
from harness.evaluator.evaluator import Undecided
from harness.policy.catalog import shipped_policies
from harness.simulation.instance import instantiate, instantiate_all
from harness.simulation.runs.conversion import request_of
from harness.simulation.stepping.invariant_tracker import InvariantTracker, invariant_warnings
from harness.simulation.stepping.refusals import Explainer
from harness.simulation.stepping.stepper import Stepper
from harness.spec.machine import Source
from harness.spec.terms import join, untyped
from harness.target import Target, load_target
from harness.worlds.reading import empty_world


def evaluated(instance, state, rule, inputs):
    """The states that the evaluator says a rule leads to."""
    part = instance.machine.part(rule.name)
    wanted = [f"{name}_" for name in instance.machine.changed(part)]
    found = instance.evaluator.solutions(part.head, instance.parameters | state | inputs, wanted)
    return [{name: each.get(f"{name}_", old) for name, old in state.items()} for each in found]


def broken(instance, state):
    holds, values = instance.evaluator.holds, instance.parameters | state
    return tuple(part.name for part in instance.machine.invariants if not holds(part.head, values))


def refusal(instance, state, rule, inputs):
    conditions = conditions_of(instance.machine.part(rule.name))
    for count, condition in enumerate(conditions, 1):
        formula = join("&", conditions[:count])
        try:
            if not instance.evaluator.holds(formula, instance.parameters | state | inputs):
                return str(untyped(condition))
        except Undecided:
            continue
    return "its guard"


def walk(instance, random, steps, tally):
    """Make random requests, now and then from an earlier state, and compare all that they give."""
    stepper = Stepper(instance)
    explainer, states = Explainer(stepper), [stepper.state(instance.starts[0])]
    tracker, values = InvariantTracker(stepper, states[0]), dict(instance.starts[0])
    for _ in range(steps):
        rule = random.choice(list(instance.interface.rules.values()))
        inputs = {n: random.choice(sorted(instance.domains[n], key=repr)) for n in rule.inputs}
        request = request_of(instance.interface, rule, inputs)._replace(rule=rule.name)
        found = [grant.after for grant in stepper.grants(states[-1], request)]
        expected = evaluated(instance, values, rule, inputs)
        assert list(map(stepper.values, found)) == expected, request
        tally["granted" if found else "denied"] += 1
        if not found:
            expected = ((rule.name, refusal(instance, values, rule, inputs)),)
            assert explainer.refusals(states[-1], request) == expected
        states.append(random.choice(states if random.random() < 0.1 else found or states[-1:]))
        before, values = values, stepper.values(states[-1])
        assert tracker.follow(states[-1]) == broken(instance, values)
        tally["broken"] += bool(tracker.broken)
        for name, value in values.items():
            if isinstance(value, frozenset):
                added, removed = stepper.changes(states[-2], states[-1], name)
                assert (set(added), set(removed)) == (value - before[name], before[name] - value)
    tally["slow"] += any("slow path" in warning.message for warning in stepper.warnings)
    return stepper


@pytest.mark.parametrize("policy", shipped_policies())
def test_each_shipped_policy_steps_as_the_evaluator_does(session, policy):
    (instance,) = instantiate_all(session, [load_target(session, policy)], None)
    tally = Counter()
    for random in seeded(EXAMPLES // 50):
        stepper = walk(instance, random, 40, tally)
    assert tally["granted"] and tally["denied"]
    scanning = ["start", "destroy"] if policy.startswith("xen") else []
    assert [warning.message for warning in stepper.warnings] == [
        f"the rule {rule} may go through all of Types in one step" for rule in scanning
    ]
    assert not invariant_warnings(stepper)


@pytest.mark.parametrize("family", MENUS)
def test_random_policies_step_as_the_evaluator_does(session, tmp_path, family):
    random, tally = Random(family), Counter()
    for _ in range(max(EXAMPLES // 40, 1)):
        (path := tmp_path / "random.toml").write_text(random_policy(MENUS[family], random))
        world = empty_world("random")._replace(world=random.choice(MENUS[family].worlds[:2]))
        walk(instantiate(session, load_target(session, str(path)), world), random, 40, tally)
    assert tally["granted"] and tally["denied"] and not tally["slow"]


def plain_instance(session, text, **domains):
    machine = session.load(Source("spec.slog", text))
    instance = instantiate(session, Target(machine), empty_world("spec"))
    return replace(instance, domains={name: frozenset(values) for name, values in domains.items()})


def test_random_machines_step_as_their_meaning_says(session):
    tally = Counter()
    for random in seeded(EXAMPLES):
        machine = Generator(random.choice).machine()
        try:
            instance = plain_instance(session, machine.text, In=DOMAINS["atom"])
        except InputError:
            continue
        stepper = Stepper(instance)
        tracker = InvariantTracker(stepper, stepper.state(machine.start))
        for _ in range(12):
            values = {name: random.choice(DOMAINS[kind]) for name, kind in machine.state.items()}
            state = stepper.state(values)
            moves = list(stepper.moves(state))
            for name, operation in machine.operations.items():
                found = [stepper.values(move.after) for move in moves if move.rule.name == name]
                assert found == list(operation.successors(values)), machine.text
            for after in [state, *(move.after for move in moves[:2])]:
                now = stepper.values(after)
                false = tuple(name for name, f in machine.invariants.items() if not f.value(now))
                assert tracker.follow(after) == false, machine.text
        tally["machines"] += 1
        tally["slow"] += any("slow path" in warning.message for warning in stepper.warnings)
    assert tally["machines"] > 0.8 * EXAMPLES
    assert tally["slow"] < 0.05 * tally["machines"]
