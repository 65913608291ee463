"""Rules, invariants and values that shipped policies lack, against the plain evaluator."""

from random import Random

import pytest

from harness.base.errors import InputError
from harness.base.values import Struct
from harness.compiled import source
from harness.compiled.machine import compiled
from harness.evaluator.evaluator import Undecided
from harness.simulation.instance import instantiate
from harness.simulation.runs.records import Argument, Request
from harness.simulation.stepping.invariant_tracker import InvariantTracker, invariant_warnings
from harness.simulation.stepping.stepper import Stepper
from harness.spec.machine import Source
from harness.target import Target
from harness.worlds.reading import empty_world, load_world


def stepper_of(session, rule="A_ = A", *invariants, start="A = {} & B = {}", more=""):
    """A machine with the variables A and B, and the operation `op`, whose input is X."""
    text = "variables([A,B]).\n"
    for number, formula in enumerate(invariants):
        text += f"invariant(i{number}).\ni{number}(A,B) :- {formula}.\n"
    text += f"initial(init).\ninit(A,B) :- {start}.\n"
    text += f"operation(op).\nop(A,B,X,A_) :- {rule}.\n{more}"
    target = Target(session.load(Source("spec.slog", text)))
    return Stepper(instantiate(session, target, empty_world("spec")))


def request(x):
    return Request("op", arguments=(Argument("X", x),))


def step(stepper, x, **values):
    """The value of A after a request, or None if it is denied. The evaluator must agree."""
    instance = stepper.instance
    values = {**instance.starts[0], **values}
    grant = stepper.step(stepper.state(values), request(x))
    after = grant and stepper.values(grant.after)["A"]
    found = instance.evaluator.solutions(
        instance.machine.part("op").head, values | {"X": x}, ["A_"]
    )
    assert after == (found[0]["A_"] if found else None)
    return after


def messages(warnings):
    return "\n".join(warning.message for warning in warnings)


def test_a_rule_that_is_not_compiled_takes_the_slow_path(session):
    down = "down(0).\ndown(N) :- N > 0 & M is N - 2 & down(M).\n"
    stepper = stepper_of(session, "down(X) & A_ = {X/A}", more=down)
    assert (step(stepper, 4), step(stepper, 3)) == ({4}, None)
    assert "slow path, which reads the whole state, as it calls a rec" in messages(stepper.warnings)


def test_a_rule_is_warned_of_once_a_request_has_had_several_outcomes(session):
    stepper = stepper_of(session, "[X,Y] in B & A_ = {Y/A}")
    pairs = frozenset({("a", 1), ("b", 10), ("b", 9)})
    assert step(stepper, "a", B=pairs) == {1}
    assert "slow path" not in messages(stepper.warnings)
    assert step(stepper, "b", B=pairs) == {9}
    assert "where a request has several outcomes" in messages(stepper.warnings)


@pytest.mark.parametrize(
    ("rule", "x", "b", "after"),
    [
        ("pfun(B) & A_ = {X/A}", "a", frozenset({"no_pair"}), None),
        ("X < 3 & A_ = {X/A}", "a", frozenset(), None),
        ("B neq none & B < 3 & A_ = {X/A}", "a", Struct("+", (1, 1)), {"a"}),
        ("B neq none & 5 in B & A_ = {X/A}", "a", Struct("int", (1, 10**6)), {"a"}),
    ],
)
def test_a_value_of_an_unexpected_kind_takes_the_slow_path(session, rule, x, b, after):
    stepper = stepper_of(session, rule, start="A = {} & B = " + ("none" if after else "{}"))
    assert step(stepper, x, B=b) == after
    assert "every step takes the slow path" in messages(stepper.warnings)


def test_arithmetic_on_an_atom_is_false_whatever_its_name(session):
    stepper = stepper_of(session, "0 is X mod 2 & X neq none & A_ = {X/A}")
    assert [step(stepper, x) for x in (4, 3, "100%", "none")] == [{4}, None, None, None]


@pytest.mark.parametrize("test", ["ninteger(Y)", "nrel({Y})", "Y nin B & pfun(B) & npair(Y)"])
def test_a_variable_that_nothing_limits_is_not_taken_to_be_of_one_kind(session, test):
    stepper = stepper_of(session, f"{test} & A_ = {{X/A}}")
    with pytest.raises(Undecided, match="nothing limits Y"):
        stepper.step(stepper.state(stepper.instance.starts[0]), request("a"))


def test_a_rule_that_doubles_at_each_goal_is_not_written_out(session):
    chain = " & ".join(f"un(S{n},S{n},S{n + 1})" for n in range(40))
    stepper = stepper_of(session, f"S0 = {{X/A}} & {chain} & A_ = S40")
    assert step(stepper, "a") == {"a"}
    assert "it is too large" in messages(stepper.warnings)


def test_a_long_search_is_left_to_the_evaluator(session, monkeypatch):
    monkeypatch.setattr(source, "_MOST_TURNS", 100)
    stepper = stepper_of(session, "foreach([M in int(1,X),N in int(1,X)], M + N > 1) & A_ = {X}")
    assert [step(stepper, 8) for _ in range(3)] == [{8}] * 3
    assert not stepper.warnings
    assert step(stepper, 20) == {20}
    assert "a long search" in messages(stepper.warnings)


