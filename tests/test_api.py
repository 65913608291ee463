import pytest
from support import CASES, harness_json

from harness import api


def test_verify_returns_what_the_command_prints():
    case = CASES / "broken_hypothesis.slog"
    assert api.verify(case) == harness_json("verify", case)[1]


def test_replicate():
    assert api.replicate()["replicated"] is True


def test_solve():
    goals = api.solve("X in {a}", "X in {}")["goals"]
    assert [(goal["verdict"], goal["model"]) for goal in goals] == [
        ("sat", {"X": "a"}),
        ("unsat", None),
    ]


def test_bad_input_raises():
    with pytest.raises(api.InputError, match="did you mean paper"):
        api.verify("papre")
    with pytest.raises(ValueError, match="engine"):
        api.solve("true", engine="z3")


@pytest.mark.parametrize(
    ("call", "command"),
    [
        (
            lambda: api.sweep("blp", vary="release", depth=1),
            "sweep blp --vary release --depth 1",
        ),
        (
            lambda: api.diff("blp", "blp-write-down", world="levels"),
            "diff blp blp-write-down --world levels",
        ),
        (
            lambda: api.explore("weak-read", world="one-subject", against="paper"),
            "explore weak-read --world one-subject --against paper",
        ),
        (
            lambda: api.simulate(
                "paper", "read s1 o2", reads=[("s1", "o1")], check=["simpSec"], reverse=True
            ),
            "simulate paper read s1 o2 --reads s1 o1 --check simpSec --reverse",
        ),
        (lambda: api.simulate("fig-6", policy="paper"), "simulate fig-6 --policy paper"),
        (lambda: api.mutate("blp", only=["getRead"]), "mutate blp --only getRead"),
        (api.doctor, "doctor"),
    ],
)
def test_each_workflow_returns_what_its_command_prints(monkeypatch, call, command):
    monkeypatch.delenv("SETLOG_HOME", raising=False)
    status, document = harness_json(*command.split())
    assert call() == document
    assert document["exit_code"] == status


def test_what_the_evaluator_cannot_run_raises_undecided(tmp_path):
    spec = tmp_path / "open.slog"
    spec.write_text(
        "variables([X]).\ninvariant(up).\nup(X) :- X > 0.\ninitial(init).\ninit(X) :- X > 0.\n"
    )
    with pytest.raises(api.Undecided, match="initial states"):
        api.explore(spec)


def test_a_limit_is_checked():
    with pytest.raises(ValueError, match="max_states must be at least 1"):
        api.explore("paper", max_states=0)
