"""Records, recursion, expressions, sizes, long intervals, and locals inside a foreach."""

import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest
from generators import EXAMPLES, seeded
from planted_everyday import EverydayPlanter
from support import needs_setlog, setlog_options

from harness.base.errors import InputError
from harness.base.values import show
from harness.engines.base import Options
from harness.engines.builtin.search.prover import Z3Prover
from harness.engines.builtin.search.queries import Conjunction
from harness.engines.builtin.search.solver_search import FIRST_EFFORT, TACTICS
from harness.engines.builtin.smt.script import TooLarge
from harness.engines.builtin.smt.z3 import SolverFailed
from harness.evaluator.evaluator import Undecided
from harness.logic.problem import Problem
from harness.spec.goals import load_goals
from harness.spec.machine import Source

LIBRARY = Path(__file__).parent / "everyday.slog"
LINES = LIBRARY.with_suffix(".txt").read_text().splitlines()
GOALS = [tuple(line.split(maxsplit=1)) for line in LINES if not line.startswith("%")]


def load(session, *texts):
    return load_goals(session.prolog, "goal", [Source("goal", t) for t in texts], [LIBRARY])


def solve(session, text, timeout=30):
    (solution,) = session.solve(*load(session, text), Options(timeout=timeout))
    return solution


def is_refuted_by_the_prover(session, text):
    """Whether some tactic calls a goal unsat. With no search, no witness can hide that."""
    program, (goal,) = load(session, text)
    problem = Problem(program, source=goal.source)
    problem.add(goal.term)
    problem.close()
    query = Conjunction(problem, session.evaluator(program), "", [goal.term])
    for tactic in TACTICS:
        deadline = time.monotonic() + 5
        with session.z3.borrow() as z3:
            try:
                prover = Z3Prover(z3, query, tactic, deadline)
                if prover.attempt(query, FIRST_EFFORT, deadline, trim=False)[0] == "unsat":
                    return True
            except TooLarge:
                continue
            except SolverFailed as error:
                assert "time limit" in str(error), text
    return False


@pytest.mark.parametrize(("expected", "goal"), GOALS)
def test_a_goal(session, expected, goal):
    assert solve(session, goal).verdict == expected
    assert expected == "unsat" or not is_refuted_by_the_prover(session, goal)


@needs_setlog
def test_the_real_setlog_gives_no_other_meaning(session):
    rows = [row for row in GOALS if row[0] != "unknown"]
    options = setlog_options("setlog", timeout=0.5)
    solutions = session.solve(*load(session, *(goal for _, goal in rows)), options)
    decided = [
        (s.verdict, r) for s, r in zip(solutions, rows, strict=True) if s.verdict != "unknown"
    ]
    assert [row for verdict, row in decided if verdict != row[0]] == []
    assert len(decided) > len(rows) / 2


