"""Translates the formulas of one {log} clause into Coq, construct by construct.

A constraint becomes the definition of the same name in coq/certificate/Setlog.v, and a call stays a
call. A clause's local variables are existential over the whole clause.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from harness.base.values import Struct, Value
from harness.base.values import Text as String
from harness.certificate.translation.names import generated_name, variable_name
from harness.certificate.translation.printing import (
    FALSE,
    TRUE,
    CompoundText,
    Formula,
    Text,
    joined,
    line,
    negation,
    quantified,
    spelt,
)
from harness.certificate.translation.signatures import KIND_TESTS, type_arguments
from harness.certificate.translation.unification import TypeVariable, Untranslatable, case_name
from harness.certificate.translation.usage import (
    DIVISIONS,
    Usage,
    is_finite,
    is_total_expression,
    may_divide_by_zero,
)
from harness.certificate.translation.values import Values, nested
from harness.spec import syntax
from harness.spec.machine import Key
from harness.spec.terms import Term

_COMPARISONS = {"<": "<", "=<": "<=", ">": "<", ">=": "<=", "=:=": "=", "=\\=": "<>"}
_FUNCTIONS = {("min", 2): "Z.min", ("max", 2): "Z.max", ("abs", 1): "Z.abs"}


class Typed(NamedTuple):
    """The Coq text of a term, and its type."""

    text: Text
    type: TypeVariable


Scope = Mapping[str, Typed]


class ClauseContext(Protocol):
    """What the translation of a clause needs to know of the rest of the spec."""

    values: Values
    usage: Usage

    def call(self, key: Key, args: Sequence[TypeVariable]) -> Text:
        """Unify the arguments with the predicate's, and return the name of its definition."""

    def declared(self, term: Term) -> TypeVariable:
        """Return the type that a declaration writes."""


class _SideConditions:
    """What the terms of one constraint need, such as a divisor that is not zero.

    A set that a term builds, such as `cp(A,B)`, gets a variable in `named` and a defining formula.
    """

    def __init__(self) -> None:
        self.named: list[Typed] = []
        self.formulas: list[Formula] = []


