"""Says which terms are arithmetic, and where {log} evaluates one that a variable stands for.

An *expression* is a term such as `N + 1`. Only `is` and the comparisons evaluate it. To any other
constraint it is a term like `f(N,1)`, which equals no integer.
"""

from collections.abc import Iterator
from itertools import islice

from harness.logic.formulas import Compound, Expr, walk
from harness.spec.machine import Clause
from harness.spec.terms import Term

DIVISIONS = ("div", "mod", "//")
OPERATORS = frozenset(
    [(name, 2) for name in ("+", "-", "*", "min", "max", *DIVISIONS)]
    + [(name, 1) for name in ("+", "-", "abs")]
)
EVALUABLE = OPERATORS.union(
    [(name, 2) for name in r"/ ** ^ rem gcd >> << /\ \/ xor pow".split()],
    [(name, 1) for name in r"sign succ msb \ truncate integer round floor ceiling sqrt".split()],
)
"""The functors that {log} evaluates when a term reaches arithmetic through a variable."""
_MAX_PARTS = 1000


def is_expression_term(term: Term) -> bool:
    return term.kind == "app" and term.key in EVALUABLE


def is_expression(value: Expr) -> bool:
    """Return whether a lowered term is an expression that is short enough to copy to each use."""
    if not (isinstance(value, Compound) and value.kind in EVALUABLE):
        return False
    return not any(islice(walk([value], into=Compound), _MAX_PARTS, None))


def abbreviations(clause: Clause) -> Iterator[tuple[str, Term, Term]]:
    """Yield each local that a clause first meets as `K = N + 1`, its expression, and that goal.

    From there on {log} reads the expression in place of the local.
    """
    goals = clause.body.operands("&")
    if not any(goal.is_app("=", 2) and any(map(is_expression_term, goal.args)) for goal in goals):
        return
    seen = set(clause.head.variables())
    for goal in goals:
        for name, value in (goal.args, goal.args[::-1]) if goal.is_app("=", 2) else ():
            is_new = name.kind == "var" and name.name not in seen.union(value.variables())
            if is_new and is_expression_term(value):
                yield name.name, value, goal
        seen.update(() if goal.is_app("dec", 2) else goal.variables())