@pytest.mark.parametrize("topic", EverydayPlanter.TOPICS)
def test_formulas_with_a_planted_solution(session, topic):
    counts, sources = Counter(), seeded(EXAMPLES // 10)
    for random in sources:
        text, values, contradiction = EverydayPlanter(random).plant(topic)
        program, (goal, denial) = load(session, text, contradiction)
        evaluator = session.evaluator(program)
        assert evaluator.holds(goal.term, values), text
        assert not evaluator.holds(denial.term, values), contradiction
        assert not is_refuted_by_the_prover(session, text), text
        found, denied = (solve(session, each, timeout=1) for each in (text, contradiction))
        assert (found.verdict, denied.verdict) in {
            (one, other) for one in ("sat", "unknown") for other in ("unsat", "unknown")
        }, text
        for reason in (found.reason, denied.reason):
            assert "internal error" not in reason and "Z3 failed" not in reason, text
        counts.update((found.verdict, denied.verdict))
    assert min(counts["sat"], counts["unsat"]) >= 0.6 * len(sources), counts


@pytest.mark.parametrize(
    "goal",
    [
        "far(0)",
        "neg(far(0))",
        "endless(0)",
        "liar",
        "path({[a,b],[b,a]},a,c)",
        "A = ris(X in {0},far(X))",
        "X in int(1,1000000000) & X > 999999999",
        "diff(int(1,1000000000),{5},A)",
    ],
)
def test_the_evaluator_does_not_take_a_bound_for_no(session, goal):
    program, (loaded,) = load(session, goal)
    with pytest.raises(Undecided, match=r"within its bounds|no more than|no set of over"):
        session.evaluator(program).holds(loaded.term, {})


def test_the_evaluator_finds_every_answer_of_a_recursion(session):
    program, (goal,) = load(session, "path({[a,b],[b,c],[a,c],[d,a]},a,Y) & factorial(20,F)")
    found = session.evaluator(program).solutions(goal.term, {}, ["Y", "F"])
    assert found == [{"Y": end, "F": 2432902008176640000} for end in "bc"]


def test_the_evaluator_solves_for_a_variable_of_an_expression(session):
    program, (goal, deep) = load(session, "before(N,3)", "down(N + 1)")
    assert session.evaluator(program).solutions(goal.term, {}, ["N"]) == [{"N": 2}]
    with pytest.raises(Undecided, match="expression whose value is not known"):
        session.evaluator(program).solutions(deep.term, {}, ["N"])


@pytest.mark.parametrize(
    ("goal", "truth"),
    [
        ("int(1,1000000) nin {int(1,1000000)}", False),
        ("nset(int(1,1000000))", False),
        ("int(1,1000000) is 3", False),
        ("foreach([X,Y] in cp({a},int(1,200000)),Y > 0)", True),
        ("cp({},int(1,1000000)) = {}", True),
        ("nsize(cp({a,b},int(1,1000000)),2000000)", False),
        ("ndom(cp(int(1,1000000),{a}),int(1,1000000))", False),
        ("pfun(cp(int(1,1000000),{a}))", True),
        ("pfun(cp({a},int(1,1000000)))", False),
        ("applyTo(cp(int(1,1000000),{a}),500,a)", True),
        ("neg(apply(cp(int(1,1000000),{a}),500,a))", False),
        ("napply(cp(int(1,1000000),{a}),500,a)", False),
        ("{5/int(1,1000000)} = int(1,1000000)", None),
        ("ssubset(int(2,1000000),int(1,1000000))", True),
        ("{int(1,100001)} = {ris(X in int(1,100001),true)}", None),
    ],
)
def test_the_evaluator_on_long_sets(session, goal, truth):
    """A truth of None says that the answer may be undecided, and is true otherwise."""
    program, (loaded,) = load(session, goal)
    with suppress(*[Undecided] * (truth is None)):
        assert session.evaluator(program).holds(loaded.term, {}) == (truth is not False)


def test_a_witness_has_a_long_interval_as_it_is_written(session):
    assert show(solve(session, "A = int(1,1000000) & 5 in A").model["A"]) == "int(1,1000000)"


def test_a_witness_gives_each_field_its_own_type(session):
    model = solve(session, "S = {[cars,C],[count,N]} & size(C,N) & N > 0 & a in C").model
    assert model["S"] == {("cars", frozenset("a")), ("count", 1)}


def diagnostics(session, body):
    text = f"variables([S]).\ninvariant(holds).\nholds(S) :- {body}.\n"
    text += "initial(start).\nstart(S) :- S = S."
    try:
        found = session.load(Source("spec.slog", text)).warnings
    except InputError as error:
        found = error.diagnostics
    return [f"{each.severity}: {each.message}" for each in found]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("foreach(X in S,X = [K,V] & V > K)", "warning: K is a local of the whole clause"),
        ("foreach(X in S,size(X,N) & N < 3)", "N is a local of the whole clause, so it has one"),
        ("foreach(X in S,[N],N < M,size(X,N) & M is N + 1)", "M is a local of the whole clause"),
        ("S = ris(X in S,Y is X + 1 & Y > 0)", "one value for all elements of this ris"),
        ("S > 0 & S + 1 neq S", "did you mean `=\\=`"),
        ("S > 0 & S = S + 1", "error: `+` is not evaluated here; did you mean `is` for `=`"),
        ("size({a},S + 1) & S > 0", "error: `+` is not evaluated here; compute it first with `is`"),
        ("S > 0 & S + 1 nin {1,2}", "warning: `+` is not evaluated here; compute it first"),
        ("S = {[n,N],[a,A]} & N > 0 & size(N,A)", "error: type clash"),
    ],
)
def test_a_likely_mistake_is_reported(session, body, message):
    assert any(message in found for found in diagnostics(session, body))


def test_a_local_that_stands_for_an_expression_is_reported_on_its_own_line(session):
    text = "variables([S]). invariant(holds). initial(start). start(S) :- S = 0.\n"
    with pytest.raises(InputError) as error:
        session.load(Source("s", text + "holds(S) :-\n  S > 0 &\n  K = S + 1 &\n  S = K."))
    (found,) = error.value.diagnostics
    assert found.location.line == 4 and "did you mean `is` for `=`" in found.message


def test_a_witness_shows_a_numbered_constant_as_it_is_written(session):
    model = solve(session, 'dec(A,set(user)) & A = {user:1,user:(-1),user:"a"}').model
    assert show(model["A"]) == '{user:"a",user:(-1),user:1}'


@pytest.mark.parametrize(
    "body",
    [
        "dom(S,D) & foreach([K,V] in S,V in D)",
        "foreach(X in S,[N],N < 3,size(X,N))",
        "exists([N],foreach(X in S,size(X,N)))",
        "S = {[cars,C],[count,N]} & size(C,N)",
        "S = {[cars,C],[count,N]} & size(C,N) & pfun(S)",
        "K = S + 1 & K > 0",
    ],
)
def test_an_ordinary_formula_is_not(session, body):
    assert diagnostics(session, body) == []
