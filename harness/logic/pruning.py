"""Simplifies formulas by the inferred types. Most formulas keep none of their kind tests."""

from harness.logic.formulas import (
    FALSE,
    TRUE,
    And,
    Arithmetic,
    Call,
    Compound,
    Comprehension,
    Enumeration,
    Exists,
    Expr,
    Fits,
    Formula,
    Not,
    Or,
    Relation,
    Shape,
    conjunction,
    disjunction,
    exists,
    negation,
)
from harness.logic.types import PAIR, Type, is_field


def prune(formula: Formula) -> Formula:
    """Simplify a formula by replacing each `Fits` that the types decide with true or false."""
    match formula:
        case Relation(operator="=") if formula.left.type.find() is not formula.right.type.find():
            return FALSE  # See `Builder.unequal`.
        case Call():
            for arg in formula.args:
                _prune_inside(arg)
            return formula
        case Relation():
            _prune_inside(formula.left)
            _prune_inside(formula.right)
            return formula
        case Fits():
            if formula.shape and formula.shape[0] not in formula.subject.type.find().kinds:
                return FALSE
            _prune_inside(formula.subject)
            return TRUE if always_fits(formula.subject.type, formula.shape) else formula
        case And():
            return conjunction(*map(prune, formula.parts))
        case Or():
            return disjunction(*map(prune, formula.parts))
        case Not():
            return negation(prune(formula.body))
    assert isinstance(formula, Exists)
    return exists(formula.bound, prune(formula.body))


def _prune_inside(expr: Expr) -> None:
    """Prune the comprehensions in an expression, and settle the kinds of its fields, in place.

    The recorded free variables may then be more than are used, which does no harm.
    """
    if isinstance(expr, Compound) and is_field(expr.kind) and PAIR in expr.type.find().kinds:
        expr.kind = PAIR
    if isinstance(expr, Comprehension):
        expr.body = prune(expr.body)
        _prune_inside(expr.result)
        if expr.body is FALSE:  # Otherwise the operands are inside the body.
            expr.origin, expr.operands = "", ()
    elif isinstance(expr, Enumeration):
        for part in (*expr.elements, *expr.rests):
            _prune_inside(part)
    elif isinstance(expr, Compound | Arithmetic):
        for part in expr.args:
            _prune_inside(part)


def always_fits(subject: Type, shape: Shape) -> bool:
    """Return whether every value of a type has this shape."""
    if shape is None:
        return True
    kind, inner = shape
    kinds = subject.find().kinds
    return len(kinds) == 1 and kind in kinds and all(map(always_fits, kinds[kind], inner))
