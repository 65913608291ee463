"""Translates {log} formulas into the core logic, with calls inlined unless they are recursive.

A term may have a value only under *side conditions*: that an operand of `+` is an integer, say, or
that a divisor is not zero. The methods collect those in a list, `conditions`. A *control term* is
the pattern on the left of the `in` of a quantifier or a `ris`.
"""

from collections.abc import Sequence

from harness.base.errors import Location
from harness.base.values import Struct, Text, Value
from harness.logic import constraints
from harness.logic.arithmetic import DIVISIONS, OPERATORS, abbreviations, is_expression
from harness.logic.builder import FormulaBuilder
from harness.logic.declared import TypeDeclarations
from harness.logic.formulas import (
    FALSE,
    TRUE,
    Call,
    Compound,
    Constant,
    Definition,
    Expr,
    Fits,
    Formula,
    Relation,
    Var,
    conjunction,
    disjunction,
    exists,
    negation,
    shape_of,
)
from harness.logic.recursion import CallGraph
from harness.logic.scope import LoweringScope, is_finite
from harness.logic.types import INT, LIST, SET, Place, Type
from harness.spec import syntax
from harness.spec.machine import Clause, Key, Program
from harness.spec.terms import Term

MAX_GOALS = 200_000
_LISTED_INTERVAL = 32


class Unsupported(Exception):
    """A formula uses a construct that the core logic cannot express, so its VC is unknown."""

    def __init__(self, what: str, location: Location) -> None:
        super().__init__(f"{what} is not supported ({location})")


class InternalFault(Unsupported):
    """A fault in harness itself has left a formula with no translation."""

    def __init__(self, reason: str) -> None:
        Exception.__init__(self, reason)


