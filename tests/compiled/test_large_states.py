"""Steps and explanations in states that hold many accesses."""

import sys
from random import Random

import pytest

from harness.simulation.instance import instantiate_all
from harness.simulation.runs.records import Request
from harness.simulation.runs.states import Access
from harness.simulation.stepping import refusals
from harness.simulation.stepping.invariant_tracker import InvariantTracker
from harness.simulation.stepping.refusals import Explainer
from harness.simulation.stepping.stepper import Stepper
from harness.target import load_target


def busy_firm(session, folder, policy, size):
    """A stepper and a state in which each subject has read the first dataset of two classes."""
    subjects = ", ".join(f'"s{n}"' for n in range(size))
    objects = (f'o{n} = {{ class = "c{n // 2}", dataset = "d{n}" }}\n' for n in range(2 * size + 4))
    (path := folder / "firm.toml").write_text(
        f"subjects = [{subjects}]\n[objects]\npub = {{ sanitized = true }}\n{''.join(objects)}"
    )
    (instance,) = instantiate_all(session, [load_target(session, policy)], str(path))
    stepper = Stepper(instance)
    state = stepper.state(instance.starts[0])
    for n in range(size):
        for item in (2 * n, 2 * n + 2):
            state = stepper.step(state, Request("read", f"s{n}", f"o{item}")).after
    return stepper, state


def lines_run(work):
    count, earlier = 0, sys.gettrace()

    def trace(*_):
        nonlocal count
        count += 1
        return trace

    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(earlier)
    return count


@pytest.mark.parametrize("policy", ["paper", "implicit", "sandhu"])
def test_the_work_of_a_step_does_not_grow_with_the_world(session, tmp_path, policy):
    def work(size):
        stepper, state = busy_firm(session, tmp_path, policy, size)
        explainer, tracker = Explainer(stepper), InvariantTracker(stepper, state)

        def play(subject):
            nonlocal state
            for action, item in (("read", "o9"), ("read", "o3"), ("write", "o2"), ("read", "pub")):
                if grant := stepper.step(state, request := Request(action, subject, item)):
                    stepper.changes(state, grant.after, "N")
                    tracker.follow(state := grant.after)
                else:
                    explainer.obstacle(state, request)
                    explainer.denial(state, request)

        play("s0")  # This builds the indexes.
        return lines_run(lambda: play("s1"))

    assert 0 < work(150) <= 1.1 * work(15)


@pytest.mark.parametrize("policy", ["paper", "implicit", "sandhu", "lin"])
def test_a_large_state_has_the_blockers_that_trying_each_access_finds(
    session, tmp_path, monkeypatch, policy
):
    stepper, state = busy_firm(session, tmp_path, policy, 14)
    explainer, random, blocked = Explainer(stepper), Random(0), 0
    for _ in range(20):
        n, action = random.randrange(14), random.choice(["read", "write"])
        request = Request(action, f"s{n}", f"o{2 * n + random.randrange(4)}")
        if not stepper.step(state, request):
            found = explainer.denial(state, request).blockers
            with monkeypatch.context() as patch:
                patch.setattr(refusals, "_FEW", 100)
                assert found == explainer.denial(state, request).blockers, request
            blocked += bool(found)
    assert blocked


@pytest.mark.parametrize("policy", ["paper", "implicit", "sandhu"])
def test_the_obstacle_is_what_the_blocking_step_added(session, tmp_path, policy):
    stepper, before = busy_firm(session, tmp_path, policy, 14)
    explainer, rival = Explainer(stepper), Request("read", "s0", "o9")
    after = stepper.step(before, Request("read", "s0", "o8")).after
    assert stepper.step(before, rival)
    assert not stepper.step(after, rival)
    variable, element, _ = explainer.obstacle(after, rival)
    assert element in stepper.changes(before, after, variable).added
    assert explainer.denial(after, rival).blockers == (Access("read", "s0", "o8"),)
