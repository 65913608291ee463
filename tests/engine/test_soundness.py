"""The engine against brute force. HARNESS_EXAMPLES sets how many inputs each test tries."""

import os

from generators import DOMAINS, Generator, assignments, is_well_typed
from hypothesis import HealthCheck, given, note, settings
from hypothesis import strategies as st
from support import needs_setlog, setlog_options, solve, verify_text

from harness.engines.base import Options

EXAMPLES = int(os.environ.get("HARNESS_EXAMPLES", "150"))
QUICK = Options(timeout=2, depth=3)


def seeded(examples):
    """Choices come from a seeded generator, as Hypothesis's own favour the dullest formulas."""

    def decorate(test):
        chosen = given(
            generator=st.randoms(use_true_random=True).map(lambda r: Generator(r.choice))
        )
        fixed = settings(
            max_examples=examples,
            derandomize=True,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        return fixed(chosen(test))

    return decorate


@seeded(EXAMPLES)
def test_a_goal_that_brute_force_satisfies_is_never_unsat(session, generator):
    goal, scope = generator.goal()
    note(goal.text)
    solution = solve(session, goal.text, QUICK)
    if solution.verdict == "unsat":
        assert not any(map(goal.value, assignments(scope)))
    if solution.verdict == "sat" and is_well_typed(solution.model, scope):
        unused = {name: DOMAINS[kind][0] for name, kind in scope.items()}
        assert goal.value(unused | dict(solution.model))
    assert "does not confirm" not in solution.reason


@seeded(EXAMPLES // 3)
def test_the_verdicts_on_a_machine_agree_with_brute_force(session, generator):
    machine = generator.machine()
    note(machine.text)
    result = verify_text(session, machine.text, QUICK)
    for outcome in result.outcomes:
        if outcome.vc.kind != "invariance":
            continue
        operation = machine.operations[outcome.vc.subject]
        invariant = machine.invariants[outcome.vc.invariant]
        assumed = [invariant, *(machine.invariants[name] for name in outcome.hypotheses)]
        if outcome.verdict in ("proved", "conditional"):
            for state in assignments(machine.state):
                if all(formula.value(state) for formula in assumed):
                    assert all(map(invariant.value, operation.successors(state)))
        if outcome.verdict == "refuted" and is_well_typed(
            outcome.counterexample.start, machine.state
        ):
            _, before, (step,) = outcome.counterexample
            assert all(formula.value(dict(before)) for formula in machine.invariants.values())
            assert not invariant.value(dict(step.state))
    safe = {attack.invariant: attack.safe_steps for attack in result.attacks}
    safe |= dict.fromkeys(result.established, QUICK.depth)
    states = [machine.start]
    for steps in range(QUICK.depth + 1):
        for name in (name for name, limit in safe.items() if steps <= limit):
            assert all(map(machine.invariants[name].value, states))
        moves = machine.operations.values()
        states = [after for state in states for op in moves for after in op.successors(state)]


@needs_setlog
@seeded(max(EXAMPLES // 50, 1))
def test_the_real_setlog_agrees_on_random_goals(session, generator):
    goals = [generator.goal()[0].text for _ in range(10)]
    solutions = solve(session, goals, setlog_options("both", timeout=1))
    assert [s.goal.source.text for s in solutions if s.disagreement] == []