class Translator:
    """A translator of formulas. Its methods raise Untranslatable for what has no Coq form."""

    def __init__(self, program: ClauseContext) -> None:
        self._program, self._values = program, program.values
        self._generated = 0

    def bind(
        self, names: Iterable[str], scope: Scope, avoid: Sequence[str] = ()
    ) -> tuple[Scope, list[Typed]]:
        """Return a scope in which the names are new variables, and those variables."""
        taken = {*avoid, *(known.text for known in scope.values() if isinstance(known.text, str))}
        new = {}
        for name in names:
            taken.add(coq := variable_name(name, taken))
            new[name] = Typed(coq, TypeVariable())
        hidden = _hidden(known for name, known in scope.items() if name in new)
        return {**scope, **hidden, **new}, list(new.values())

    def binders(self, variables: Sequence[Typed]) -> list[Text]:
        return [("(", text, " : ", self._type(tvar), ")") for text, tvar in variables]

    def exists(self, variables: Sequence[Typed], body: Formula) -> Formula:
        return quantified("∃", self.binders(variables), body)

    def equation(self, known: Typed, term: Term, scope: Scope) -> Formula:
        """Translate the equation of a value with a term."""
        if _is_built_set(term):
            return self._built_set(term, known, scope)
        conditions = _SideConditions()
        other = self._term(term, scope, conditions)
        known.type.unify(other.type)
        return self._given(conditions, (known.text, " = ", other.text))

    def formula(self, term: Term, scope: Scope) -> Formula:
        key, args = term.key, term.args
        if term.kind not in ("app", "atom"):
            raise Untranslatable("a term stands in the place of a formula")
        if key in syntax.CONNECTIVES:
            return self._connective(term, scope)
        if key in syntax.QUANTIFIERS or key == ("let", 3):
            return self._quantifier(term, scope)
        if key in (("true", 0), ("false", 0)):
            return TRUE if term.name == "true" else FALSE
        if key == ("delay", 2):
            return self.formula(args[0], scope)
        if key == ("dec", 2):
            for subject in args[0].args if args[0].kind == "list" else args[:1]:
                if subject.kind == "var" and subject.name in scope:
                    scope[subject.name].type.unify(self._program.declared(args[1]))
            return TRUE
        conditions = _SideConditions()
        return self._given(conditions, self._constraint(term, scope, conditions))

    def _given(self, conditions: _SideConditions, formula: Formula) -> Formula:
        return self.exists(conditions.named, joined("&", [*conditions.formulas, formula]))

    def _connective(self, term: Term, scope: Scope) -> Formula:
        if term.name in ("&", "or"):
            return joined(term.name, [self.formula(t, scope) for t in term.operands(term.name)])
        first, *rest = (self.formula(part, scope) for part in term.args)
        if term.name == "neg":
            return negation(first)
        if term.name == "implies":
            return CompoundText("implies", (first, *rest))
        return joined("&", [first, negation(rest[0])])

    def _ranges(
        self, parts: syntax.Binder, scope: Scope
    ) -> tuple[Scope, list[Typed], list[Formula]]:
        """Bind the patterns of a quantifier. Return their variables, and that they are in range."""
        variables: list[Typed] = []
        within: list[Formula] = []
        for pattern, domain in parts.ranges:
            inner, new = self.bind(_pattern_variables([pattern]), scope)
            outer = {**scope, **_hidden(new)}
            within.append(
                self._member(self._term(pattern, inner, _SideConditions()), domain, outer)
            )
            scope, variables = inner, variables + new
        return scope, variables, within

    def _quantifier(self, term: Term, scope: Scope) -> Formula:
        if (parts := syntax.binder(term)) is None:
            raise Untranslatable(f"this form of {term.name} is not supported")
        scope, variables, within = self._ranges(parts, scope)
        scope, parameters = self.bind(_pattern_variables(parts.locals), scope)
        body = self.formula(parts.body, scope)
        if term.name in ("foreach", "nforeach", "forall"):
            each = CompoundText("implies", (joined("&", within), self.exists(parameters, body)))
            formula = quantified("forall", self.binders(variables), each)
        else:
            formula = self.exists(variables + parameters, joined("&", [*within, body]))
        return negation(formula) if term.name in ("nforeach", "nexists") else formula

    def _constraint(self, term: Term, scope: Scope, conditions: _SideConditions) -> Formula:
        key, args = term.key, term.args
        if key in syntax.COMPARISONS:
            left, right = (self._number(arg, scope, conditions) for arg in args)
            if term.name in (">", ">="):
                left, right = right, left
            return left, f" {_COMPARISONS[term.name]} ", right
        if key == ("is", 2) and not _is_set(args[1]):
            value = Typed(self._number(args[1], scope, conditions), TypeVariable("int"))
            return self.equation(value, args[0], scope)
        name = "=" if key == ("is", 2) else syntax.NEGATED.get(key, term.name)
        is_negated = key in syntax.NEGATED
        if key in syntax.SUPPORTED and name in ("=", "in"):
            one, other = args[::-1] if name == "=" and _is_built_set(args[0]) else args
            known = self._term(one, scope, conditions)
            found = (self.equation if name == "=" else self._member)(known, other, scope)
            return _negated(found) if is_negated else found
        if key not in syntax.SUPPORTED:
            return self._call(term, scope, conditions)
        values = [self._term(arg, scope, conditions) for arg in args]
        if name in KIND_TESTS and is_negated:
            raise Untranslatable(f"{term.name} asks for a value of another type")
        type_arguments(name, [value.type for value in values])
        if name in KIND_TESTS:
            return TRUE  # The value has that type.
        self._values.has_integers |= name in ("size", "smin", "smax")
        return negation(_applied(name, values)) if is_negated else _applied(name, values)

    def _call(self, term: Term, scope: Scope, conditions: _SideConditions) -> Formula:
        """Translate a call. An expression that the predicate only evaluates is passed by value."""
        values = [
            Typed(self._number(arg, scope, conditions), TypeVariable("int"))
            if is_total_expression(arg) and self._program.usage.evaluates(term.key, index)
            else self._term(arg, scope, conditions)
            for index, arg in enumerate(term.args)
        ]
        return _applied(self._program.call(term.key, [value.type for value in values]), values)

    def _member(self, element: Typed, domain: Term, scope: Scope) -> Formula:
        """Translate membership. That of an interval or a `ris` needs no name for the set."""
        if domain.is_named("app", "ris"):
            ris, value = _ris(domain)
            scope, variables, within = self._ranges(ris, scope)
            scope, parameters = self.bind(_pattern_variables(ris.locals), scope)
            parts = [*within, self.formula(ris.body, scope), self.equation(element, value, scope)]
            return self.exists(variables + parameters, joined("&", parts))
        conditions = _SideConditions()
        if domain.is_app("int", 2):
            low, high = (self._integer(arg, scope, conditions) for arg in domain.args)
            element.type.unify(TypeVariable("int"))
            bounds = [(low, " <= ", element.text), (element.text, " <= ", high)]
            return self._given(conditions, joined("&", bounds))
        container = self._term(domain, scope, conditions)
        container.type.unify(TypeVariable("set", [element.type]))
        return self._given(conditions, (element.text, " ∈ ", container.text))

    def _built_set(self, term: Term, result: Typed, scope: Scope) -> Formula:
        """Translate that `result` is the set that a `ris`, a `cp` or an `int` builds."""
        conditions, element = _SideConditions(), TypeVariable()
        result.type.unify(TypeVariable("set", [element]))
        if term.name == "int":
            element.unify(TypeVariable("int"))
            limits = [Typed(self._integer(arg, scope, conditions), element) for arg in term.args]
            return self._given(conditions, _applied("interval", [*limits, result]))
        if term.name == "cp":
            sides, parts = (
                [self._term(arg, scope, conditions) for arg in term.args],
                [TypeVariable(), TypeVariable()],
            )
            element.unify(TypeVariable("list", parts))
            for side, part in zip(sides, parts, strict=True):
                side.type.unify(TypeVariable("set", [part]))
            return self._given(conditions, _applied("cp", [*sides, result]))
        ris, value = _ris(term)
        ((pattern, domain),) = ris.ranges
        if str(value) != str(pattern):
            each = self._new_variable("Element")
            each.type.unify(element)
            same = (each.text, " ∈ ", result.text), self._member(each, term, scope)
            return quantified("forall", self.binders([each]), CompoundText("iff", same))
        source = self._term(domain, scope, conditions)
        source.type.unify(result.type)
        # In a pattern Coq may take a name for a constructor, such as S. None of those has a prime.
        names = _pattern_variables([pattern])
        inner, _ = self.bind(names, scope, [variable_name(n) for n in names if pattern.args])
        control = self._term(pattern, inner, conditions)
        control.type.unify(element)
        inner, parameters = self.bind(_pattern_variables(ris.locals), inner)
        body = self.exists(parameters, self.formula(ris.body, inner))

        def test() -> str:
            text = spelt(control.text)
            binder = f"'{text}" if text.startswith("[") else spelt(self.binders([control])[0])
            return f"(fun {binder} => {line(body)})"

        return self._given(
            conditions, _applied("ris", [source, Typed(test, TypeVariable()), result])
        )

    def _new_variable(self, stem: str) -> Typed:
        self._generated += 1
        return Typed(generated_name(stem, self._generated), TypeVariable())

    def _term(self, term: Term, scope: Scope, conditions: _SideConditions) -> Typed:
        if term.kind == "var":
            return scope[term.name]
        if term.kind == "int":
            self._values.has_integers = True
            return Typed(
                f"({term.name})" if term.name[0] == "-" else term.name, TypeVariable("int")
            )
        if term.kind == "other":
            raise Untranslatable(f"{term.name} is not supported")
        if term.is_named("atom", "{}"):
            tvar = TypeVariable("set", [TypeVariable()])
            return Typed(("(∅ : ", self._type(tvar), ")"), tvar)
        if _is_built_set(term):
            named = self._new_variable("Set")
            conditions.formulas.append(self._built_set(term, named, scope))
            conditions.named.append(named)
            return named
        if term.kind == "app" and (term.key == ("dec", 2) or syntax.binder(term)):
            raise Untranslatable(f"{term.name} stands in the place of a term")
        parts = [] if term.is_app(":", 2) else [self._term(a, scope, conditions) for a in term.args]
        if term.kind == "set":
            whole = parts.pop()
            if _is_record(term):
                parts[0].type.is_field = parts[0].type.args[1].root.is_field_value = True
            for element in reversed(parts):
                whole.type.unify(TypeVariable("set", [element.type]))
                whole = Typed(("(", _applied("add", [element, whole]), ")"), whole.type)
            return whole
        tvars = [part.type for part in parts]
        if term.kind == "list" and parts:
            return Typed(
                lambda: nested([spelt(part.text) for part in parts]), TypeVariable("list", tvars)
            )
        name = case_name(term)
        self._values.note(name, _constant(term))
        tvar = TypeVariable.with_case(name, tvars)
        case = _applied(lambda: self._values.case(tvar.settled(), name, len(parts)), parts)
        return Typed(("(", case, ")") if parts else case, tvar)

    def _integer(self, term: Term, scope: Scope, conditions: _SideConditions) -> Text:
        self._values.has_integers = True
        found = self._term(term, scope, conditions)
        found.type.unify(TypeVariable("int"))
        return found.text

    def _number(self, term: Term, scope: Scope, conditions: _SideConditions) -> Text:
        """Translate an arithmetic expression. It has no value if it divides by zero."""
        if term.kind != "app":
            return self._integer(term, scope, conditions)
        args = [self._number(arg, scope, conditions) for arg in term.args]
        if term.key in (("+", 1), ("-", 1), ("+", 2), ("-", 2), ("*", 2)):
            left, right = ["0", *args][-2:]
            return "(", left, f" {term.name} ", right, ")"
        function = _FUNCTIONS.get(term.key)
        if term.name in DIVISIONS and len(args) == 2:
            function = DIVISIONS[term.name]
            if may_divide_by_zero(term):
                conditions.formulas.append((args[1], " <> 0"))
        if not function:
            raise Untranslatable(f"{term.name}/{len(args)} in arithmetic is not supported")
        return "(", function, *((" ", arg) for arg in args), ")"

    def _type(self, tvar: TypeVariable) -> Callable[[], str]:
        return lambda: self._values.type(tvar.settled())


