import pytest

from harness.spec.goals import load_goals
from harness.spec.machine import Source


def read(session, text):
    _, (goal,) = load_goals(session.prolog, "goal", [Source("goal", text)])
    return goal.term


@pytest.mark.parametrize(
    "text", ["{1,2}", "{1/A}", "{(1,2)/{}}", "{0,(1/2)/{}}", "{} with (a/b)", "{{(1,2)/{}}}"]
)
def test_a_set_reads_back_from_its_text(session, text):
    term = read(session, f"X = {text}")
    again = read(session, str(term))
    assert [part.key for part in again.walk()] == [part.key for part in term.walk()]
