import figure3
import pytest
from support import CASES, harness, harness_json

from harness.base.errors import Exit, InputError
from harness.simulation.search.breadth_first import BreadthFirstSearch
from harness.simulation.search.exploration import explore
from harness.simulation.search.space import Space
from harness.worlds.interface import action

WORLD = """subjects = ["s1", "s2"]
[objects]
o1 = { class = "c1", dataset = "d1" }
o2 = { class = "c1", dataset = "d2" }
o3 = { class = "c2", dataset = "d3" }
o4 = { sanitized = true }
"""

ROOM = """parameters([Max]).
variables([In]).
axiom(roomy).
roomy(Max) :- Max > 0.
invariant(fits).
fits(Max,In) :- size(In,K) & K =< Max.
initial(init).
init(In) :- In = {}.
operation(enter).
enter(In,P,Reply,In_) :- P nin In & In_ = {P/In} & Reply = welcome.
operation(leave).
leave(In,Q,In_) :- Q in In & diff(In,{Q},In_).
"""


@pytest.mark.parametrize(("policy", "states"), [("paper", 48), ("weak-read", 192)])
def test_the_model_has_just_the_transitions_of_figure_3(instance, policy, states):
    instantiated = instance(policy)
    labels = {operation.name: action(operation) for operation in instantiated.model.operations}
    with Space(instantiated) as space:
        search = BreadthFirstSearch(space.starts, space.moves, 1000)
        numbers = [number for batch in search.batches() for number in batch]
        shown = {
            n: tuple(instantiated.model.mapping.accesses(space.run(n, []).start)) for n in numbers
        }
        graph = {
            shown[number]: {
                (labels[call.operation], *dict(call.arguments).values(), shown[after])
                for call, after in moves
            }
            for number, moves in zip(numbers, space.moves(numbers), strict=True)
        }
    assert len(numbers) == states
    assert graph == figure3.transitions(["s1"], weak=policy == "weak-read")


def test_two_subjects_have_2304_states(write):
    status, found = harness_json("explore", "paper", "--world", write("world.toml", WORLD))
    assert (status, found["violation"], found["complete"]) == (0, None, True)
    assert found["states"] == len(figure3.transitions(["s1", "s2"])) == 2304


def test_states_are_counted_past_a_violation_whose_trace_is_a_shortest():
    status, found = harness_json("explore", "weak-read", "--world", "one-subject")
    violation = found["violation"]
    assert (found["states"], violation["invariant"]) == (192, "starProp")
    assert [step["operation"] for step in violation["trace"]] == ["write", "wkRead"]
    assert (status, violation["expected"]) == (0, True)


def test_a_violation_that_the_policy_does_not_expect_fails(instance, write):
    policy = write("p.toml", 'extends = "paper"\nrules = ["spRead", "wkRead", "write"]')
    assert explore(instance(policy), 1000).exit_code is Exit.FAILED


@pytest.mark.parametrize(
    ("policy", "limit", "code"),
    [("paper", 1, 3), ("paper", 47, 3), ("paper", 48, 0), ("weak-read", 191, 3)],
)
def test_reaching_the_limit_is_never_success(instance, policy, limit, code):
    found = explore(instance(policy), limit)
    assert (found.states, found.complete, found.exit_code) == (limit, code == 0, code)


def test_progress_ends_with_every_state_expanded(instance):
    reported = []
    explore(instance("paper"), 1000, lambda *counts: reported.append(counts))
    assert len(reported) > 1
    assert reported[-1] == (48, 48)


def test_lin_conflicts_need_not_be_transitive(instance, write):
    reader = write("p.toml", 'extends = "lin"\nrules = ["rvkRead"]')
    # A subject reads nothing, one of the three datasets, or d1 with d3.
    assert explore(instance(reader, "chain"), 1000).states == 5 * 5
    assert explore(instance("lin"), 1000).states == 48


def test_the_policy_of_figure_9_lets_a_subject_through_the_wall(instance, write):
    objects = "".join(f'o{n} = {{ dataset = "d{n}" }}\n' for n in range(1, 5))
    conflicts = 'conflicts = [["d1", "d2"], ["d3", "d4"]]'
    world = write("w.toml", f'subjects = ["s1", "s2"]\n{conflicts}\n[objects]\n{objects}')
    found = explore(instance("absorb", world), 3000)
    lengths = {violation.invariant: len(violation.run.steps) for violation in found.violations}
    assert lengths == {"starProp": 2, "wallsHold": 5}


def test_a_log_file_with_the_papers_parameters_takes_an_ordinary_world(instance):
    found = explore(instance(CASES / "brewer_nash.slog"), 1000)
    assert (found.states, found.exit_code) == (192, Exit.FAILED)
    assert len(found.violations[0].run.steps) == 2


def test_any_log_file_runs_if_the_world_gives_its_values(write):
    world = write("w.toml", '[parameters]\nMax = 2\n[arguments]\nP = "{a,b,c}"')
    status, found = harness_json("explore", write("room.slog", ROOM), "--world", world)
    assert (status, found["states"], len(found["violation"]["trace"])) == (1, 8, 3)
    assert found["violation"]["trace"][0]["arguments"] == {"P": "a", "Reply": "welcome"}


@pytest.mark.parametrize(
    ("world", "message"),
    [
        ("", "must give a value to Max"),
        ("[parameters]\nMax = 2", "must give the values of the argument P"),
        ("[parameters]\nMux = 2", "w.toml:2: error: the machine has no parameter 'Mux'; did you"),
        ("[parameters]\nMax = 0", "breaks the axiom roomy"),
        ('[parameters]\nMax = "X"', "w.toml:2: error: 'X' is not one ground"),
        ('[parameters]\nMax = "{a"', "w.toml:2: error: syntax error"),
        ('[parameters]\nMax = 2\n[arguments]\nP = "a"', "w.toml:4: error: give the values of P as"),
    ],
)
def test_a_world_that_does_not_fit_a_log_file_is_refused(instance, write, world, message):
    with pytest.raises(InputError) as raised:
        explore(instance(write("room.slog", ROOM), write("w.toml", world)), 1000)
    assert message in str(raised.value)


def test_what_the_evaluator_cannot_list_is_unknown(write):
    spec = "variables([X]).\ninitial(i).\ni(X) :- X = 0.\noperation(up).\nup(X,X_) :- X_ > X.\n"
    run = harness("explore", write("up.slog", spec))
    assert (run.returncode, run.stdout) == (3, "")
    assert "unknown: nothing limits X_" in run.stderr
