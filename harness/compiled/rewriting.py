"""Rewrites formulas so that a plan can be read off them.

Afterwards every membership is in a variable, and an equation has put what is known of an element
into the pattern that looks for it: `[S1,X] in N & S1 = S` becomes `[S,X] in N`, which an index can
answer.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import islice

from harness.logic.formulas import (
    FALSE,
    And,
    Call,
    Compound,
    Comprehension,
    Constant,
    Enumeration,
    Exists,
    Expr,
    Formula,
    Not,
    Relation,
    Var,
    conjunction,
    conjuncts,
    disjunction,
    exists,
    free_in,
    fresh,
    negation,
    substituted,
    walk,
)
from harness.logic.types import written_kind

Substitution = Mapping[Expr, Expr]

_MOST_REWRITES = 5_000
_MOST_PARTS = 20_000


class NotCompiled(Exception):
    """A formula is left to the evaluator. The message says why."""


def is_pattern(expr: Expr) -> bool:
    """Say whether an expression is made of just variables, constants, lists and constructors."""
    if isinstance(expr, Compound):
        return all(map(is_pattern, expr.args))
    return isinstance(expr, Var | Constant)


def normalised(
    goals: Sequence[Formula], known: Collection[Var], results: Sequence[Expr] = ()
) -> tuple[list[Formula], list[Expr]]:
    """Rewrite a conjunction whose variables are existential, but for those that are `known`.

    Return the new goals, none of which is a conjunction or an existential formula, and what the
    `results` are in terms of them. The insides of negations and disjunctions are left as they are.
    """
    pending, done, results = list(reversed(goals)), list[Formula](), list(results)
    for _ in range(_MOST_REWRITES):
        if not pending:
            return done, results
        goal = pending.pop()
        if goal is FALSE:
            return [FALSE], results
        if (simpler := _rewritten(goal)) is not None:
            pending += reversed(conjuncts(simpler))
        elif values := _definition(goal, known, free_in(results)):
            # A goal that is done may now be open to more rewriting.
            pending = [substituted(other, values) for other in (*pending, *reversed(done))]
            done, results = [], [substituted(result, values) for result in results]
            if any(islice(walk([*pending, *results]), _MOST_PARTS, None)):
                break  # Each substitution can double the formula.
        else:
            done.append(goal)
    raise NotCompiled("it is too large")


def _rewritten(goal: Formula) -> Formula | None:
    """Return a goal after one rewrite, or None if there is none for it."""
    match goal:
        case Call():
            raise NotCompiled("it calls a recursive predicate")
        case And():
            return goal
        case Exists():
            return substituted(goal.body, {variable: fresh(variable) for variable in goal.bound})
        case Not(body=Relation() as inner):
            simpler = _rewritten(inner)
            return None if simpler is None else negation(simpler)
        case Relation(operator="in") if not isinstance(goal.right, Var):
            return _membership(goal.left, goal.right)
        case Relation(operator="=", left=Compound() as left, right=Compound() as right):
            if written_kind(left.kind) != written_kind(right.kind):
                return FALSE
            pairs = zip(left.args, right.args, strict=True)
            return conjunction(*[Relation("=", *pair) for pair in pairs])
        case Relation(operator="=") if goal.left is goal.right:
            return conjunction()
        case Relation(operator="="):
            for one, other in ((goal.left, goal.right), (goal.right, goal.left)):
                if isinstance(one, Comprehension) and _is_empty(other):
                    return negation(exists(one.bound, one.body))
    return None


def _is_empty(expr: Expr) -> bool:
    return isinstance(expr, Enumeration) and not (expr.elements or expr.rests)


def _membership(element: Expr, container: Expr) -> Formula:
    """Spell out what it takes to be in a set that is written out or is described."""
    if isinstance(container, Enumeration):
        return disjunction(
            *[Relation("=", element, listed) for listed in container.elements],
            *[Relation("in", element, rest) for rest in container.rests],
        )
    if not isinstance(container, Comprehension):
        return FALSE
    renamed: dict[Expr, Var] = {variable: fresh(variable) for variable in container.bound}
    is_result = Relation("=", substituted(container.result, renamed), element)
    return exists(renamed.values(), conjunction(is_result, substituted(container.body, renamed)))


def _definition(goal: Formula, known: Collection[Var], wanted: Collection[Var]) -> Substitution:
    """Return the value that an equation gives an unknown variable, if it is best substituted.

    A set that is no result is substituted too, since a test for membership need not build it.
    """
    if not (isinstance(goal, Relation) and goal.operator == "="):
        return {}
    for variable, value in ((goal.left, goal.right), (goal.right, goal.left)):
        if isinstance(variable, Var) and variable not in known and variable not in value.free:
            is_set = isinstance(value, Enumeration | Comprehension)
            if is_pattern(value) or (is_set and variable not in wanted):
                return {variable: value}
    return {}