def _applied(function: Text, args: Sequence[Typed]) -> Text:
    return function, *((" ", arg.text) for arg in args)


def _hidden(variables: Iterable[Typed]) -> Scope:
    """Return entries for a scope that no term can refer to, and that keep their Coq names taken."""
    return {f" {variable.text}": variable for variable in variables}


def _ris(term: Term) -> tuple[syntax.Binder, Term]:
    """Return the parts of a `ris`, and the term whose values are its elements."""
    if (ris := syntax.binder(term)) is None or ris.result is None:
        raise Untranslatable("this form of ris is not supported")
    _pattern_variables([ris.ranges[0].pattern, *ris.locals])
    if not is_finite(ris):
        raise Untranslatable("a ris has a parameter that no constraint gives a value")
    return ris, ris.result


def _negated(formula: Formula) -> Formula:
    if isinstance(formula, tuple) and not isinstance(formula, CompoundText) and formula[1] == " = ":
        return formula[0], " <> ", formula[2]
    return negation(formula)


def _is_built_set(term: Term) -> bool:
    return term.kind == "app" and (term.name == "ris" or term.key in (("cp", 2), ("int", 2)))


def _is_set(term: Term) -> bool:
    return term.kind == "set" or term.is_named("atom", "{}") or _is_built_set(term)


def _is_record(term: Term) -> bool:
    """Return whether a set is written as pairs that start with different atoms, its labels."""
    pairs = [part.args for part in term.args[:-1] if part.kind == "list" and len(part.args) == 2]
    labels = {label.name for label, _ in pairs if label.kind == "atom"}
    return 1 < len(labels) == len(term.args) - 1


def _pattern_variables(patterns: Sequence[Term]) -> list[str]:
    parts = [part for pattern in patterns for part in pattern.walk()]
    names = [part.name for part in parts if part.kind == "var"]
    is_plain = all(part.kind == "var" or (part.kind == "list" and part.args) for part in parts)
    if not is_plain or len(set(names)) < len(names):
        raise Untranslatable("a control term is not made of lists and distinct variables")
    return names


def _constant(term: Term) -> Value:
    """Return the value of a constant, or the functor of a compound term."""
    if term.is_app(":", 2):
        if any(arg.kind != "atom" for arg in term.args):
            raise Untranslatable("`:` between other things than atoms is not supported")
        return Struct(":", tuple(arg.name for arg in term.args))
    return String(term.name) if term.kind == "str" else () if term.kind == "list" else term.name
