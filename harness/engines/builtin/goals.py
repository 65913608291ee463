"""Decide a goal by itself, as `harness solve` does."""

import time

from harness.base.faults import contained
from harness.engines.base import Options, Topic
from harness.engines.builtin.queries import Conjunction
from harness.engines.builtin.search import SolverSearch
from harness.engines.builtin.simulations import run_simulation
from harness.engines.builtin.z3 import Z3Pool
from harness.evaluator.evaluator import Evaluator
from harness.logic.lowering import Unsupported
from harness.logic.problem import Problem
from harness.results import Solution
from harness.spec.machine import Goal, Program


def solve_goal(
    program: Program, goal: Goal, evaluator: Evaluator, pool: Z3Pool, options: Options, topic: Topic
) -> Solution:
    """Decide a goal. A fault in harness itself makes the answer unknown."""
    label = pool.label
    return contained(
        lambda: _solve(program, goal, evaluator, pool, options, topic),
        lambda reason: Solution(goal, "unknown", label, reason=reason),
    )


def _solve(
    program: Program, goal: Goal, evaluator: Evaluator, pool: Z3Pool, options: Options, topic: Topic
) -> Solution:
    problem = Problem(program, source=goal.source)
    problem.add(goal.term)
    problem.close()  # A goal may mix kinds as it likes.
    try:
        query = Conjunction(problem, evaluator, "", [goal.term])
    except Unsupported as unsupported:
        return Solution(goal, "unknown", pool.label, reason=str(unsupported))
    started = time.monotonic()
    if answer := run_simulation(problem, evaluator, options, "", [goal.term]):
        return Solution(goal, answer.status, answer.engine, answer.witness)
    spent = time.monotonic() - started
    with pool.borrow(topic) as z3:
        search = SolverSearch(z3, query, options.timeout, spent, explain=options.explain)
        found = search.run(expect_solution=False)
    return Solution(goal, found.status, pool.label, found.witness, found.reason)
