"""The evaluator confirms a run or a state only if it is right, whoever proposed it."""

import pytest

from harness.evaluator.runs import confirmed_run
from harness.results import Run, Step
from harness.spec.machine import Source

COUNTER = """parameters([Most]). variables([N]).
axiom(positive). positive(Most) :- Most > 0.
invariant(low). low(Most,N) :- N =< Most.
invariant(even). even(N) :- 0 is N mod 2.
initial(start). start(N) :- N = 0.
operation(add). add(N,K,N_) :- K in {1,2} & N_ is N + K.
"""
TWO = Step("add", {"K": 2}, {"N": 2})
ATTACK = Run({"Most": 1}, {"N": 0}, (TWO,))


@pytest.fixture
def machine(session):
    return session.load(Source("counter.slog", COUNTER))


def confirmed(session, machine, run):
    return confirmed_run(session.evaluator(machine.program), machine, run, machine.part("low"))


def test_the_values_that_a_run_leaves_out_are_computed(session, machine):
    assert confirmed(session, machine, ATTACK) == ATTACK
    assert confirmed(session, machine, Run({"Most": 1}, {}, (TWO._replace(state={}),))) == ATTACK


@pytest.mark.parametrize(
    "change",
    [
        {"parameters": {"Most": 0}},
        {"start": {"N": 1}, "steps": (Step("add", {"K": 1}, {"N": 2}),)},
        {"steps": (Step("add", {"K": 3}, {"N": 3}),)},
        {"steps": (TWO._replace(state={"N": 3}),)},
        {"parameters": {"Most": 2}},
    ],
    ids=["axiom", "initial state", "guard", "after-state", "nothing is broken"],
)
def test_a_run_with_one_thing_wrong_is_not_confirmed(session, machine, change):
    assert confirmed(session, machine, ATTACK._replace(**change)) is None


def test_a_formula_that_is_kept_compiled_answers_for_no_other(session, machine):
    other = session.load(Source("other.slog", COUNTER.replace("N =< Most", "N > Most")))
    for checked, name, n, expected in [
        (machine, "low", 1, True),
        (machine, "low", 2, False),
        (machine, "even", 2, True),
        (machine, "low", 2, False),
        (other, "low", 2, True),
        (other, "low", 1, False),
    ]:
        evaluator, head = session.evaluator(checked.program), checked.part(name).head
        assert evaluator.confirm_again(head, {"Most": 1, "N": n}) is expected
