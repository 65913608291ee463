"""The variables of an outer foreach have values, so the evaluator must not solve for them."""

from support import solve

from harness.engines.base import Options


def test_a_witness_of_deeply_nested_quantifiers_is_confirmed(session):
    names = [f"X{number}" for number in range(8)]
    goal = " & ".join(f"({name} in B or {name} = Y)" for name in names)
    for name in names:
        goal = f"foreach({name} in A, {goal})"
    assert (
        solve(session, f"A = {{1}} & B = A & Y = 2 & {goal}", Options(timeout=5)).verdict == "sat"
    )
