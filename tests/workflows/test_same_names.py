"""An attack, its counterexample and its leak use the same names, and each is still a true run."""

import pytest

from harness.base.values import name_of
from harness.engines.base import Options
from harness.spec.terms import app
from harness.workflows.verify import verify

POLICY = """extends = "paper"
rules = ["spRead", "write"]
[operations.peek]
access = "read"
guard = "preSS & {}"
effect = "grantRead & record"
"""


@pytest.fixture
def renamed(session, tmp_path):
    def run(target, guard=None):
        if guard:
            (target := tmp_path / target).write_text(POLICY.format(guard))
        result = verify(session, str(target), Options())
        machine = result.verification.machine
        holds = session.evaluator(machine.program).holds
        runs = [(a.invariant, a.run) for a in result.verification.attacks if a.run]
        assert runs and all(holds(machine.initial.head, r.parameters | r.start) for _, r in runs)
        runs += [(o.vc.invariant, o.counterexample) for o in result.verification.outcomes]
        for invariant, run in (each for each in runs if all(each)):
            state = run.parameters | run.start
            assert all(holds(axiom.head, state) for axiom in machine.axioms)
            for step in run.steps:
                after = {f"{name}_": value for name, value in step.state.items()}
                assert holds(machine.part(step.operation).head, state | step.arguments | after)
                state = run.parameters | step.state
            assert holds(app("neg", machine.part(invariant).head), state)
        return result

    return run


def requests(run):
    return [tuple(map(name_of, step.arguments.values())) for step in run.steps]


def labels(result, run):
    found = result.model.mapping.objects(run.parameters).items()
    return {name: {key: name_of(value) for key, value in given.items()} for name, given in found}


def test_the_weak_read_has_one_set_of_names_and_labels(renamed):
    result = renamed("weak-read")
    attack = result.verification.attacks[0].run
    lemma = result.verification.outcome("wkRead_pi_starProp").counterexample
    leak = [(event.request.subject, event.request.object) for event in result.leak.trace.events]
    assert requests(attack) == leak[:2] and requests(lemma) == leak[1:2]
    world = {name: result.leak.world.objects[name] for name in ("o1", "o2")}
    assert labels(result, attack) == labels(result, lemma) == world
    assert name_of(attack.parameters["Yo"]) not in ("d1", "d2", "d3")


def test_an_argument_is_renamed_although_the_steps_come_in_another_order(renamed):
    result = renamed("wall-crossing")
    for attack in result.verification.attacks:
        assert set(requests(attack.run)) == {("s1", "o1"), ("s1", "o2", "s2"), ("s1", "o2")}


def test_a_constant_of_the_text_is_neither_renamed_nor_given_to_another(renamed):
    result = renamed("p.toml", "O = object:o1 & S neq subject:s1")
    subject, item = requests(result.verification.attacks[0].run)[-1]
    assert item == "o1" and subject != "s1"


def test_two_names_become_one_only_if_the_run_stays_valid(renamed, monkeypatch):
    def all_alike(interface, run, trace, world):
        return {step.arguments["O"]: "o1" for step in run.steps}

    monkeypatch.setattr("harness.workflows.same_names.counterparts", all_alike)
    attack = renamed("weak-read").verification.attacks[0].run
    assert len(set(requests(attack))) == 2
