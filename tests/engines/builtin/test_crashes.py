"""Z3 crashes now and then. That costs one more try, and never a wrong answer."""

import os
import signal
import time

import pytest
from support import solve

from harness.engines.builtin.smt.z3 import Z3


def crash(monkeypatch, times):
    """Kill Z3 at the start of each of its next checks."""
    original, left = Z3._check, [times]

    def check(z3, *arguments):
        if left[0]:
            left[0] -= 1
            os.kill(z3._child._process.pid, signal.SIGKILL)
        return original(z3, *arguments)

    monkeypatch.setattr(Z3, "_check", check)


@pytest.mark.parametrize(("goal", "verdict"), [("X in A & A = {}", "unsat"), ("X in A", "sat")])
def test_a_crash_gets_a_second_try(session, monkeypatch, goal, verdict):
    crash(monkeypatch, 1)
    assert solve(session, goal).verdict == verdict


def test_a_second_crash_is_reported(session, monkeypatch):
    crash(monkeypatch, 2)
    solution = solve(session, "X in A & A = {}")
    assert solution.verdict == "unknown" and "Z3 crashed" in solution.reason


@pytest.mark.parametrize("effort", [2**32 + 1, 2**40 + 1])
def test_an_effort_beyond_32_bits_does_not_wrap_round(session, effort):
    with session.z3.borrow() as z3:
        z3.start_over()
        z3.send("(declare-fun x () Int)(assert (< x 0))(assert (< 0 (+ x x)))")
        assert z3.check((), effort, time.monotonic() + 30, "prove") == "unsat"


def test_no_option_of_one_query_is_left_for_the_next(session):
    def options(z3):
        z3.start_over()
        names = ("mbqi", "relevancy", "ematching")
        return z3.ask("".join(f"(get-option :smt.{name})" for name in names), deadline)

    deadline = time.monotonic() + 60
    with session.z3.borrow() as z3:
        usual = options(z3)
        z3.start_over(ematching=False, relevancy=False)
        z3.check((), 1000, deadline, "try", models=False)
        z3.forget()
        assert options(z3) == usual == "true\n2\ntrue"