@pytest.mark.parametrize(
    ("rule", "start", "scanned"),
    [
        ("un(A,B,C) & A_ = {X/C}", "{}", "A and B"),
        ("B = [C,_] & foreach(Y in C, Y < X) & A_ = A", "[{},0]", "B"),
        ("B = {[n,_],[all,C]} & foreach(Y in C, Y < X) & A_ = A", "{[n,0],[all,{}]}", "B"),
    ],
)
def test_a_rule_that_goes_through_a_part_of_the_state_is_warned_of(session, rule, start, scanned):
    stepper = stepper_of(session, rule, start=f"A = {{}} & B = {start}")
    assert messages(stepper.warnings) == f"the rule op may go through all of {scanned} in one step"


def test_an_invariant_that_costs_more_in_a_large_state_is_warned_of(session):
    invariants = "subset(A,B)", "foreach([Y in A,Z in B], Y < Z)", "foreach(Y in A, Y = Z)"
    first, second = invariant_warnings(stepper_of(session, "A_ = {X/A}", *invariants))
    assert first.message == "the invariant i1 may go through all of B and A in one step"
    assert second.message.startswith("the invariant i2 takes the slow path")


NESTED = (
    "foreach([[X,S] in A,[Y,T] in A], X = Y or disj(S,T))",
    "foreach([X,S] in A, exists([Y,T] in B, X = Y & subset(S,T)))",
    "foreach([X,S] in A, X nin S)",
    "foreach([X,S] in B, foreach(Y in S, exists([Z,T] in A, Y in T)))",
    "foreach([X,S] in A, [X,S] nin B or S = {})",
    "foreach([X,S] in B, [N], N < 2, size(S,N))",
)


def test_a_change_inside_a_set_inside_a_set_breaks_and_mends_invariants(session):
    stepper, random = stepper_of(session, "A_ = {[X,{}]/A}", *NESTED), Random(0)
    values, seen = dict(stepper.instance.starts[0]), set()
    state = list(stepper.state(values))
    tracker = InvariantTracker(stepper, tuple(state))
    for _ in range(150):
        at, key, member = random.randrange(2), random.choice("ab"), random.choice("ab")
        old = [group for group in state[at] if group[0] == key]
        inner = old[0][1] if old else stepper.state({"A": frozenset(), "B": frozenset()})[0]
        inner = inner.excluding([member]) if inner.has(member) else inner.including([member])
        state[at] = state[at].excluding(old).including([(key, inner)] * (random.random() < 0.8))
        expected = stepper.instance.broken(stepper.values(state))
        assert tracker.follow(tuple(state)) == expected
        seen |= {(f"i{number}" in expected, number) for number in range(len(NESTED))}
    assert len(seen) == 2 * len(NESTED)


def test_a_change_to_a_set_that_is_only_compared_breaks_an_invariant(session):
    stepper = stepper_of(session, "A_ = {[X,{}]/A}", "foreach([K,S] in A, K in B or a nin S)")
    allowed, other = frozenset({1}), frozenset({2})
    before, after = ({"A": frozenset({(key, frozenset("a"))})} for key in (allowed, other))
    state = stepper.state(before | {"B": frozenset({allowed})})
    tracker = InvariantTracker(stepper, state)
    assert tracker.broken == ()
    assert tracker.follow((stepper.state(after | {"B": frozenset()})[0], state[1])) == ("i0",)


def test_a_state_that_cannot_be_decided_hides_no_broken_invariant(session):
    stepper = stepper_of(session, "A_ = {X/A}", "1 nin A or 2 in A or Y > 5", "3 nin A")
    states = [stepper.state({"A": frozenset(a), "B": frozenset()}) for a in ([], [1, 3], [1, 2, 3])]
    tracker = InvariantTracker(stepper, states[0])
    with pytest.raises(Undecided):
        tracker.follow(states[1])
    assert tracker.follow(states[2]) == ("i1",)


def test_a_large_world_is_held_to_the_axioms(session, tmp_path):
    text = "parameters([P]).\nvariables([A]).\naxiom(one).\none(P) :- pfun(P).\n"
    text += "initial(init).\ninit(P,A) :- dom(P,A).\noperation(op).\nop(A,A_) :- A_ = A.\n"
    target, path = Target(session.load(Source("spec.slog", text))), tmp_path / "world.toml"
    pairs = ",".join(f"[{number},a]" for number in range(300))
    path.write_text(f'[parameters]\nP = "{{{pairs}}}"\n')
    instance = instantiate(session, target, load_world(str(path), None))
    assert instance.starts == ({"A": frozenset(range(300))},)
    assert compiled(target.machine).settled(instance.parameters)["one"] == []
    path.write_text(f'[parameters]\nP = "{{{pairs},[7,b]}}"\n')
    with pytest.raises(InputError, match="breaks the axiom one"):
        instantiate(session, target, load_world(str(path), None))
