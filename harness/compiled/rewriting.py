"""Rewrites formulas so that a plan can be read off them.

Afterwards every membership is in a variable, and an equation has put what is known of an element
into the pattern that looks for it.
"""

from collections.abc import Collection, Mapping, Sequence

from harness.logic.formulas import (
    FALSE,
    And,
    Arithmetic,
    Call,
    Compound,
    Comprehension,
    Constant,
    Enumeration,
    Exists,
    Expr,
    Fits,
    Formula,
    Not,
    Or,
    Relation,
    Var,
    conjunction,
    conjuncts,
    disjunction,
    exists,
    free_in,
    negation,
)
from harness.logic.types import written_kind

Substitution = Mapping[Var, Expr]

_MOST_REWRITES = 5_000
_MOST_PARTS = 20_000


class NotCompiled(Exception):
    """A formula is left to the evaluator. The message says why."""


def fresh(like: Expr) -> Var:
    """Return a new variable of the same type as `like`."""
    return Var(like.name if isinstance(like, Var) else "", like.type)


def is_pattern(expr: Expr) -> bool:
    """Say whether an expression is made of just variables, constants, lists and constructors."""
    if isinstance(expr, Compound):
        return all(map(is_pattern, expr.args))
    return isinstance(expr, Var | Constant)


def substituted(formula: Formula, values: Substitution) -> Formula:
    """Put values in the place of variables. Bound variables are renamed, so none is captured."""
    if formula.free.isdisjoint(values):
        return formula
    match formula:
        case Relation():
            sides = replaced(formula.left, values), replaced(formula.right, values)
            return Relation(formula.operator, *sides)
        case Fits():
            return Fits(replaced(formula.subject, values), formula.shape)
        case And():
            return conjunction(*[substituted(part, values) for part in formula.parts])
        case Or():
            return disjunction(*[substituted(part, values) for part in formula.parts])
        case Not():
            return negation(substituted(formula.body, values))
        case Exists():
            renamed = {variable: fresh(variable) for variable in formula.bound}
            return exists(renamed.values(), substituted(formula.body, {**values, **renamed}))
    raise NotCompiled("it calls a recursive predicate")


def replaced(expr: Expr, values: Substitution) -> Expr:
    """Put values in the place of the variables of an expression."""
    if expr.free.isdisjoint(values):
        return expr
    match expr:
        case Var():
            return values[expr]
        case Compound():
            return Compound(expr.kind, [replaced(arg, values) for arg in expr.args], expr.type)
        case Arithmetic():
            return Arithmetic(expr.operator, [replaced(a, values) for a in expr.args], expr.type)
        case Enumeration():
            elements = [replaced(element, values) for element in expr.elements]
            return Enumeration(elements, [replaced(r, values) for r in expr.rests], expr.type)
    assert isinstance(expr, Comprehension)
    renamed = {variable: fresh(variable) for variable in expr.bound}
    inner = {**values, **renamed}
    body, result = substituted(expr.body, inner), replaced(expr.result, inner)
    return Comprehension(list(renamed.values()), body, result, expr.type)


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
            done, results = [], [replaced(result, values) for result in results]
            if _is_too_large([*pending, *results]):
                break
        else:
            done.append(goal)
    raise NotCompiled("it is too large")


def _is_too_large(parts: list[Formula | Expr]) -> bool:
    """Say whether these have too many parts to write out. Each substitution can double them."""
    for part in parts:
        if len(parts) > _MOST_PARTS:
            return True
        match part:
            case Relation():
                parts += part.left, part.right
            case Compound() | Arithmetic():
                parts += part.args
            case And() | Or():
                parts += part.parts
            case Not() | Exists():
                parts.append(part.body)
            case Enumeration():
                parts += *part.elements, *part.rests
            case Comprehension():
                parts += part.body, part.result
            case Fits():
                parts.append(part.subject)
    return False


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
    renamed = {variable: fresh(variable) for variable in container.bound}
    is_result = Relation("=", replaced(container.result, renamed), element)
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
