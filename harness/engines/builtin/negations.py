"""Check hand-written `n_` clauses. No verdict rests on them, but {log} by itself trusts them."""

from harness.base.errors import Diagnostic
from harness.base.faults import contained
from harness.base.process.parallel import parallel_map
from harness.base.values import show
from harness.engines.base import Options, Topic
from harness.engines.builtin.search.queries import Conjunction
from harness.engines.builtin.search.solver_search import SolverSearch
from harness.engines.builtin.smt.z3 import Z3Pool
from harness.evaluator.evaluator import Evaluator
from harness.logic.lowering import InternalFault, Unsupported
from harness.logic.problem import Problem
from harness.spec.machine import Clause, Program
from harness.spec.terms import app, var


def wrong_negations(
    program: Program, evaluator: Evaluator, pool: Z3Pool, options: Options
) -> list[Diagnostic]:
    """Warn of each `n_p` of the main text that has the same truth value as `p` for some values."""

    def check(clause: Clause) -> Diagnostic | None:
        return contained(
            lambda: _check(program, clause, evaluator, pool, options),
            lambda reason: _unchecked(clause, reason),
        )

    written = [
        clauses[0]
        for (name, arity), clauses in program.predicates.items()
        if name.startswith("n_") and (name[2:], arity) in program.predicates
        if clauses[0].source is program.source
    ]
    return [warning for warning in parallel_map(check, written, options.workers) if warning]


def _unchecked(clause: Clause, reason: str) -> Diagnostic:
    return Diagnostic(f"{clause.head.name} was not checked: {reason}", clause.location, "warning")


def _check(
    program: Program, clause: Clause, evaluator: Evaluator, pool: Z3Pool, options: Options
) -> Diagnostic | None:
    name, args = clause.head.name, clause.head.args
    names = clause.head.variables()
    if [arg.name for arg in args] != names:
        names = [f"Arg{index + 1}" for index in range(len(args))]
    plain, written = (app(functor, *map(var, names)) for functor in (name[2:], name))
    cases = {"true": [plain, written], "false": [app("neg", plain), app("neg", written)]}
    problem = Problem(program)
    for premise in (*cases["true"], *cases["false"]):
        problem.add(premise)
    problem.close(untyped=False)
    for truth, premises in cases.items():
        try:
            query = Conjunction(problem, evaluator, "", premises)
        except InternalFault as fault:
            return _unchecked(clause, str(fault))
        except Unsupported:
            return None
        with pool.borrow(Topic.of(program, options, f"{name} and {name[2:]} both {truth}")) as z3:
            search = SolverSearch(z3, query, options.timeout, explain=True)
            witness = search.decide(expect_solution=False, rounds=2).witness
        if witness is not None:
            values = ", ".join(f"{key} = {show(value)}" for key, value in witness.items())
            message = f"{name} is not the negation of {name[2:]}: both are {truth}"
            return Diagnostic(
                f"{message} when {values}" if values else message, clause.location, "warning"
            )
    return None
