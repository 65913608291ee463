"""Finds the recursive predicates, and unfolds a call of one by a level at a time."""

from harness.logic.formulas import (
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
    Var,
    conjunction,
    disjunction,
)
from harness.spec import syntax
from harness.spec.machine import Key, Program


class CallGraph:
    """The goals that each predicate of a program has, worked out when first needed."""

    def __init__(self, program: Program) -> None:
        self._predicates = program.predicates
        self._goals: dict[Key, set[Key]] = {}
        self._reached: dict[Key, set[Key]] = {}

    def is_recursive(self, key: Key) -> bool:
        return key in self._reached_from(key)

    def is_logical(self, key: Key) -> bool:
        """Return whether a predicate reaches no `!`, `assert` or other goal that has no meaning."""
        return all(k in syntax.SUPPORTED or k in self._predicates for k in self._reached_from(key))

    def _reached_from(self, key: Key) -> set[Key]:
        if key not in self._reached:
            found = self._reached[key] = set()
            pending = [key]
            while pending:
                new = self._goals_of(pending.pop()) - found
                found |= new
                pending += (k for k in new if k in self._predicates and k not in syntax.SUPPORTED)
        return self._reached[key]

    def _goals_of(self, key: Key) -> set[Key]:
        if key not in self._goals:
            clauses = self._predicates[key]
            self._goals[key] = {goal.key for c in clauses for goal in syntax.goals(c.body)}
        return self._goals[key]


def unfolded(call: Call) -> Formula:
    """Return the body of a call's predicate for its arguments, with bound variables of its own."""
    definition = call.definition
    assert definition.body
    values = dict(zip(definition.formals, call.args, strict=True))
    return _Copier(values, call.depth + 1).formula(definition.body)


class _Copier:
    """A copier of formulas that replaces each variable, by one of `values` or else by a new one."""

    def __init__(self, values: dict[Var, Expr], depth: int) -> None:
        self._values, self._depth = values, depth
        self._renamed: dict[Var, Var] = {}

    def formula(self, formula: Formula) -> Formula:
        match formula:
            case Relation():
                return Relation(
                    formula.operator, self._expr(formula.left), self._expr(formula.right)
                )
            case Fits():
                return Fits(self._expr(formula.subject), formula.shape)
            case And():
                return conjunction(*map(self.formula, formula.parts))
            case Or():
                return disjunction(*map(self.formula, formula.parts))
            case Not():
                return Not(self.formula(formula.body))
            case Call():
                args = list(map(self._expr, formula.args))
                return Call(formula.definition, args, self._depth)
        assert isinstance(formula, Exists)
        return Exists(list(map(self._bound, formula.bound)), self.formula(formula.body))

    def _bound(self, variable: Var) -> Var:
        if variable not in self._renamed:
            self._renamed[variable] = Var(variable.name, variable.type)
        return self._renamed[variable]

    def _expr(self, expr: Expr) -> Expr:
        copy = self._expr
        match expr:
            case Var():
                return self._values.get(expr) or self._bound(expr)
            case Compound():
                return Compound(expr.kind, list(map(copy, expr.args)), expr.type)
            case Arithmetic():
                return Arithmetic(expr.operator, list(map(copy, expr.args)), expr.type)
            case Enumeration():
                elements, rests = list(map(copy, expr.elements)), list(map(copy, expr.rests))
                return Enumeration(elements, rests, expr.type)
            case Comprehension():
                bound, operands = list(map(self._bound, expr.bound)), list(map(copy, expr.operands))
                body, result = self.formula(expr.body), copy(expr.result)
                return Comprehension(bound, body, result, expr.type, expr.origin, operands)
        return expr
