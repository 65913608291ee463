"""Chains of operations on constants, which the evaluator runs."""

from collections import Counter

import pytest
from generators import EXAMPLES, Generator, assignments, seeded
from support import harness, needs_setlog, setlog_options, solve, verify_text

from harness.base.values import show
from harness.engines.base import Options
from harness.engines.builtin.search import simulations
from harness.evaluator.evaluator import Evaluator
from harness.spec.goals import load_goals
from harness.spec.machine import Source


def chain(steps, link="un(S{0},{{{0}}},S{1})", start="S0 = {}"):
    return " & ".join([start, *(link.format(n, n + 1) for n in range(steps))])


@pytest.mark.parametrize(
    ("ending", "verdict"),
    [
        ("size(S40,40)", "sat"),
        ("40 in S40", "unsat"),
        ("size(S40,N) & N < Limit", "sat"),
        ("dec(Unused,int) & 40 in S40", "unsat"),
    ],
)
def test_the_evaluator_decides_a_chain(session, ending, verdict):
    solution = solve(session, f"{chain(40)} & {ending}")
    assert solution.verdict == verdict and "SWI-Prolog" in solution.engine
    assert verdict == "unsat" or solution.model["S40"] == frozenset(range(40))


def test_choices_that_meet_again_do_not_multiply(session):
    steps = chain(50, "(S{1} is S{0} + 1 or S{1} is S{0} + 2)", "S0 = 0")
    found = solve(session, [f"{steps} & S50 = {last}" for last in (100, 101)])
    assert [s.verdict for s in found] == ["sat", "unsat"]
    assert all("SWI-Prolog" in s.engine for s in found)


@pytest.mark.parametrize(
    ("ending", "verdict"),
    [
        ("X > 12345", "sat"),
        ("subset(S8,T) & 77 in T", "sat"),
        ("dec(X,enum([a,b])) & X neq a & X neq b", "unsat"),
        ("neg(exists(X, dec(X,enum([a,b])) & X neq a & X neq b))", "sat"),
        ("neg(exists(X, X > 12345))", "unsat"),
    ],
)
def test_a_guess_decides_nothing_that_it_cannot(session, ending, verdict):
    solution = solve(session, f"{chain(8)} & {ending}", Options(timeout=2))
    assert solution.verdict in (verdict, "unknown") and "Z3" in solution.engine


def test_a_run_leaves_later_requests_free_to_guess(session):
    assert solve(session, f"{chain(8)} & 3 in S8").verdict == "sat"
    assert solve(session, "neg(neg(exists(X, X neq 0)) & true)").verdict == "sat"


def test_a_search_that_is_cut_short_is_not_unsat(session):
    goal = f"{chain(24)} & subset(T,S24) & size(T,24)"
    assert solve(session, goal, Options(timeout=0.5)).verdict != "unsat"


def test_a_chain_of_records_and_branches_is_planned_with_little_effort(session):
    link = "S{0} = {{[n,N{0}]}} & (M{0} is N{0} + 1 or N{0} < 0 & M{0} = 0) & S{1} = {{[n,M{0}]}}"
    source = Source("goal", chain(150, link, "S0 = {[n,0]}"))
    program, (goal,) = load_goals(session.prolog, "goal", [source])
    found = session.evaluator(program).run(goal.term, {"S150": []}, effort=5_000_000)
    assert found == {"S150": {("n", 150)}}


def test_a_long_search_is_run_once_and_left_to_z3(session, monkeypatch):
    runs, run = [], Evaluator.run
    monkeypatch.setattr(Evaluator, "run", lambda *args: runs.append(args) or run(*args))
    pairs = "exists([X in int(1,5000),Y in int(1,5000)],X + Y > 10000)"
    solution = solve(session, f"{chain(8)} & {pairs}")
    assert (solution.verdict, len(runs)) == ("unsat", 1) and "Z3" in solution.engine


def test_runs_agree_with_brute_force(session, monkeypatch):
    monkeypatch.setattr(simulations, "_FEWEST_LINKS", 0)
    verdicts = Counter()
    for random in seeded(EXAMPLES):
        goal, scope = Generator(random.choice).goal()
        values = random.choice(list(assignments(scope)))
        given = [f"{name} = {show(value)}" for name, value in values.items()]
        solution = solve(session, " & ".join([*given, f"({goal.text})"]), Options(timeout=2))
        if "SWI-Prolog" in solution.engine:
            assert (solution.verdict == "sat") == bool(goal.value(values)), (goal.text, values)
            verdicts[solution.verdict] += 1
    assert min(verdicts["sat"], verdicts["unsat"]) >= 0.15 * EXAMPLES


def test_the_vcs_of_a_simulation(session):
    result = verify_text(
        session,
        f"""parameters([Cap]). variables([S]).
        axiom(large). large(Cap) :- Cap > 50.
        invariant(small). small(S) :- size(S,N) & N < 40.
        invariant(clean). clean(S) :- 99 nin S.
        initial(start). start(S) :- S = {{}}.
        operation(fill). fill(S,S_) :- {chain(40)} & S = S0 & S_ = S40.
        operation(stuck). stuck(S,S_) :- {chain(40)} & 40 in S40 & S_ = S.""",
        Options(depth=0),
    )
    names = ("fill_is_sat", "fill_pi_clean", "fill_pi_small", "stuck_is_sat")
    assert [result.outcome(name).verdict for name in names] == ["proved"] * 2 + ["refuted"] * 2
    assert all("SWI-Prolog" in result.outcome(name).engine for name in names)
    assert "Z3" in result.outcome("start_implies_clean").engine
    parameters, _, (step,) = result.outcome("fill_pi_small").counterexample
    assert parameters["Cap"] > 50 and step.state["S"] == frozenset(range(40))


def test_a_run_reports_the_hypotheses_that_it_needed(session):
    result = verify_text(
        session,
        f"""variables([S,T]).
        invariant(empty). empty(T) :- T = {{}}.
        invariant(any). any(S) :- set(S).
        invariant(clean). clean(S) :- 99 nin S.
        initial(start). start(S,T) :- S = {{}} & T = {{}}.
        operation(fill). fill(S,T,S_) :- {chain(40)} & S = S0 & un(S40,T,S_).
        operation(spoil). spoil(T,T_) :- T_ = {{99}}.""",
        Options(depth=0),
    )
    outcome = result.outcome("fill_pi_clean")
    assert (outcome.verdict, outcome.hypotheses) == ("conditional", ("empty",))


FILLED = f"""variables([S]). invariant(clean). clean(S) :- 99 nin S.
initial(start). start(S) :- {chain(8)} & S = S8."""


def test_the_summary_does_not_credit_z3_with_a_run(tmp_path):
    (path := tmp_path / "filled.slog").write_text(FILLED)
    printed = harness("verify", path).stdout
    assert "VCs by builtin (SWI-Prolog" in printed and "Z3" not in printed


@needs_setlog
def test_both_engines_name_the_evaluator(session):
    outcome = verify_text(session, FILLED, setlog_options("both")).outcome("start_implies_clean")
    assert "SWI-Prolog" in outcome.engine and "SWI-Prolog" in outcome.opinions[0].engine