class Lowering:
    """The translator for the formulas of one program."""

    def __init__(
        self, program: Program, builder: FormulaBuilder, declarations: TypeDeclarations
    ) -> None:
        self._predicates = program.predicates
        self._b = builder
        self._declarations = declarations
        self._graph = CallGraph(program)
        self._open: dict[tuple[Key, int, bool], Definition] = {}
        """The definitions that are being lowered, by predicate and by how they are negated."""
        self._goals = 0
        self.evaluated: list[tuple[Type, Place]] = []
        """The type of each variable that is the whole right side of an `is`."""
        self.declared: list[Type] = []
        """The types that a declaration speaks of."""
        self.definitions: list[Definition] = []
        self.equations: dict[Place, str] = {}
        """The place of each goal `=` or `neq`, with that name."""

    def lower(self, term: Term, scope: LoweringScope, *, negative: bool = False) -> Formula:
        """Translate `term`, or its negation if `negative`. Raise Unsupported if that fails."""
        self._open, self._goals = {}, 0
        try:
            return self._negation(term, scope) if negative else self._formula(term, scope)
        except RecursionError:
            raise self._unsupported("nesting this deep", term, scope) from None

    def _unsupported(self, what: str, term: Term, scope: LoweringScope) -> Unsupported:
        return Unsupported(what, scope.source.locate(term.start))

    def _negation(self, term: Term, scope: LoweringScope) -> Formula:
        return self._b.negated(lambda: self._formula(term, scope))

    def _formula(self, term: Term, scope: LoweringScope) -> Formula:
        key, args = term.key, term.args
        if term.kind not in ("app", "atom"):
            raise self._unsupported("a term in the place of a formula", term, scope)
        if key in syntax.CONNECTIVES:
            return self._connective(term, scope)
        self._goals += 1
        if self._goals > MAX_GOALS:
            raise self._unsupported(f"a formula of over {MAX_GOALS} goals", term, scope)
        self._b.place = Place(scope.source, term.start)
        if key in syntax.QUANTIFIERS or key == ("let", 3):
            if term.name in ("nforeach", "nexists"):
                return self._b.negated(lambda: self._quantifier(term, scope))
            return self._quantifier(term, scope)
        if key in syntax.COMPARISONS or key == ("is", 2):
            return self._comparison(term, scope)
        if key == ("dec", 2):
            for subject in args[0].args if args[0].kind == "list" else args[:1]:
                if subject.kind == "var":
                    type_ = self._declared_type(scope.lookup(subject.name, self._b))
                    self._declarations.annotate(type_, args[1], self._b.place)
            return TRUE
        if key == ("delay", 2):
            return self._formula(args[0], scope)
        if key in (("true", 0), ("false", 0)):
            return TRUE if term.name == "true" else FALSE
        if key not in syntax.SUPPORTED and key not in self._predicates:
            raise self._unsupported(f"{term.name}/{len(args)}", term, scope)
        conditions: list[Formula] = []
        values = [self._expr(arg, scope, conditions) for arg in args]
        if key not in syntax.SUPPORTED:
            return conjunction(*conditions, self._call(term, values))
        if key in (("=", 2), ("neq", 2)):
            self.equations[self._b.place] = term.name
        for one, other in (values, values[::-1]) if key == ("neq", 2) else ():
            if isinstance(one, Compound) and is_expression(one) and self._b.polarity > 0:
                return conjunction(*conditions, self._b.unequal(one, other))
        name = syntax.NEGATED.get(key, term.name)
        meaning = constraints.constraint(self._b, name, values, negative=name != term.name)
        return conjunction(*conditions, meaning)

    def _connective(self, term: Term, scope: LoweringScope) -> Formula:
        if term.name == "neg":
            return self._negation(term.args[0], scope)
        if term.name in ("&", "or"):
            parts = [self._formula(part, scope) for part in term.operands(term.name)]
            return conjunction(*parts) if term.name == "&" else disjunction(*parts)
        left, right = term.args
        if term.name == "implies":
            return disjunction(self._negation(left, scope), self._formula(right, scope))
        return conjunction(self._formula(left, scope), self._negation(right, scope))

    def _declared_type(self, value: Expr) -> Type:
        """Return the type that a declaration of `value` is about. An expression is an integer."""
        self.declared.append(self._b.constant(0).type if is_expression(value) else value.type)
        return self.declared[-1]

    def _call(self, term: Term, values: list[Expr]) -> Formula:
        """Inline a call, as the disjunction of its predicate's clauses, unless it is recursive."""
        if term.key in self._declarations.signatures:
            self._declarations.annotate_arguments(term.key, list(map(self._declared_type, values)))
        # Naming each compound argument keeps a chain of calls from doubling a term at each step.
        # An expression is passed as it is, since the clause may evaluate it.
        named = {
            index: self._b.variable(unlimited=self._b.is_unlimited(value))
            for index, value in enumerate(values)
            if not (isinstance(value, Var | Constant) or is_expression(value))
        }
        links = [self._b.equal(variable, values[index]) for index, variable in named.items()]
        passed = [named.get(index, value) for index, value in enumerate(values)]
        translate = self._recursion if self._graph.is_recursive(term.key) else self._clauses
        return exists(named.values(), conjunction(*links, translate(term.key, passed)))

    def _clauses(self, key: Key, values: Sequence[Expr]) -> Formula:
        return disjunction(*[self._clause(clause, values) for clause in self._predicates[key]])

    def _recursion(self, key: Key, values: Sequence[Expr]) -> Formula:
        """Translate a call of a recursive predicate, whose clauses are lowered once for all levels.

        So they cannot be lowered for an expression, which would grow from level to level.
        """
        b = self._b
        use, has_expression = (key, b.polarity, b.under_negation), any(map(is_expression, values))
        definition = None if has_expression else self._open.get(use)
        if is_new := definition is None:
            formals = [b.variable(unlimited=b.under_negation) for _ in values]
            self.definitions.append(definition := Definition(key, formals, b.polarity))
        assert definition
        for formal, value in zip(definition.formals, values, strict=True):
            b.types.unify(formal.type, value.type)
        if is_new and not (has_expression and self._graph.is_logical(key)):
            self._open[use] = definition
            try:
                definition.body = self._clauses(key, definition.formals)
            except Unsupported:
                if not self._graph.is_logical(key):
                    raise
            finally:
                self._open.pop(use, None)
        return Call(definition, values)

    def _clause(self, clause: Clause, values: Sequence[Expr]) -> Formula:
        """Translate a clause for these arguments. Its locals are existential."""
        scope = LoweringScope(clause.source, {}, unlimited=self._b.under_negation)
        patterns = []
        for formal, value in zip(clause.head.args, values, strict=True):
            if formal.kind == "var" and formal.name not in scope.names:
                scope.names[formal.name] = value
            else:
                patterns.append((formal, value))
        self._b.place = Place(clause.source, clause.start)
        parts: list[Formula] = []
        for formal, value in patterns:
            parts.append(self._b.equal(value, self._expr(formal, scope, parts)))
        for name, expression, goal in abbreviations(clause):
            self._b.place = Place(clause.source, goal.start)
            scope.names[name] = self._expr(expression, scope, parts)
        body = self._formula(clause.body, scope)
        return exists(scope.introduced, conjunction(*parts, body))

    def _comparison(self, term: Term, scope: LoweringScope) -> Formula:
        left, right = term.args
        conditions: list[Formula] = []
        if term.name == "is":
            y = (self._expr if is_set_term(right) else self._number)(right, scope, conditions)
            if right.kind == "var":
                self.evaluated.append((y.type, self._b.place))
            return conjunction(self._b.equal(self._expr(left, scope, conditions), y), *conditions)
        x, y = self._number(left, scope, conditions), self._number(right, scope, conditions)
        if term.name in ("=:=", "=\\="):
            equal = self._b.equal(self._b.arithmetic("+", x), self._b.arithmetic("+", y))
            return conjunction(*conditions, equal if term.name == "=:=" else negation(equal))
        if term.name in (">", ">="):
            x, y = y, x
        return conjunction(*conditions, Relation("<" if term.name in ("<", ">") else "<=", x, y))

    def _number(self, term: Term, scope: LoweringScope, conditions: list[Formula]) -> Expr:
        """Translate an arithmetic expression, and add its side conditions to `conditions`."""
        if term.kind != "app":
            return self._evaluated(self._expr(term, scope, conditions), conditions)
        if term.key not in OPERATORS:
            raise self._unsupported(f"{term.name}/{len(term.args)} in arithmetic", term, scope)
        operands = [self._number(arg, scope, conditions) for arg in term.args]
        return self._operation(term.name, operands, conditions)

    def _evaluated(self, value: Expr, conditions: list[Formula]) -> Expr:
        """Return the integer that a value is or, if it is an expression, evaluates to."""
        if not (isinstance(value, Compound) and is_expression(value)):
            conditions.append(self._b.demand(INT, value))
            return value
        name, arity = value.kind
        if value.kind not in OPERATORS:
            raise Unsupported(f"{name}/{arity} in arithmetic", self._b.place.location)
        operands = [self._evaluated(arg, conditions) for arg in value.args]
        return self._operation(name, operands, conditions)

    def _operation(self, name: str, operands: list[Expr], conditions: list[Formula]) -> Expr:
        if name in DIVISIONS:
            conditions.append(negation(self._b.equal(operands[1], self._b.constant(0))))
        return self._b.arithmetic(name, *operands)

    def _bind(
        self, terms: Sequence[Term], scope: LoweringScope, *, unlimited: bool
    ) -> tuple[LoweringScope, list[Var]]:
        """Return an inner scope in which the variables of `terms` are new, and those variables."""
        inner = LoweringScope(scope.source, {}, scope)
        for part in (part for term in terms for part in term.walk()):
            if part.kind == "var" and part.name not in inner.names:
                inner.introduced.append(
                    variable := self._b.variable(part.name, unlimited=unlimited)
                )
                inner.names[part.name] = variable
            elif part.kind != "list":
                what = "a control term that is not made of lists and distinct variables"
                raise self._unsupported(what, part, scope)
        return inner, inner.introduced

    def _quantifier(self, term: Term, scope: LoweringScope) -> Formula:
        """Translate a quantifier or a `let`. The caller negates `nforeach` and `nexists`."""
        parts = syntax.binder(term)
        if parts is None:
            raise self._unsupported(f"this form of {term.name}", term, scope)
        bound: list[Var] = []
        within: list[Formula] = []
        mismatches: list[Formula] = []  # foreach is false if an element does not fit its pattern.
        for control, range_ in parts.ranges:
            conditions: list[Formula] = []
            domain = self._expr(range_, scope, conditions)
            conditions.append(self._b.demand(SET, domain))
            scope, variables = self._bind([control], scope, unlimited=self._b.is_unlimited(domain))
            pattern = self._expr(control, scope, conditions)
            element = self._b.variable()
            mismatch = self._b.member(element, domain), negation(Fits(element, shape_of(pattern)))
            wrong = disjunction(
                negation(conjunction(*conditions)), exists([element], conjunction(*mismatch))
            )
            mismatches.append(exists(bound, conjunction(*within, wrong)))
            bound += variables
            within += (*conditions, self._b.member(pattern, domain))
        scope, variables = self._bind(parts.locals, scope, unlimited=self._b.under_negation)
        body = exists(variables, self._formula(parts.body, scope))
        if term.name in ("foreach", "nforeach", "forall"):
            counterexample = exists(bound, conjunction(*within, negation(body)))
            return negation(disjunction(*mismatches, counterexample))
        return exists(bound, conjunction(*within, body))

    def _expr(self, term: Term, scope: LoweringScope, conditions: list[Formula]) -> Expr:
        """Translate a term, and add to `conditions` what must hold for it to have a value."""
        b, kind = self._b, term.kind
        if kind == "var":
            return scope.lookup(term.name, b)
        if kind == "other":
            raise self._unsupported(term.name, term, scope)
        if kind in ("atom", "int", "str"):
            return b.enumeration(()) if is_set_term(term) else b.constant(_constant(term))
        if term.name == "ris":
            return self._ris(term, scope, conditions)
        if term.key == (":", 2):
            type_, element = term.args
            if type_.kind != "atom" or element.kind not in ("atom", "int", "str"):
                raise self._unsupported("`:` that does not join a type and a constant", term, scope)
            return b.constant(Struct(":", (type_.name, _constant(element))))
        if term.name.startswith(LIST):
            raise self._unsupported(f"the functor '{term.name}'", term, scope)
        if kind == "list" and len(term.args) == 2 and _is_label(label := term.args[0]):
            return b.field(label.name, self._expr(term.args[1], scope, conditions))
        args = [self._expr(arg, scope, conditions) for arg in term.args]
        if kind == "set":
            if term.args[-1].is_named("atom", "{}"):
                return b.enumeration(args[:-1])
            conditions.append(b.demand(SET, args[-1]))
            return b.enumeration(args[:-1], args[-1:])
        if term.key == ("cp", 2):
            conditions.append(b.demand(SET, *args))
            return constraints.product(b, *args)
        if term.key == ("int", 2):
            conditions.append(b.demand(INT, *args))
            return self._interval(term, args)
        return b.compound(LIST if kind == "list" else term.name, args)

    def _interval(self, term: Term, limits: list[Expr]) -> Expr:
        """Translate `int(M,N)`. A short interval with constant limits becomes an enumeration."""
        if all(arg.kind == "int" for arg in term.args):
            low, high = (int(arg.name) for arg in term.args)
            if 0 <= high - low < _LISTED_INTERVAL:
                return self._b.enumeration([self._b.constant(n) for n in range(low, high + 1)])
        return constraints.interval(self._b, *limits)

    def _ris(self, term: Term, scope: LoweringScope, conditions: list[Formula]) -> Expr:
        parts = syntax.binder(term)
        if parts is None or parts.result is None:
            raise self._unsupported("this form of ris", term, scope)
        ((control, range_),) = parts.ranges
        domain = self._expr(range_, scope, conditions)
        conditions.append(self._b.demand(SET, domain))
        inner, bound = self._bind([control], scope, unlimited=self._b.is_unlimited(domain))
        inner, parameters = self._bind(parts.locals, inner, unlimited=True)
        if not {v.name for v in bound}.isdisjoint(v.name for v in parameters):
            raise self._unsupported("a parameter that is in the control term too", term, scope)
        place = self._b.place
        body: list[Formula] = []
        with self._b.with_polarity(0):
            body.append(self._b.member(self._expr(control, inner, body), domain))
            body.append(self._formula(parts.body, inner))
            result = self._expr(parts.result, inner, body)
        self._b.place = place
        formula = conjunction(*body)
        if not is_finite(parameters, formula, result):
            what = "a ris whose pattern has a parameter that no functional predicate gives"
            raise self._unsupported(what, term, scope)
        return self._b.comprehension([*bound, *parameters], formula, result)


def is_set_term(term: Term) -> bool:
    """Return whether a term is written as a set.

    The kind of the term counts too, as an atom or a string can have the name of a set's functor.
    """
    if term.kind == "app":
        return term.name == "ris" or term.key in (("cp", 2), ("int", 2))
    return term.kind == "set" or term.is_named("atom", "{}")


def _constant(term: Term) -> Value:
    """Return the value of an atom, an integer or a string."""
    if term.kind == "int":
        return int(term.name)
    return Text(term.name) if term.kind == "str" else term.name


def _is_label(term: Term) -> bool:
    return term.kind == "atom" and term.name != "{}"
