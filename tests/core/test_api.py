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
