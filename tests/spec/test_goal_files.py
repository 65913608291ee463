import pytest
from support import harness, harness_json

from harness.spec.goals import split_goals
from harness.spec.machine import Source


@pytest.mark.parametrize(
    ("text", "first_lines"),
    [
        ("X = 1\nY = 2.\n\n% note\nZ = 3\n", [1, 2, 5]),
        ("X = 1\n  Y = 2\n-Z < 3\n- Z + 1 < 3\nin(X,A)\n=(X,Y)\nor(true,false).", range(1, 8)),
        (
            "Sign = neg\nWay = in\nOp = +\nX = 'a &'\nY = \"(\"\nZ = 0'(\nV = 1 % &\nW = 1.",
            range(1, 9),
        ),
        ("X = 1\nor(X = f(1),X = 2)\nimplies([X] = [1],true)\nin = X\nmod neq X", range(1, 6)),
        ("X = 1\nor(X = f(1,2))\n&(X > 0)\n& in(X,{1}).\nX\nin({1,2}).", [1, 5]),
        ("A = {1} &\n  un(A,A,B).\nX = 1\nY = 1 or\nY = 2.", [1, 3, 4]),
        ("A = {1}\n& un(A,A,B)\n& size(B,N). % one\nX = 1.", [1, 4]),
        ("X = 1\nor\n\n% or else.\nX = 2.\nneg\n(X = 1).", [1, 6]),
        ("A = {1,\n2\n}.\nX is 1\n + 2\n - 3 & X > 0.\nX\n= 'a. b'.", [1, 4, 7]),
        ("/* one.\ntwo */\nX = 1 & /* three.\n*/ Y = 2.\nX = 1 &\nY = 2", [3, 5]),
        ("X in {1\nY = 2\nZ = 3.", [1, 2, 3]),
        ("X = 1 &\nY = 2\nZ = 3", [1, 2, 3]),
        ("foreach(\nX in A,\nX > 0\n)\n.\nY = 1.", [1, 6]),
    ],
)
def test_where_goals_start(text, first_lines):
    goals = split_goals(Source("g", text))
    assert [goal.locate(0).line for goal in goals] == list(first_lines)


def test_a_goal_over_several_lines_is_one_goal(tmp_path):
    (path := tmp_path / "g.txt").write_text("X in {1} &\n  X > 1.\nX > 1\nY = 1\n& Y > 0.")
    status, document = harness_json("solve", "--file", path)
    found = [(goal["line"], goal["verdict"]) for goal in document["goals"]]
    assert (status, found) == (0, [(1, "unsat"), (3, "sat"), (4, "sat")])


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("X = 1 &\n\n  nope(X).", "g.txt:3: error: nope/1"),
        ("X = 1 &\nY = 2\nX = Y.", "is `&`, a comma or a full stop missing"),
        ("X = 1\n  Y = 2 &\n  X = Y.", "is `&`, a comma or a full stop missing"),
    ],
)
def test_a_mistake_inside_a_goal(tmp_path, text, error):
    (tmp_path / "g.txt").write_text(text)
    run = harness("solve", "--file", "g.txt", cwd=tmp_path)
    assert run.returncode == 2 and error in run.stderr
