"""The engine against brute force. HARNESS_EXAMPLES sets how many inputs each test tries."""

from collections import Counter

from generators import DOMAINS, EXAMPLES, Generator, assignments, is_well_typed, seeded
from support import needs_setlog, setlog_options, solve, verify_text

from harness.engines.base import Options

QUICK = Options(timeout=2, depth=3)


def generators(count):
    return [Generator(random.choice) for random in seeded(count)]


def test_a_goal_that_brute_force_satisfies_is_never_unsat(session):
    verdicts = Counter()
    for generator in generators(EXAMPLES):
        goal, scope = generator.goal()
        solution = solve(session, goal.text, QUICK)
        if solution.verdict == "unsat":
            assert not any(map(goal.value, assignments(scope))), goal.text
        if solution.verdict == "sat" and is_well_typed(solution.model, scope):
            unused = {name: DOMAINS[kind][0] for name, kind in scope.items()}
            assert goal.value(unused | dict(solution.model)), goal.text
        assert "does not confirm" not in solution.reason, goal.text
        assert "internal error" not in solution.reason, goal.text
        verdicts[solution.verdict] += 1
    assert verdicts["unknown"] <= 0.05 * verdicts.total()
    assert min(verdicts["sat"], verdicts["unsat"]) >= 0.1 * verdicts.total()


def test_the_verdicts_on_a_machine_agree_with_brute_force(session):
    verdicts = Counter()
    for generator in generators(EXAMPLES // 3):
        machine = generator.machine()
        result = verify_text(session, machine.text, QUICK)
        assert not [o for o in result.outcomes if "internal error" in o.reason], machine.text
        for outcome in result.outcomes:
            if outcome.vc.kind == "invariance" and not outcome.vc.untouched:
                check_lemma(machine, outcome)
                verdicts[outcome.verdict] += 1
        check_runs(machine, result)
    assert verdicts["unknown"] <= 0.05 * verdicts.total()
    assert min(verdicts["proved"], verdicts["refuted"]) >= 0.05 * verdicts.total()


def check_lemma(machine, outcome):
    operation = machine.operations[outcome.vc.subject]
    invariant = machine.invariants[outcome.vc.invariant]
    assumed = [invariant, *(machine.invariants[name] for name in outcome.hypotheses)]
    if outcome.verdict in ("proved", "conditional"):
        for state in assignments(machine.state):
            if all(formula.value(state) for formula in assumed):
                assert all(map(invariant.value, operation.successors(state))), machine.text
    if outcome.verdict == "refuted" and is_well_typed(outcome.counterexample.start, machine.state):
        _, before, (step,) = outcome.counterexample
        assert all(f.value(dict(before)) for f in machine.invariants.values()), machine.text
        assert not invariant.value(dict(step.state)), machine.text


def check_runs(machine, result):
    """No run breaks an invariant within the steps for which it is said to be safe."""
    safe = {attack.invariant: attack.safe_steps for attack in result.attacks}
    safe |= dict.fromkeys(result.established, QUICK.depth)
    states = [machine.start]
    for steps in range(QUICK.depth + 1):
        for name in (name for name, limit in safe.items() if steps <= limit):
            assert all(map(machine.invariants[name].value, states)), machine.text
        moves = machine.operations.values()
        states = [after for state in states for op in moves for after in op.successors(state)]


@needs_setlog
def test_the_real_setlog_agrees_on_random_goals(session):
    goals = [generator.goal()[0].text for generator in generators(EXAMPLES // 5)]
    solutions = solve(session, goals, setlog_options("both", timeout=1))
    assert [s.goal.source.text for s in solutions if s.disagreement] == []
    compared = [s for s in solutions if s.verdict != "unknown" and " and setlog" in s.engine]
    assert len(compared) >= 0.6 * len(goals)
