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
    Fits,
    Formula,
    Node,
    Not,
    Or,
    Relation,
    Shape,
    conjunction,
    disjunction,
    exists,
    negation,
    walk,
)
from harness.logic.types import PAIR, Type, is_field


def prune(formula: Formula) -> Formula:
    """Simplify a formula by replacing each `Fits` that the types decide with true or false."""
    match formula:
        case Relation(operator="=") if formula.left.type.find() is not formula.right.type.find():
            return FALSE  # Only `FormulaBuilder.unequal` leaves the two types apart.
        case Call() | Relation():
            _prune_inside(formula)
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


def _prune_inside(root: Node) -> None:
    """Prune the comprehensions in some expressions, and settle the kinds of fields, in place.

    The recorded free variables may then be more than are used, which does no harm.
    """
    for node in walk([root], into=(Relation, Call, Compound, Arithmetic, Enumeration)):
        if isinstance(node, Compound) and is_field(node.kind) and PAIR in node.type.find().kinds:
            node.kind = PAIR
        elif isinstance(node, Comprehension):
            node.body = prune(node.body)
            _prune_inside(node.result)
            if node.body is FALSE:  # Otherwise the operands are inside the body.
                node.origin, node.operands = "", ()


def always_fits(subject: Type, shape: Shape) -> bool:
    """Return whether every value of a type has this shape."""
    if shape is None:
        return True
    kind, inner = shape
    kinds = subject.find().kinds
    return len(kinds) == 1 and kind in kinds and all(map(always_fits, kinds[kind], inner))
