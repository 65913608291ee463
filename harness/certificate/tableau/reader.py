"""Unfolds parsed Coq text into terms and formulas, with the definitions that it has been given."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from harness.certificate.tableau.parser import (
    CoqBinder,
    CoqExpression,
    Declaration,
    Unreadable,
    declarations,
    parse,
)
from harness.certificate.tableau.terms import (
    ATOM,
    INFIX,
    INT,
    AtomicFormula,
    CoqSort,
    CoqTerm,
    Formula,
    FunctionalConstraint,
    Nand,
    empty,
    negation,
    number,
    pair,
    unknown,
)

_INTEGER_FUNCTIONS = ("card", "Z.div", "Z.modulo", "Z.quot", "Z.min", "Z.max", "Z.abs")
_PARTS = ("first", "second")


class Function(NamedTuple):
    """A `fun`, or a definition that still lacks arguments."""

    binders: tuple[CoqBinder, ...]
    body: CoqExpression
    scope: "Scope"
    text: str = ""


Meaning: TypeAlias = CoqTerm | CoqSort | Function | AtomicFormula | Nand
Scope: TypeAlias = Mapping[str, Meaning]


class Predicate(CoqTerm):
    """A `fun` as the argument of a lemma. Its arguments are the terms that it mentions."""

    __slots__ = ("function", "names")

    def __init__(self, function: Function, mentioned: Mapping[str, CoqTerm]) -> None:
        self.function, self.names = function, tuple(mentioned)
        super().__init__("constructor", function.text, tuple(mentioned.values()), CoqSort("Prop"))

    def spelt(self, args: Sequence[str]) -> str:
        lets = "".join(f"let {n} := {arg} in " for n, arg in zip(self.names, args, strict=True))
        return f"({lets}{self.head})"

    def under(self, env: Mapping[str, CoqTerm]) -> CoqTerm:
        values = {name: arg.under(env) for name, arg in zip(self.names, self.args, strict=True)}
        return Predicate(self.function._replace(scope={**self.function.scope, **values}), values)


class CoqReader:
    """The declarations of some Coq files. Its methods raise Unreadable outside the fragment."""

    def __init__(self) -> None:
        self._declared: dict[str, tuple[Declaration, Scope]] = {}
        self._functions: dict[str, Function] = {}
        self._constructors: dict[str, CoqSort] = {}
        self._calls: dict[tuple[object, ...], Meaning] = {}
        self._numbers = itertools.count()
        self.inductives: dict[str, dict[str, tuple[CoqSort, ...]]] = {}
        """For each inductive type, the sorts of the arguments of each constructor."""

    def load(self, code: str) -> None:
        """Add the declarations of one file, which must have no comments."""
        local: dict[str, Meaning] = {}
        for declaration in declarations(code):
            name = declaration.name
            if declaration.keyword == "Local Notation":
                local[name] = self.sort(declaration.parse()[1], local)
            elif declaration.keyword != "Inductive":
                self._declared[name] = declaration, local
            elif declaration.text.startswith(" : Type :="):  # Only a machine's sums start so.
                cases = self.inductives[name] = {}
                for constructor, binders in declaration.constructors():
                    cases[constructor] = tuple(self.sort(b.type, {}) for b in binders)
                    self._constructors[constructor] = CoqSort(name)

    def formula(self, text: str, scope: Scope) -> Formula:
        return self._formula(parse(text), scope)

    def instance(self, lemma: str, args: Sequence[CoqTerm]) -> Formula:
        """Return the statement of a lemma for these arguments."""
        given = [arg.function if isinstance(arg, Predicate) else arg for arg in args]
        return _expect_formula(self._call(lemma, given))

    def sort(self, node: CoqExpression | None, scope: Scope) -> CoqSort:
        if node is None:
            raise Unreadable("a variable has no type")
        if node.operator == "×":
            return CoqSort("×", tuple(self.sort(part, scope) for part in node.parts))
        if node.operator == "call" and node.parts[0].text == "set":
            return CoqSort("set", (self.sort(node.parts[1], scope),))
        name = node.text
        if isinstance(bound := scope.get(name), CoqSort):
            return bound
        if name in ("atom", "int") or name in self.inductives:
            return CoqSort(name)
        definition = self._function(name)
        found = self.sort(definition.body, definition.scope)
        return replace(found, alias=found.alias or name)

    def _function(self, name: str) -> Function:
        if name not in self._functions:
            if name not in self._declared:
                raise Unreadable(f"{name} is not defined")
            declaration, local = self._declared[name]
            self._functions[name] = Function(*declaration.parse(), local)
        return self._functions[name]

    def _formula(self, node: CoqExpression, scope: Scope) -> Formula:
        return _expect_formula(self._meaning(node, scope))

    def _term(self, node: CoqExpression, scope: Scope) -> CoqTerm:
        return _expect_term(self._meaning(node, scope))

    def _meaning(self, node: CoqExpression, scope: Scope) -> Meaning:
        operator, parts = node.operator, node.parts
        if operator == "name":
            return scope[node.text] if node.text in scope else self._call(node.text, ())
        if operator == "call":
            name, args = parts[0].text, [self._meaning(part, scope) for part in parts[1:]]
            if parts[0].operator == "name" and name not in scope:
                return self._call(name, args)
            return self._apply(self._meaning(parts[0], scope), args)
        if operator == "fun":
            return Function(node.binders, parts[0], scope, node.text)
        if operator in ("forall", "∃"):
            return self._quantified(node, scope)
        if operator == ":":
            is_empty = parts[0].text == "∅"
            return empty(self.sort(parts[1], scope)) if is_empty else self._term(parts[0], scope)
        if operator in ("~", "->", "&", "or", "implies", "iff"):
            return _connected(operator, *(self._formula(part, scope) for part in parts))
        left, right = (self._term(part, scope) for part in parts)
        if operator == "pair":
            return pair(left, right)
        if operator in INFIX:
            return CoqTerm("function", operator, (left, right), INT)
        return (
            negation(AtomicFormula("=", left, right))
            if operator == "<>"
            else AtomicFormula(operator, left, right)
        )

    def _quantified(self, node: CoqExpression, scope: Scope) -> Nand:
        inner, variables = dict(scope), []
        for binder in node.binders:
            sort = self.sort(binder.type, scope)
            variables.append(unknown("variable", f"?{next(self._numbers)}", sort))
            inner[binder.pattern.text] = variables[-1]
        body = self._formula(node.parts[0], inner)
        if node.operator == "∃":
            return negation(Nand(variables, [body]))
        if isinstance(body, AtomicFormula):
            raise Unreadable("the body of a forall is an atom")
        return Nand([*variables, *body.variables], body.premises)

    def _call(self, name: str, args: Sequence[Meaning]) -> Meaning:
        """Return the meaning of a global name with these arguments, the same object each time."""
        if not all(isinstance(arg, CoqTerm) for arg in args):
            return self._unfold(name, args)
        key = (name, *(arg.identity for arg in map(_expect_term, args)))
        if key not in self._calls:
            self._calls[key] = self._unfold(name, args)
        return self._calls[key]

    def _unfold(self, name: str, args: Sequence[Meaning]) -> Meaning:
        if name.lstrip("-").isdecimal():
            return number(int(name))
        if name == "False":
            return Nand((), ())
        if name == "holds":
            return negation(negation(_expect_formula(args[0])))
        if name in _PARTS:
            return _expect_term(args[0]).args[_PARTS.index(name)]
        if name in ("add", "numbered", *_INTEGER_FUNCTIONS) or name in self._constructors:
            return self._primitive(name, list(map(_expect_term, args)))
        found = self._apply(self._function(name), args)
        if isinstance(found, Nand) and f"{name}_exists" in self._declared:
            *inputs, output = map(_as_argument, args)
            found.operation = FunctionalConstraint(name, tuple(inputs), output)
        return found

    def _primitive(self, name: str, args: Sequence[CoqTerm]) -> CoqTerm:
        if name == "numbered":
            return CoqTerm("constructor", f"(numbered {args[0].text})", (), ATOM)
        if name in self._constructors:
            return CoqTerm("constructor", name, args, self._constructors[name])
        return CoqTerm("function", name, args, args[1].sort if name == "add" else INT)

    def _apply(self, function: Meaning, args: Sequence[Meaning]) -> Meaning:
        if not isinstance(function, Function) or len(args) > len(function.binders):
            raise Unreadable("something is given too many arguments")
        scope = dict(function.scope)
        for binder, arg in zip(function.binders, args, strict=False):
            scope.update(_bindings(binder.pattern, arg))
            if binder.type:
                self._infer(binder.type, arg, scope)
        if rest := function.binders[len(args) :]:
            return Function(rest, function.body, scope)
        return self._meaning(function.body, scope)

    def _infer(self, type_: CoqExpression, arg: Meaning, scope: dict[str, Meaning]) -> None:
        """Bind the type variables of a parameter. They are the type names of one capital letter."""
        if isinstance(arg, CoqTerm):
            _match(type_, arg.sort, scope)
        for binder in arg.binders if isinstance(arg, Function) else ():
            assert isinstance(arg, Function)
            expected, type_ = type_.parts
            if binder.type and len(expected.text) == 1:
                _match(expected, self.sort(binder.type, arg.scope), scope)


def _match(type_: CoqExpression, sort: CoqSort, scope: dict[str, Meaning]) -> None:
    if len(type_.text) == 1 and type_.text.isupper():
        scope.setdefault(type_.text, sort)
    parts = type_.parts[1:] if type_.operator == "call" else type_.parts
    for part, inner in zip(parts, sort.args, strict=False):
        _match(part, inner, scope)


def _bindings(pattern: CoqExpression, value: Meaning) -> Iterator[tuple[str, Meaning]]:
    if pattern.operator == "name":
        yield pattern.text, value
    else:
        for part, component in zip(pattern.parts, _expect_term(value).args, strict=True):
            yield from _bindings(part, component)


def _connected(operator: str, left: Formula, *others: Formula) -> Nand:
    """Unfold a connective as Setlog.v defines it."""
    if operator == "~":
        return negation(left)
    (right,) = others
    if operator == "&":
        return negation(Nand((), (left, right)))
    if operator == "or":
        return Nand((), (negation(left), negation(right)))
    if operator == "implies":
        return Nand((), (left, negation(right)))
    if operator == "iff":
        forth, back = _connected("implies", left, right), _connected("implies", right, left)
        return _connected("&", forth, back)
    if isinstance(right, AtomicFormula) or right.variables:
        raise Unreadable("an arrow does not lead to False")
    return Nand((), (left, *right.premises))


def _as_argument(value: Meaning) -> CoqTerm:
    if not isinstance(value, Function):
        return _expect_term(value)
    words = set(value.text.split())
    mentioned = {
        n: term for n, term in value.scope.items() if n in words and isinstance(term, CoqTerm)
    }
    return Predicate(value, mentioned)


def _expect_term(value: Meaning) -> CoqTerm:
    if not isinstance(value, CoqTerm):
        raise Unreadable("a term was expected")
    return value


def _expect_formula(value: Meaning) -> Formula:
    if not isinstance(value, AtomicFormula | Nand):
        raise Unreadable("a formula was expected")
    return value
